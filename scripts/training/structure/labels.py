"""Ground truth read from MIDI scores: beats, bars, section markers and chord changes. Times are seconds."""

import re
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from symusic import Note, Score, Track

from medley.features.midi.bars import follows_grid
from medley.loops import best_sequence
from medley.similarity.selfsim import unit_rows

CHORUS = re.compile(r"chorus|refr|^ref\b|^ch ?\d*$|^rit\b\.? ?\d|ritorn|sabi|estrib|^chrs", re.I)
NOT_CHORUS = re.compile(r"pre|post|end ch", re.I)
VERSE = re.compile(r"vers|^v ?\d|coupl|strof", re.I)
PART_WORDS = {
    "pre-chorus": "pre.?(ch|ref)",
    "interlude": "interl|solo|instr|trans|break|pre.?verse",
    "intro": "intro",
    "outro": "outro|coda|fade|^end",
    "bridge": "bridge|middle",
    "verse": VERSE.pattern,
}
SECTION_COUNT = range(5, 25)
SECTION_SECONDS = (2.5, 60.0)

LEAST_CHANGE_CONTRAST = 1.15

CHORD_SHAPES = [(0, 4, 7), (0, 3, 7), (0, 4, 7, 10), (0, 3, 7, 10), (0, 4, 7, 11), (0, 3, 6), (0, 5, 7)]
CHORD_HANDICAPS = [0.0, 0.0, 0.02, 0.02, 0.03, 0.04, 0.05]
BASS_WEIGHT = 0.2
HIGHEST_BASS_NOTE = 52
CHANGE_COSTS = {"bar": 0.12, "half bar": 0.22, "beat": 0.36, "off beat": 0.45}


def seconds(score: Score, ticks: Any) -> NDArray[np.float64]:
    changes = np.array([0, *(tempo.time for tempo in score.tempos), 2**31])
    beat_lengths = np.array([0.5, *(60 / tempo.qpm for tempo in score.tempos)])
    clock = np.r_[0, np.cumsum(np.diff(changes) * beat_lengths / score.tpq)]
    return np.interp(ticks, changes, clock)


