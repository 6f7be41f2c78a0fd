"""The public functions: they open the index, listen, call the stages and hand the results to export.

The search is imported inside them, so that saving a timeline does not wait for the compiler.
"""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from medley.errors import InputError, MedleyWarning
from medley.export.extensions import BINARY_FORMATS, FORMATS, FORMATS_WITH_MIX, PICTURE_FORMATS, format_of
from medley.export.formats import is_missing, render
from medley.export.naming import as_measured, counted, setlist_notes, song_files
from medley.export.rows import with_each_row, with_each_song
from medley.export.text import as_bytes, clock
from medley.files import InMemory, StrPath, as_file, atomic_write, takes_text
from medley.library import Index, Record, as_index
from medley.library.analysis import SHEET
from medley.library.guarding import check_not_indexed
from medley.results import SHORTEST_SECONDS, Fragment, Progress, Ranking, Span, Timeline
from medley.threads import one_blas_thread

if TYPE_CHECKING:
    from medley.audio import Source
    from medley.features import Features
    from medley.library import IndexSnapshot
    from medley.library.names.listed import Listed, Setlist
    from medley.search.listener import Listener
    from medley.search.plots import RecurrencePlot
    from medley.whisper.ear import Ear

METHODS = ("default", "paper")


def identify(
    source: Source | InMemory,
    index: Index | StrPath,
    *,
    rate: int | None = None,
    method: str = "default",
    min_confidence: float | None = None,
    exhaustive: bool = False,
    sections: bool = False,
    beats: bool = False,
    whole_songs: bool = False,
    setlist: StrPath | InMemory | Sequence[str] | Setlist | None = None,
    any_order: bool = False,
    start: float | None = None,
    end: float | None = None,
    words: bool = False,
    words_model: StrPath | None = None,
    progress: Progress | None = None,
) -> Timeline:
    """Find which part of which indexed song plays when in a mix.

    Args:
        source: A recording or a score (MIDI, MusicXML or ABC): its path, its bytes, or the file opened with
            "rb". It may also be "-" for standard input, or a NumPy array of samples.
        index: An `Index`, or the path of its folder.
        rate: The sample rate in Hz. Only an array needs it.
        method: "default", or "paper" for the published method, which needs songs added with `melodia=True`.
        min_confidence: The least confidence of a fragment, 0 to 1. The default is 0.6, or 0 for "paper".
        exhaustive: Scan every song of a large index, and not only a shortlist. This is slower.
        sections: Also name the part of its song that each fragment is, such as "chorus 2".
        beats: Also give each fragment its `bpm` and `key`, as it plays in the mix.
        whole_songs: The songs are played through, as in a concert: each gets one row, from pause to pause.
        setlist: These songs play in this order, and their times are sought. Titles or ids, or the path of a
            typed list, an M3U or a cue sheet. An entry that is not placed gets a `MedleyWarning`.
        any_order: The songs of `setlist` play in some order, and not in that of the list.
        start: Search only from this second on. Times in the result still count from the source's start.
        end: Search only up to this second.
        words: Also listen to the sung words, where the notes leave doubt. This needs the `words` extra.
        words_model: A Whisper model on the Hugging Face hub, or its folder. The default is the variable
            MEDLEY_WORDS_MODEL, or else openai/whisper-base. It is downloaded the first time.
        progress: A callback, called as `progress(stage, done, total)`.

    Returns:
        The fragments in order, with times in seconds. There are none if nothing matched.

    Raises:
        InputError: The source or the set list cannot be read, or there is less than 3 s to search.
        LibraryError: The index is missing, empty or damaged.
        ModelError: The model that hears words cannot be had.
        ValueError: `method` is unknown or lacks an option that is given, or a number is out of range.

    Example:
        for fragment in medley.identify("medley.wav", "refs").fragments:
            print(fragment.start, fragment.end, fragment.title)
    """
    from medley.audio import source_name
    from medley.library.bars import with_bars
    from medley.search import options, pipeline
    from medley.search.context import open_search
    from medley.search.listener import open_ear, with_heard_words

    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    preset = options.CONCERT if whole_songs else options.FILE
    asked = preset.as_asked(min_confidence=min_confidence, exhaustive=exhaustive)
    if any_order and setlist is None:
        raise ValueError("any_order needs a setlist")
    asked = asked.changed(order={"any_order": any_order})
    part = Span(start or 0.0, math.inf if end is None else end)
    if not 0 <= part.start < part.end:
        raise ValueError(f"start must be 0 or more and end later, not {start} and {end}")
    is_part = part != Span(0.0, math.inf)
    if method == "paper" and (whole_songs or setlist is not None or is_part or words):
        raise ValueError('method "paper" knows none of whole_songs, setlist, start, end and words')
    with (
        as_file(source) as readable,
        as_index(index).snapshot(progress) as songs,
        one_blas_thread(),
        open_ear(songs, words, words_model, progress) as ear,
    ):
        if method == "paper":
            from medley.search.paper import identify_paper

            timeline = identify_paper(readable, songs, rate=rate)
            sure = (one for one in timeline.fragments if one.confidence >= (min_confidence or 0))
            timeline = replace(timeline, source=str(timeline.source), fragments=tuple(sure))
        else:
            entries = (
                None
                if setlist is None
                else _listed(setlist, songs.songs_and_sheets if words else songs.songs, part)
            )
            mix, duration = listen(readable, rate, progress, part=part)
            listener = _listener(ear, readable, rate, mix, part.start)
            with open_search(mix, songs, asked, progress, listener) as context:
                timeline = pipeline.identify(context, str(source_name(readable)), entries)
            if is_part:
                searched = Span(part.start, min(part.end, duration))
                timeline = replace(timeline.later_by(part.start), duration=duration, searched=searched)
            timeline = with_bars(timeline, readable, songs)
            if words:
                timeline = with_each_row(timeline, partial(with_heard_words, listener=listener))
        if sections:
            timeline = with_each_row(timeline, partial(with_section, songs=songs))
        if beats:
            from medley.structure.mixes import with_beats

            timeline = with_beats(timeline, readable, rate, partial(_indexed_features, songs=songs))
    for note in setlist_notes(timeline):
        warnings.warn(f"{timeline.source}: {note}", MedleyWarning, stacklevel=2)
    return timeline


