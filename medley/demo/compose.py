"""Compose short pop songs from a seed: a tune over chords, in verses and choruses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

SCALES = {"major": (0, 2, 4, 5, 7, 9, 11), "minor": (0, 2, 3, 5, 7, 8, 10)}
# For each scale degree, the degrees whose triads may follow it. The diminished triad is left out.
NEXT_DEGREES = {
    "major": {
        0: (1, 2, 3, 4, 5),
        1: (0, 2, 3, 4),
        2: (1, 3, 5),
        3: (0, 1, 2, 4),
        4: (0, 2, 3, 5),
        5: (1, 2, 3, 4),
    },
    "minor": {
        0: (2, 3, 4, 5, 6),
        2: (3, 5, 6),
        3: (0, 4, 5, 6),
        4: (0, 3, 5),
        5: (2, 3, 4, 6),
        6: (0, 2, 4, 5),
    },
}
# Note lengths in beats that fill a bar, by beats a bar. A negative length is a rest.
RHYTHMS = {
    4: (
        (1, 1, 1, 1), (1.5, 0.5, 1, 1), (1, 0.5, 0.5, 2), (0.5, 0.5, 1, 1, 1), (1.5, 1.5, 1), (2, 1, 1),
        (-0.5, 0.5, 0.5, 0.5, 1, 1), (1, 1, 0.5, 1, 0.5), (0.5, 1, 0.5, 1.5, 0.5), (1, 0.5, 1.5, 0.5, 0.5),
    ),
    3: ((1, 1, 1), (2, 1), (1.5, 0.5, 1), (1, 0.5, 0.5, 1), (1, 2), (0.5, 0.5, 1, 1), (2, 0.5, 0.5)),
}  # fmt: skip
PHRASE_ENDS = {4: ((1, 2.5, -0.5), (0.5, 0.5, 2, -1), (3, -1)), 3: ((2.5, -0.5), (1, 1.5, -0.5))}
PHRASE_BARS = 4
SECTION_BARS = {"intro": 4, "verse": 8, "chorus": 8, "bridge": 4, "outro": 4}
WITHOUT_TUNE = ("intro", "outro")
FORM = ("verse", "chorus", "verse", "chorus")
TEMPO_RANGE = (100, 136)
TUNE_CENTRE = {"verse": 67, "chorus": 73, "bridge": 70}
TUNE_REACH = 7
# How likely the tune is to move by 0, 1, 2, ... semitones: mostly by step.
INTERVAL_WEIGHTS = np.array([0.25, 1.0, 1.0, 0.6, 0.5, 0.4, 0.02, 0.25, 0.08, 0.08, *[0.001] * 15])
HALF_BAR_CHANCE = 0.25
MADE_MAJOR_CHANCE = 0.15
TITLE_WORDS = (
    ("Amber", "Paper", "Silver", "Quiet", "Northern", "Velvet", "Early", "Hollow", "Neon", "Salt", "Copper"),
    ("Harbour", "Lantern", "Avenue", "Orchard", "Signal", "Tide", "Window", "Comet", "Meadow", "Parade"),
)


@dataclass(frozen=True)
class Note:
    """A note of the tune or the band. Times are in seconds, here and in the classes below."""

    start: float
    end: float
    pitch: int
    loudness: float = 1.0


@dataclass(frozen=True)
class Chord:
    start: float
    end: float
    pitch_classes: tuple[int, ...]
    """The chord's pitch classes, root first. C is 0."""


@dataclass(frozen=True)
class Section:
    start: float
    end: float
    label: str


@dataclass(frozen=True)
class Song:
    title: str
    tempo: float
    beats_per_bar: int
    tune: tuple[Note, ...]
    chords: tuple[Chord, ...]
    sections: tuple[Section, ...]

    @property
    def bar_length(self) -> float:
        return self.beats_per_bar * 60 / self.tempo

    @property
    def duration(self) -> float:
        return self.sections[-1].end


