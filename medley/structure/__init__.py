"""The structure of one song: its chorus, sections, bars and chords."""

from medley.structure.commands import bars, chords, chorus, sections
from medley.structure.results import (
    Analysis,
    Bars,
    Chord,
    ChordChanges,
    Chorus,
    Choruses,
    Evidence,
    Section,
    Sections,
)

__all__ = [
    "Analysis",
    "Bars",
    "Chord",
    "ChordChanges",
    "Chorus",
    "Choruses",
    "Evidence",
    "Section",
    "Sections",
    "bars",
    "chords",
    "chorus",
    "sections",
]
