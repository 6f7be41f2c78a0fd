"""A song's words in the index. They are kept apart from its notes, so they can change without an analysis."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from medley.errors import InputError, MedleyWarning
from medley.library.analysis import AUDIO, MIDI, SHEET, Analysis, NotMusic, analyse_file, tune_part
from medley.library.folders.beside import SideSheets
from medley.library.folders.files import SongFile, plainly_other
from medley.library.names.from_files import as_text, title_and_artist
from medley.lyrics.files import read_sheet
from medley.lyrics.sheets import parse_sheet
from medley.lyrics.sounds import SPELLING, can_spell, spell
from medley.lyrics.types import Lyrics
from medley_index.arrays import Array, Packed, pack
from medley_index.errors import DamageError
from medley_index.records import Record
from medley_index.store import Store
from medley_index.writer import Writer

LYRICS, TRANSCRIPT, SOUNDS, WORDS_STAMP = "lyrics", "transcript", f"sounds_{SPELLING}", "words_stamp"
"""These arrays hold the written words, the heard words, the sounds of either, and their files' stamp."""
_READING = 1
"""Raise this when words are read otherwise, so that the next `add` reads them again."""


@dataclass(frozen=True)
class WordSources:
    sheets: SideSheets = SideSheets()  # noqa: RUF009 - it is a tuple
    model: str | None = None
    """This model transcribes a recording that has no written words."""

    @property
    def stamp(self) -> bytes:
        return f"{_READING} {self.sheets.stamp}".encode()


def origin_of(record: Record) -> Literal["text", "transcribed"] | None:
    names = record.arrays.split()
    return "text" if LYRICS in names else "transcribed" if TRANSCRIPT in names else None


def lyrics_of(record: Record, read: Callable[[Record, str], Array]) -> Lyrics:
    name = {"text": LYRICS, "transcribed": TRANSCRIPT, None: None}[origin_of(record)]
    return Lyrics.from_bytes(read(record, name).tobytes()) if name else Lyrics()


def holds_words(name: str) -> bool:
    return name in (LYRICS, TRANSCRIPT, WORDS_STAMP) or name.startswith("sounds_")


def words_are_current(store: Store, records: Sequence[Record], sources: WordSources) -> bool:
    """Return whether reading and hearing the file's words again would change nothing."""
    for record in records:
        is_complete = (
            record.has(SOUNDS) if origin_of(record) else not (sources.model and record.kind == AUDIO)
        )
        if not is_complete or _kept(store, record, WORDS_STAMP) != sources.stamp:
            return False
    return True


def kept_transcripts(store: Store, records: Sequence[Record]) -> list[Lyrics | None]:
    kept = (_kept(store, record, TRANSCRIPT) for record in records)
    return [None if data is None else Lyrics.from_bytes(data) for data in kept]


def put_words(writer: Writer, record: Record, arrays: Sequence[Packed]) -> bool:
    """Store a song's new words under its old key, which keeps it in the search tables.

    Return whether the words differ. A running search may see the new ones, and never misses an array.
    """
    before = [_kept(writer, record, name) for name in (LYRICS, TRANSCRIPT)]
    names = [name for name in record.arrays.split() if not holds_words(name)]
    writer.put_record(record := record._replace(arrays=" ".join([*names, *(one.name for one in arrays)])))
    for array in arrays:
        writer.put_array(record.key, array)
    return before != [_kept(writer, record, name) for name in (LYRICS, TRANSCRIPT)]


def analyse_song(
    file: SongFile,
    melodia: bool,
    recipe: str,
    sources: WordSources,
    heard: dict[str, Lyrics | None],
    part: str = "",
) -> list[Analysis] | NotMusic:
    """Analyse a file's notes and words, in a worker. `heard` has earlier transcripts, by digest and part."""
    if isinstance(analyses := analyse_file(file, melodia, recipe, part), NotMusic):
        return analyses
    records = [one.record for one in analyses]
    words = find_words(file.path, records, sources, [heard.get(one.digest + one.part) for one in records])
    return [Analysis(one.record, (*one.arrays, *own)) for one, own in zip(analyses, words, strict=True)]