def compose(
    seed: int, *, form: Sequence[str] = FORM, tempo: float | None = None, beats_per_bar: int = 4
) -> Song:
    """Compose a song, of about a minute by default. The same seed gives the same song.

    `form` lists sections from SECTION_BARS; those of one label repeat note for note. "chorus+2" is the
    chorus two semitones up.
    """
    random = np.random.default_rng(seed)
    key, mode = int(random.integers(12)), str(random.choice(list(SCALES)))
    drawn_tempo = float(random.integers(*TEMPO_RANGE))
    beat = 60 / (tempo or drawn_tempo)
    written = {}
    for label, bars in SECTION_BARS.items():
        progression = _progression(random, key, mode, bars, beats_per_bar)
        sung = label not in WITHOUT_TUNE
        written[label] = (
            progression,
            _tune(random, key, mode, progression, label, beats_per_bar) if sung else [],
        )

    tune: list[Note] = []
    chords: list[Chord] = []
    sections: list[Section] = []
    at = 0
    for part in form:
        label, _, lift = part.partition("+")
        shift = int(lift or 0)
        for chord in written[label][0]:
            classes = tuple((pitch + shift) % 12 for pitch in chord.pitch_classes)
            chords.append(Chord((at + chord.start) * beat, (at + chord.end) * beat, classes))
        tune += [
            replace(
                note, start=(at + note.start) * beat, end=(at + note.end) * beat, pitch=note.pitch + shift
            )
            for note in written[label][1]
        ]
        beats = SECTION_BARS[label] * beats_per_bar
        sections.append(Section(at * beat, (at + beats) * beat, label))
        at += beats
    title = " ".join(words[seed % len(words)] for words in TITLE_WORDS)
    return Song(title, tempo or drawn_tempo, beats_per_bar, tuple(tune), tuple(chords), tuple(sections))


def reharmonise(song: Song, seed: int = 0) -> Song:
    """Return the song with each chord replaced by another triad that fits the tune well."""
    random = np.random.default_rng(seed)
    triads = [(root, (root + third) % 12, (root + 7) % 12) for root in range(12) for third in (3, 4)]
    in_key = {note.pitch % 12 for note in song.tune}
    chords = []
    for chord in song.chords:
        notes = [note for note in song.tune if chord.start <= note.start < chord.end]
        others = [triad for triad in triads if triad[0] != chord.pitch_classes[0]]
        fits = [
            sum(note.end - note.start for note in notes if note.pitch % 12 in triad)
            + len(in_key.intersection(triad))
            + random.random() / 4
            for triad in others
        ]
        chords.append(replace(chord, pitch_classes=others[int(np.argmax(fits))]))
    return replace(song, chords=tuple(chords))


def _progression(random: np.random.Generator, key: int, mode: str, bars: int, meter: int) -> list[Chord]:
    """Return the chords of a section, timed in beats."""
    scale = SCALES[mode]
    degree = int(random.choice((0, 0, 3, 5)))
    chords = []
    for bar in range(bars):
        parts = 2 if meter % 2 == 0 and random.random() < HALF_BAR_CHANCE else 1
        for part in range(parts):
            root, third, fifth = ((key + scale[(degree + step) % 7]) % 12 for step in (0, 2, 4))
            if degree and random.random() < MADE_MAJOR_CHANCE:
                third = (root + 4) % 12
            start = (bar + part / parts) * meter
            chords.append(Chord(start, start + meter / parts, (root, third, fifth)))
            degree = int(random.choice(NEXT_DEGREES[mode][degree]))
    return chords


def _tune(
    random: np.random.Generator, key: int, mode: str, chords: list[Chord], label: str, meter: int
) -> list[Note]:
    """Return a section's tune, timed in beats. Phrases share a rhythm, and stressed notes are chord notes."""
    rhythms, ends = RHYTHMS[meter], PHRASE_ENDS[meter]
    first, second = (rhythms[at] for at in random.choice(len(rhythms), 2, replace=False))
    phrase = (*first, *second, *first, *ends[random.integers(len(ends))])
    scale = {(key + step) % 12 for step in SCALES[mode]}
    pitch = centre = TUNE_CENTRE[label]
    reach = np.arange(centre - TUNE_REACH, centre + TUNE_REACH + 1)
    notes, at = [], 0.0
    for length in phrase * (SECTION_BARS[label] // PHRASE_BARS):
        if length > 0:
            triad = set(next(chord for chord in chords if at < chord.end).pitch_classes)
            clashing = {(outside - 1) % 12 for outside in triad - scale}
            stressed = at % meter == 0 or length > 1
            allowed = reach[np.isin(reach % 12, list(triad if stressed else (scale | triad) - clashing))]
            weights = INTERVAL_WEIGHTS[np.abs(allowed - pitch)]
            pitch = int(random.choice(allowed, p=weights / weights.sum()))
            notes.append(Note(at, at + length, pitch, 1.0 if stressed else 0.85))
        at += abs(length)
    return notes