def match(
    source: Source | InMemory,
    index: Index | StrPath,
    *,
    rate: int | None = None,
    top: int = 10,
    exhaustive: bool = False,
    words: bool = False,
    words_model: StrPath | None = None,
    progress: Progress | None = None,
) -> Ranking:
    """Rank the indexed songs as originals of a whole cover, a clip or a sung tune.

    Args:
        source: A recording or a score, in any form that `identify` takes.
        index: An `Index`, or the path of its folder.
        rate: The sample rate in Hz. Only an array needs it.
        top: How many songs to list at most.
        exhaustive: Scan every song of a large index, and not only a shortlist. This is slower.
        words: As for `identify`.
        words_model: As for `identify`.
        progress: A callback, called as `progress(stage, done, total)`.

    Returns:
        The songs, best first. Some song is first even if none is right, so read its `confidence`.

    Raises:
        InputError: The source cannot be read, or is shorter than 3 s.
        LibraryError: The index is missing, empty or damaged.
        ModelError: The model that hears words cannot be had.
        ValueError: `top` is below 1.

    Example:
        best = medley.match("medley.wav", "refs", top=3).matches[0]
        print(best.title, best.confidence)
    """
    from medley.audio import source_name
    from medley.search import options, pipeline
    from medley.search.context import open_search
    from medley.search.evidence.voice import SUNG_SONGS
    from medley.search.listener import open_ear

    if top < 1:
        raise ValueError(f"top must be at least 1, not {top}")
    with (
        as_file(source) as readable,
        as_index(index).snapshot(progress) as songs,
        one_blas_thread(),
        open_ear(songs, words, words_model, progress) as ear,
    ):
        mix, _ = listen(readable, rate, progress, voice=True)
        aligned = top if mix.voice is None else max(top, SUNG_SONGS)
        asked = options.CLIP.as_asked(exhaustive=exhaustive).changed(scan={"songs_at_least": aligned})
        with open_search(mix, songs, asked, progress, _listener(ear, readable, rate, mix)) as context:
            return Ranking(str(source_name(readable)), mix.duration, tuple(pipeline.match(context, top)))


