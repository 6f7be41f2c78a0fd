"""One HTML page on which a timeline can be seen, heard and corrected, with no network or server."""

import hashlib
from base64 import b64encode
from collections.abc import Callable
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Any

from medley import __version__
from medley.export import naming
from medley.export.page import figures
from medley.export.page.sound import Clip, mix_sound, original_sounds
from medley.export.text import clock, to_json
from medley.export.write.playlists import to_tracklist
from medley.results import SLIVER_SECONDS, Fragment, Timeline

if TYPE_CHECKING:
    from medley.search.plots import RecurrencePlot

SCRIPTS = ("words.js", "edits.js", "strip.js", "rows.js", "player.js", "controls.js")
_STORAGE_KEY_LETTERS = 20


def to_html(
    timeline: Timeline,
    *,
    audio: str | None,
    plots: "list[RecurrencePlot | None] | None" = None,
    folder: Path | None = None,
    progress: Callable[[str, float, float], None] = lambda *_: None,
) -> str:
    """Return the page. `audio` is the mix's file, and `folder` is where the page will lie, for its links."""
    mix, waveform = mix_sound(timeline, audio, folder, progress) if audio else (None, None)
    originals = original_sounds(timeline, folder, progress)
    document, name = timeline.to_dict(), naming.mix_name(timeline)
    data = {
        "document": document,
        "storageKey": "medley:"
        + hashlib.sha256(to_json(document).encode()).hexdigest()[:_STORAGE_KEY_LETTERS],
        "fileName": f"{Path(name).stem}.corrected.json",
        "colours": [entry.colour for entry in naming.entries(timeline) + naming.layer_entries(timeline)],
        "palette": naming.PALETTE,
        "axisSteps": naming.AXIS_STEPS,
        "sliver": SLIVER_SECONDS,
        "listedGap": naming.MIN_LISTED_GAP,
        "loopedShare": naming.LOOPED_SHARE,
        "mix": mix and _clip_data(mix),
        "waveform": waveform and figures.waveform_data(waveform),
        "fragments": list(
            map(_fragment_data, timeline.fragments, originals, plots or [None] * len(originals))
        ),
    }
    script = '"use strict";\n' + "\n".join(map(_asset, SCRIPTS))
    return Template(_asset("page.html")).substitute(
        name=escape(name),
        summary=naming.summary(timeline),
        duration=timeline.duration,
        length=clock(timeline.duration),
        tracklist=escape(to_tracklist(timeline)),
        # With no "<" in it, no title can end the element that holds the data.
        data=to_json(data, indent=None).replace("<", "\\u003c"),
        style=_asset("page.css"),
        script=script,
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )


def _fragment_data(fragment: Fragment, original: Clip | str, plot: "RecurrencePlot | None") -> dict[str, Any]:
    return {
        "song": fragment.song,
        "start": fragment.start,
        "end": fragment.end,
        "songStart": fragment.song_start,
        "original": _clip_data(original) if isinstance(original, Clip) else None,
        "whyNoOriginal": original if isinstance(original, str) else "",
        "plot": plot and figures.plot_data(plot),
    }


def _clip_data(clip: Clip) -> dict[str, Any]:
    content = clip.content
    where = {"url": content} if isinstance(content, str) else {"webm": b64encode(content).decode()}
    return {"start": clip.span.start, "end": clip.span.end, **where}


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")
