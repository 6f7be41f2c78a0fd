"""The results of `identify` and `match`. Times are seconds, and the fields are those of the JSON output."""

from bisect import bisect, bisect_left
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from importlib import import_module
from itertools import pairwise
from typing import Any, Literal, TypeVar

SCHEMA = 1
SHORTEST_SECONDS = 3.0
"""A shorter clip cannot be matched. A shorter song or fragment is matched only if it is a copy."""
SHORTEST_COPY_SECONDS = 1.2

TAG_NAMES = ("album", "isrc", "composer", "publisher", "label", "iswc")
"""These tags of a song are kept, besides its title and artist."""
WORK_TAGS = ("composer", "publisher", "iswc")
"""These tags hold for every version of a song. The others belong to one recording."""
MIX_LENGTH_SLACK = 1.0
"""A file is not a timeline's mix if their lengths differ by more seconds than this."""

WORDS = "words"
"""This kind of evidence tells no key, tempo or Qmax."""
MEASURES = ("song_start", "song_end", "transpose", "tempo_ratio", "qmax")
"""These fields of a fragment are None where nothing has measured them."""

FOUND_NAMES = ("song", "title", "artist")
GUESSES = 3
"""A gap has at most this many guesses."""
SLIVER_SECONDS = 0.5
"""A pause absorbs the music beside it if that music is shorter than this."""

_Timed = TypeVar("_Timed", "Fragment", "Alternative", "Span")
Progress = Callable[[str, float, float], None]
"""A callback that gets a stage's name, how much of it is done and its total."""


@dataclass(frozen=True)
class Span:
    """A stretch of time.

    Attributes:
        start: The start in seconds.
        end: The end in seconds.
    """

    start: float
    end: float


@dataclass(frozen=True)
class Alternative:
    """A runner-up for a fragment, or another indexed version of the same song.

    Attributes:
        song: Its id.
        confidence: The chance, 0 to 1, that this song is right.
        title: Its title.
        artist: Its artist, or "".
        start: Where its match starts in the mix. If this is None, the next four fields are unknown too.
        end: Where its match ends in the mix.
        song_start: The place in the song at `start`.
        transpose: As in a `Fragment`.
        tempo_ratio: As in a `Fragment`.
        path: As in a `Fragment`.
        tags: As in a `Fragment`.
        offset: As in a `Fragment`.
        qmax: As in a `Fragment`.
        scores: As in a `Fragment`.
        same_work: True for another release or version of the fragment's song. Both can be right. The
            confidences of a fragment and of its other alternatives sum to at most 1.
    """

    song: str
    confidence: float
    title: str = ""
    artist: str = ""
    start: float | None = None
    end: float | None = None
    song_start: float | None = 0.0
    transpose: float | None = 0.0
    tempo_ratio: float | None = 1.0
    path: str | None = None
    tags: dict[str, str] = field(default_factory=dict, hash=False)
    offset: float = 0.0
    qmax: float | None = 0.0
    scores: dict[str, float] = field(default_factory=dict, compare=False)
    same_work: bool = False


@dataclass(frozen=True, eq=False)
class Gap(Span):
    """A stretch of the mix that has no fragment. It equals a `Span` of the same times.

    Attributes:
        alternatives: The best guesses, which were not sure enough.
        kind: "music" for a song that was not identified, or "other" for silence, talk or applause.
        confirmed: Whether a person has chosen to leave it unidentified.
    """

    alternatives: tuple[Alternative, ...] = ()
    kind: Literal["music", "other"] = "music"
    confirmed: bool = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Span) and (self.start, self.end) == (other.start, other.end)

    def __hash__(self) -> int:
        return hash((self.start, self.end))


