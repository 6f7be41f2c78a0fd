"""What the methods of `Index` return."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["added", "updated", "unchanged", "skipped", "failed"]


@dataclass(frozen=True)
class Song:
    song: str
    title: str
    artist: str
    path: str
    duration: float


@dataclass(frozen=True)
class FileReport:
    """What `add` did with one file. By the time it is reported, that is on the disk."""

    path: str
    status: Status
    song: str | None = None
    note: str = ""
    """Why the file was skipped or failed, or why its id is not its name."""


@dataclass(frozen=True)
class AddReport:
    """How many files ended in each way, and the reports of those that failed."""

    added: int
    updated: int
    unchanged: int
    skipped: int
    failed: int
    failures: tuple[FileReport, ...]


@dataclass(frozen=True)
class IndexInfo:
    songs: int
    duration: float
    midi_songs: int
    melodia_songs: int
    damaged_songs: int
    bytes: int
    format_version: int
    recipe: str


@dataclass(frozen=True)
class Damage:
    song: str
    path: str
    parts: tuple[str, ...]
    """The arrays that are wrong or missing, or "catalogue entry"."""
    repaired: bool


@dataclass(frozen=True)
class CheckReport:
    songs: int
    damage: tuple[Damage, ...]
    broken_files: tuple[str, ...]
    """Index folders whose SQLite file is broken in its structure."""
    rebuilt_files: tuple[str, ...]
    """Index folders whose SQLite file was broken, and has been rewritten from what could be read."""

    @property
    def ok(self) -> bool:
        return not self.broken_files and all(damage.repaired for damage in self.damage)
