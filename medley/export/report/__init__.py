"""One HTML page on which a timeline can be seen and heard, with no network or server."""

import hashlib
from base64 import b64encode
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Any

from medley import __version__
from medley.export.naming import Entry, entries, entries_and_gaps, layer_entries, mix_name, summary
from medley.export.report import markup
from medley.export.report.sound import Clip, mix_sound, original_sounds
from medley.export.text import clock, one_line, to_json
from medley.results import Timeline

if TYPE_CHECKING:
    from medley.search.plots import RecurrencePlot


def to_html(
    timeline: Timeline,
    *,
    audio: str | None,
    plots: "list[RecurrencePlot | None] | None" = None,
    folder: Path | None = None,
    progress: Callable[[str, float, float], None] = lambda *_: None,
) -> str:
    """The page. `audio` is the mix's file, and `folder` is where the page will lie, for its links."""
    fragments, rows = entries(timeline), entries_and_gaps(timeline)
    mix, waveform = mix_sound(timeline, audio, folder, progress) if audio else (None, None)
    originals = original_sounds(timeline, folder, progress)
    data = {
        "duration": timeline.duration,
        "mix": mix and _clip_data(mix),
        "fragments": list(map(_fragment_data, fragments, originals)),
    }
    script = _asset("player.js")
    return Template(_asset("page.html")).substitute(
        name=markup.text(mix_name(timeline)),
        summary=summary(timeline),
        duration=timeline.duration,
        length=clock(timeline.duration),
        lane=markup.lane(rows, timeline.duration),
        wave=markup.wave(waveform, fragments, timeline.duration),
        axis=markup.axis(timeline.duration),
        layers=markup.lane([*layer_entries(timeline)], timeline.duration),
        table=markup.table(entries_and_gaps(timeline, with_layers=True)),
        plots=markup.plots(fragments, plots) if plots else "",
        # With no "<" in it, no title can end the element that holds the data.
        data=to_json(data, indent=None).replace("<", "\\u003c"),
        style=_asset("page.css"),
        script=script,
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )


def _fragment_data(entry: Entry, original: Clip | str) -> dict[str, Any]:
    return {
        "name": one_line(entry.name),
        "start": entry.fragment.start,
        "end": entry.fragment.end,
        "songStart": entry.fragment.song_start,
        "original": _clip_data(original) if isinstance(original, Clip) else None,
        "whyNoOriginal": original if isinstance(original, str) else "",
    }


def _clip_data(clip: Clip) -> dict[str, Any]:
    content = clip.content
    where = {"url": content} if isinstance(content, str) else {"webm": b64encode(content).decode()}
    return {"start": clip.span.start, "end": clip.span.end, **where}


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")
