"""Draw concerts: whole versions of the held-out songs, with solos, and with talk and noise between."""

from pathlib import Path

import numpy as np

from medley.features.levels import Levels
from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import CHROMA_FPS
from scripts.training.material import studio
from scripts.training.material.arranging import Band, passage, read_song, rearrange
from scripts.training.material.medleys import Medley, Songs, heard
from scripts.training.material.singer import sing

PERFORMANCES = 4
SONG_SECONDS, SOLO_SECONDS, PAUSE_SECONDS = (110, 260), (10, 50), (4, 25)
STYLES = {"plain": 0.2, "reorchestrated": 0.35, "strummed": 0.25, "restyled": 0.2}
SEGUE_SHARE = 0.25
"""This share of the songs follows the previous song without a pause."""


def draw_concert(work: Path, songs: Songs, rng: np.random.Generator) -> Medley:
    titles, pieces, truth, now = [title for title, (_, rows) in songs.items() if rows], [], [], 0.0
    for title in map(str, rng.choice(titles, PERFORMANCES, replace=False)):
        song, other = read_song(songs[title][1][0]["second"]), read_song(songs[rng.choice(titles)][0])
        assert song is not None and other is not None
        pause = _pause(other, rng) if rng.random() > SEGUE_SHARE else np.zeros(0, np.float32)
        pieces += [pause, _performance(work, song, other, rng)]
        start = now + len(pause) / SAMPLE_RATE
        truth.append((title, start, now := start + len(pieces[-1]) / SAMPLE_RATE))
    return Medley("concert", heard(Levels.measure(pieces)), truth)


def _performance(work: Path, song: Band, other: Band, rng: np.random.Generator) -> np.ndarray:
    """Return the song with one stretch replaced by the other song, run backwards, as a solo."""
    beat = song.beat * np.exp(rng.normal(0, 0.12))
    seconds = int(min(song.length * beat, rng.uniform(*SONG_SECONDS)))
    style = rng.choice(list(STYLES), p=list(STYLES.values()))
    band = rearrange(passage(song, 0, beat, seconds, int(rng.integers(-5, 7))), style, rng)
    sound = _levelled(studio.record(work, band, seconds * CHROMA_FPS, rng, live=True)[0])
    length = min(int(rng.uniform(*SOLO_SECONDS)), seconds // 3)
    solo = passage(other, other.tune.starts[0], beat, length, 0)
    first = int(rng.uniform(0, seconds - length) * SAMPLE_RATE)
    sound[first:][: length * SAMPLE_RATE] = _levelled(
        studio.record(work, solo, length * CHROMA_FPS, rng, live=True)[0][::-1]
    )
    return sound


def _pause(song: Band, rng: np.random.Generator) -> np.ndarray:
    """Return a voice that speaks in the song's rhythm, over noise."""
    seconds = int(rng.uniform(*PAUSE_SECONDS))
    words = passage(song, song.tune.starts[0], song.beat / 2, seconds, 0).tune
    voice = sing(words, seconds * SAMPLE_RATE, rng, 0.0, spoken=True)
    return 0.4 * (_levelled(voice) + _levelled(rng.standard_normal(len(voice))) * rng.uniform(0.1, 1))


def _levelled(sound: np.ndarray) -> np.ndarray:
    return (0.1 * sound / (sound.std() + 1e-9)).astype(np.float32)
