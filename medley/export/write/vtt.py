"""WebVTT, as chapters or as subtitles."""

from html import escape

from medley.export.naming import entries
from medley.export.text import one_line
from medley.results import Timeline


def to_vtt(timeline: Timeline) -> str:
    """Return a cue for each fragment. Escaping `>` also keeps `-->` out of the text."""
    return "WEBVTT\n" + "".join(
        f"\n{entry.number}\n{_timestamp(entry.fragment.start)} --> {_timestamp(entry.fragment.end)}\n"
        f"{escape(one_line(entry.name), quote=False)}\n"
        for entry in entries(timeline)
    )


def _timestamp(time: float) -> str:
    seconds, milliseconds = divmod(round(time * 1000), 1000)
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{milliseconds:03}"
