"""Plays and time for each song over many timelines, and a log by the clock."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime, timedelta
from itertools import chain, pairwise
from typing import Any

from medley.export.naming import rendition, song_name, song_title
from medley.export.text import clock, one_line
from medley.export.write.columns import align_columns
from medley.export.write.spreadsheet import to_csv
from medley.results import SCHEMA, TAG_NAMES, Fragment, Timeline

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
        artist: Its artist, or "".
        tags: Its tags, as in a `Fragment`.
        plays: How often it was played. A song that goes on after a jingle or dead air is one play.
        seconds: The length of its fragments and layers together.
        recording_seconds: The part of `seconds` that is known to be the indexed recording itself.
    """

    song: str
    title: str
    artist: str
    tags: dict[str, str] = field(hash=False)
    plays: int
    seconds: float
    recording_seconds: float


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
    """

    songs: tuple[PlayedSong, ...]
    log: tuple[Play, ...] | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `--format json` writes."""
        log = {} if self.log is None else {"log": list(map(_log_row, self.log))}
        return {"schema": SCHEMA, "songs": list(map(asdict, self.songs)), **log}


def play_report(timelines: Iterable[Timeline], *, began: Sequence[datetime] | None = None) -> PlayReport:
    """Sum the plays and the time of each song, and log them by the clock.

    Args:
        timelines: Timelines from `identify` or `load_timeline`.
        began: When each timeline's recording began. A time with no time zone is local time.

    Raises:
        ValueError: `began` does not have one time for each timeline.

    Example:
        for song in medley.play_report([medley.identify("medley.wav", "refs")]).songs:
            print(song.title, song.plays, song.seconds)
    """
    timelines = list(timelines)
    if began is not None and len(began) != len(timelines):
        raise ValueError(f"began has {len(began)} times for {len(timelines)} timelines")
    by_timeline = [sorted(one.fragments + one.layers, key=lambda row: row.start) for one in timelines]
    ids, by_song, plays = iter(_ids(list(chain(*by_timeline)))), dict[str, list[list[Fragment]]](), []
    for number, (timeline, rows) in enumerate(zip(timelines, by_timeline, strict=True)):
        for song, parts in _plays(zip(rows, ids, strict=False)):
            by_song.setdefault(song, []).append(parts)
            plays += [] if began is None else [_logged(parts, timeline.source, began[number])]
    songs = sorted(map(_played_song, by_song, by_song.values()), key=lambda one: (-one.seconds, one.song))
    return PlayReport(
        tuple(songs), None if began is None else tuple(sorted(plays, key=lambda one: _instant(one.began)))
    )


def report_csv(report: PlayReport) -> str:
    """Return the log as CSV, or the sums if the report has no log."""
    sums = ["song", "title", "artist", "plays", "seconds", "recording_seconds"]
    header = (
        sums
        if report.log is None
        else ["began", "ended", "seconds", "song", "title", "artist", "plays", "confidence", "source"]
    )
    document = report.to_dict()
    rows = document.get("log", document["songs"])
    return to_csv(
        [*header, *TAG_NAMES], ([*map(row.get, header), *map(row["tags"].get, TAG_NAMES)] for row in rows)
    )


def report_table(report: PlayReport, *, width: int | None = None) -> str:
    names = [name for name in TAG_NAMES if any(name in song.tags for song in report.songs)]
    header = [
        "Title",
        "Artist",
        "Plays",
        "Time",
        *(name.upper() if name == "isrc" else name.title() for name in names),
    ]
    rows = [
        [
            one.title,
            one.artist,
            str(one.plays),
            clock(one.seconds),
            *(one.tags.get(name, "") for name in names),
        ]
        for one in report.songs
    ]
    sums = align_columns(header, rows, right=("Plays", "Time"), width=width)
    if report.log is None:
        return sums
    log = [
        [
            _shown(one.began).replace("T", " "),
            f"{one.ended:%H:%M:%S}",
            clock(one.seconds),
            song_name(one.fragment),
        ]
        for one in report.log
    ]
    return (
        align_columns(["Began", "Ended", "Time", "Song"], log, right=("Began", "Ended", "Time"), width=width)
        + "\n"
        + sums
    )


def _ids(rows: list[Fragment]) -> list[str]:
    """Return each row's song id. A row with only a name takes the id of the only song of that name."""
    named: dict[str, set[str]] = {}
    for one in (one for one in rows if one.path or one.song != song_name(one)):
        named.setdefault(one_line(song_name(one)), set()).add(one.song)
    ids = {name: min(songs) for name, songs in named.items() if len(songs) == 1}
    return [
        one.song if one.path or one.song != song_name(one) else ids.get(one_line(one.song), one.song)
        for one in rows
    ]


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
    if later.song_start is None or earlier.song_end is None:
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


def _played_song(song: str, plays: list[list[Fragment]]) -> PlayedSong:
    rows = list(chain(*plays))
    first = next(one for one in rows if one.song == song)
    tags = {name: value for one in reversed(rows) for name, value in one.tags.items()}
    seconds = sum(one.end - one.start for one in rows)
    copied = sum(one.end - one.start for one in rows if one.same_recording)
    return PlayedSong(
        song, song_title(first), first.artist, tags, len(plays), round(seconds, 3), round(copied, 3)
    )


def _log_row(play: Play) -> dict[str, Any]:
    fragment = play.fragment
    return {
        "began": _shown(play.began),
        "ended": _shown(play.ended),
        "seconds": play.seconds,
        **{name: getattr(fragment, name) for name in ("song", "title", "artist", "tags", "confidence")},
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


def _shown(time: datetime) -> str:
    return f"{time:%H:%M:%S}" if time.year == NO_DATE.year else time.isoformat(timespec="seconds")
