"""Finding the files of a music folder, and telling whether one has changed."""

import hashlib
import os
import re
import stat
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from medley.files import StrPath
from medley.library.naming import natural_id
from medley.library.reports import FileReport
from medley_index.database import FILE_PREFIX

AUDIO_EXTENSIONS = frozenset(
    {".aac", ".aif", ".aifc", ".aiff", ".ape", ".au", ".caf", ".flac", ".kar", ".m4a", ".m4b", ".mid"}
    | {".midi", ".mka", ".mp2", ".mp3", ".oga", ".ogg", ".opus", ".w64", ".wav", ".wma", ".wv"}
)
"""Content alone decides what is indexed. These only tell a broken song from a file that never was one."""
SYSTEM_FOLDERS = ("$RECYCLE.BIN", ".AppleDouble", ".git", ".Trash", ".Trashes", "@eaDir", "__MACOSX")
DIGEST_LETTERS = 32
SNIFF_BYTES = 4096
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x1f]")


@dataclass(frozen=True)
class SongFile:
    shown: str
    """The path as the user would write it."""
    path: str
    """Absolute, with the links among its folders resolved, so that every route to it gives one path."""
    name: str
    """The id that it asks for."""
    size: int
    stamp: str
    expected: bool
    """The user named it, or its extension promises music: if it holds none, that is a failure."""


def find_files(paths: Iterable[str]) -> Iterator[SongFile | FileReport]:
    """Each file in or below `paths`, in a fixed order, or the report of why it is left out."""
    for path in paths:
        if os.path.isdir(path):
            yield from _walk(path)
        else:
            folder, name = os.path.split(path)
            yield describe_file(path, os.path.join(os.path.realpath(folder), name), name, named=True)


def describe_file(shown: str, path: str, relative: str, *, named: bool) -> SongFile | FileReport:
    name = os.path.basename(path)
    expected = named or os.path.splitext(name)[1].lower() in AUDIO_EXTENSIONS
    if name.startswith(FILE_PREFIX):
        return FileReport(shown, "skipped", note="belongs to an index")
    if name.startswith("._") and not named:
        return FileReport(shown, "skipped", note="holds macOS attributes, not audio")
    try:
        status = os.stat(path)
    except OSError as error:
        cause = "is a link that leads nowhere" if os.path.islink(path) else str(error.strerror).lower()
        return FileReport(shown, "failed" if expected else "skipped", note=f"{cause}; check the path")
    if not stat.S_ISREG(status.st_mode):
        return FileReport(shown, "failed" if named else "skipped", note="is not a regular file; name one")
    # Tag editors and `cp -p` keep the size and the modification time, but cannot keep the change time.
    stamp = f"{status.st_mtime_ns} {status.st_ctime_ns}"
    return SongFile(shown, path, natural_id(relative), status.st_size, stamp, expected)


def one_of(files: Iterable[StrPath]) -> Callable[[str], bool]:
    """A test of whether a path leads to one of these files."""
    real = {os.path.realpath(file) for file in files}
    return lambda path: bool(real) and os.path.realpath(path) in real


def digest_of(path: str) -> str:
    """Empty if the file cannot be read."""
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:DIGEST_LETTERS]
    except OSError:
        return ""


def plainly_other(path: str) -> str | None:
    """What a file is if it is surely no music. Starting a worker for cover art would be most of a rerun."""
    from medley.audio.headers import describe_other

    try:
        with open(path, "rb") as file:
            head = file.read(SNIFF_BYTES)
    except OSError:
        return None
    if head.startswith((b"MThd", b"RIFF")):
        return None
    return describe_other(head) or (None if _CONTROL_BYTE.search(head) else "text" if head else "empty")


def _walk(root: str) -> Iterator[SongFile | FileReport]:
    real_root = os.path.realpath(root)
    visited: set[str] = set()
    folders = [""]
    while folders:
        relative = folders.pop()
        shown = os.path.join(root, relative)
        real = os.path.realpath(shown)
        # A folder inside the root is walked under its own name, whichever link is met first.
        is_alias = _is_within(real, real_root) and real != os.path.normpath(os.path.join(real_root, relative))
        if real in visited or is_alias or (relative and _is_within(real_root, real)):
            yield FileReport(shown, "skipped", note="is a link into a folder that is already being added")
            continue
        visited.add(real)
        try:
            with os.scandir(shown) as listing:
                entries = sorted(
                    (os.fsencode(entry.name), entry.name, _is_folder(entry)) for entry in listing
                )
        except OSError as error:
            yield FileReport(
                shown, "failed", note=f"cannot be listed ({error.strerror}); check its permissions"
            )
            continue
        below = []
        for _, name, is_folder in entries:
            if is_folder and name.partition("-")[0] in SYSTEM_FOLDERS:
                yield FileReport(os.path.join(shown, name), "skipped", note="is a system folder")
            elif is_folder:
                below.append(os.path.join(relative, name))
            elif not name.startswith(FILE_PREFIX):
                paths = (os.path.join(folder, name) for folder in (shown, real, relative))
                yield describe_file(*paths, named=False)
        folders += reversed(below)


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # a link that leads back to itself
        return False


def _is_within(path: str, folder: str) -> bool:
    return os.path.join(path, "").startswith(os.path.join(folder, ""))
