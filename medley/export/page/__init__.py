"""One HTML page on which a timeline can be seen, heard and corrected. It needs no network or server."""

import hashlib
import warnings
from base64 import b64encode
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Any

from medley import __version__
from medley.errors import MedleyWarning
from medley.export import doubts, naming
from medley.export.copies import CORRECTED
from medley.export.page import figures
from medley.export.page.sound import Clip, mix_sound, song_sounds
from medley.export.rows import with_each_row
from medley.export.text import clock, to_json
from medley.export.waveform import Waveform
from medley.export.write.playlists import to_tracklist
from medley.results import SLIVER_SECONDS, Progress, Timeline

if TYPE_CHECKING:
    from medley.library import Record
    from medley.search.plots import RecurrencePlot

SCRIPTS = (
    *("dom", "words", "paths", "songs", "timeline", "edits", "strip", "rows", "editor", "player"),
    *("saving", "served", "controls", "keys", "start"),
)
MOST_SONGS_NAMED = 20_000
"""A page on disk names the songs of an index up to this size. Each adds about 150 bytes."""
_STORAGE_KEY_LETTERS = 20


def to_html(
    timeline: Timeline,
    *,
    audio: str | None,
    plots: "list[RecurrencePlot | None] | None" = None,
    songs: "Sequence[Record]" = (),
    folder: Path | None = None,
    progress: Progress = lambda *_: None,
) -> str:
    """Return the page that needs no server. `audio` is the mix, and `folder` is where the page will lie."""
    mix, waveform = mix_sound(timeline, audio, folder, progress) if audio else (None, None)
    if len(songs) > MOST_SONGS_NAMED:
        message = (
            f"{timeline.source}: the index is too large for the page to name its songs; `medley review` does"
        )
        warnings.warn(message, MedleyWarning, stacklevel=2)
        songs = ()
    sounds = [
        {"song": song, "clips": list(map(_clip_data, sound.clips)), "why": sound.why}
        for song, sound in song_sounds(timeline, folder, progress).items()
    ]
    drawn = [plot and figures.plot_data(plot) for plot in plots or ()]
    return page_of(timeline, mix, waveform, songs, {"sounds": sounds, "plots": drawn, "review": None})


def page_of(
    timeline: Timeline,
    mix: Clip | None,
    waveform: Waveform | None,
    songs: "Sequence[Record]",
    more: dict[str, Any],
) -> str:
    """Return the page. `more` gives the songs' "sounds", the "plots", and what a server tells as "review"."""
    document, name = with_each_row(timeline, naming.as_measured).to_dict(), naming.mix_name(timeline)
    data = {
        "document": document,
        "storageKey": "medley-edits:"
        + hashlib.sha256(to_json(document).encode()).hexdigest()[:_STORAGE_KEY_LETTERS],
        "fileName": f"{Path(name).stem}{CORRECTED}.json",
        "colours": [entry.colour for entry in naming.entries(timeline) + naming.layer_entries(timeline)],
        "palette": naming.PALETTE,
        "axisSteps": naming.AXIS_STEPS,
        "sliver": SLIVER_SECONDS,
        "listedGap": naming.MIN_LISTED_GAP,
        "loopedShare": naming.LOOPED_SHARE,
        "sure": doubts.SURE,
        "worthShowing": doubts.WORTH_SHOWING,
        "unknownSong": doubts.UNKNOWN_SONG_SECONDS,
        "mix": mix and _clip_data(mix),
        "waveform": waveform and figures.waveform_data(waveform),
        "songs": [
            (one.song, one.title, one.artist, one.tag_values(), one.path, one.offset, round(one.duration, 3))
            for one in songs
        ],
        **more,
    }
    script = '"use strict";\n' + "\n".join(_asset(f"{name}.js") for name in SCRIPTS)
    part = timeline.searched and f"Only {naming.time_range(timeline.searched)} was searched."
    return Template(_asset("page.html")).substitute(
        name=escape(name),
        summary=naming.summary(timeline),
        part=f'<p id="part" class="notice">{part} The rest of the mix has no rows.</p>' if part else "",
        duration=timeline.duration,
        length=clock(timeline.duration),
        tracklist=escape(to_tracklist(timeline)),
        # With no "<" in it, no title can end the element that holds the data.
        data=to_json(data, indent=None).replace("<", "\\u003c"),
        style=_asset("page.css"),
        script=script,
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        connect="'self'" if more["review"] else "'none'",
        version=__version__,
    )


def _clip_data(clip: Clip) -> dict[str, Any]:
    content = clip.content
    where = {"url": content} if isinstance(content, str) else {"webm": b64encode(content).decode()}
    return {"start": clip.start, "end": clip.end, "shift": clip.shift, **where}


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")