@dataclass(frozen=True)
class Fragment:
    """One continuous passage of an indexed song in the mix.

    If only words name the song, `transpose`, `tempo_ratio` and `qmax` are None. So are `song_start` and
    `song_end`, unless the song's words are timed. That happens only in a search with `words=True`.
    All five are None in a saved timeline if a person named the song and nothing aligned it.

    Attributes:
        song: The song's id.
        title: The song's title.
        artist: Its artist, or "".
        start: Where the passage starts in the mix, in seconds.
        end: Where it ends in the mix.
        song_start: Where it starts in the song, in seconds.
        song_end: Where it ends in the song: before `song_start` if it jumped back on the way.
        transpose: The semitones by which the mix is above the song, -6 to 6.
        tempo_ratio: The mix's tempo over the song's. Above 1 the mix is faster.
        qmax: The alignment's score, which grows with both likeness and length.
        confidence: The chance, 0 to 1, that the song is right.
        alternatives: The runners-up, best first.
        path: Where the song's file was when it was indexed.
        section: Which part of the song this is, such as "chorus 2", when that was asked for.
        same_recording: True if the mix plays the indexed recording itself, False for another version.
            It is None if that was not tested, as for a song that an earlier version of medley indexed.
        tags: The album, isrc, composer, publisher, label and iswc, as far as the song's file has them.
        confirmed: Whether a person has confirmed or chosen the song.
        offset: Where the song begins in the file at `path`, if that holds several songs. For a tune of
            an ABC book it is no time, but the number of tunes before it.
        jumps: For each jump, the time in the song that it leaves and the time that it reaches.
        evidence: The kinds of evidence for the song: "recording" for the peaks of a copy, "notes", "words".
        scores: The named log odds whose sum gives `confidence`.
        words: What was heard, in a search with `words=True`. It is "" where the notes left no doubt.
        work: The id that the song shares with its versions. It is None in a timeline that does not say.
        bars: The first and the last bar in the mix, counted from 1, if the mix is a score or a MIDI file.
        song_bars: The same in the song, if that is a score or a MIDI file.
        bpm: The beats a minute in the mix, in a search with `beats=True`. It is None if there is no pulse.
        key: The key in the mix, such as "A minor", in a search with `beats=True`.
    """

    song: str
    title: str
    artist: str
    start: float
    end: float
    song_start: float | None
    song_end: float | None
    transpose: float | None
    tempo_ratio: float | None
    qmax: float | None
    confidence: float
    alternatives: tuple[Alternative, ...] = ()
    path: str | None = None
    section: str | None = None
    same_recording: bool | None = None
    tags: dict[str, str] = field(default_factory=dict, hash=False)
    confirmed: bool = False
    offset: float = 0.0
    jumps: tuple[tuple[float, float], ...] = field(default=(), repr=False, compare=False)
    evidence: tuple[str, ...] = field(default=(), repr=False, compare=False)
    scores: dict[str, float] = field(default_factory=dict, repr=False, compare=False)
    words: str | None = field(default=None, repr=False, compare=False)
    work: str | None = field(default=None, compare=False)
    bars: tuple[int, int] | None = field(default=None, compare=False)
    song_bars: tuple[int, int] | None = field(default=None, compare=False)
    bpm: float | None = field(default=None, compare=False)
    key: str | None = field(default=None, compare=False)

    def __repr__(self) -> str:
        return _display("fragment_repr", self)

    def later_by(self, seconds: float) -> "Fragment":
        """Return the same fragment in a mix that begins `seconds` earlier."""
        others = tuple(_later_by(one, seconds) for one in self.alternatives)
        return replace(_later_by(self, seconds), alternatives=others)

    def as_alternative(self) -> Alternative:
        return Alternative(
            **{name: getattr(self, name) for name in Alternative.__annotations__ if hasattr(self, name)}
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the fields. `found` repeats the names, so that a reader can tell which a person changed."""
        return {**asdict(self), "found": {name: getattr(self, name) for name in FOUND_NAMES}}


@dataclass(frozen=True)
class SetlistEntry:
    """The outcome of one entry of a set list.

    Attributes:
        entry: The entry's text, as the list gives it.
        status: "placed", "unplaced" if its song was not found in the mix, or "not indexed".
        song: The id of its song, if that is indexed.
        start: Where it starts in the mix, if it was placed.
        in_order: False if its song plays at another place than the list gives it.
    """

    entry: str
    status: Literal["placed", "unplaced", "not indexed"]
    song: str | None = None
    start: float | None = None
    in_order: bool = True


@dataclass(frozen=True)
class Timeline:
    """A timeline says what plays when in one mix. It comes from `identify` or `load_timeline`.

    Attributes:
        source: The mix's path as it was given, or "samples".
        duration: The mix's length in seconds.
        fragments: The fragments, in order and without overlap.
        layers: Songs that sound together with one of the fragments, in order of their starts.
        setlist: The outcome of each entry, if a set list was given.
        guesses: Songs that were not sure enough, best first. `unidentified` has them by gap.
        searched: The part of the mix that was searched, if that was not all.
        pauses: The silence, talk and applause between the fragments, in order. They part the gaps.
        cuts: The times at which a person has split a gap, in order.
        dismissed: The gaps that a person has chosen to leave unidentified, in order.

    Example:
        timeline = medley.identify("medley.wav", "refs")
        print(len(timeline.fragments), timeline.unidentified)
    """

    source: str
    duration: float
    fragments: tuple[Fragment, ...]
    layers: tuple[Fragment, ...] = ()
    setlist: tuple[SetlistEntry, ...] = ()
    guesses: tuple[Alternative, ...] = field(default=(), compare=False)
    searched: Span | None = None
    pauses: tuple[Span, ...] = field(default=(), compare=False)
    cuts: tuple[float, ...] = field(default=(), compare=False)
    dismissed: tuple[Span, ...] = field(default=(), compare=False)

    def __repr__(self) -> str:
        return _display("timeline_repr", self)

    def _repr_html_(self) -> str:
        return _display("timeline_html", self)

    @property
    def unidentified(self) -> tuple[Gap, ...]:
        """The gaps that no fragment covers, in order. A pause and the music beside it are two gaps."""
        whole, gaps = self.searched or Span(0.0, self.duration), []
        starts = [whole.start, *(fragment.end for fragment in self.fragments)]
        ends = [*(fragment.start for fragment in self.fragments), whole.end]
        by_time = sorted(enumerate(self.guesses), key=lambda guess: _middle(guess[1]))
        for start, end in zip(starts, ends, strict=True):
            for gap in _with_cuts(_parted(Span(start, end), self.pauses), self.cuts):
                first, stop = (
                    bisect(by_time, at, key=lambda one: _middle(one[1])) for at in (gap.start, gap.end)
                )
                gap = replace(gap, confirmed=any(_covers(span, gap) for span in self.dismissed))
                gaps.append(_with_guesses(gap, [guess for _, guess in sorted(by_time[first:stop])]))
        return tuple(gaps)

    def later_by(self, seconds: float) -> "Timeline":
        """Return the same timeline in a mix that begins `seconds` earlier."""
        return replace(
            self,
            duration=round(self.duration + seconds, 3),
            fragments=tuple(one.later_by(seconds) for one in self.fragments),
            layers=tuple(one.later_by(seconds) for one in self.layers),
            setlist=tuple(
                one if one.start is None else replace(one, start=round(one.start + seconds, 3))
                for one in self.setlist
            ),
            guesses=tuple(_later_by(one, seconds) for one in self.guesses),
            searched=self.searched and _later_by(self.searched, seconds),
            pauses=tuple(_later_by(one, seconds) for one in self.pauses),
            cuts=tuple(round(time + seconds, 3) for time in self.cuts),
            dismissed=tuple(_later_by(one, seconds) for one in self.dismissed),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `--format json` writes."""
        return {
            "schema": SCHEMA,
            "source": self.source,
            "duration": self.duration,
            **({"searched": asdict(self.searched)} if self.searched else {}),
            "fragments": tuple(one.to_dict() for one in self.fragments),
            "layers": tuple(one.to_dict() for one in self.layers),
            "setlist": tuple(map(asdict, self.setlist)),
            "unidentified": [asdict(gap) for gap in self.unidentified],
        }


@dataclass(frozen=True)
class Event:
    """An event of a stream, from `follow`. Each "playing" has an "ended" for the same song later.

    Attributes:
        event: "playing" as soon as the song is sure, and "ended" once its edges are final.
        heard: The seconds of the stream that had been read.
        fragment: The fragment, as far as it is known. Times count from the stream's start.
        withdrawn: True in an "ended" if more of the stream showed that the song did not play.
            Its fragment then has no length, and is not in the timeline.
    """

    event: Literal["playing", "ended"]
    heard: float
    fragment: Fragment
    withdrawn: bool = False

    def to_dict(self) -> dict[str, Any]:
        """Return the line that `--follow` prints."""
        return {"schema": SCHEMA, **asdict(self), "fragment": self.fragment.to_dict()}


@dataclass(frozen=True)
class Match:
    """One indexed song as the original of a recording.

    Attributes:
        song: The song's id.
        title: The song's title.
        artist: Its artist, or "".
        qmax: The score of all that the song explains. For a solo voice it includes the tune's score.
            Songs are ranked by it, plus what their words gain. It is None if only words name the song.
        confidence: The chance, 0 to 1, that the song is right.
        transpose: The semitones by which the recording is above the song, -6 to 6, or None like `qmax`.
        same_recording: As in a `Fragment`.
        evidence: As in a `Fragment`.
        words: The words that were heard of this song, in a search with `words=True`.
        work: As in a `Fragment`.
        start: Where the song's first passage starts in the recording. A solo voice has None for all four.
        end: Where its last passage ends in the recording.
        song_start: The place in the song at `start`.
        song_end: The place in the song at `end`.
    """

    song: str
    title: str
    artist: str
    qmax: float | None
    confidence: float
    transpose: float | None
    same_recording: bool | None = None
    evidence: tuple[str, ...] = field(default=(), repr=False, compare=False)
    words: str | None = field(default=None, repr=False, compare=False)
    work: str | None = field(default=None, compare=False)
    start: float | None = field(default=None, compare=False)
    end: float | None = field(default=None, compare=False)
    song_start: float | None = field(default=None, compare=False)
    song_end: float | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Ranking:
    """Indexed songs as originals of one recording, from `match`.

    Attributes:
        source: The recording's path as it was given, or "samples".
        duration: Its length in seconds.
        matches: The matches, best first.
    """

    source: str
    duration: float
    matches: tuple[Match, ...]

    def __repr__(self) -> str:
        return _display("ranking_repr", self)

    def _repr_html_(self) -> str:
        return _display("ranking_html", self)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `--format json` writes."""
        return {"schema": SCHEMA, **asdict(self)}


def _display(view: str, result: object) -> str:
    """Python and notebooks ask the result itself for its views, though export lies above this module."""
    return str(getattr(import_module("medley.export.display"), view)(result))


def _later_by(row: _Timed, seconds: float) -> _Timed:
    if row.start is None or row.end is None:
        return row
    return replace(row, start=round(row.start + seconds, 3), end=round(row.end + seconds, 3))


def _middle(guess: Alternative) -> float:
    return ((guess.start or 0.0) + (guess.end or 0.0)) / 2


def _parted(span: Span, pauses: tuple[Span, ...]) -> list[Gap]:
    """Split a span into gaps of music and pauses. A pause absorbs a sliver of music beside it."""
    gaps, reached = list[Gap](), span.start
    for pause in pauses[bisect(pauses, span.start, key=lambda one: one.end) :]:
        if pause.start >= span.end:
            break
        start = pause.start if pause.start - reached >= SLIVER_SECONDS else reached
        gaps.append(Gap(reached, start))
        reached = pause.end if span.end - pause.end >= SLIVER_SECONDS else span.end
        gaps.append(Gap(start, reached, kind="other"))
    return [gap for gap in (*gaps, Gap(reached, span.end)) if gap.end > gap.start]


def _with_cuts(gaps: list[Gap], cuts: tuple[float, ...]) -> list[Gap]:
    parts = []
    for gap in gaps:
        inside = cuts[bisect_left(cuts, gap.start + SLIVER_SECONDS) : bisect(cuts, gap.end - SLIVER_SECONDS)]
        parts += [
            replace(gap, start=start, end=end) for start, end in pairwise([gap.start, *inside, gap.end])
        ]
    return parts


def _covers(span: Span, gap: Gap) -> bool:
    return span.start - SLIVER_SECONDS <= gap.start and gap.end <= span.end + SLIVER_SECONDS


def _with_guesses(gap: Gap, guesses: list[Alternative]) -> Gap:
    best: dict[str, Alternative] = {}
    for guess in guesses:
        start, end = guess.start or 0.0, guess.end or 0.0
        if min(end, gap.end) - max(start, gap.start) > (end - start) / 2:
            best.setdefault(guess.song, guess)
    return replace(gap, alternatives=tuple(best.values())[:GUESSES])