def bar_ticks(score: Score) -> NDArray[np.int64]:
    signatures = [(0, 4, 4), *((s.time, s.numerator, s.denominator) for s in score.time_signatures)]
    ends = [*(start for start, _, _ in signatures[1:]), score.end()]
    return np.concatenate(
        [
            np.arange(start, end, max(1, 4 * score.tpq * count // max(1, unit)))
            for (start, count, unit), end in zip(signatures, ends, strict=True)
        ]
    )


def beat_ticks(score: Score) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Return each beat, and its place in the bar from 0. Sequencers write 2/2 where listeners count four."""
    signatures = [(0, 4, 4), *((s.time, s.numerator, s.denominator) for s in score.time_signatures)]
    starts, ticks, places = [start for start, _, _ in signatures], [], []
    for line, stop in pairwise(bar_ticks(score)):
        _, count, unit = signatures[np.searchsorted(starts, line, "right") - 1]
        quarters = 1.0 if unit < 8 or count % 3 else 4 / unit * (3 if count > 3 else 1)
        own = np.arange(line, stop, quarters * score.tpq)
        ticks += own.tolist()
        places += range(len(own))
    return np.array(ticks), np.array(places)


def pitched_notes(score: Score) -> list[Note]:
    return [note for track in score.tracks if not track.is_drum for note in track.notes]


def follows_its_bars(score: Score) -> bool:
    """Return False for a file that was played without a click, or whose bar lines are misplaced."""
    bars = bar_ticks(score)
    onsets = np.array([note.time for note in pitched_notes(score)])
    if len(bars) < 20 or len(onsets) < 200 or not 0.9 < np.median(np.diff(seconds(score, bars))) < 4.8:
        return False
    places = np.interp(onsets, bars, np.arange(len(bars))) % 1
    lengths = np.minimum([note.duration for note in pitched_notes(score)], 4 * score.tpq)
    weights = np.bincount(np.round(places * 24).astype(int) % 24, lengths, 24)
    # Under a wrong time signature every beat of the bar is stressed alike.
    stressed = weights[0] > 1.3 * max(weights[[6, 8, 16, 18]])
    return bool(stressed and weights.argmax() == 0 and weights[0] > 0.2 * weights.sum())


def has_true_bars(score: Score) -> bool:
    """Also pass a syncopated file, if it keeps to its grid and its chords change most at the bar lines."""
    bars = bar_ticks(score)
    if len(bars) < 20 or not 0.9 < np.median(np.diff(seconds(score, bars))) < 4.8:
        return False
    if follows_its_bars(score):
        return True
    onsets = np.sort(np.concatenate([track.notes.numpy()["time"] for track in score.tracks]))
    if not follows_grid(onsets, bars.astype(float), score.tpq):
        return False
    ticks, places = beat_ticks(score)
    _, chroma = estimated_chords(score)
    sums = np.cumsum(chroma, axis=0)[
        (np.rint(2 * ticks / score.tpq).astype(int) - 1).clip(0, len(chroma) - 1)
    ]
    halves = unit_rows(sums[2:] - sums[:-2])
    changes, counts = np.square(halves[2:] - halves[:-2]).sum(axis=1), np.bincount(places[2:-2])
    first, *others = (np.bincount(places[2:-2], changes) / counts.clip(1))[counts > counts[0] / 2]
    return bool(others and first >= LEAST_CHANGE_CONTRAST * max(others))


def marked_sections(score: Score) -> list[dict[str, Any]]:
    """Return the sequencer's own sections, or none if the markers are something else."""
    times = seconds(score, [*(marker.time for marker in score.markers), score.end()])
    names = [marker.text.strip("\0 ") for marker in score.markers]
    sections = [
        {
            "start": start,
            "end": end,
            "name": name,
            "chorus": bool(CHORUS.search(name) and not NOT_CHORUS.search(name)),
        }
        for (start, end), name in zip(pairwise(times), names, strict=True)
        if end - start >= SECTION_SECONDS[0]
    ]
    named = sum(bool(CHORUS.search(name) or VERSE.search(name)) for name in names)
    if len(sections) not in SECTION_COUNT or named < 2:
        return []
    longest = max(sections[0]["start"], *(section["end"] - section["start"] for section in sections))
    return sections if longest <= SECTION_SECONDS[1] else []


def part_kind(section: dict[str, Any]) -> str | None:
    """Return the name that medley has for a labelled section, or None if it has none."""
    kinds = (kind for kind, words in PART_WORDS.items() if re.search(words, section["name"], re.I))
    return "chorus" if section["chorus"] else next(kinds, None)


def annotated_chords(track: Track) -> list[tuple[int, int, tuple[int, ...]]]:
    """Return the start tick, end tick and pitches of each chord on a chord track."""
    notes: dict[int, list[Note]] = {}
    for note in track.notes:
        notes.setdefault(note.time, []).append(note)
    return [(at, held[0].end, tuple(sorted(n.pitch for n in held))) for at, held in sorted(notes.items())]


def estimated_change_ticks(score: Score) -> NDArray[np.int64]:
    chords, _ = estimated_chords(score)
    return np.round((np.flatnonzero(np.diff(chords)) + 1) * score.tpq / 2).astype(np.int64)


def estimated_chords(score: Score) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Return model-labelled chords: the best sequence of chord templates over the notes.

    Each eighth has a chord, as twelve times its shape's number plus its root. The notes' chroma is returned
    too.
    """
    eighth = score.tpq / 2
    steps = int(score.end() / eighth) + 2
    roll = np.zeros((steps, 128))
    for note in pitched_notes(score):
        first = round(note.time / eighth)
        roll[first : max(first + 1, round(note.end / eighth)), note.pitch] += 1
    folding = np.eye(12)[np.arange(128) % 12]
    chroma = np.sqrt(roll @ folding)
    chroma /= np.linalg.norm(chroma, axis=1, keepdims=True) + 1e-9
    lowest = (roll > 0).argmax(axis=1)
    bass = folding[lowest] * ((lowest > 0) & (lowest <= HIGHEST_BASS_NOTE))[:, None]
    fits = []
    for shape, handicap in zip(CHORD_SHAPES, CHORD_HANDICAPS, strict=True):
        templates = np.array([np.isin((np.arange(12) - root) % 12, shape) for root in range(12)]).T
        fit = chroma @ templates / np.sqrt(len(shape)) - handicap
        fits.append(fit + BASS_WEIGHT * (bass + bass @ templates) / 2)

    bars = np.round(bar_ticks(score) / eighth).astype(int)
    costs = np.full(steps, CHANGE_COSTS["off beat"])
    for start, end in pairwise(bars):
        costs[start:end:2] = CHANGE_COSTS["beat"]
        if (end - start) % 4 == 0:
            costs[(start + end) // 2] = CHANGE_COSTS["half bar"]
        costs[start] = CHANGE_COSTS["bar"]
    return best_sequence(np.hstack(fits), costs), chroma
