"""Cut a MIDI medley into one MIDI file per fragment."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from medley.errors import MedleyWarning
from medley.export.extensions import extension_of
from medley.export.midi.cutting import Cutter
from medley.export.midi.medley_file import MedleyFile
from medley.export.naming import MIN_LISTED_GAP, song_files
from medley.export.sound.album import Album
from medley.export.sound.pieces import check_paths, check_reached, piece_paths, pieces_of
from medley.export.sound.track_tags import track_tags
from medley.files import StrPath, atomic_write
from medley.results import Progress, Timeline

_RATE = 1_000_000
"""Pieces are counted in microseconds, which is finer than a file's ticks."""


def cut_midi(
    timeline: Timeline,
    folder: StrPath,
    mix: str,
    album: Album,
    *,
    overwrite: bool,
    keep_all: bool,
    progress: Progress | None,
    check: Callable[[Path], None],
) -> tuple[tuple[Path, ...], float]:
    """Do for a MIDI medley what `cut_mix` does for a recording."""
    medley, inputs = MedleyFile(mix), [mix, *song_files(timeline)]
    if medley.seconds > timeline.duration + MIN_LISTED_GAP:
        timeline = replace(timeline, duration=medley.seconds)
    pieces = pieces_of(timeline, _RATE, keep_all=keep_all)
    pieces = [piece for piece in pieces if piece.entries or piece.start < medley.seconds * _RATE]
    for entry in (entry for piece in pieces for entry in piece.entries):
        check_reached(mix, entry, medley.seconds)
    all_tags = track_tags(pieces, timeline, _RATE, album)
    paths = piece_paths(folder, pieces, all_tags, extension_of("midi"))
    check_paths(paths, inputs, check, overwrite=overwrite)
    if album.cover:
        warnings.warn(
            f"{mix}: a MIDI file holds no picture, so the cover is left out", MedleyWarning, stacklevel=4
        )

    cutter = Cutter(medley)
    for number, (piece, tags, path) in enumerate(zip(pieces, all_tags, paths, strict=True), 1):
        is_last = (keep_all and piece is pieces[-1]) or piece.end >= medley.seconds * _RATE
        with atomic_write(path, inputs=inputs) as file:
            file.write(cutter.piece(piece.start / _RATE, None if is_last else piece.end / _RATE, tags))
        if progress:
            progress("cutting", number, len(pieces))
    return tuple(paths), timeline.duration
