"""Search the drawn mixes in indexes of many kinds, by the product's own path, for fitting what decides.

The evidence is kept in WORK/searches-*: delete that after changing how alignments are found.
"""

import argparse
from collections.abc import Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from medley import Index
from medley.align.scan import MAX_COLUMNS, Columns, scan
from medley.features import Features, extract, stored
from medley.features.embedding import ALIGN_FPS
from medley.features.types import CHROMA_FPS
from medley.library.recipe import current_recipe
from medley.search.context import SearchContext
from medley.search.evidence import Evidence
from medley.search.options import CONCERT, FILE, STREAM, Options
from medley.search.pipeline import find_evidence
from medley.search.retrieve.scan import SCAN_SKEW, SCAN_THRESHOLD
from medley.search.score.confidence import LARGEST_FITTED_INDEX
from medley.search.score.rivals import LEAST_VERSION_Q, Rivals
from medley.search.segment import Segment
from medley.threads import usable_cores
from scripts.training.material.concerts import draw_concert
from scripts.training.material.faults import worn
from scripts.training.material.medleys import Medley, Truth, choose_songs, draw_medley, draw_score, heard
from scripts.training.material.songs import title_of
from scripts.training.shelf import Arrays, Shelf
from scripts.training.work import arguments, cached

SMALL_SIZES = {1: 0.12, 3: 0.1, 10: 0.15, 40: 0.43, 120: 0.2}
LARGE_SIZES = (700, 2500, LARGEST_FITTED_INDEX, LARGEST_FITTED_INDEX)
INDEXED_SHARES = (0.85, 0.85, 0.85, 0.0)
"""An index holds one of these shares of a medley's songs. The verifier must expect indexes that hold none."""
LARGE_EVERY = 2
LOOKALIKE_SHARE = 0.3
"""After this share of the large searches, the strongest songs join the small index."""
MORE_DJ_ROUNDS = 1
"""Mixes of the recordings themselves are slow to render, so each is searched this many more times."""
SCORE_INDEX_SHARE = 0.15
WORN_SHARE = 0.5
EXCERPT_SHARE, EXCERPT_SECONDS = 0.6, (25, 70)
"""This share of the small searches is repeated on an excerpt as long as a stream's review."""
MIXED_MEDLEYS, SCORE_MEDLEYS, CONCERTS = 30, 60, 60
CONCERT_INDEX_SIZES, CONCERT_INDEXED_SHARE, MOST_WEAR = (10, 30, 60), 0.65, 3
SAME_SONG_Q = 70.0
"""Two files that match as wholes for this Q hold one song, whatever their titles say."""
Material = tuple[dict[str, Arrays], dict[str, Arrays], list[tuple[Features, str, Truth]]]


