"""Analyse a file, in a worker, into everything that the index keeps of it."""

import json
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from medley.errors import MedleyWarning
from medley.library.folders.albums import AlbumTrack, embedded_tracks, listing
from medley.library.folders.files import SongFile
from medley.library.names.from_files import as_text, title_and_artist
from medley.library.names.karaoke import karaoke_names
from medley.library.recipe import require_same_recipe
from medley.results import SHORTEST_COPY_SECONDS, SHORTEST_SECONDS
from medley_index.arrays import Array, Packed, pack
from medley_index.records import Record

if TYPE_CHECKING:
    from medley.features import Features

_SHORTEST_TRACK = 0.5
AUDIO, MIDI, SHEET = "audio", "midi", "sheet"
"""The kinds of songs. A sheet has words and no notes."""
MELODIA = "melodia"


@dataclass(frozen=True)
class Analysis:
    record: Record
    arrays: tuple[Packed, ...]


@dataclass(frozen=True)
class NotMusic:
    reason: str


def analyse_file(file: SongFile, melodia: bool, recipe: str) -> list[Analysis] | NotMusic:
    """Return the analysis of the file's song, or of each track if it is an album."""
    from medley.audio import NotAudioError
    from medley.features import analyse
    from medley.features.midi.notes import is_midi

    require_same_recipe(recipe)
    digest = file.digest()
    try:
        features, tags = analyse(file.path)
    except NotAudioError as error:
        return NotMusic(str(error))
    kind, paper_chroma = MIDI if is_midi(file.path) else AUDIO, None
    if melodia and kind == AUDIO:
        from medley.features.melodia import melodia_chroma

        paper_chroma = melodia_chroma(file.path)
    title, artist = title_and_artist(file.name, partial(listing, os.path.dirname(file.path)))
    if kind == MIDI:
        title, artist = karaoke_names([tags.title, tags.artist], file.path, (title, artist))
    else:
        title, artist = as_text(tags.title) or title, as_text(tags.artist) or artist
    record = Record(
        song=file.name,
        name=file.name,
        title=title,
        artist=artist,
        path=file.path,
        duration=float(features.duration),
        kind=kind,
        size=file.size,
        stamp=file.stamp,
        digest=digest,
        recipe=recipe,
        tags=stored_tags(tags.rights),
    )
    listed = file.tracks or embedded_tracks(file.shown, tags.cue_sheet, tags.track_starts)
    tracks = [track for track in listed if track.start + _SHORTEST_TRACK < features.duration]
    if len(tracks) < len(listed):
        _warn(f"{file.shown}: ends before {len(listed) - len(tracks)} of its cue sheet's tracks")
    if len(tracks) < 2:
        return [_analysis(record, features, paper_chroma, file.shown)]
    ends, analyses = [*(track.start for track in tracks[1:]), features.duration], []
    for track, end in zip(tracks, ends, strict=True):
        own = features.between(track.start, end)
        frames = len(paper_chroma) / features.duration if paper_chroma is not None else 0
        chroma = (
            None if paper_chroma is None else paper_chroma[round(track.start * frames) : round(end * frames)]
        )
        shown = f"{file.shown}, track {track.number}"
        analyses.append(
            _analysis(_track_record(record, track, len(tracks), own.duration), own, chroma, shown)
        )
    return analyses


def _track_record(album: Record, track: AlbumTrack, count: int, duration: float) -> Record:
    title = as_text(track.title) or f"{album.title}, track {track.number}"
    name = (
        f"{album.name}/{track.number:02} {' '.join(as_text(track.title).replace('/', ' ').split())}".rstrip()
    )
    shared = {name: value for name, value in album.tag_values().items() if name != "isrc"}
    return album._replace(
        song=name,
        name=name,
        title=title,
        artist=as_text(track.artist) or album.artist,
        duration=round(duration, 3),
        tags=stored_tags(shared | dict(track.tags)),
        part=f"{track.number} {count} {track.start:.1f}",
    )


def _analysis(record: Record, features: "Features", paper_chroma: Array | None, shown: str) -> Analysis:
    from medley.features.stored import to_arrays

    if features.duration < (shortest := SHORTEST_SECONDS if record.kind == MIDI else SHORTEST_COPY_SECONDS):
        _warn(f"{shown}: is too short to be found reliably, at under {shortest:g} s")
    elif not features.chroma.any():
        _warn(f"{shown}: is {'drums alone' if record.kind == MIDI else 'silent'}, so no search will find it")
    arrays = to_arrays(features) | ({} if paper_chroma is None else {MELODIA: paper_chroma})
    return Analysis(record, tuple(pack(name, array) for name, array in arrays.items()))


def same_part(analysed: object, record: Record) -> Analysis | None:
    """Return the analysis of this song from a worker's result, or None if its file has changed."""
    parts = analysed if isinstance(analysed, list) else []
    alike = (
        one for one in parts if one.record.part == record.part or (not record.digest and len(parts) == 1)
    )
    return next((one for one in alike if record.digest in ("", one.record.digest)), None)


def _warn(message: str) -> None:
    warnings.warn(message, MedleyWarning, stacklevel=1)


def stored_tags(rights: Mapping[str, str]) -> str:
    return json.dumps({name: as_text(value) for name, value in rights.items()}, ensure_ascii=False)
