"""Medleys with words: karaoke files are played, and espeak-ng voices each line in its time."""

import io
import shutil
import subprocess
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import fftconvolve

from medley.features.midi.words import midi_lyrics
from medley.lyrics.types import Lyrics
from scripts.corpus.joining import RATE, Mix, Piece, at_level, join
from scripts.corpus.sequences import read_sequence

PIECE_SECONDS = (10, 20)
VOICE_DECIBELS = (-9, 3)
"""At these levels over the band, Whisper misses about as many pieces as it does of real singing."""
VOICES = ("en-us", "en-us+f3", "en-gb", "en-gb+f4", "en-us+m3")
WORDS_A_MINUTE = (80, 220)
REVERB_SECONDS = 0.6
FEWEST_WORDS = 80


def sung_lyrics(path: Path) -> Lyrics:
    """Return the file's words if they have lines and spaces, as a sheet has."""
    lyrics = midi_lyrics(path)
    words, lines = lyrics.text.split(), lyrics.text.count("\n")
    return lyrics if len(words) >= FEWEST_WORDS and 3 < len(words) / (lines + 1) < 12 else Lyrics()


def write_song(folder: Path, title: str, lyrics: Lyrics, score: Path | None) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{title}.txt").write_text(lyrics.text, encoding="utf-8", errors="replace")
    if score:
        shutil.copyfile(score, folder / f"{title}.mid")


def sung_medley(songs: list[tuple[str, Path]], font: Path, rng: np.random.Generator) -> Mix:
    pieces = [Piece(_sung_piece(path, font, rng), title) for title, path in songs]
    return join(pieces, rng.uniform(0, 1.5, len(pieces) - 1))


def _sung_piece(path: Path, font: Path, rng: np.random.Generator) -> np.ndarray:
    sequence, seconds = read_sequence(path), rng.uniform(*PIECE_SECONDS)
    start = rng.uniform(0, max(0, sequence.length - seconds))
    band = sequence.excerpt(start, start + seconds, 1.0, 0).play(font)[: round(seconds * RATE)]
    voice, speaker = np.zeros(len(band), np.float32), [f"-v{rng.choice(VOICES)}", f"-p{rng.integers(30, 90)}"]
    for text, first, end in _lines(midi_lyrics(path).between(start, start + seconds), seconds):
        pace = np.clip(60 * len(text.split()) / max(0.1, end - first), *WORDS_A_MINUTE)
        command = ["espeak-ng", *speaker, f"-s{pace:.0f}", "--stdout"]
        spoken = subprocess.run(command, input=text.encode(errors="ignore"), check=True, capture_output=True)
        if spoken.stdout:
            samples, there = soundfile.read(io.BytesIO(spoken.stdout))[0], voice[round(first * RATE) :]
            there[: len(samples)] += samples[: len(there)]
    times = np.arange(round(REVERB_SECONDS * RATE)) / RATE
    room = (times == 0) + 0.015 * rng.normal(size=len(times)) * np.exp(-7 * times / REVERB_SECONDS)
    voice = fftconvolve(voice, room)[: len(band)].astype(np.float32)
    return at_level(at_level(band) + at_level(voice, rng.uniform(*VOICE_DECIBELS)))


def _lines(lyrics: Lyrics, end: float) -> Iterator[tuple[str, float, float]]:
    """Yield each line's text, its start, and the start of the next."""
    breaks = [
        number
        for number, (earlier, later) in enumerate(pairwise(lyrics), 1)
        if earlier.text.endswith("\n") or later.text.startswith("\n")
    ]
    for first, stop in pairwise([0, *breaks, len(lyrics)] if lyrics else ()):
        following = lyrics[stop].start if stop < len(lyrics) else end
        yield Lyrics(lyrics[first:stop]).text, lyrics[first].start, following
