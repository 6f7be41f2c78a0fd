"""Write output files so that each appears whole or not at all, and never replaces an input."""

import os
import re
import shutil
import sys
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, BinaryIO, TypeVar

from medley.errors import InputError, OutputError

StrPath = str | os.PathLike[str]
InMemory = bytes | bytearray | memoryview | IO[Any]
"""The content of a file, or an open file."""
_Other = TypeVar("_Other")

STANDARD_STREAM = "-"
CACHE_VARIABLE = "XDG_CACHE_HOME"
MAX_STEM_BYTES = 180
"""The longest stem of a file name. It leaves room for a number and an extension in the 255 bytes allowed."""
LONGEST_PATH = 4096
_SHOWN_LETTERS = 60
_UNSAFE_IN_NAMES = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]')
_OPEN_DESCRIPTOR = re.compile(r"/dev/std(out|err)|/(dev|proc/self)/fd/\d+")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


class Spooled(str):
    """The name that messages give to bytes or an open file. The content waits in a temporary file."""

    path: str


def on_disk(path: StrPath) -> StrPath:
    return path.path if isinstance(path, Spooled) else path


@contextmanager
def as_file(source: InMemory | _Other, *, may_be_text: bool = False) -> Iterator[str | _Other]:
    """Yield bytes or an open file as a path, and anything else as it is.

    The readers open a file several times and seek in it, which an open file may not allow.
    """
    given: Any = source
    if may_be_text and isinstance(given, str) and "\n" in given and not os.path.exists(given):
        given = given.encode(errors="replace")
    if isinstance(given, str) and len(given) > LONGEST_PATH:
        raise InputError(f"{given[:_SHOWN_LETTERS]!r}...: is too long for a path; pass content as bytes")
    if isinstance(given, bytes) and len(given) <= LONGEST_PATH and os.path.isfile(given):
        yield os.fsdecode(given)
    elif isinstance(given, bytes | bytearray | memoryview) or _is_open_file(given):
        name = getattr(given, "name", None) if _is_open_file(given) else "bytes"
        spooled = Spooled(name if isinstance(name, str) and name != STANDARD_STREAM else "open file")
        with tempfile.TemporaryDirectory(prefix="medley-") as folder:
            spooled.path = os.path.join(folder, "content")
            _spool(given, spooled, may_be_text)
            yield spooled
    else:
        yield given


def takes_text(file: IO[Any]) -> bool:
    """Wrappers such as temporary files belong to no class that tells, so the file is asked."""
    try:
        file.write("")
    except TypeError:
        return False
    return True


def _is_open_file(source: object) -> bool:
    return hasattr(source, "read") and not isinstance(source, os.PathLike)


def _spool(source: Any, spooled: Spooled, may_be_text: bool) -> None:
    try:
        with open(spooled.path, "wb") as copy:
            if not _is_open_file(source):
                copy.write(source)
            elif not isinstance(source.read(0), str):
                shutil.copyfileobj(source, copy)
            elif may_be_text:
                copy.write(source.read().encode(errors="surrogateescape"))
            else:
                raise InputError(f'{spooled}: is open as text; open it with "rb"')
            if not copy.tell():
                raise InputError(
                    f"{spooled}: holds nothing to read; seek to its start, or pass other content"
                )
    except (OSError, ValueError) as error:
        raise InputError(f"{spooled}: cannot be read ({error}); pass bytes, or a file that is open") from None


@contextmanager
def atomic_write(path: StrPath, *, inputs: Iterable[StrPath] = ()) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only when the block ends without an error.

    Missing folders are made. Raises `OutputError` if `path` is one of `inputs` or cannot be written.
    """
    check_writable(path, inputs=inputs)
    try:
        if is_stream(path):
            with open(path, "ab") as stream:
                yield stream
        else:
            with _replacing(Path(os.path.realpath(path))) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise unwritable(path, error) from error


def is_stream(path: StrPath) -> bool:
    """Return whether writing appends to the path, as to a device or a pipe, and does not replace it."""
    return _is_device_or_pipe(path) or bool(_OPEN_DESCRIPTOR.fullmatch(os.fspath(path)))


def unwritable(name: StrPath, error: OSError) -> OutputError:
    cause = (error.strerror or str(error)).lower()
    return OutputError(f"{name}: cannot be written ({cause}); make room or write elsewhere")


def check_writable(path: StrPath, *, inputs: Iterable[StrPath] = ()) -> None:
    """Raise now the `OutputError` that writing would raise later, so that no long job is wasted."""
    from medley_index.database import FILE_PREFIX  # it brings SQLite, which `--help` does not need

    if _is_device_or_pipe(path):
        return
    if any(is_same_file(path, source) for source in inputs):
        raise OutputError(f"{path}: is an input and would be replaced; give the output another name")
    if os.path.basename(os.path.realpath(path)).lower().startswith(FILE_PREFIX):
        raise OutputError(f"{path}: is the name of an index's file; give the output another name")
    if os.path.isdir(path) or os.fspath(path).endswith(("/", os.sep)):
        raise OutputError(f"{path}: is a folder; give the name of a file")
    folder = next(parent for parent in Path(os.path.realpath(path)).parents if os.path.exists(parent))
    if not folder.is_dir():
        raise OutputError(f"{path}: cannot be written ({folder} is not a folder); write elsewhere")
    if not os.access(folder, os.W_OK | os.X_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
        raise OutputError(f"{path}: cannot be written (permission denied); write elsewhere")


def safe_stem(text: str) -> str:
    """Turn `text` into a file name, without an extension, that Linux, macOS and Windows all accept."""
    stem = _UNSAFE_IN_NAMES.sub("_", " ".join(unicodedata.normalize("NFC", text).split()))
    stem = stem.encode()[:MAX_STEM_BYTES].decode(errors="ignore").lstrip(" .-").rstrip(" .")
    return f"_{stem}" if not stem or _WINDOWS_DEVICE.match(stem) else stem


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".medley-{os.urandom(6).hex()}.part")
    try:
        with open(draft, "x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _is_device_or_pipe(path: StrPath) -> bool:
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def is_same_file(path: StrPath, source: StrPath) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.fstat(0) if source == STANDARD_STREAM else os.stat(source))
    except (OSError, ValueError):
        return False


def cache_folder() -> str:
    from platformdirs import user_cache_dir

    if sys.platform != "linux" and (chosen := os.environ.get(CACHE_VARIABLE)):
        return os.path.join(chosen, "medley")  # platformdirs heeds it on Linux alone
    return user_cache_dir("medley", appauthor=False)
