"""The kinds of evidence. To add a kind, write a `Source` and enter it in SOURCES."""

from medley.search.evidence.copies import BareCopies, Copies
from medley.search.evidence.habit import Habit
from medley.search.evidence.kin import Kin
from medley.search.evidence.melody import MelodyAlone
from medley.search.evidence.source import Evidence, Source, gather
from medley.search.evidence.versions import Versions
from medley.search.evidence.voice import Voice
from medley.search.evidence.words import Words, WordsAlone

__all__ = ["SOURCES", "Evidence", "Source", "gather"]

SOURCES: tuple[Source, ...] = (
    BareCopies(),
    Versions(),
    MelodyAlone(),
    Habit(),
    Kin(),
    Copies(),
    Voice(),
    Words(),
    WordsAlone(),
)
"""They propose in this order. What one source settles, the later ones skip."""
