"""Plays and time for each song over many timelines, and a log by the clock."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, astuple, dataclass, field, replace
from datetime import UTC, datetime, timedelta
from itertools import chain, islice, pairwise
from typing import Any

from medley.export.doubts import doubtful_rows, why_doubtful
from medley.export.naming import MIN_LISTED_GAP, rendition, song_name, song_title
from medley.export.text import one_line
from medley.results import SCHEMA, WORK_TAGS, Fragment, Timeline

COUNTED_BY = ("work", "recording")
NO_DATE = datetime(1900, 1, 1).date()
"""`strptime` gives this date to a time of day alone."""
LONGEST_BREAK = 300.0
"""A play may go on after this many seconds of something else."""
PLACE_SLACK = 5.0
"""After a break, the song may be this many seconds off its expected place."""


@dataclass(frozen=True)
class PlayedSong:
    """One song over all the timelines of a `PlayReport`.

    Attributes:
        song: Its id.
        title: Its title.
        artist: Its artist, or "". If versions by several artists were found, semicolons part them.
        tags: Its tags, as in a `Fragment`.
        plays: How often it was played. A song that goes on after a jingle or dead air is one play.
        seconds: The length of its fragments and layers together.
        recording_seconds: The part of `seconds` that is known to be the indexed recording itself.
        confidence: That of its least sure play. A play is as sure as its surest row.
        work: The id of its work.
        recordings: The ids of the indexed songs that were found for it, with the longest played first.
    """

    song: str
    title: str
    artist: str
    tags: dict[str, str] = field(hash=False)
    plays: int
    seconds: float
    recording_seconds: float
    confidence: float = 1.0
    work: str = ""
    recordings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Check:
    """A place that a person should listen to before the report is sent.

    Attributes:
        source: The recording.
        start: Where the place starts in it, in seconds.
        end: Where it ends.
        reason: Why, such as "unidentified".
    """

    source: str
    start: float
    end: float
    reason: str


@dataclass(frozen=True)
class Play:
    """One line of a log.

    Attributes:
        began: The clock time at which the play began.
        ended: The clock time at which it ended.
        source: The recording.
        fragment: The fragment, with its times in the recording. It spans any break in the play.
        break_seconds: How long something else was heard between `began` and `ended`.
    """

    began: datetime
    ended: datetime
    source: str
    fragment: Fragment
    break_seconds: float = 0.0

    @property
    def seconds(self) -> float:
        """The seconds for which the song was heard, without its breaks."""
        return round(self.fragment.end - self.fragment.start - self.break_seconds, 3)


@dataclass(frozen=True)
class PlayReport:
    """The result of `play_report`.

    Attributes:
        songs: The songs, with the longest played first.
        log: Every play in the order of the clock, or None if no time was given.
        unidentified_seconds: The music that has no song. Pauses that a timeline marks do not count.
        to_check: The unsure rows, the gaps that may be songs, and what was not searched.
    """

    songs: tuple[PlayedSong, ...]
    log: tuple[Play, ...] | None = None
    unidentified_seconds: float = 0.0
    to_check: tuple[Check, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `--format json` writes."""
        log = {} if self.log is None else {"log": list(map(_log_row, self.log))}
        return {
            "schema": SCHEMA,
            "songs": list(map(asdict, self.songs)),
            "unidentified_seconds": self.unidentified_seconds,
            "to_check": list(map(asdict, self.to_check)),
            **log,
        }


def play_report(
    timelines: Iterable[Timeline], *, began: Sequence[datetime] | None = None, by: str = "work"
) -> PlayReport:
    """Sum the plays and the time of each song, and log them by the clock.

    Args:
        timelines: Timelines from `identify` or `load_timeline`.
        began: When each timeline's recording began. A time with no time zone is local time.
        by: "work" sums the versions of a work, and keeps only the tags that hold for all of them.
            "recording" keeps each indexed song apart.

    Raises:
        ValueError: `began` does not have one time for each timeline, or `by` is unknown.

    Example:
        for song in medley.play_report([medley.identify("medley.wav", "refs")]).songs:
            print(song.title, song.plays, song.seconds)
    """
    timelines = list(timelines)
    if by not in COUNTED_BY:
        raise ValueError(f"by must be one of {', '.join(COUNTED_BY)}, not {by!r}")
    if began is not None and len(began) != len(timelines):
        raise ValueError(f"began has {len(began)} times for {len(timelines)} timelines")
    by_timeline = [sorted(one.fragments + one.layers, key=lambda row: row.start) for one in timelines]
    settled, by_song, plays = iter(_settled(list(chain(*by_timeline)))), dict[str, list[list[Fragment]]](), []
    for number, (timeline, rows) in enumerate(zip(timelines, by_timeline, strict=True)):
        own = list(islice(settled, len(rows)))
        for song, parts in _plays((row, row.work if by == "work" and row.work else row.song) for row in own):
            by_song.setdefault(song, []).append(parts)
            plays += [] if began is None else [_logged(parts, timeline.source, began[number])]
    songs = sorted(map(_played_song, by_song.values()), key=lambda one: (-one.seconds, one.song))
    log = None if began is None else tuple(sorted(plays, key=lambda one: _instant(one.began)))
    unknown = sum(gap.end - gap.start for one in timelines for gap in one.unidentified if gap.kind == "music")
    return PlayReport(
        tuple(songs),
        log,
        round(unknown, 3),
        tuple(check for one in timelines for check in _checks(one, timelines)),
    )


