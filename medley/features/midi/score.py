"""Melody, harmony and bass chroma straight from notes. The network is trained to give the same."""

import numpy as np
from numpy.typing import NDArray

from medley.features.midi.lead import lead_weights, top_notes
from medley.features.midi.notes import Part
from medley.features.types import BANDS, BASS, CHROMA_FPS, HARMONY, MELODY, STREAMS, Features, Floats
from medley.jit import Matrix, Out, Vector, kernel

LEAST_LEAD_WEIGHT = 0.25
HIGHEST_BASS_NOTE = 55
LEGATO = 0.15
"""Seconds that a note rings on after its end, unless the tune moves on."""
LONGEST_TUNE_NOTE = 6.0
LONGEST_NOTE = 16
"""Notes are cut to these two lengths, in seconds, so that a stuck note does not fill the song."""
STRUCK_DECAY = 1.0
"""Loss of log power a second for pianos, mallets, guitars and basses."""
HARMONY_CONTRAST = 0.4
FIRST_EFFECT_PROGRAM = 113
_SUBFRAMES = 4


def score_features(parts: list[Part]) -> Features:
    pitched = [part for part in parts if not part.is_drum]
    pitched = [part for part in pitched if part.program < FIRST_EFFECT_PROGRAM] or pitched
    duration = float(max(part.ends.max() for part in parts))
    frames = int(duration * CHROMA_FPS) + 1
    chroma = note_chroma(pitched, lead_weights(pitched) if pitched else np.zeros(0), frames)
    return Features(chroma, np.zeros(frames, np.float32), _bands(parts, frames), duration)


def note_chroma(parts: list[Part], leads: NDArray[np.float64], frames: int) -> Floats:
    """Return (frames, STREAMS, 12) chroma for pitched parts. `leads` is each part's weight as the tune."""
    rate = CHROMA_FPS * _SUBFRAMES
    steps = frames * _SUBFRAMES
    tune, tune_weight = np.zeros(steps, np.int64), np.zeros(steps)
    power, lowest = np.zeros((steps, 12), np.float32), np.full(steps, 128)

    def step(seconds: NDArray[np.float64]) -> NDArray[np.int64]:
        return np.clip(np.rint(seconds * rate + _SUBFRAMES / 2), 0, steps).astype(np.int64)

    for part, lead in zip(parts, leads, strict=True):
        backing = np.ones(len(part.starts))
        if lead >= LEAST_LEAD_WEIGHT:
            top = top_notes(part)
            top = top[: _skyline(part.starts, part.ends, part.pitches, top)]
            ends = np.minimum(part.ends[top] + LEGATO, np.append(part.starts[top][1:], np.inf))
            _paint_tune(step(part.starts[top]), step(ends), part.pitches[top], lead, tune, tune_weight)
            backing[top] = 1 - lead
        decay = STRUCK_DECAY / rate if part.program < 16 or 24 <= part.program < 40 else 0.0
        strengths = backing * part.loudness**3
        first, stop = step(part.starts), step(part.pedalled_ends + LEGATO)
        _paint_backing(first, stop, part.pitches, strengths, np.exp(-decay), power, lowest)

    chroma = np.zeros((steps, STREAMS, 12), np.float32)
    chroma[np.arange(steps), MELODY, tune % 12] = tune_weight
    chroma[np.arange(steps), BASS, lowest % 12] = lowest <= HIGHEST_BASS_NOTE
    chroma[:, HARMONY] = power
    chroma = chroma.reshape(frames, _SUBFRAMES, STREAMS, 12).mean(axis=1)
    loudest = chroma[:, HARMONY].max(axis=1, keepdims=True)
    chroma[:, HARMONY] = (chroma[:, HARMONY] / (loudest + 0.01 * loudest.mean() + 1e-12)) ** HARMONY_CONTRAST
    return chroma


def _bands(parts: list[Part], frames: int) -> Floats:
    """Return a stand-in for timbre: how much is played in each register."""
    changes = np.zeros((frames + 1) * BANDS)
    for part in parts:
        band = np.clip((part.pitches - 23) // 7, 0, BANDS - 1)
        if part.is_drum:
            band = np.where(part.pitches <= 36, 1, np.where(part.pitches <= 40, BANDS - 2, BANDS - 1))
        first = np.minimum(part.starts * CHROMA_FPS, frames - 1).astype(np.int64)
        last = first + 2 if part.is_drum else (part.ends * CHROMA_FPS).astype(np.int64) + 1
        strengths = part.loudness**3
        np.add.at(changes, first * BANDS + band, strengths)
        np.subtract.at(changes, np.minimum(last, frames) * BANDS + band, strengths)
    power = np.maximum(np.cumsum(changes.reshape(-1, BANDS)[:frames], axis=0), 0)
    power += 0.01 * power.sum(axis=1, keepdims=True)
    return np.clip(1 + np.log10(power / (power.max() + 1e-12) + 1e-12) / 7, 0, 1).astype(np.float32)


@kernel
def _skyline(
    starts: Vector[np.float64],
    ends: Vector[np.float64],
    pitches: Vector[np.int64],
    top: Out[Vector[np.int64]],
) -> int:
    """Drop from `top` the notes struck well below a note that is still held. Return how many are left."""
    count = 1
    for number in range(1, len(top)):
        note, held = top[number], top[count - 1]
        if (
            min(ends[held], starts[held] + LONGEST_TUNE_NOTE) < starts[note] + LEGATO
            or pitches[note] > pitches[held] - 6
        ):
            top[count] = note
            count += 1
    return count


@kernel
def _paint_tune(
    first: Vector[np.int64],
    last: Vector[np.int64],
    pitches: Vector[np.int64],
    weight: float,
    tune: Out[Vector[np.int64]],
    tune_weight: Out[Vector[np.float64]],
) -> None:
    for note in range(len(first)):
        for step in range(first[note], last[note]):
            if weight > tune_weight[step]:
                tune[step], tune_weight[step] = pitches[note], weight


@kernel
def _paint_backing(
    first: Vector[np.int64],
    last: Vector[np.int64],
    pitches: Vector[np.int64],
    strengths: Vector[np.float64],
    keep: float,
    power: Out[Matrix[np.float32]],
    lowest: Out[Vector[np.int64]],
) -> None:
    for note in range(len(first)):
        strength = strengths[note]
        if strength > 0:
            for step in range(
                first[note], min(last[note], first[note] + LONGEST_NOTE * CHROMA_FPS * _SUBFRAMES)
            ):
                power[step, pitches[note] % 12] += strength
                lowest[step] = min(lowest[step], pitches[note])
                strength *= keep