def save_timeline(
    timeline: Timeline,
    path: StrPath | IO[Any],
    *,
    format: str | None = None,
    audio: StrPath | InMemory | None = None,
    index: Index | StrPath | None = None,
    row: int | None = None,
) -> None:
    """Write a timeline to a file, which appears whole or not at all.

    Args:
        timeline: A timeline from `identify` or `load_timeline`.
        path: The file's path, whose folder is made if need be, or a file that is open for writing.
        format: table, json, csv, cue, audacity, ffmetadata, youtube, vtt, lab, jams, tracklist, m3u, html,
            png, svg or midi. By default the file's extension chooses it.
        audio: The mix, which html, png, svg and midi read: a path, bytes or an open file. The default is
            `timeline.source`.
        index: If given, html also shows the recurrence plots and knows every song's name.
        row: A png or svg shows this fragment's cross-recurrence plot instead. It counts from 1, as the table
            does, and needs `index`.

    Raises:
        OutputError: The file cannot be written, or is the mix, a song's file or a file of the index.
        InputError: The mix is needed and cannot be decoded.
        LibraryError: The index is needed and cannot be read.
        ValueError: The format, or the extension that stands for it, is unknown.

    Example:
        timeline = medley.identify("medley.wav", "refs")
        medley.save_timeline(timeline, "medley.cue")
    """
    name = path if isinstance(path, str | os.PathLike) else str(getattr(path, "name", "the open file"))
    format = format or format_of(name)
    if format not in FORMATS:
        raise ValueError(f"{name}: give format= as one of {', '.join(FORMATS)}")
    if not isinstance(path, str | os.PathLike):
        content = render_timeline(timeline, format, audio=audio, index=index, row=row)
        is_text = takes_text(path)
        if format in BINARY_FORMATS and is_text:
            raise ValueError(f'{name}: is open as text, and a {format} file is not text; open it with "wb"')
        path.write(content if is_text else as_bytes(content))
        return
    if index is not None:
        check_not_indexed(path, as_index(index).paths)
    with (
        as_file(_mix_for(timeline, format, audio)) as mix,
        atomic_write(path, inputs=[mix, *song_files(timeline)]) as file,
    ):
        if format == "midi":
            from medley.export.midi.markers import check_no_notes_are_lost

            check_no_notes_are_lost(path, os.fspath(mix))
        file.write(
            as_bytes(
                render_timeline(timeline, format, audio=mix, index=index, folder=Path(path).parent, row=row)
            )
        )


def render_timeline(
    timeline: Timeline,
    format: str = "table",
    *,
    audio: StrPath | InMemory | None = None,
    index: Index | StrPath | None = None,
    folder: StrPath | None = None,
    row: int | None = None,
    progress: Progress | None = None,
) -> str | bytes:
    """Return a timeline in one of the formats of `save_timeline`. It is text, but png and midi are bytes.

    Args:
        timeline: A timeline from `identify` or `load_timeline`.
        format: As for `save_timeline`.
        audio: As for `save_timeline`.
        index: As for `save_timeline`.
        folder: Where the result will lie, so that a cue sheet or a page can name other files from there.
        row: As for `save_timeline`.
        progress: A callback, called as `progress(stage, done, total)`.

    Raises:
        InputError: The mix is needed and cannot be decoded.
        LibraryError: The index is needed and cannot be read.
        ValueError: The format is unknown.

    Example:
        print(medley.render_timeline(medley.identify("medley.wav", "refs"), "tracklist"))
    """
    if format not in FORMATS:
        raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    progress, place = progress or (lambda *_: None), None if folder is None else Path(folder)
    with as_file(_mix_for(timeline, format, audio)) as readable:
        mix, plots, known = os.fspath(readable), None, list[Record]()
        if row is not None:
            return _row_picture(timeline, row, format, mix, index)
        if format == "html" and index is not None:
            with as_index(index).snapshot() as songs:
                timeline, known = with_indexed_paths(timeline, songs), songs.songs_and_sheets
                if timeline.fragments and not is_missing(mix):
                    progress("drawing the plots", 0, 0)
                    plots = _plots(timeline, mix, songs)
        return render(timeline, format, audio=mix, plots=plots, songs=known, folder=place, progress=progress)


def _mix_for(timeline: Timeline, format: str, audio: StrPath | InMemory | None) -> StrPath | InMemory:
    """Bytes or an open file are read only for the formats that show the mix."""
    is_wanted = isinstance(audio, str | os.PathLike) or format in FORMATS_WITH_MIX
    return audio if audio is not None and is_wanted else timeline.source