@dataclass(frozen=True)
class Search:
    context: SearchContext
    evidence: Evidence
    truth: Truth
    scores: dict[str, Arrays]
    """These are the scores of all songs that may be played, indexed or not."""
    clear_before: np.ndarray | None = None

    def rivals(self) -> Rivals:
        return Rivals(self.context, self.evidence.alignments, self.evidence.fixed, self.clear_before)

    def right_share(self, segment: Segment) -> float:
        own = [(start, end) for title, start, end in self.truth if title == segment.record.song]
        return (
            sum(segment.shared_frames(round(start * ALIGN_FPS), round(end * ALIGN_FPS)) for start, end in own)
            / segment.frames
        )

    def is_right(self, segment: Segment) -> bool | None:
        """Return None if the song that plays is this one under another title, as happens in Lakh."""
        # A copy is heard all through its crossfade, though the truth gives it only half of that.
        if self.right_share(segment) > (0 if segment.is_copy else 0.5):
            return True
        middle = (segment.span.start + segment.span.end) / 2
        title = next((title for title, start, end in self.truth if start <= middle < end), "")
        if title in ("", segment.record.song) or segment.core.q < LEAST_VERSION_Q:
            return False
        played = stored.vectors_from(self.scores[title][stored.EMBEDDING][: MAX_COLUMNS // 2])
        paths = scan(
            Columns.of([played], SCAN_THRESHOLD),
            self.context.read(segment.record, stored.EMBEDDING),
            SCAN_SKEW,
        )
        return None if paths.q.max() > SAME_SONG_Q else False


def _folder(work: Path) -> Path:
    (folder := work / f"searches-{current_recipe()}").mkdir(exist_ok=True)
    return folder


def prepared(work: Path) -> Material:
    """Return each song as a recording and as a score, and each medley's features, kind and truth."""
    return cached(_folder(work) / "features.pickle", partial(_prepare, work))


def _prepare(work: Path) -> Material:
    drawn = cached(work / "medleys.pickle", None)
    with ProcessPoolExecutor() as pool:
        recorded, scores = (
            dict(zip(songs, pool.map(stored.to_arrays, pool.map(listen, songs.values())), strict=True))
            for listen, songs in ((heard, drawn["songs"]), (extract, drawn["paths"]))
        )
        mixes = pool.map(heard, (row["levels"] for row in drawn["medleys"]))
        medleys = [(mix, row["kind"], row["truth"]) for mix, row in zip(mixes, drawn["medleys"], strict=True)]
        return recorded, scores, medleys


def read_filler(folders: list[Path]) -> dict[str, Arrays]:
    names = (stored.CHROMA, stored.TUNING, stored.BANDS, *stored.DERIVED)
    with Index(*folders).snapshot() as index:
        return {
            f"{title_of(record.path)} {number}": {name: index.read(record, name) for name in names}
            for number, record in enumerate(index.songs)
        }


class Searches:
    """Each method yields the searches of one kind. A search that was saved is not run again."""

    def __init__(self, work: Path, filler: list[Path]) -> None:
        self._work, self._folder, self._filler = work, _folder(work), filler
        self._recorded, self._scores, self._medleys = prepared(work)
        self._pool = ThreadPoolExecutor(usable_cores())

    def every_kind(self) -> Iterator[Search]:
        for kind in (self.medleys, self.mixed, self.scores, self.concerts):
            yield from kind()

    def medleys(self) -> Iterator[Search]:
        """Yield a search of each medley in a small index, and of some in a large index or as an excerpt."""
        rng = np.random.default_rng(0)
        filler = {
            name: one
            for name, one in read_filler(self._filler).items()
            if name.split()[0] not in self._recorded
        }
        for turn, size in enumerate(LARGE_SIZES):
            own = self._medleys[turn :: len(LARGE_SIZES)]
            # The first medleys' songs are left out, so that some medleys have no indexed song at all.
            absent = {title for _, _, truth in own[: len(own) // 12] for title, _, _ in truth}
            songs = {title: one for title, one in self._recorded.items() if title not in absent}
            songs |= {str(name): filler[name] for name in rng.permutation(list(filler))[: size - len(songs)]}
            large = Shelf(songs)
            for number, (mix, kind, truth) in enumerate(own):
                name, lookalikes = f"{turn}-{number}", {}
                if number % LARGE_EVERY == 0:
                    yield (found := self._search(f"large-{name}", _as_played(mix, kind, rng), truth, large))
                    strongest = sorted(found.evidence.alignments, key=lambda one: -one.best_part().q)
                    if rng.random() < LOOKALIKE_SHARE:
                        lookalikes = {one.record.song: songs[one.record.song] for one in strongest}
                for round_ in range(1 + MORE_DJ_ROUNDS * (kind == "same")):
                    shelf = self._small_index(truth, rng, lookalikes)
                    yield (
                        found := self._search(
                            f"small-{name}-{round_}", _as_played(mix, kind, rng), truth, shelf
                        )
                    )
                    if rng.random() < EXCERPT_SHARE:
                        yield self._excerpt(f"excerpt-{name}-{round_}", found, rng)

    def mixed(self) -> Iterator[Search]:
        """Yield searches of medleys that have both copies and other versions."""
        for number, medley in enumerate(self._drawn("mixed", MIXED_MEDLEYS, _draw_mixed)):
            rng = np.random.default_rng([1, number])
            for round_ in range(2):
                yield self._search(
                    f"mixed-{number}-{round_}", medley.mix, medley.truth, self._small_index(medley.truth, rng)
                )

    def scores(self) -> Iterator[Search]:
        """Yield searches of medleys that are MIDI files."""
        for number, medley in enumerate(self._drawn("scores", SCORE_MEDLEYS, draw_score)):
            shelf = self._small_index(medley.truth, np.random.default_rng([2, number]))
            yield self._search(f"score-{number}", medley.mix, medley.truth, shelf)

    def concerts(self) -> Iterator[Search]:
        for number, concert in enumerate(self._drawn("concerts", CONCERTS, draw_concert)):
            rng, chroma = np.random.default_rng([3, number]), concert.mix.chroma.copy()
            for _, start, end in concert.truth:
                own = concert.mix.between(start, end).chroma
                for _ in range(rng.integers(MOST_WEAR + 1)):
                    own = worn(own, rng)
                chroma[round(start * CHROMA_FPS) :][: len(own)] = own
            size = rng.choice(CONCERT_INDEX_SIZES)
            shelf = self._index(concert.truth, rng, self._recorded, size, CONCERT_INDEXED_SHARE)
            yield self._search(
                f"concert-{number}", replace(concert.mix, chroma=chroma), concert.truth, shelf, CONCERT
            )

    def _drawn(self, name: str, count: int, draw: Any) -> Iterator[Medley]:
        songs = cached(self._work / "songs.pickle", partial(choose_songs, self._work, len(self._recorded)))
        for number in range(count):
            rng = np.random.default_rng([*name.encode(), number])
            yield cached(self._folder / f"{name}-mix-{number}.pickle", partial(draw, self._work, songs, rng))

    def _search(self, name: str, mix: Features, truth: Truth, shelf: Any, options: Options = FILE) -> Search:
        context = SearchContext(mix, shelf, options, self._pool, None)
        evidence = cached(self._folder / f"{name}.pickle", partial(find_evidence, context))
        return Search(context, evidence, truth, self._scores)

    def _excerpt(self, name: str, whole: Search, rng: np.random.Generator) -> Search:
        mix = whole.context.mix
        seconds = min(rng.integers(*EXCERPT_SECONDS), int(mix.duration))
        start = int(rng.integers(int(mix.duration) - seconds + 1))
        truth = [(title, begins - start, ends - start) for title, begins, ends in whole.truth]
        found = self._search(name, mix.between(start, start + seconds), truth, whole.context.index, STREAM)
        return replace(found, clear_before=whole.rivals().clear[: round(start * ALIGN_FPS)])

    def _small_index(
        self, truth: Truth, rng: np.random.Generator, lookalikes: Mapping[str, Arrays] = {}
    ) -> Shelf:
        source = self._scores if rng.random() < SCORE_INDEX_SHARE else self._recorded
        size = rng.choice(list(SMALL_SIZES), p=list(SMALL_SIZES.values()))
        return self._index(truth, rng, source, size, rng.choice(INDEXED_SHARES), lookalikes)

    @staticmethod
    def _index(
        truth: Truth,
        rng: np.random.Generator,
        source: Mapping[str, Arrays],
        size: int,
        share: float,
        lookalikes: Mapping[str, Arrays] = {},
    ) -> Shelf:
        played = [title for title, _, _ in truth if title]
        chosen = [title for title in rng.permutation(played) if rng.random() < share]
        others = dict.fromkeys([*list(lookalikes)[: size // 2], *rng.permutation(list(source))])
        titles = map(str, [*chosen, *(title for title in others if title not in played)][:size])
        return Shelf({title: source.get(title) or lookalikes[title] for title in titles})


def _draw_mixed(*given: Any) -> Medley:
    kind, levels, truth = draw_medley(*given, kind="mixed")
    return Medley(kind, heard(levels), truth)


def _as_played(mix: Features, kind: str, rng: np.random.Generator) -> Features:
    return replace(mix, chroma=worn(mix.chroma, rng)) if kind != "same" and rng.random() < WORN_SHARE else mix


def searches_from_arguments(description: str | None) -> tuple[Path, Searches]:
    """Parse a fitting step's command line. Return the work folder and its searches."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("filler", type=Path, nargs="+", help="indexes of about 10,000 other songs in all")
    args = arguments(parser)
    return args.work, Searches(args.work, args.filler)
