"""What `identify` and `match` return. Times are seconds; the fields are those of the JSON output."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

SCHEMA = 1
SHORTEST_SECONDS = 3.0
"""Of a fragment, and so of a clip or a song that can be matched."""

Progress = Callable[[str, float, float], None]
"""Called with a stage's name, how much of it is done and its total."""


@dataclass(frozen=True)
class Span:
    start: float
    end: float


@dataclass(frozen=True)
class Alternative:
    """A runner-up, or another indexed version of the same song."""

    song: str
    confidence: float


@dataclass(frozen=True)
class Fragment:
    """One continuous passage of an indexed song in the mix."""

    song: str
    title: str
    artist: str
    start: float
    end: float
    song_start: float
    song_end: float
    """Where the passage ends in the song: before `song_start` if it jumped back on the way."""
    transpose: float
    """Semitones that the mix is above the song, -6 to 6."""
    tempo_ratio: float
    """Above 1 the mix is faster."""
    qmax: float
    confidence: float
    alternatives: tuple[Alternative, ...] = ()
    path: str | None = None
    """Where the song's file was when it was indexed."""
    section: str | None = None
    """Which part of the song this is, such as "chorus 2", when that was asked for."""


@dataclass(frozen=True)
class Timeline:
    """The fragments of one mix, in order and without overlap."""

    source: str
    duration: float
    fragments: tuple[Fragment, ...]

    @property
    def unidentified(self) -> tuple[Span, ...]:
        starts = [0.0, *(fragment.end for fragment in self.fragments)]
        ends = [*(fragment.start for fragment in self.fragments), self.duration]
        return tuple(Span(start, end) for start, end in zip(starts, ends, strict=True) if end > start)

    def to_dict(self) -> dict[str, Any]:
        return {"schema": SCHEMA, **asdict(self), "unidentified": [asdict(gap) for gap in self.unidentified]}


@dataclass(frozen=True)
class Match:
    song: str
    title: str
    artist: str
    qmax: float
    confidence: float
    transpose: float


@dataclass(frozen=True)
class Ranking:
    """Indexed songs as originals of one recording, best first."""

    source: str
    duration: float
    matches: tuple[Match, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"schema": SCHEMA, **asdict(self)}
