"""Backings in styles that few sequences have, and in which the loudest stroke is often not the first beat.

A pattern has a letter for each sixteenth of a bar. "x" is always played, "o" is played or not for a whole
song, and "?" is left to each bar.
"""

from typing import NamedTuple

import numpy as np

from medley.features.midi.notes import Part
from scripts.training.material.arranging import part_of
from scripts.training.structure.labels import CHORD_SHAPES

KICK, RIM, SNARE, CLAP, HAT, PEDAL_HAT, OPEN_HAT, RIDE = 36, 37, 38, 39, 42, 44, 46, 51
STEPS_PER_BEAT = 4
SOMETIMES = 0.3


class Groove(NamedTuple):
    bpm: tuple[int, int]
    swing_share: float
    programs: tuple[int, ...]
    chords: str
    bass: str
    drums: dict[int, str]

    @property
    def beats_per_bar(self) -> int:
        return len(self.bass) // STEPS_PER_BEAT


GROOVES = {
    "one drop": Groove(
        (115, 165), 0.5, (0, 16, 17, 27, 28), "....x.o.....x.o.", "o.o.o.o.x.o.o.o.",
        {KICK: "........x.......", RIM: "......?.x.....?.", HAT: "x.o.x.x.x.o.x.x."},
    ),
    "slow reggae": Groove(
        (66, 100), 0.0, (0, 16, 17, 27, 28), "..xo..x...xo..x.", "xooooo.ooooooo..",
        {KICK: "o...x...o...x...", SNARE: "....x..?....x...", HAT: "xoxoxoxoxoxoxoxo"},
    ),
    "jazz": Groove(
        (100, 230), 1.0, (0, 0, 11, 26), "?.?...?.?.?...?.", "x...x...x...x.?.",
        {RIDE: "x...x.x.x...x.x.", PEDAL_HAT: "....x.......x...", SNARE: "..?.......?....."},
    ),
    "shuffle": Groove(
        (65, 150), 1.0, (0, 18, 26, 27, 29), "o.x.o.x.o.x.o.x.", "x.o.x.o.x.o.x.o.",
        {KICK: "x...o.o.x...o.o.", SNARE: "....x.......x...", HAT: "x.x.x.x.x.x.x.x."},
    ),
    "hip-hop": Groove(
        (78, 112), 0.0, (0, 4, 27, 48, 61), "x..o..o...o...o.", "x.oo...ooooo..o.",
        {KICK: "x.oo..oooooo.ooo", SNARE: "....x.......x...", HAT: "x.xox.xox.xox.xo"},
    ),
    "dance": Groove(
        (108, 140), 0.0, (4, 27, 50, 81, 90), "o.oo..oo..oo..o.", "x.oo.ooo.ooo.ooo",
        {KICK: "x...x...x...x...", CLAP: "....x.......x...", OPEN_HAT: "..x...x...x...x."},
    ),
    "two-beat": Groove(
        (100, 210), 0.4, (0, 24, 25, 25, 105), "o...x.o.o...x.o.", "x.......x...?...",
        {KICK: "x.......x.......", RIM: "....x.......x..."},
    ),
    "waltz": Groove(
        (75, 190), 0.3, (0, 0, 21, 24, 25, 45, 48), "o.o.x.o.x.o.", "x.......?...",
        {KICK: "x...........", RIM: "....x...x..."},
    ),
}  # fmt: skip


def backing(groove: Groove, lines: np.ndarray, chords: np.ndarray, rng: np.random.Generator) -> list[Part]:
    """Play a bar at each of `lines`, in quarter notes. `chords` are those of `estimated_chords`."""

    def strokes(pattern: str) -> np.ndarray:
        letters = np.array(list(pattern))
        loop = np.resize(rng.random((rng.integers(1, 3), len(letters))), (len(lines), len(letters)))
        draws = np.where(letters == "o", loop, rng.random(loop.shape))
        bars, steps = np.nonzero((letters == "x") | ((letters != ".") & (draws < SOMETIMES)))
        return lines[bars] + steps / STEPS_PER_BEAT

    def notes_at(time: float) -> np.ndarray:
        shape, root = divmod(chords[min(int(2 * time + 0.5), len(chords) - 1)], 12)
        return root + np.array(CHORD_SHAPES[shape])

    floor, held, plucked = rng.integers(48, 62), rng.choice([0.2, 0.4, 0.9]), strokes(groove.bass)
    struck = [
        (at, at + held, floor + (note - floor) % 12) for at in strokes(groove.chords) for note in notes_at(at)
    ]
    bass, wandering = [], rng.uniform(0.2, 0.9)
    for at, gap in zip(plucked, np.diff(plucked, append=np.inf), strict=True):
        note = rng.choice(notes_at(at)) if at not in lines and rng.random() < wandering else notes_at(at)[0]
        bass.append((at, at + 0.9 * min(gap, 2), 31 + (note - 31) % 12))
    drums = [(at, at + 0.1, key) for key, pattern in groove.drums.items() for at in strokes(pattern)]
    return [
        part_of(struck, rng.choice(groove.programs), 0.55),
        part_of(bass, rng.integers(32, 40), 0.75),
        part_of(drums, 0, rng.uniform(0.5, 0.9), drum=True),
    ]
