"""The structure of one song: its chorus, sections, bars and chord changes."""

from medley.structure.commands import bars, chords, chorus, sections
from medley.structure.results import (
    Analysis,
    Bars,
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
