"""A report of plays as CSV, as tables and as a page."""

import os
from html import escape
from importlib.resources import files
from string import Template
from typing import NamedTuple

from medley import __version__
from medley.export.display import html_table
from medley.export.naming import counted, song_title, time_range
from medley.export.report.plays import PlayReport, shown_time
from medley.export.text import clock
from medley.export.write.columns import align_columns, paragraph
from medley.export.write.spreadsheet import FIRST_TAGS, LATER_TAGS, to_csv
from medley.results import TAG_NAMES, Span

_NUMERIC = ("Plays", "Time", "Least sure", "Began", "Ended", "When")
_TAG_HEADINGS = {name: name.upper() if name in ("isrc", "iswc") else name.title() for name in TAG_NAMES}
_OPTIONAL = ("Album", "Label", "Publisher", "Composer", "ISWC", "ISRC", "Ended", "Artist")


class _Table(NamedTuple):
    heading: str
    header: list[str]
    rows: list[list[str]]
    title: str = "Title"


def report_csv(report: PlayReport) -> str:
    """Return the log as CSV, or the sums if the report has no log."""
    sums = ["song", "title", "artist", "plays", "seconds", "recording_seconds", *FIRST_TAGS, "confidence"]
    log = [
        "began",
        "ended",
        "seconds",
        "song",
        "title",
        "artist",
        "plays",
        "confidence",
        "source",
        *FIRST_TAGS,
    ]
    header, document = [*(sums if report.log is None else log), "work", *LATER_TAGS], report.to_dict()
    rows = (row["tags"] | row for row in document.get("log", document["songs"]))
    return to_csv(header, ([row.get(name) for name in header] for row in rows))


def report_table(report: PlayReport, *, width: int | None = None) -> str:
    *tables, checks = (
        align_columns(one.header, one.rows, right=_NUMERIC, width=width, title=one.title, optional=_OPTIONAL)
        for one in _tables(report)
    )
    return "\n".join([*tables, paragraph(report_summary(report), width), *[checks] * bool(report.to_check)])


def report_page(report: PlayReport) -> str:
    sections = "".join(
        f"<section>\n<h2>{one.heading}</h2>\n{html_table(one.header, one.rows, _NUMERIC)}</section>\n"
        for one in _tables(report)
        if one.rows
    )
    page = Template(files(__package__).joinpath("report.html").read_text(encoding="utf-8"))
    return page.substitute(summary=escape(report_summary(report)), sections=sections, version=__version__)


def report_summary(report: PlayReport) -> str:
    plays = counted(sum(song.plays for song in report.songs), "play")
    checks = counted(len(report.to_check), "place") if report.to_check else "nothing"
    return (
        f"{plays} of {counted(len(report.songs), 'song')}; "
        f"{clock(report.unidentified_seconds)} unidentified; {checks} to check"
    )


def _tables(report: PlayReport) -> list[_Table]:
    """Return the log if there is one, the sums, and the places to check."""
    names = [name for name in TAG_NAMES if any(name in song.tags for song in report.songs)]
    sums = [
        [one.title, one.artist, str(one.plays), clock(one.seconds), f"{one.confidence:.2f}"]
        + [one.tags.get(name, "") for name in names]
        for one in report.songs
    ]
    log = [
        [
            shown_time(one.began).replace("T", " "),
            f"{one.ended:%H:%M:%S}",
            clock(one.seconds),
            song_title(one.fragment),
            one.fragment.artist,
        ]
        for one in report.log or ()
    ]
    # The folder that all recordings share would push their names out of a narrow table.
    is_one_folder = len({os.path.dirname(one.source) for one in report.to_check}) == 1
    checks = [
        [
            os.path.basename(one.source) if is_one_folder else one.source,
            time_range(Span(one.start, one.end)),
            one.reason,
        ]
        for one in report.to_check
    ]
    return [
        *[_Table("Log", ["Began", "Ended", "Time", "Title", "Artist"], log)] * (report.log is not None),
        _Table(
            "Songs",
            ["Title", "Artist", "Plays", "Time", "Least sure", *(_TAG_HEADINGS[name] for name in names)],
            sums,
        ),
        _Table("To check", ["Recording", "When", "To check"], checks, title="To check"),
    ]
