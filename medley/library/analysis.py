"""Analyse a file, in a worker, into everything that the index keeps of it."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from medley.errors import InputError, MedleyWarning
from medley.library.folders.albums import AlbumTrack, embedded_tracks, listing
from medley.library.folders.files import SongFile
from medley.library.names.from_files import as_text, title_and_artist
from medley.library.names.karaoke import karaoke_names
from medley.library.names.tunes import tune_names
from medley.library.recipe import require_same_recipe
from medley.notation.kinds import notation_kind
from medley.results import SHORTEST_COPY_SECONDS, SHORTEST_SECONDS
from medley_index.arrays import Array, Packed, pack
from medley_index.records import Record

if TYPE_CHECKING:
    from medley.features import Features
    from medley.notation.files import Tune

_SHORTEST_TRACK = 0.5
AUDIO, MIDI, SHEET = "audio", "midi", "sheet"
"""The kinds of songs. MusicXML and ABC count as MIDI. A sheet has words and no notes."""
MELODIA = "melodia"
BARS = "bars"
"""This array is a score's table of bars. Songs that an earlier version indexed lack it."""


@dataclass(frozen=True)
class Analysis:
    record: Record
    arrays: tuple[Packed, ...]


@dataclass(frozen=True)
class NotMusic:
    reason: str


def analyse_file(file: SongFile, melodia: bool, recipe: str, part: str = "") -> list[Analysis] | NotMusic:
    """Return the analysis of the file's song, of each track if it is an album, or of each tune of a book.

    Given the `part` of an indexed tune, the book's other tunes are left out.
    """
    from medley.audio import NotAudioError
    from medley.features import analyse
    from medley.features.midi.notes import is_midi, is_score

    require_same_recipe(recipe)
    blank = Record(
        song=file.name,
        name=file.name,
        title="",
        artist="",
        path=file.path,
        duration=0.0,
        kind=MIDI if is_score(file.path) else AUDIO,
        size=file.size,
        stamp=file.stamp,
        digest=file.digest(),
        recipe=recipe,
    )
    if notation_kind(file.path) == "abc":
        from medley.notation.files import tunes_of

        if tunes := tunes_of(file.path):
            return _book(blank, tunes, file.shown, part)
    try:
        features, tags = analyse(file.path)
    except NotAudioError as error:
        return NotMusic(str(error))
    paper_chroma = None
    if melodia and blank.kind == AUDIO:
        from medley.features.melodia import melodia_chroma

        paper_chroma = melodia_chroma(file.path)
    title, artist = title_and_artist(file.name, partial(listing, os.path.dirname(file.path)))
    if is_midi(file.path):
        title, artist = karaoke_names([tags.title, tags.artist], file.path, (title, artist))
    elif blank.kind == MIDI:  # a score names its composer, who stands in for an artist
        title, artist = tags.title or title, artist or tags.artist
    else:
        title, artist = as_text(tags.title) or title, as_text(tags.artist) or artist
    record = blank._replace(
        title=title, artist=artist, duration=float(features.duration), tags=stored_tags(tags.rights)
    )
    if record.kind == MIDI:
        return [_score_analysis(record, features, file.path, file.shown)]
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


def _book(book: Record, tunes: Sequence["Tune"], shown: str, part: str) -> list[Analysis]:
    """A tune's `part` has a key, the count of the readable tunes, and the count of the tunes before it."""
    from medley.features import analyse

    album, analyses, faults = title_and_artist(book.name)[0], list[Analysis](), list[str]()
    for tune, (name, key) in zip(tunes, tune_names(tunes), strict=True):
        if part and key != part.split()[0]:
            continue
        try:
            features, tags = analyse(tune)
        except InputError as error:
            faults.append(str(error).replace(book.path, "", 1).removeprefix(", "))
            continue
        record = book._replace(
            song=f"{book.name}/{name}",
            name=f"{book.name}/{name}",
            title=tags.title or f"{album}, tune {name}",
            artist=tags.artist,
            duration=float(features.duration),
            tags=stored_tags({"album": album} | tags.rights),
            part=f"{key} {{}} {tune.place}",
        )
        analyses.append(_score_analysis(record, features, tune, tune.replace(book.path, shown, 1)))
    if faults and not analyses:
        raise InputError(f"{book.path}: {faults[0]}")
    for fault in faults:
        _warn(f"{shown}, {fault}; until then it is left out")
    count = part.split()[1] if part else len(analyses)
    return [replace(one, record=one.record._replace(part=one.record.part.format(count))) for one in analyses]


def _score_analysis(record: Record, features: "Features", path: str, shown: str) -> Analysis:
    from medley.features.midi.bars import bar_table

    analysis = _analysis(record, features, None, shown)
    return replace(analysis, arrays=(*analysis.arrays, pack(BARS, bar_table(path))))


def tune_part(record: Record) -> str:
    """Return the song's `part` if it is a tune of a book, and else ""."""
    return (
        record.part if record.kind == MIDI and len(record.part.split()) == 3 and not record.is_learned else ""
    )


def _track_record(album: Record, track: AlbumTrack, count: int, duration: float) -> Record:
    title = as_text(track.title) or f"{album.title}, track {track.number}"
    name = (
        f"{album.name}/{track.number:02} {' '.join(as_text(track.title).replace('/', ' ').split())}".rstrip()
    )
    shared = {name: value for name, value in album.tag_values().items() if name not in ("isrc", "iswc")}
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
