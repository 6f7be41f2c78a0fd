"""Cut passages from scores and re-arrange them as other musicians would."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import symusic

from medley.errors import InputError
from medley.features.midi.lead import lead_weights, top_notes
from medley.features.midi.notes import Part, parts_of, read_score
from medley.features.midi.score import FIRST_EFFECT_PROGRAM

SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
CHORD_PROGRAMS = [
    0,
    1,
    4,
    5,
    16,
    18,
    19,
    21,
    24,
    25,
    25,
    26,
    27,
    27,
    28,
    29,
    29,
    30,
    30,
    46,
    48,
    49,
    50,
    52,
    61,
    89,
]


@dataclass(frozen=True)
class Band:
    """A tune and its backing. Times are beats in a song and seconds in a passage."""

    tune: Part
    backing: tuple[Part, ...]
    beat: float
    """The length of a beat in seconds."""

    @property
    def length(self) -> float:
        return max(part.ends.max(initial=0) for part in (self.tune, *self.backing))


@lru_cache(maxsize=32)
def read_song(path: str) -> Band | None:
    """Return the file's tune and backing, or None if the file is of no use for training."""
    try:
        score = read_score(path)
    except InputError:
        return None
    timed = parts_of(score)
    pitched = [i for i, part in enumerate(timed) if not part.is_drum and part.program < FIRST_EFFECT_PROGRAM]
    if not pitched:
        return None
    score.tempos = [symusic.Tempo(0, 60.0)]
    parts = parts_of(score)
    lead = pitched[lead_weights([timed[i] for i in pitched]).argmax()]
    seconds, beats = np.ptp(timed[lead].starts), np.ptp(parts[lead].starts)
    if not (60 < seconds < 480 and 0.2 < seconds / beats < 1.5 and len(parts[lead].starts) > 80):
        return None
    top = top_notes(parts[lead])
    rest = select(parts[lead], np.setdiff1d(np.arange(len(parts[lead].starts)), top))
    backing = [part for i, part in enumerate(parts) if i != lead and (part.is_drum or i in pitched)]
    band = Band(select(parts[lead], top), (*backing, rest), seconds / beats)
    return band if band.length * band.beat < 600 else None


def select(part: Part, notes: np.ndarray) -> Part:
    fields = ("starts", "ends", "pitches", "loudness", "pedalled_ends")
    return replace(part, **{field: getattr(part, field)[notes] for field in fields})


def retime(part: Part, old: np.ndarray, new: np.ndarray) -> Part:
    fields = ("starts", "ends", "pedalled_ends")
    return replace(part, **{field: np.interp(getattr(part, field), old, new) for field in fields})


def passage(song: Band, first_beat: float, beat: float, seconds: float, transpose: int) -> Band:
    span = np.array([first_beat, first_beat + seconds / beat])

    def cut(part: Part) -> Part:
        part = select(part, (part.pedalled_ends > span[0] + 0.1) & (part.starts < span[1] - 0.1))
        part = retime(part, span, np.array([0, seconds]))
        return part if part.is_drum else replace(part, pitches=np.clip(part.pitches + transpose, 22, 104))

    return Band(cut(song.tune), tuple(part for part in map(cut, song.backing) if len(part.starts)), beat)


def part_of(notes: list[tuple[float, float, int]], program: int, loudness: float, drum: bool = False) -> Part:
    starts, ends, pitches = np.array(sorted(notes)).reshape(-1, 3).T
    return Part("", program, drum, starts, ends, pitches.astype(int), np.full(len(starts), loudness), ends)


def _held(parts: list[Part], start: float, end: float) -> np.ndarray:
    """Return the seconds for which each pitch class sounds in the span."""
    total = np.zeros(12)
    for part in parts:
        overlap = np.maximum(0, np.minimum(part.ends, end) - np.maximum(part.starts, start))
        total += np.bincount(part.pitches % 12, overlap, 12)
    return total


def scale_of(band: Band) -> np.ndarray:
    held = _held([band.tune, *(part for part in band.backing if not part.is_drum)], 0, np.inf)
    return (SCALE + max(range(12), key=lambda key: held[(SCALE + key) % 12].sum())) % 12