def _checks(timeline: Timeline, timelines: Sequence[Timeline]) -> list[Check]:
    """Other timelines may hold other parts of the same recording. The first tells what none has searched."""
    checks = [
        Check(timeline.source, row.start, row.end, why_doubtful(row)) for row in doubtful_rows(timeline)
    ]
    parts = (
        [one for one in timelines if one.searched and one.source == timeline.source]
        if timeline.searched
        else []
    )
    if parts and parts[0] is timeline:
        reached = 0.0
        for start, end in sorted(
            [*(astuple(one.searched) for one in parts if one.searched), (timeline.duration,) * 2]
        ):
            checks += [Check(timeline.source, reached, start, "not searched")] * (
                start - reached >= MIN_LISTED_GAP
            )
            reached = max(reached, end)
    return sorted(checks, key=lambda check: check.start)


def _settled(rows: list[Fragment]) -> list[Fragment]:
    """Give each row an id and a work. A row with only a name takes those of the only work of that name."""
    works = {one.song: one.work for one in rows if one.work and one.work != one.song}
    named: dict[str, dict[str, Fragment]] = defaultdict(dict)
    for one in (one for one in rows if one.path or one.song != song_name(one)):
        named[one_line(song_name(one))].setdefault(works.get(one.song, one.song), one)
    settled = []
    for row in rows:
        alike = named.get(one_line(row.song), {}) if not row.path and row.song == song_name(row) else {}
        if len(alike) == 1:
            [known] = alike.values()
            row = replace(row, song=known.song, title=known.title, artist=known.artist)
        settled.append(replace(row, work=works.get(row.song, row.song)))
    return settled


def _plays(rows: Iterable[tuple[Fragment, str]]) -> list[tuple[str, list[Fragment]]]:
    """Group one timeline's rows, which come in order with their songs' ids, into plays."""
    plays, latest = list[tuple[str, list[Fragment]]](), dict[str, list[Fragment]]()
    for row, song in rows:
        if song not in latest or not _goes_on(latest[song][-1], row):
            latest[song] = []
            plays.append((song, latest[song]))
        latest[song].append(row)
    return plays


def _goes_on(earlier: Fragment, later: Fragment) -> bool:
    """Return whether the song goes on from where it stopped, or from where it has run on to meanwhile."""
    waited = later.start - earlier.end
    if later.song != earlier.song and (later.same_recording or earlier.same_recording):
        return False
    if later.song_start is None or earlier.song_end is None or later.song != earlier.song:
        return waited <= PLACE_SLACK
    skipped, slack = later.song_start - earlier.song_end, min(PLACE_SLACK, (earlier.end - earlier.start) / 2)
    return waited <= LONGEST_BREAK and -slack <= skipped <= waited * (earlier.tempo_ratio or 1) + PLACE_SLACK


def _logged(parts: list[Fragment], source: str, began: datetime) -> Play:
    first, last = parts[0], max(parts, key=lambda part: part.end)
    whole = replace(
        first, end=last.end, song_end=last.song_end, confidence=max(one.confidence for one in parts)
    )
    breaks = sum(max(0.0, later.start - earlier.end) for earlier, later in pairwise(parts))
    return Play(_later(began, whole.start), _later(began, whole.end), source, whole, round(breaks, 3))


def _played_song(plays: list[list[Fragment]]) -> PlayedSong:
    from medley.library.names.works import is_iswc

    rows, by_song = list(chain(*plays)), defaultdict[str, list[Fragment]](list)
    for row in rows:
        by_song[row.song].append(row)
    recordings = sorted(by_song, key=lambda song: -_seconds(by_song[song]))
    first = by_song[next((song for song in recordings if song == rows[0].work), recordings[0])][0]
    each = [
        {name: value for one in reversed(own) for name, value in one.tags.items()} for own in by_song.values()
    ]
    tags = {
        name: value
        for own in reversed(each)
        for name, value in own.items()
        if name in WORK_TAGS or all(other.get(name) == value for other in each)
    }
    if "iswc" in tags and is_iswc(first.work or ""):  # the versions' tags may differ
        tags["iswc"] = first.work or ""
    return PlayedSong(
        first.song,
        song_title(first),
        "; ".join(dict.fromkeys(filter(None, (by_song[song][0].artist for song in recordings)))),
        tags,
        len(plays),
        _seconds(rows),
        _seconds([one for one in rows if one.same_recording]),
        min(max(row.confidence for row in play) for play in plays),
        first.work or first.song,
        tuple(recordings),
    )


def _seconds(rows: list[Fragment]) -> float:
    return round(sum(one.end - one.start for one in rows), 3)


def _log_row(play: Play) -> dict[str, Any]:
    fragment = play.fragment
    return {
        "began": shown_time(play.began),
        "ended": shown_time(play.ended),
        "seconds": play.seconds,
        **{
            name: getattr(fragment, name)
            for name in ("song", "title", "artist", "tags", "confidence", "work")
        },
        "plays": rendition(fragment),
        "source": play.source,
    }


def _instant(time: datetime) -> datetime:
    return time.replace(tzinfo=UTC) if time.year == NO_DATE.year else time.astimezone(UTC)


def _later(time: datetime, seconds: float) -> datetime:
    """Add seconds to a time, correctly across a change to or from summer time."""
    later = _instant(time) + timedelta(seconds=round(seconds))
    if time.year == NO_DATE.year:
        return later.replace(tzinfo=None)
    return (
        later.astimezone(time.tzinfo).replace(tzinfo=time.tzinfo)
        if time.tzinfo
        else datetime.fromtimestamp(later.timestamp())
    )


def shown_time(time: datetime) -> str:
    return f"{time:%H:%M:%S}" if time.year == NO_DATE.year else time.isoformat(timespec="seconds")
