"""Fit the weights of the words' scores, on medleys of Lakh's karaoke files that espeak-ng sings."""

import argparse
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from medley import Index, InputError, MedleyWarning
from medley.audio.spans import samples_of
from medley.features import extract
from medley.lyrics.matching import are_same_words
from medley.lyrics.sounds import spell
from medley.lyrics.types import Lyrics
from medley.results import WORDS
from medley.search.context import open_search
from medley.search.decode.verification import examine, verified_segments
from medley.search.listener import Listener, open_ear
from medley.search.pipeline import find_evidence
from medley.search.score.confidence import weight_of
from medley.search.score.rivals import Rivals
from medley.search.score.sung import WORDS_ALONE
from medley.search.segment import Segment
from medley.whisper.layout import SAMPLE_RATE
from scripts.corpus.joining import RATE, Mix
from scripts.training.fit_confidence import Row, fitted, update
from scripts.training.material.karaoke import sung_lyrics, sung_medley, write_song
from scripts.training.material.songs import benchmark_titles, is_benchmark_song, is_held_out, title_of
from scripts.training.work import arguments, cached

MEDLEYS, PIECES, UNINDEXED = 60, 8, 2
OTHERS = "other scores"
"""These keep the weights that they have."""


def karaoke_songs(lakh: Path) -> dict[str, tuple[Path, Lyrics, Path | None]]:
    """Return for each title a file with words, its words, and another sequence of the song, if any."""
    files, excluded, songs = defaultdict(list), benchmark_titles(), {}
    for path in sorted(lakh.glob("*/*.mid")):
        if not is_benchmark_song(path, excluded):
            files[title_of(path.name)].append(path)
    for title, paths in files.items():
        for path in paths:
            try:
                if title.isalnum() and (lyrics := sung_lyrics(path)):
                    others = (one for one in paths if one != path and one.parent == path.parent)
                    songs[title] = path, lyrics, next(others, None)
                    break
            except InputError:
                continue
    return songs


def rows_of(mix: Mix, words: Mapping[str, Lyrics], index: Index) -> list[Row]:
    """Return the segments that have a score of words, before any of them loses its time to another."""
    with index.snapshot() as songs, open_ear(songs, True, None) as ear:
        listener = Listener(ear, partial(samples_of, mix.samples, SAMPLE_RATE, source_rate=RATE))
        with open_search(extract(mix.samples, rate=RATE), songs, listener=listener) as context:
            evidence = find_evidence(context)
            rivals = Rivals(context, evidence.alignments, evidence.fixed)
            alone = [examine(rivals, Segment.of(one)) for one in rivals.sung.alignments]
            return [
                (_unweighed(one), any(_has(rivals, one, words[title]) for title in _played(mix, one)))
                for one in (*alone, *verified_segments(rivals))
                if one.has_words
            ]


def _played(mix: Mix, segment: Segment) -> Iterator[str]:
    middle = (segment.span.start + segment.span.end) / 2
    return (row["song"] for row in mix.fragments if row["start"] - 1 <= middle <= row["end"] + 1)


def _has(rivals: Rivals, segment: Segment, lyrics: Lyrics) -> bool:
    """The words decide and not the title, since Lakh has even some of the strangers under another."""
    return are_same_words(spell(lyrics.text).letters, rivals.context.words(segment.record)[1].letters)


def _unweighed(segment: Segment) -> dict[str, float]:
    own = {name: segment.scores.get(name, 0.0) for name in (WORDS, WORDS_ALONE)}
    return {name: score / weight_of(name) for name, score in own.items()} | {
        OTHERS: segment.log_odds - sum(own.values())
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lakh", type=Path, required=True, help="the clean_midi folder")
    parser.add_argument("--font", type=Path, default=Path("/usr/share/sounds/sf2/TimGM6mb.sf2"))
    args = arguments(parser)
    warnings.simplefilter("ignore", MedleyWarning)
    (folder := args.work / "words").mkdir(parents=True, exist_ok=True)
    songs = cached(folder / "songs.pickle", partial(karaoke_songs, args.lakh))
    played = [title for title in songs if is_held_out(title)]
    indexed, strangers = np.split(np.array(played), [len(played) * (PIECES - UNINDEXED) // PIECES])
    for title, (_, lyrics, score) in songs.items():
        if title in indexed:
            write_song(folder / ("scores" if score else "sheets"), title, lyrics, score)
        elif title not in strangers:
            write_song(folder / "rivals", title, lyrics, None)
    small, rivals = Index(folder / "index"), Index(folder / "rival-index")
    small.add(folder / "scores", lyrics=folder / "sheets")
    rivals.add(lyrics=folder / "rivals")

    def search(number: int) -> list[Row]:
        rng = np.random.default_rng(number)
        titles = [*rng.choice(indexed, PIECES - UNINDEXED, False), *rng.choice(strangers, UNINDEXED, False)]
        mix = sung_medley([(str(one), songs[one][0]) for one in rng.permutation(titles)], args.font, rng)
        words = {one: songs[one][1] for one in titles}
        return rows_of(mix, words, Index(small, rivals) if number % 2 else small)

    rows = [row for one in range(MEDLEYS) for row in cached(folder / f"{one}.pickle", partial(search, one))]
    print(f"{len(rows)} segments, {sum(is_right for _, is_right in rows)} of them right")
    update(args.work, fitted(rows, {WORDS: 1.0, WORDS_ALONE: 1.0}, fixed=OTHERS))


if __name__ == "__main__":
    main()
