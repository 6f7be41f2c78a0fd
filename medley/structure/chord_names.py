"""The chords that can be named, and how chords and keys are spelt."""

import numpy as np

QUALITIES = {
    "maj": (0, 4, 7),
    "7": (0, 4, 7, 10),
    "maj7": (0, 4, 7, 11),
    "min": (0, 3, 7),
    "min7": (0, 3, 7, 10),
}
"""Intervals by quality, named as in Harte et al., "Symbolic Representation of Musical Chords", 2005."""
NO_CHORD = 12 * len(QUALITIES)
"""The number for no chord. It follows the chords, which are numbered `root * len(QUALITIES) + quality`."""
NO_CHORD_LABEL = "N"
ROOTS, _PLACES = np.divmod(np.arange(NO_CHORD), len(QUALITIES))
IS_MINOR = np.array([3 in notes for notes in QUALITIES.values()])[_PLACES]
TRIADS = np.append(ROOTS + 12 * IS_MINOR, 24)
"""Each chord's triad: 0 to 11 for major, 12 to 23 for minor, 24 for none. Keys are numbered alike."""

_BY_FIFTHS = ("Gb", "Db", "Ab", "Eb", "Bb", "F", "C", "G", "D", "A", "E", "B", "F#", "C#", "G#", "D#", "A#")
_SYMBOLS = {"maj": "", "min": "m", "min7": "m7"}


def key_name(key: int) -> str:
    """Return the key's name, such as "Bb major"."""
    return f"{_note_name(key % 12, key)} {'minor' if key >= 12 else 'major'}"


def chord_label(chord: int, key: int) -> str:
    """Return the chord's label, such as "F#:min7", with the root as it is spelt in that key."""
    if chord == NO_CHORD:
        return NO_CHORD_LABEL
    root = _note_name(int(ROOTS[chord]), key, is_minor=bool(IS_MINOR[chord]))
    return f"{root}:{list(QUALITIES)[_PLACES[chord]]}"


def chart_symbol(label: str) -> str:
    """Return a label as a chord chart writes it, such as "F#m7"."""
    root, _, quality = label.partition(":")
    return "N.C." if label == NO_CHORD_LABEL else root + _SYMBOLS.get(quality, quality)


def _note_name(pitch_class: int, key: int, *, is_minor: bool | None = None) -> str:
    """Return the spelling nearest to the key's own chords of that kind, along the line of fifths."""
    sharps = (7 * (key + 3 * (key >= 12)) + 5) % 12 - 5
    if key == 12 + 3:  # Eb minor is commoner than D# minor
        sharps = -6
    is_minor = key >= 12 if is_minor is None else is_minor
    middle = sharps + 3 * is_minor - 0.25
    fifths = (at for at in range(-6, len(_BY_FIFTHS) - 6) if 7 * at % 12 == pitch_class)
    return _BY_FIFTHS[6 + min(fifths, key=lambda at: abs(at - middle))]


def are_related(key: int, other: int) -> bool:
    """Return whether two keys share their tonic, or their signatures differ by one accidental at most."""
    fifths = 7 * (key + 3 * (key // 12) - other - 3 * (other // 12)) % 12
    return key % 12 == other % 12 or fifths in (11, 0, 1)