def analyse_sheet(file: SongFile, recipe: str) -> list[Analysis]:
    """Make a song of a lyric sheet, in a worker."""
    digest, sheet = file.digest(), read_sheet(file.path)
    if not sheet.lyrics:
        raise InputError(f"{file.path}: holds no words; name a lyric sheet")
    title, artist = title_and_artist(file.name)
    record = Record(
        song=file.name,
        name=file.name,
        title=as_text(sheet.title) or title,
        artist=as_text(sheet.artist) or artist,
        path=file.path,
        duration=max(phrase.start or 0.0 for phrase in sheet.lyrics),
        kind=SHEET,
        size=file.size,
        stamp=file.stamp,
        digest=digest,
        recipe=recipe,
        tags="{}",
    )
    return [Analysis(record, _packed(sheet.lyrics, None, WordSources()))]


def find_words(
    path: str, records: Sequence[Record], sources: WordSources, transcripts: Sequence[Lyrics | None]
) -> list[tuple[Packed, ...]]:
    """Return the arrays of words for each song of a file, in a worker."""
    if not records or tune_part(records[0]):
        return [_packed(lyrics, None, sources) for lyrics in _sung_in(path, records)]
    # A text beside an album is its track list far more often than its words.
    sheets = [one for one in sources.sheets.paths if not records[0].part or one.lower().endswith(".lrc")]
    whole, arrays = _written(path, records[0].kind, sheets), []
    for record, transcript in zip(records, transcripts, strict=True):
        start, end = record.offset, record.offset + record.duration
        written = whole.between(start, end) if record.part else whole
        if sources.model and record.kind == AUDIO and not written and transcript is None:
            from medley.whisper.transcribe import transcribe

            transcript = transcribe(path, start, end, sources.model)
        arrays.append(_packed(written, transcript, sources))
    return arrays


def _sung_in(book: str, records: Sequence[Record]) -> list[Lyrics]:
    from medley.features.midi.words import midi_lyrics
    from medley.notation.files import tunes_of

    tunes = {float(tune.place): tune for tune in tunes_of(book)}
    return [midi_lyrics(tunes[one.offset]) if one.offset in tunes else Lyrics() for one in records]


def _written(path: str, kind: str, sheets: Sequence[str]) -> Lyrics:
    """A sheet beside the file comes first, since the user can mend it. Of several tags, timed words do."""
    if kind == SHEET:
        return read_sheet(path).lyrics
    for sheet in sheets:
        try:
            if lyrics := read_sheet(sheet).lyrics:
                return lyrics
        except InputError as error:
            if plainly_other(sheet):  # anything else may be a recording under a wrong extension
                warnings.warn(f"{error}; until then its words are not used", MedleyWarning, stacklevel=1)
    if kind == MIDI:
        from medley.features.midi.words import midi_lyrics

        return midi_lyrics(path)
    from medley.audio.container import file_tags

    tagged = filter(None, (parse_sheet(text).lyrics for text in file_tags(path).lyrics))
    return min(tagged, key=lambda lyrics: lyrics[0].start is None, default=Lyrics())


def _packed(written: Lyrics, transcript: Lyrics | None, sources: WordSources) -> tuple[Packed, ...]:
    contents = {WORDS_STAMP: sources.stamp}
    if written:
        contents[LYRICS] = written.to_bytes()
    if transcript is not None:
        contents[TRANSCRIPT] = transcript.to_bytes()
    if (used := written or transcript) is not None and can_spell(used.text):
        contents[SOUNDS] = spell(used.text).letters.tobytes()
    return tuple(pack(name, np.frombuffer(content, np.uint8)) for name, content in contents.items())


def _kept(store: Store, record: Record, name: str) -> bytes | None:
    """Return None for an array that is missing or damaged, so that it is made again."""
    try:
        return store.read([record], name)[0].tobytes() if record.has(name) else None
    except DamageError:
        return None
