"""Find the files of a music folder, and tell whether a file has changed."""

import hashlib
import os
import re
import stat
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from medley.errors import InputError
from medley.files import StrPath
from medley.library.folders.albums import Sheets, Tracks, files_of_sheet
from medley.library.names.from_files import AUDIO_EXTENSIONS, natural_id
from medley.library.reports import FileReport
from medley.lists import m3u
from medley.lists.text import decode, read_bytes
from medley.notation.kinds import notation_kind
from medley_index.database import FILE_PREFIX
from medley_index.records import Record

SYSTEM_FOLDERS = ("$RECYCLE.BIN", ".AppleDouble", ".git", ".Trash", ".Trashes", "@eaDir", "__MACOSX")
DIGEST_LETTERS = 32
SNIFF_BYTES, END_BYTES = 4096, 1 << 16
HAS_CHANGE_TIME = os.name != "nt"
"""On Windows `st_ctime` is the time of creation."""
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x1f]")


@dataclass(frozen=True)
class SongFile:
    shown: str
    """The path as the user would write it."""
    path: str
    """The absolute path, with links among its folders resolved, so that every route to it gives the same
    path.
    """
    name: str
    """The song id that the file gets unless it is taken."""
    size: int
    stamp: str
    expected: bool
    """If True, a file without music is a failure: the user named it, or its extension promises music."""
    tracks: Tracks = ()
    """The tracks from a cue sheet beside the file. They are part of its stamp and its digest."""

    def digest(self) -> str:
        """Return a hash of the file's content and tracks, or "" if the file cannot be read."""
        digest = digest_of(self.path)
        if not digest or not self.tracks:
            return digest
        return hashlib.sha256(ascii((digest, self.tracks)).encode()).hexdigest()[:DIGEST_LETTERS]


def find_files(paths: Iterable[str]) -> Iterator[SongFile | FileReport]:
    """Yield each file in or below `paths`, in a fixed order, or a report of why it is left out.

    A playlist or a cue sheet that is named stands for its files.
    """
    sheets = Sheets()
    for path in paths:
        try:
            listed = _listed_in(path) if os.path.isfile(path) else [path]
        except InputError as error:
            listed = [FileReport(path, "failed", note=str(error).removeprefix(f"{path}: "))]
        for one in listed:
            if isinstance(one, FileReport):
                yield one
            elif os.path.isdir(one):
                yield from _walk(one, sheets)
            else:
                folder, name = os.path.split(one)
                yield describe_file(
                    one, os.path.join(os.path.realpath(folder), name), name, named=True, sheets=sheets
                )


def _listed_in(path: str) -> Sequence[str | FileReport]:
    folder = os.path.dirname(path)
    if path.lower().endswith(".cue"):
        if not (names := files_of_sheet(path)):
            raise InputError("names no recording that lies beside it; mend its FILE line")
        return [os.path.join(folder, name) for name in names]
    if not path.lower().endswith(m3u.EXTENSIONS):
        return [path]

    def files_there(text: str) -> int:
        return sum(os.path.exists(item.path(folder) or "") for item in m3u.parse_m3u(text))

    if not (items := m3u.parse_m3u(decode(read_bytes(path), files_there))):
        raise InputError("the playlist is empty; name one that lists files")
    return [_place_of(item, folder) for item in dict.fromkeys(items)]


def _place_of(item: m3u.Item, folder: str) -> str | FileReport:
    if not (path := item.path(folder)):
        return FileReport(item.location, "failed", note="is an address, not a file; download it first")
    # A stray slash in a damaged playlist must not add the whole machine.
    if os.path.dirname(real := os.path.realpath(path)) == real:
        return FileReport(item.location, "failed", note="is a whole drive, not a file; mend that line")
    return path


def file_of(record: Record) -> SongFile | None:
    """Return the song's file as it is now, or None if it is missing."""
    file = describe_file(record.path, record.path, record.name, named=True)
    name = record.name.rpartition("/")[0] if record.part else record.name
    return replace(file, name=name) if isinstance(file, SongFile) else None


def describe_file(
    shown: str, path: str, relative: str, *, named: bool, sheets: Sheets | None = None
) -> SongFile | FileReport:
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
    changed = status.st_ctime_ns if HAS_CHANGE_TIME else _checksum_of_ends(path)
    tracks = (sheets or Sheets()).tracks_of(path)
    stamp = f"{status.st_mtime_ns} {changed}" + (f" {zlib.crc32(ascii(tracks).encode())}" if tracks else "")
    return SongFile(shown, path, natural_id(relative), status.st_size, stamp, expected, tracks)


def _checksum_of_ends(path: str) -> int:
    """Return a checksum of the file's first and last bytes, where its tags are."""
    try:
        with open(path, "rb") as file:
            head = file.read(END_BYTES)
            file.seek(max(0, file.seek(0, os.SEEK_END) - END_BYTES))
            return zlib.crc32(head + file.read())
    except OSError:
        return 0


def is_gone(path: str) -> bool:
    """Return whether the file is gone, and not merely out of reach for want of a permission or a server."""
    try:
        os.stat(path)
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False


def one_of(files: Iterable[StrPath]) -> Callable[[str], bool]:
    """Return a test of whether a song's path, whose folders are resolved, leads to any of these files."""
    real = {os.path.realpath(file) for file in files}
    return lambda path: bool(real) and (os.path.realpath(path) if os.path.islink(path) else path) in real


def digest_of(path: str) -> str:
    """Return a hash of the file's content, or "" if the file cannot be read."""
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:DIGEST_LETTERS]
    except OSError:
        return ""


def plainly_other(path: str) -> str | None:
    """Return the kind of a file that is certainly not music, or else None.

    This spares starting a worker for cover art, which would take most of a rerun's time.
    """
    from medley.audio.headers import describe_other

    try:
        with open(path, "rb") as file:
            head = file.read(SNIFF_BYTES)
    except OSError:
        return None
    if head.startswith((b"MThd", b"RIFF")) or notation_kind(path):
        return None
    return describe_other(head) or (None if _CONTROL_BYTE.search(head) else "text" if head else "empty")


def _walk(root: str, sheets: Sheets) -> Iterator[SongFile | FileReport]:
    real_root = os.path.realpath(root)
    visited: set[str] = set()
    folders = [""]
    while folders:
        relative = folders.pop()
        shown = os.path.join(root, relative)
        real = os.path.realpath(shown)
        # A folder inside the root is walked under its own name, whichever link is met first.
        is_alias = is_within(real, real_root) and real != os.path.normpath(os.path.join(real_root, relative))
        if real in visited or is_alias or (relative and is_within(real_root, real)):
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
                yield describe_file(*paths, named=False, sheets=sheets)
        folders += reversed(below)


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:  # a link that leads back to itself
        return False


def is_within(path: str, folder: str) -> bool:
    """Return whether `path` is `folder` or lies in it, judging by their spelling alone."""
    return os.path.join(path, "").startswith(os.path.join(folder, ""))