def rephrase(band: Band, rng: np.random.Generator) -> Band:
    """Vary the tune as a singer does: early or late, with notes changed and left out."""
    freedom, tune = rng.random(), band.tune
    knots = np.arange(-1, band.length + 3, 1.0)
    tune = retime(tune, knots, np.maximum(0, np.sort(knots + rng.normal(0, 0.22 * freedom, len(knots)))))
    ladder = np.flatnonzero(np.isin(np.arange(128) % 12, scale_of(band)))
    moves = rng.choice([-2, -1, -1, 1, 1, 2], len(tune.starts))
    moved = ladder[np.clip(np.searchsorted(ladder, tune.pitches) + moves, 0, len(ladder) - 1)]
    tune = replace(tune, pitches=np.where(rng.random(len(moves)) < 0.3 * freedom, moved, tune.pitches))
    return replace(band, tune=select(tune, rng.random(len(moves)) > 0.12 * freedom))


def reorchestrate(band: Band, rng: np.random.Generator) -> Band:
    """Drop some parts and give others to new instruments."""
    dropped = rng.choice([0, 0.1, 0.3, 0.6])
    backing = [
        replace(part, program=rng.choice(CHORD_PROGRAMS))
        if not part.is_drum and not 32 <= part.program < 40 and rng.random() < 0.4
        else part
        for part in band.backing
        if rng.random() >= dropped
    ]
    return replace(band, backing=tuple(backing) or band.backing)


def new_backing(band: Band, rng: np.random.Generator, *, same_chords: bool) -> Band:
    """Give the tune a plain band that strums the song's own chords, or new chords that merely suit it."""
    scale, pitched = scale_of(band), [part for part in band.backing if not part.is_drum]
    heard = pitched if same_chords and pitched else [band.tune]
    low = [select(part, part.pitches < 50) for part in pitched] if same_chords else []
    triads = [scale[[degree, (degree + 2) % 7, (degree + 4) % 7]] for degree in range(6)]
    if same_chords:
        triads = [(root + np.array([0, third, 7])) % 12 for root in range(12) for third in (3, 4)]
    span = band.beat * (2 if same_chords else rng.choice([2, 4, 4]))
    strum, pluck = (min(span, band.beat * rng.choice([0.5, 1, 2, 4])) for _ in range(2))
    floor, style = rng.integers(43, 58), rng.choice(["block", "block", "broken", "power"])
    chords, bass, drums = [], [], []
    for start in np.arange(0, band.length, span):
        held, roots = _held(heard, start, start + span), _held(low, start, start + span)
        ranked = sorted(triads, key=lambda triad: -held[triad].sum() - roots[triad[0]])
        triad = ranked[0 if same_chords and rng.random() < 0.9 else rng.integers(3)]
        voiced = floor + (triad - floor) % 12
        for turn, at in enumerate(np.arange(start, start + span - 0.01, strum)):
            played = {
                "block": voiced,
                "broken": voiced[[turn % 3]],
                "power": voiced[0] + np.array([0, 7, 12]),
            }
            chords += [(at, at + strum * (2 if style == "broken" else 1), pitch) for pitch in played[style]]
        bass += [
            (at, at + 0.9 * pluck, 31 + (triad[0] - 31) % 12)
            for at in np.arange(start, start + span - 0.01, pluck)
        ]
    for turn, at in enumerate(np.arange(0, band.length, band.beat / 2)):
        drums += [(at, at + 0.1, key) for key in ([42, 36], [42], [42, 38], [42])[turn % 4]]
    backing = [part_of(chords, rng.choice(CHORD_PROGRAMS), 0.55)]
    if rng.random() < 0.8:
        backing += [part_of(bass, rng.integers(32, 40), 0.7), part_of(drums, 0, 0.6, drum=True)]
    return replace(band, backing=tuple(part for part in backing if len(part.starts)))


def rearrange(band: Band, style: str, rng: np.random.Generator) -> Band:
    if style == "plain":
        return band
    if style == "restyled":
        return new_backing(rephrase(band, rng) if rng.random() < 0.4 else band, rng, same_chords=False)
    band = rephrase(band, rng)
    if style == "solo":
        return replace(band, backing=())
    if style == "strummed":
        return new_backing(band, rng, same_chords=True)
    return reorchestrate(band, rng)
