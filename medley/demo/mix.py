"""Join passages into a medley, and make the demo's songs and medley."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from medley.demo.arrange import SOUNDS
from medley.demo.compose import Song, compose
from medley.demo.synth import RATE, Samples, render
from medley.demo.write import write_wav
from medley.errors import MedleyError

DEMO_SEEDS = (1, 2, 3, 4, 5)
DEMO_FORM = ("verse", "chorus", "bridge", "chorus+2")
UNINDEXED_SEED = 6
# Seed, section, semitones, tempo ratio and sound of each passage of the demo's medley.
DEMO_PLAN = (
    (3, 0, 2, 1.1, "brass"),
    (1, 0, -3, 0.9, "dance"),
    (UNINDEXED_SEED, 1, 0, 1.0, "ballad"),
    (4, 0, 5, 1.2, "pop"),
    (2, 0, -1, 1.0, "lounge"),
)
CLICK_SECONDS = 0.01


@dataclass(frozen=True)
class Passage:
    """A passage of the medley's ground truth. The fields are a Fragment's; `song` is None if not indexed."""

    song: str | None
    start: float
    end: float
    song_start: float
    song_end: float
    transpose: float
    tempo_ratio: float


@dataclass(frozen=True)
class Demo:
    songs: Path
    mix: Path
    truth: tuple[Passage, ...]


def song_id(song: Song) -> str:
    return song.title.lower().replace(" ", "-")


def join(pieces: Sequence[Samples], *, crossfade: float = CLICK_SECONDS, rate: int = RATE) -> Samples:
    """Join the pieces, each overlapping the previous piece by `crossfade` seconds."""
    overlap = round(crossfade * rate)
    rising = np.sin(np.linspace(0, np.pi / 2, overlap, dtype=np.float32))
    mix = np.zeros(sum(map(len, pieces)) - overlap * (len(pieces) - 1), np.float32)
    at = 0
    for number, piece in enumerate(pieces):
        mix[at : at + overlap] *= rising[::-1]
        faded = piece.copy()
        if number:
            faded[:overlap] *= rising
        mix[at : at + len(piece)] += faded
        at += len(piece) - overlap
    return mix


def make_demo(folder: str | os.PathLike[str]) -> Demo:
    """Write five songs to `songs/`, and a medley of four of them and an unindexed song to `medley.wav`.

    Each passage has a new key, tempo or band.
    """
    songs, mix = Path(folder, "songs"), Path(folder, "medley.wav")
    composed = {seed: compose(seed, form=DEMO_FORM) for seed in (*DEMO_SEEDS, UNINDEXED_SEED)}
    pieces, truth, at = [], [], 0.0
    for seed, number, transpose, tempo_ratio, sound in DEMO_PLAN:
        song = composed[seed]
        span = song.sections[number]
        piece = render(song, span.start, span.end, transpose=transpose, tempo_ratio=tempo_ratio, sound=sound)
        end = at + len(piece) / RATE - CLICK_SECONDS
        name = song_id(song) if seed in DEMO_SEEDS else None
        pieces.append(piece)
        truth.append(Passage(name, at, end, span.start, span.end, transpose, tempo_ratio))
        at = end
    try:
        songs.mkdir(parents=True, exist_ok=True)
        for seed, sound in zip(DEMO_SEEDS, SOUNDS, strict=True):
            _keep_or_write(songs / f"{song_id(composed[seed])}.wav", render(composed[seed], sound=sound))
        _keep_or_write(mix, join(pieces))
    except OSError as error:
        raise MedleyError(
            f"{folder}: cannot write the demo ({error.strerror}); name another folder"
        ) from None
    return Demo(songs, mix, tuple(truth))


def _keep_or_write(path: Path, samples: Samples) -> None:
    """Write the file, or keep an identical file from an earlier run. Never replace a different file."""
    partial = path.with_name(f".{path.name}.part")
    try:
        write_wav(partial, samples)
        if not path.exists():
            partial.replace(path)
        elif path.read_bytes() != partial.read_bytes():
            raise MedleyError(f"{path}: exists and is not the demo's; name another folder")
    finally:
        partial.unlink(missing_ok=True)
