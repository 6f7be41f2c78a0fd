"""Fit the confidence of `match` for a voice alone, on a synthetic singer who is sloppy and drifts."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from medley.features import Features, extract, stored
from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import CHROMA_FPS
from medley.results import Span
from medley.search.context import open_search
from medley.search.evidence import SOURCES, Evidence, gather, voice
from medley.search.options import CLIP
from medley.search.score.rivals import Rivals
from scripts.training import perceptron
from scripts.training.material import studio
from scripts.training.material.arranging import Band, passage, read_song, rephrase
from scripts.training.material.faults import wander
from scripts.training.material.render import material
from scripts.training.material.singer import sing
from scripts.training.shelf import Shelf
from scripts.training.work import arguments, save_model

SONGS, SONG_SECONDS = 300, 90
INDEX_SIZES = {1: 0.1, 4: 0.15, 15: 0.3, 50: 0.4, 200: 0.05}
INDEXED_SHARE = 0.65
SUNG_SECONDS = (5, 8, 8, 8, 12, 20, 30)
SPOKEN_SHARE = 0.06
RUNNERS_UP = 1


def indexed(work: Path, song: Band, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Return the song's index arrays, made at random from a one-line score, a whole score or a recording."""
    band, kind = passage(song, 0, song.beat, SONG_SECONDS, 0), rng.integers(3)
    band = band if kind else replace(band, backing=())
    samples, chroma = studio.record(work, band, SONG_SECONDS * CHROMA_FPS, rng, live=kind == 2)
    heard = extract(samples, rate=SAMPLE_RATE)
    return stored.to_arrays(heard if kind == 2 else replace(heard, chroma=chroma, tuning=0 * heard.tuning))


def hummed(song: Band, rng: np.random.Generator) -> Features | None:
    seconds, beat = rng.choice(SUNG_SECONDS), song.beat * np.exp(rng.normal(0, 0.2))
    starts = song.tune.starts[song.tune.starts < SONG_SECONDS / song.beat - seconds / beat]
    if (
        not len(starts)
        or len((band := passage(song, rng.choice(starts), beat, seconds, 0)).tune.starts) < seconds
    ):
        return None
    tune = (rephrase(band, rng) if rng.random() < 0.5 else band).tune
    errors = rng.normal(0, rng.uniform(0, 0.5), len(tune.starts))
    tune = replace(tune, pitches=tune.pitches + errors + rng.random() * wander(rng, len(errors), 8))
    voice = sing(tune, seconds * SAMPLE_RATE, rng, rng.uniform(-6, 6), spoken=rng.random() < SPOKEN_SHARE)
    return extract(voice, rate=SAMPLE_RATE, voice=True)


def examples(mix: Features, shelf: Any, title: str) -> list[tuple[dict[str, float], bool]]:
    with open_search(mix, shelf, CLIP.changed(scan={"songs_at_least": voice.SUNG_SONGS})) as context:
        earlier = [source for source in SOURCES if not isinstance(source, voice.Voice)]
        alignments = gather(context, earlier, Evidence([Span(0, mix.duration)])).alignments
        tunes = voice.fit_tunes(context, alignments)
        describe = partial(voice.describe_tune, Rivals(context, alignments), tunes=tunes)
        return [(describe(tune), tune.record.song == title) for tune in tunes[: 1 + RUNNERS_UP]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--queries", type=int, default=800)
    args = arguments(parser)
    rng, titles, songs = np.random.default_rng(0), material(args.work, True)[0], {}
    for title in map(str, rng.permutation(list(titles))):
        if (
            len(songs) < SONGS
            and (song := read_song(titles[title][0]))
            and song.tune.starts[0] * song.beat < 45
        ):
            songs[title] = song
    arrays, rows = {title: indexed(args.work, song, rng) for title, song in songs.items()}, []
    for _ in range(args.queries):
        size, chosen = (
            rng.choice(list(INDEX_SIZES), p=list(INDEX_SIZES.values())),
            rng.permutation(list(songs)),
        )
        title = chosen[0 if rng.random() < INDEXED_SHARE else -1]
        if (mix := hummed(songs[title], rng)) and mix.voice is not None:
            rows += examples(mix, Shelf({str(name): arrays[name] for name in chosen[:size]}), title)
    inputs, labels = perceptron.joined([row for row, _ in rows]), np.array([is_right for _, is_right in rows])
    save_model(args.work, voice.MODEL, perceptron.fit(inputs, labels, width=4, penalty=2e-3, members=3))
    print(f"{len(labels)} songs ranked, {labels.mean():.2f} of them right")


if __name__ == "__main__":
    main()
