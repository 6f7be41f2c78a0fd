"""A piece as it is written, bar by bar, whatever its format. Times are ticks from the start of a bar."""

from dataclasses import dataclass, field
from typing import NamedTuple

from medley.notation.signs import Sign

QUARTER = 480
"""The ticks in a quarter note."""
DEFAULT_TEMPO = 120.0
"""The quarter notes a minute of a piece that states no tempo, as in MIDI."""
MOST_BARS, MOST_NOTES = 50_000, 1_000_000
"""A piece may have this many bars and notes, both as written and with its repeats played."""


class NotationError(ValueError):
    """The score cannot be read. The message says why, and what to do."""


class Instrument(NamedTuple):
    name: str
    program: int = 0
    is_drum: bool = False
    place: int = 0
    """This tells apart instruments that are otherwise the same."""


MELODY = "Melody"
"""The search takes a part of this name for the tune."""


class Note(NamedTuple):
    instrument: Instrument
    start: int
    length: int
    pitch: int
    """The MIDI pitch that sounds."""
    is_tied: bool = False
    """True if the note prolongs the one before it."""


class Syllable(NamedTuple):
    start: int
    text: str
    """The last syllable of a word ends with a space."""


class Metre(NamedTuple):
    beats: int
    unit: int

    @property
    def length(self) -> int:
        return 4 * QUARTER * self.beats // self.unit


@dataclass
class Bar:
    length: int = 0
    metre: Metre | None = None
    number: int | None = None
    """The number that a reader of the score sees. An upbeat mostly has none."""
    is_upbeat: bool = False
    """True if the bar only leads into the next, and so does not begin on a first beat."""
    notes: list[Note] = field(default_factory=list)
    verses: dict[int, list[Syllable]] = field(default_factory=dict)
    """The syllables of each verse, counted from 1."""
    tempos: dict[int, float] = field(default_factory=dict)
    """The changes of tempo by tick, in quarter notes a minute."""
    opens_repeat: bool = False
    opens_section: bool = False
    """A repeat without an opening sign goes back to here."""
    times: int = 0
    """If the bar closes a repeat, the passage is played this often."""
    endings: frozenset[int] = frozenset()
    """If the bar belongs to an ending, it is played on these passes."""
    signs: dict[Sign, str] = field(default_factory=dict)
    """The signs for jumps, each with the name that pairs it with another sign, or with ""."""

    @property
    def is_short(self) -> bool:
        return self.metre is not None and self.length < self.metre.length

    def completes(self, earlier: "Bar") -> bool:
        """Return whether the two are the halves of a bar, which a repeat sign or a line's end has split."""
        return self.metre is not None and earlier.length + self.length == self.metre.length


@dataclass
class Piece:
    bars: list[Bar]
    title: str = ""
    composer: str = ""
    collection: str = ""
    order: list[range] = field(default_factory=list)
    """The bars of each part in turn, if the score lists the order of its parts."""
    more_words: str = ""
    """Verses that are printed below the music."""


def require_playable(bars: int, notes: int = 0) -> None:
    if bars > MOST_BARS or notes > MOST_NOTES:
        limit = f"{MOST_BARS:,} bars" if bars > MOST_BARS else f"{MOST_NOTES:,} notes"
        raise NotationError(f"is past the limit of {limit}, with its repeats; check them, or split the score")
