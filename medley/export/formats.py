"""Render a timeline in a format that is given by name."""

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from medley.errors import MedleyWarning
from medley.export.naming import Entry, entries, layer_entries
from medley.export.text import to_json
from medley.export.write.cue import to_cue
from medley.export.write.ffmetadata import to_ffmetadata
from medley.export.write.labels import Annotation, Label, to_audacity, to_jams, to_lab
from medley.export.write.playlists import to_m3u, to_tracklist
from medley.export.write.spreadsheet import timeline_csv
from medley.export.write.table import timeline_table
from medley.export.write.vtt import to_vtt
from medley.export.write.youtube import to_youtube
from medley.files import STANDARD_STREAM, on_disk
from medley.lazy import lazy_names
from medley.results import Progress, Timeline

if TYPE_CHECKING:
    from medley.library import Record
    from medley.search.plots import RecurrencePlot

# `save_timeline` is public in this module too, because a release had it here.
__getattr__ = lazy_names(__name__, {"medley.api": ("save_timeline",)})


def render(
    timeline: Timeline,
    format: str,
    *,
    audio: str,
    plots: "list[RecurrencePlot | None] | None" = None,
    songs: "Sequence[Record]" = (),
    folder: Path | None = None,
    progress: Progress = lambda *_: None,
) -> str | bytes:
    """Return the content of a file in `folder`, which is None for standard output. `audio` is the mix."""
    if format == "cue":
        return to_cue(timeline, audio_name=_seen_from(folder, audio))
    if format == "html":
        from medley.export.page import to_html

        sound = _if_present(audio, "the page has no sound of it")
        return to_html(timeline, audio=sound, plots=plots, songs=songs, folder=folder, progress=progress)
    if format in ("png", "svg"):
        from medley.export.write.picture import to_picture

        picture = to_picture(timeline, format, audio=_if_present(audio, "the picture has no waveform"))
        return picture if format == "png" else picture.decode()
    if format == "midi":
        from medley.export.midi.markers import to_midi
        from medley.library.names.from_files import SCORE_EXTENSIONS

        if Path(audio).suffix.lower() in SCORE_EXTENSIONS:  # a recording is not read, so it may be missing
            _if_present(audio, "the file holds the markers alone")
        return to_midi(timeline, audio=audio)
    return _TEXT_WRITERS[format](timeline)


def is_missing(audio: str) -> bool:
    return audio != STANDARD_STREAM and (os.path.isdir(on_disk(audio)) or not os.path.exists(on_disk(audio)))


def _if_present(audio: str, loss: str) -> str | None:
    if not is_missing(audio):
        return audio
    message = f"{audio or 'the mix'}: not found, so {loss}; name the recording with --audio"
    warnings.warn(message, MedleyWarning, stacklevel=3)
    return None


def _seen_from(folder: Path | None, audio: str) -> str:
    if folder is None or not os.path.isfile(audio) or Path(audio).resolve().drive != folder.resolve().drive:
        return os.path.basename(audio)
    return os.path.relpath(Path(audio).parent.resolve() / Path(audio).name, folder.resolve())


def _labels(rows: Sequence[Entry]) -> Sequence[Label]:
    return [Label(row.fragment.start, row.fragment.end, row.name, row.fragment.confidence) for row in rows]


def _jams(timeline: Timeline) -> str:
    document = timeline.to_dict()
    return to_jams(
        _labels(entries(timeline)),
        source=timeline.source,
        duration=timeline.duration,
        sandbox={"fragments": document["fragments"]},
        more=[Annotation(_labels(layer_entries(timeline)), sandbox={"layers": document["layers"]})]
        * bool(timeline.layers),
    )


_TEXT_WRITERS: dict[str, Callable[[Timeline], str]] = {
    "table": timeline_table,
    "json": lambda timeline: to_json(timeline.to_dict()),
    "csv": timeline_csv,
    "audacity": lambda timeline: to_audacity(_labels(entries(timeline))),
    "ffmetadata": to_ffmetadata,
    "youtube": to_youtube,
    "vtt": to_vtt,
    "lab": lambda timeline: to_lab(_labels(entries(timeline))),
    "jams": _jams,
    "tracklist": to_tracklist,
    "m3u": to_m3u,
}
