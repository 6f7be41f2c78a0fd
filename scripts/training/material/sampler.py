"""A quick sampler for training audio. Run it once to record its notes from sound fonts with FluidSynth."""

import argparse
from functools import cache
from pathlib import Path

import numpy as np
import symusic
from numba import njit
from scipy.signal import resample_poly

from medley.features.midi.notes import Part
from medley.features.spectrum import SAMPLE_RATE
from scripts.training.material.fluidsynth import render_score
from scripts.training.work import arguments

BANK_RATE = 2 * SAMPLE_RATE
PROGRAMS = 113
PITCHES = range(24, 103, 6)
DRUM_KEYS = range(35, 82)
DRUM_KITS = (0, 8, 16, 24, 25, 32)
HELD = 2 * BANK_RATE
SLOT_SECONDS = 2.25


def record(font: Path, programs: list[int], keys: range, *, drums: bool) -> np.ndarray:
    """Return (programs, keys, HELD) samples, with every program equally loud."""
    score = symusic.Score(480, ttype="second")
    recorded = []
    for program in programs:
        track = symusic.Track(program=program, is_drum=drums, ttype="second")
        for slot, key in enumerate(keys):
            track.notes.append(symusic.Note(slot * SLOT_SECONDS, 2.05, key, 100, ttype="second"))
            track.controls.append(symusic.ControlChange(slot * SLOT_SECONDS + 2.1, 120, 0, "second"))
        score.tracks = [track]
        played = render_score(score, font, 2 * BANK_RATE, "-R0")
        mono = np.resize(played, round(len(keys) * SLOT_SECONDS * 2 * BANK_RATE))
        notes = resample_poly(resample_poly(mono, 1, 4), 2, 1).reshape(len(keys), -1)[:, :HELD]
        loudness = notes[:, : HELD // 4].std(axis=1, keepdims=True)
        typical = np.median(loudness) + 1e-7
        recorded.append((notes / (typical if drums else np.sqrt(typical * loudness + 1e-12))).astype("f2"))
    return np.stack(recorded)


@cache
def _bank(work: Path, kind: str) -> np.ndarray:
    return np.load(work / f"{kind}.npy", mmap_mode="r")


def play(work: Path, part: Part, samples: int, rng: np.random.Generator, tuning: float) -> np.ndarray:
    """Render the part at SAMPLE_RATE in a random font, a little out of tune and time."""
    bank = _bank(work, "drums" if part.is_drum else "instruments")
    font = bank[rng.integers(len(bank))]
    count = len(part.starts)
    starts = part.starts + rng.normal(0, rng.uniform(0, 0.015), count)
    if part.is_drum:
        notes, zones = (
            font[rng.integers(len(font))],
            np.clip(part.pitches - DRUM_KEYS[0], 0, len(DRUM_KEYS) - 1),
        )
        bends, lengths, vibrato = np.full(count, rng.uniform(-4, 4)), np.full(count, 0.9), 0.0
    else:
        notes = font[min(part.program, PROGRAMS - 1)]
        zones = np.clip(np.rint((part.pitches - PITCHES[0]) / PITCHES.step), 0, len(PITCHES) - 1).astype(int)
        errors = rng.normal(0, rng.uniform(0, 0.1), 13)
        bends = part.pitches - PITCHES[0] - PITCHES.step * zones + tuning + errors[part.pitches % 13]
        lengths = part.pedalled_ends - part.starts
        vibrato = rng.choice([0, 0, 0, 0.005, 0.015])
    used, zones = np.unique(zones, return_inverse=True)
    out = np.zeros(samples, np.float32)
    gains = part.loudness**1.5 * np.exp(rng.normal(0, 0.2, count))
    wobble = (1 + vibrato * np.sin(np.arange(2000) * 2 * np.pi * rng.integers(3) / 2000)).astype("f4")
    steps = 2 * 2 ** (bends / 12)
    _mix(notes[used].astype("f4"), zones, starts, lengths, steps, gains, rng.uniform(0.02, 0.15), wobble, out)
    return out


@njit(cache=True, fastmath=True)
def _mix(
    notes: np.ndarray,
    zones: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    steps: np.ndarray,
    gains: np.ndarray,
    release: float,
    wobble: np.ndarray,
    out: np.ndarray,
) -> None:
    fade = np.exp(-1 / (release * SAMPLE_RATE))
    for note in range(len(zones)):
        sound, gain = notes[zones[note]], gains[note]
        first = max(0, int(starts[note] * SAMPLE_RATE))
        lifted = first + int(lengths[note] * SAMPLE_RATE)
        position, step = 0.0, steps[note]
        for at in range(first, min(len(out), lifted + int(3 * release * SAMPLE_RATE))):
            whole = int(position)
            out[at] += gain * (sound[whole] + (position - whole) * (sound[whole + 1] - sound[whole]))
            # A long note plays the recording's second half back and forth.
            if position > HELD - 64:
                step = -abs(step)
            elif position < HELD // 2:
                step = abs(step)
            position += step * wobble[at % 2000]
            if at > lifted:
                gain *= fade


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fonts", type=Path, nargs="+")
    args = arguments(parser)
    instruments = [record(font, list(range(PROGRAMS)), PITCHES, drums=False) for font in args.fonts]
    np.save(args.work / "instruments.npy", np.stack(instruments))
    drums = [record(font, list(DRUM_KITS), DRUM_KEYS, drums=True) for font in args.fonts]
    np.save(args.work / "drums.npy", np.stack(drums))


if __name__ == "__main__":
    main()
