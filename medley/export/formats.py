"""The formats of a timeline, by name."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from medley.errors import MedleyWarning
from medley.export.cue import to_cue
from medley.export.extensions import FORMATS, format_of
from medley.export.ffmetadata import to_ffmetadata
from medley.export.labels import Label, to_audacity, to_jams, to_lab
from medley.export.naming import entries
from medley.export.spreadsheet import timeline_csv
from medley.export.table import timeline_table
from medley.export.text import to_json
from medley.export.vtt import to_vtt
from medley.export.youtube import to_youtube
from medley.files import STANDARD_STREAM, StrPath, atomic_write
from medley.results import Progress, Timeline

if TYPE_CHECKING:
    from medley.library import Index


def save_timeline(
    timeline: Timeline,
    path: StrPath,
    *,
    format: str | None = None,
    audio: StrPath | None = None,
    index: "Index | StrPath | None" = None,
) -> None:
    """Write a timeline in `format`, by default the one that the extension of `path` names.

    html, png and svg read the mix from `audio`, by default the timeline's `source`. Given the `index`,
    html also shows the recurrence plots. Raises `OutputError` if the file cannot be written.
    """
    format = format or format_of(path)
    if format not in FORMATS:
        raise ValueError(f"{path}: give format= as one of {', '.join(FORMATS)}")
    mix = timeline.source if audio is None else os.fspath(audio)
    with atomic_write(path, inputs=[mix, *song_files(timeline)]) as file:
        content = render(timeline, format, audio=mix, index=index, folder=Path(path).parent)
        file.write(content.encode() if isinstance(content, str) else content)


def render(
    timeline: Timeline,
    format: str,
    *,
    audio: str,
    index: "Index | StrPath | None" = None,
    folder: Path | None = None,
    progress: Progress = lambda *_: None,
) -> str | bytes:
    """The content of a file in `folder`, which is None for standard output. `audio` is the mix's path."""
    if format == "cue":
        return to_cue(timeline, audio_name=_seen_from(folder, audio))
    if format == "html":
        return _page(timeline, _if_present(audio, "the page has no sound of it"), index, folder, progress)
    if format in ("png", "svg"):
        from medley.export.picture import to_picture

        return to_picture(timeline, format, audio=_if_present(audio, "the picture has no waveform"))
    return _TEXT_WRITERS[format](timeline)


def song_files(timeline: Timeline) -> list[str]:
    return [fragment.path for fragment in timeline.fragments if fragment.path]


def _page(
    timeline: Timeline,
    audio: str | None,
    index: "Index | StrPath | None",
    folder: Path | None,
    progress: Progress,
) -> str:
    from medley.export.report import to_html

    plots = None
    if index is not None and timeline.fragments:
        from medley.library import as_index

        index = as_index(index)
        timeline = _with_indexed_paths(timeline, index)
        if audio:
            from medley.search.plots import recurrence_plots

            progress("drawing the plots", 0, 0)
            plots = recurrence_plots(audio, index, timeline)
    return to_html(timeline, audio=audio, plots=plots, folder=folder, progress=progress)


def _with_indexed_paths(timeline: Timeline, index: "Index") -> Timeline:
    """The index knows better than a saved timeline, in which a song may have been corrected."""
    with index.snapshot() as catalogue:
        paths = {record.song: record.path for record in catalogue.songs}
    fragments = (replace(item, path=paths.get(item.song, item.path)) for item in timeline.fragments)
    return replace(timeline, fragments=tuple(fragments))


def _if_present(audio: str, loss: str) -> str | None:
    from medley.features.notes import is_midi

    if audio != STANDARD_STREAM and (os.path.isdir(audio) or not os.path.exists(audio)):
        message = f"{audio or 'the mix'}: not found, so {loss}; name the recording with --audio"
    elif is_midi(audio):
        message = f"{audio}: is a MIDI score, so {loss}"
    else:
        return audio
    warnings.warn(message, MedleyWarning, stacklevel=3)
    return None


def _seen_from(folder: Path | None, audio: str) -> str:
    if folder is None or not os.path.isfile(audio) or Path(audio).resolve().drive != folder.resolve().drive:
        return os.path.basename(audio)
    return os.path.relpath(Path(audio).parent.resolve() / Path(audio).name, folder.resolve())


def _labels(timeline: Timeline) -> Sequence[Label]:
    return [
        Label(entry.fragment.start, entry.fragment.end, entry.name, entry.fragment.confidence)
        for entry in entries(timeline)
    ]


def _jams(timeline: Timeline) -> str:
    details = {"fragments": [asdict(fragment) for fragment in timeline.fragments]}
    return to_jams(_labels(timeline), source=timeline.source, duration=timeline.duration, sandbox=details)


_TEXT_WRITERS: dict[str, Callable[[Timeline], str]] = {
    "table": timeline_table,
    "json": lambda timeline: to_json(timeline.to_dict()),
    "csv": timeline_csv,
    "audacity": lambda timeline: to_audacity(_labels(timeline)),
    "ffmetadata": to_ffmetadata,
    "youtube": to_youtube,
    "vtt": to_vtt,
    "lab": lambda timeline: to_lab(_labels(timeline)),
    "jams": _jams,
}
