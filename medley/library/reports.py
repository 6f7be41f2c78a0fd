"""The results of the methods of `Index`."""

from dataclasses import dataclass, field
from typing import Literal

from medley.results import Alternative
from medley_index.records import Record

Status = Literal["added", "updated", "unchanged", "skipped", "failed"]


@dataclass(frozen=True)
class Song:
    """One indexed song, as `Index.songs` lists it.

    Attributes:
        song: Its id, such as "abba/waterloo".
        title: Its title, from the file's tags or else from its name.
        artist: Its artist, from the tags or the name, or "" if neither says.
        path: Where the file was when it was last added.
        duration: Its length in seconds.
        tags: The album, isrc, composer, publisher, label and iswc, as far as its file has them.
        offset: Where it begins in its file, if that is a whole album.
        lyrics: "text" if it has written words, "transcribed" if its words were heard, or None.
        work: The id that it shares with its versions. It is the song's own id if nothing says otherwise.
    """

    song: str
    title: str
    artist: str
    path: str
    duration: float
    tags: dict[str, str] = field(default_factory=dict, hash=False)
    offset: float = 0.0
    lyrics: Literal["text", "transcribed"] | None = None
    work: str = ""


@dataclass(frozen=True)
class FileReport:
    """The outcome for one file. By the time it is reported, the change is on the disk.

    Attributes:
        path: The file, as the caller would write it.
        status: "added", "updated", "unchanged", "skipped" or "failed".
        song: The id of its song, if it has one.
        note: Why the file was skipped or failed, or why its id is not its name.
    """

    path: str
    status: Status
    song: str | None = None
    note: str = ""


@dataclass(frozen=True)
class AddReport:
    """The number of files with each outcome in `Index.add`.

    Attributes:
        added: Files that are new to the index.
        updated: Files that were analysed again or whose words have changed, under the same id.
        unchanged: Files that were already in the index.
        skipped: Files that are not music, or are copies of indexed files.
        failed: Files that could not be used.
        failures: A report with the cause for each file that failed.
        skipped_kinds: How many of the skipped files look like music of each kind, such as "MusicXML score".
    """

    added: int
    updated: int
    unchanged: int
    skipped: int
    failed: int
    failures: tuple[FileReport, ...]
    skipped_kinds: dict[str, int] = field(default_factory=dict, hash=False)


@dataclass(frozen=True)
class UpgradeReport:
    """The number of songs with each outcome in `Index.upgrade`.

    Attributes:
        listened: Songs that were analysed again from their files.
        derived: Songs that were brought up to date from their stored chroma.
        unchanged: Songs that needed nothing, or for which nothing could be done.
        older_chroma: Derived or unchanged songs that keep an older chroma, because their files are
            gone or have changed. They are searched like the others.
        failures: A report with the cause for each song that could not be upgraded. It stays as it was.
        tagged: Songs whose files were read for the tags that an earlier version did not keep.
    """

    listened: int
    derived: int
    unchanged: int
    older_chroma: int
    failures: tuple[FileReport, ...]
    tagged: int = 0


@dataclass(frozen=True)
class IndexInfo:
    """Totals over all shards, from `Index.info`.

    Attributes:
        songs: The number of songs, including damaged songs.
        duration: Their length together, in seconds.
        midi_songs: The songs that were read from MIDI files, MusicXML or ABC.
        melodia_songs: The songs that the published method can search.
        damaged_songs: The songs that a repair has set aside.
        bytes: The size on the disk.
        format_version: The version of the files' format; the oldest, if the shards differ.
        recipe: The ways in which the songs' features were made, separated by commas.
        outdated_songs: The songs whose features an earlier version made with other models.
        lyrics_songs: The songs that have words, written or transcribed.
        sheet_songs: The songs that are known by their words alone.
    """

    songs: int
    duration: float
    midi_songs: int
    melodia_songs: int
    damaged_songs: int
    bytes: int
    format_version: int
    recipe: str
    outdated_songs: int = 0
    lyrics_songs: int = 0
    sheet_songs: int = 0


@dataclass(frozen=True)
class Damage:
    """One damaged song that `Index.check` found.

    Attributes:
        song: Its id.
        path: Its file.
        parts: The arrays that are wrong or missing, or "catalogue entry".
        repaired: Whether it is whole again.
    """

    song: str
    path: str
    parts: tuple[str, ...]
    repaired: bool


@dataclass(frozen=True)
class CheckReport:
    """The result of `Index.check`.

    Attributes:
        songs: The number of songs that were checked.
        damage: One entry for each damaged song.
        broken_files: Index folders whose SQLite file is broken in its structure.
        rebuilt_files: Index folders whose file was broken, and has been rewritten from what could be read.
        broken_tables: Index folders with a damaged table. A repair writes it again.
    """

    songs: int
    damage: tuple[Damage, ...]
    broken_files: tuple[str, ...]
    rebuilt_files: tuple[str, ...]
    broken_tables: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Return whether nothing is wrong, or everything was repaired."""
        return not self.broken_files + self.broken_tables and all(damage.repaired for damage in self.damage)


def named_alternative(record: Record, confidence: float) -> Alternative:
    return Alternative(
        record.song,
        confidence,
        record.title,
        record.artist,
        path=record.path,
        tags=record.tag_values(),
        offset=record.offset,
    )