@one_blas_thread()
def _row_picture(
    timeline: Timeline, number: int, format: str, mix: str, index: Index | StrPath | None
) -> str | bytes:
    from medley.export.comparison.picture import row_picture
    from medley.features import extract
    from medley.search.context import open_search
    from medley.search.plots import row_plot

    if format not in PICTURE_FORMATS or index is None:
        raise ValueError("row needs an index, and the format png or svg")
    if not 1 <= number <= len(timeline.fragments):
        raise InputError(
            f"{timeline.source}: has no row {number}, but {counted(len(timeline.fragments), 'row')}"
        )
    row = as_measured(timeline.fragments[number - 1])
    with as_index(index).snapshot() as songs, open_search(extract(mix), songs) as context:
        plot = row_plot(context, row)
    if plot is None:
        raise InputError(
            f"{timeline.source}: row {number} has no plot, since no indexed notes were aligned with it"
        )
    return row_picture(plot, timeline, number, format)


@one_blas_thread()
def _plots(timeline: Timeline, mix: str, songs: IndexSnapshot) -> list[RecurrencePlot | None]:
    from medley.features import extract
    from medley.search.context import open_search
    from medley.search.plots import recurrence_plot

    with open_search(extract(mix), songs) as context:
        return [recurrence_plot(context, as_measured(fragment)) for fragment in timeline.fragments]


def listen(
    source: Source,
    rate: int | None,
    progress: Progress | None,
    *,
    voice: bool = False,
    part: Span | None = None,
) -> tuple[Features, float]:
    """Return the features of `part` of the source, and the length of the whole source in seconds."""
    from medley.audio import source_name
    from medley.features import WHOLE, extract_part
    from medley.search.compiling import compile_ahead

    compile_ahead()
    mix, duration = extract_part(source, part or WHOLE, rate=rate, progress=progress, voice=voice)
    if mix.duration < SHORTEST_SECONDS:
        what = (
            f"{mix.duration:.1f} s"
            if mix.duration == duration
            else f"lasts {clock(duration)}, so the part asked for"
        )
        raise InputError(
            f"{source_name(source)}: {what} is too short to match; give at least {SHORTEST_SECONDS:.0f} s"
        )
    return replace(mix, duration=round(mix.duration, 3)), round(duration, 3)


def _listener(
    ear: Ear | None, source: Source, rate: int | None, mix: Features, origin: float = 0
) -> Listener | None:
    from medley.audio.spans import samples_of
    from medley.search.listener import Listener
    from medley.whisper.layout import SAMPLE_RATE

    if ear is None or mix.peaks is None:  # a score has no sound
        return None
    return Listener(ear, partial(samples_of, source, SAMPLE_RATE, source_rate=rate), origin)


def _listed(
    setlist: StrPath | InMemory | Sequence[str] | Setlist, songs: Sequence[Record], part: Span
) -> list[Listed]:
    from medley.library.names.listed import Setlist

    entries = Setlist.of(setlist).among(songs)
    return [with_versions(entry, songs).earlier_by(part.start) for entry in entries]


def with_versions(entry: Listed, songs: Sequence[Record]) -> Listed:
    """An entry means a work, so any of its versions may be the one that fits."""
    works = {one.work for one in entry.songs if one.work}
    others = [one for one in songs if one.work in works and one not in entry.songs] if works else []
    return entry._replace(songs=(*entry.songs, *others))


def _indexed_features(fragment: Fragment, songs: IndexSnapshot) -> Features | None:
    from medley.features import stored

    record = songs.find(fragment.song)
    assert record is not None
    return None if record.kind == SHEET else stored.from_arrays(partial(songs.read, record), record.duration)


def with_section(fragment: Fragment, songs: IndexSnapshot) -> Fragment:
    from medley.structure.parts import name_part

    song = _indexed_features(fragment, songs)
    if song is None or fragment.song_start is None or fragment.song_end is None:
        return fragment
    end = fragment.song_end
    if end <= fragment.song_start and not fragment.jumps:  # the path through the song is unknown
        end = fragment.song_start + (fragment.end - fragment.start) * (fragment.tempo_ratio or 1)
    return replace(fragment, section=name_part(song, fragment.song_start, end, fragment.jumps))


def with_indexed_paths(timeline: Timeline, songs: IndexSnapshot) -> Timeline:
    """Take each song's path from the index, since a corrected timeline may have the old song's path."""
    return with_each_song(
        timeline,
        lambda row: replace(row, path=own.path, offset=own.offset) if (own := songs.find(row.song)) else row,
    )
