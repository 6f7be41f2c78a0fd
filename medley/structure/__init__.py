"""The structure of one song: its chorus, sections, bars and chord changes."""

from medley.structure.commands import bars, chords, chorus, sections
from medley.structure.results import Bars, ChordChanges, Chorus, Choruses, Section, Sections

__all__ = [
    "Bars",
    "ChordChanges",
    "Chorus",
    "Choruses",
    "Section",
    "Sections",
    "bars",
    "chords",
    "chorus",
    "sections",
]
