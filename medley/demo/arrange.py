"""Give a song to a band: which instrument plays which notes."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from medley.demo.compose import Chord, Note, Song

Part = Literal["tune", "chords", "bass", "drums"]
PARTS: tuple[Part, ...] = ("tune", "chords", "bass", "drums")
KICK, SNARE, HI_HAT = 36, 38, 42
LOWEST_CHORD_NOTE = 52
LOWEST_BASS_NOTE = 33
ARPEGGIO = (0, 1, 2, 1)
CHORUS_LIFT = 1.2


@dataclass(frozen=True)
class Band:
    """Instruments, and patterns with one character an eighth note: x plays, - holds, . rests.

    In the chords, "a" is the next note of an arpeggio; in the bass, "5" is the fifth.
    """

    lead: str
    accompanist: str
    chords: str
    bass: str
    kick: str
    snare: str
    hi_hat: str


SOUNDS = {
    "pop": Band("voice", "piano", "x--x--x-", "x--xx-5-", "x..xx...", "..x...x.", "xxxxxxxx"),
    "ballad": Band("flute", "guitar", "aaaaaaaa", "x-----5-", "x.......", "....x...", "x.x.x.x."),
    "dance": Band("synth", "organ", "x-.x-.x-", "xxxxxxxx", "x.x.x.x.", "..x...x.", ".x.x.x.x"),
    "brass": Band("trumpet", "strings", "x-------", "x-5-x-5-", "x...x...", "..x...xx", "x.x.x.x."),
    "lounge": Band("piano", "strings", "x---x---", "x--5x---", "x....x..", "......x.", "x.xxx.xx"),
}


def arrange(song: Song, band: Band) -> dict[Part, list[Note]]:
    notes: dict[Part, list[Note]] = {"tune": list(song.tune), "chords": [], "bass": [], "drums": []}
    eighth = 30 / song.tempo
    for chord in song.chords:
        first, stop = round(chord.start / eighth), round(chord.end / eighth)
        places = [step % (2 * song.beats_per_bar) for step in range(first, stop)]
        middle = (chord.start + chord.end) / 2
        label = next(section.label for section in song.sections if middle < section.end)
        lift = CHORUS_LIFT if label == "chorus" else 1.0
        for part, played in _play(chord, band, places, eighth).items():
            notes[part] += [replace(note, loudness=note.loudness * lift) for note in played]
    return notes


def _play(chord: Chord, band: Band, places: list[int], eighth: float) -> dict[Part, list[Note]]:
    voicing = sorted(LOWEST_CHORD_NOTE + (pitch - LOWEST_CHORD_NOTE) % 12 for pitch in chord.pitch_classes)
    root = LOWEST_BASS_NOTE + (chord.pitch_classes[0] - LOWEST_BASS_NOTE) % 12
    edges = np.linspace(chord.start, chord.end, len(places) + 1).tolist()
    played: dict[Part, list[Note]] = {"chords": [], "bass": [], "drums": []}
    for step, steps, sign in _strokes(band.chords, places):
        if sign == "a":
            ringing = min(edges[step] + 2 * eighth, chord.end)
            played["chords"].append(Note(edges[step], ringing, voicing[ARPEGGIO[step % len(ARPEGGIO)]], 1.5))
        else:
            played["chords"] += [Note(edges[step], edges[step + steps], pitch) for pitch in voicing]
    for step, steps, sign in _strokes(band.bass, places):
        played["bass"].append(Note(edges[step], edges[step + steps], root + 7 * (sign == "5")))
    for drum, pattern in ((KICK, band.kick), (SNARE, band.snare), (HI_HAT, band.hi_hat)):
        hits = [step for step, place in enumerate(places) if pattern[place] == "x"]
        played["drums"] += [Note(edges[step], edges[step + 1], drum) for step in hits]
    return played


def _strokes(pattern: str, places: list[int]) -> list[tuple[int, int, str]]:
    """Return (first step, steps held, sign) for each stroke. A new chord is always struck."""
    signs = "".join(pattern[place] for place in places)
    if signs[0] in "-.":
        signs = "x" + signs[1:]
    return [
        (step, len(signs) - step - len(signs[step + 1 :].lstrip("-")), sign)
        for step, sign in enumerate(signs)
        if sign not in "-."
    ]
