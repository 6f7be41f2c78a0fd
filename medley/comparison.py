"""The public functions that compare songs with each other: two files, or all that an index holds."""

from __future__ import annotations

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from medley.api import listen
from medley.errors import LibraryError, MedleyWarning
from medley.export.comparison import COMPARISON_FORMATS, render_comparison
from medley.export.extensions import format_of
from medley.export.text import as_bytes
from medley.files import STANDARD_STREAM, InMemory, StrPath, as_file, atomic_write
from medley.library import Index, Record, as_index
from medley.library.analysis import AUDIO, BARS, MIDI
from medley.library.names.from_files import natural_id, title_and_artist
from medley.library.works.editing import keep_groups
from medley.results import Progress, Timeline
from medley.search import options
from medley.search.context import open_search
from medley.search.works.results import Comparison, Group
from medley.threads import one_blas_thread

if TYPE_CHECKING:
    from medley.audio import Source
    from medley.features import Features


def compare(
    source: Source | InMemory,
    other: Source | InMemory,
    *,
    rate: int | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Say whether two files are one recording, versions of one work, share passages, or are unrelated.

    Args:
        source: A, a recording or a score in any form that `identify` takes. If one is a medley, give it here.
        other: B, likewise.
        rate: The sample rate in Hz of whichever is an array.
        progress: A callback, called as `progress(stage, done, total)`.

    Returns:
        The verdict, and each passage of B in A with its times, key and tempo.

    Raises:
        InputError: A file cannot be read, or is shorter than 3 s.

    Example:
        comparison = medley.compare("medley.wav", "songs/velvet-tide.wav")
        print(comparison.verdict, [(one.start, one.song_start) for one in comparison.passages])
    """
    from medley.audio import source_name
    from medley.features.midi.bars import bar_table
    from medley.features.stored import to_arrays
    from medley.library.bars import with_bars
    from medley.library.works.passing import passing_index
    from medley.search.plots import whole_plot
    from medley.search.works.verdict import verdict_and_passages

    with as_file(source) as first, as_file(other) as second, one_blas_thread():
        names = [str(source_name(one)) for one in (first, second)]
        rates = [None if isinstance(one, str | os.PathLike) else rate for one in (first, second)]
        mix, song = (listen(one, own, progress)[0] for one, own in zip((first, second), rates, strict=True))
        ids = f"A: {natural_id(names[0])}", natural_id(os.path.basename(names[1]))
        bars = {BARS: bar_table(second)} if song.peaks is None else {}  # type: ignore[arg-type]
        with passing_index(
            {_record(ids[0], mix): to_arrays(mix), _record(ids[1], song): to_arrays(song) | bars}
        ) as songs:
            ours, theirs = (next(one for one in songs.songs if one.song == own) for own in ids)
            with open_search(mix, songs, options.COMPARISON, progress) as context:
                verdict, passages, key = verdict_and_passages(context, ours, theirs)
                plot = whole_plot(context, theirs, passages, key=key)
            passages = with_bars(Timeline("", mix.duration, passages), first, songs).fragments
        path = (
            os.path.abspath(other)
            if isinstance(other, str | os.PathLike) and other != STANDARD_STREAM
            else None
        )
        passages = tuple(replace(one, path=path) for one in passages)
    return Comparison(names[0], names[1], mix.duration, song.duration, verdict, passages, plot)


def _record(song: str, features: Features) -> Record:
    kind = MIDI if features.peaks is None else AUDIO
    return Record(
        song, song, *title_and_artist(song), "", features.duration, kind, size=0, stamp="", digest=""
    )


def save_comparison(comparison: Comparison, path: StrPath, *, format: str | None = None) -> None:
    """Write a comparison to a file, which appears whole or not at all.

    Args:
        comparison: A result of `compare`.
        path: The file's path, whose folder is made if need be.
        format: table, json, csv, html, png or svg. By default the file's extension chooses it. The page plays
            both sides, so it reads their files again.

    Raises:
        OutputError: The file cannot be written, or is one of the two that were compared.
        ValueError: The format, or the extension that stands for it, is unknown.

    Example:
        medley.save_comparison(medley.compare("medley.wav", "songs/velvet-tide.wav"), "comparison.svg")
    """
    if (format := format or format_of(path)) not in COMPARISON_FORMATS:
        raise ValueError(f"{path}: give format= as one of {', '.join(COMPARISON_FORMATS)}")
    with atomic_write(path, inputs=[comparison.source, comparison.other]) as file:
        file.write(as_bytes(render_comparison(comparison, format, folder=Path(path).parent)))


def find_groups(
    index: Index | StrPath, *, keep: bool = True, progress: Progress | None = None
) -> tuple[Group, ...]:
    """Find an index's duplicates and versions by listening.

    Args:
        index: An `Index`, or the path of its folder.
        keep: Store the groups in the index, in place of earlier ones. Each group's songs are then one work,
            unless the user or their ISWCs say otherwise. If that fails, there is a `MedleyWarning`.
        progress: A callback, called as `progress(stage, done, total)`.

    Returns:
        The groups of duplicates and then those of versions, each kind in the order of their ids.

    Raises:
        LibraryError: The index is missing, empty or damaged.

    Example:
        for group in medley.find_groups("refs", keep=False):
            print(group.kind, group.songs)
    """
    from medley.search.works.groups import NO_MIX, groups_of

    index = as_index(index)
    with (
        index.snapshot(progress) as songs,
        one_blas_thread(),
        open_search(NO_MIX, songs, options.GROUPS, progress) as context,
    ):
        groups, by_id = groups_of(context), {one.song: one for one in songs.songs}
    try:
        if keep:
            keep_groups(index.paths, by_id.values(), ([by_id[song] for song in one.songs] for one in groups))
    except LibraryError as error:
        warnings.warn(f"{error}; the groups are listed, and not kept", MedleyWarning, stacklevel=2)
    return tuple(groups)
