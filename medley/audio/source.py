"""A recording's source is a file, a pipe, standard input, or samples in memory."""

import atexit
import os
import stat
import sys
import tempfile
from contextlib import suppress
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from medley.audio.limits import MAX_PIPED_GB
from medley.errors import InputError
from medley.files import on_disk

Source: TypeAlias = str | os.PathLike[str] | NDArray[Any]

STDIN = "-"
COPY_BYTES = 1 << 20

# A pipe can be read only once and cannot seek, which MP4 needs, so its bytes wait in a file until exit.
_spooled: dict[object, str] = {}


class NotAudioError(InputError):
    """The file is no recording at all: a picture, a text, a playlist, a video without sound."""


def source_name(source: Source) -> str:
    """Return the name that results and messages use for the source."""
    return "samples" if isinstance(source, np.ndarray) else os.fspath(source)


def open_bytes(source: str | os.PathLike[str]) -> IO[bytes]:
    """Open a file, a pipe or "-" from its first byte, seekable, as often as wanted.

    The result does not know the file's name, so a decoder cannot be misled by an extension or a colon.
    """
    name = source_name(source)
    try:
        path = _seekable_path(
            os.fspath(on_disk(source)), is_stdin=isinstance(source, str) and source == STDIN
        )
        return open(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)), "rb", buffering=0)
    except FileNotFoundError:
        advice = "download it first" if "://" in name else "check the path"
        raise InputError(f"{name}: no such file; {advice}") from None
    except PermissionError:
        raise InputError(f"{name}: no permission to read it; check the file's permissions") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror}); check the path and the disk") from None
    except ValueError:
        raise InputError(f"{name!r}: not a possible file name here; check the path") from None


def _seekable_path(name: str, *, is_stdin: bool) -> str:
    if is_stdin:
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(f"{name}: nothing is piped to standard input; pipe a recording or name a file")
        if sys.stdin not in _spooled:
            _spooled[sys.stdin] = _spool(name, sys.stdin.buffer)
        return _spooled[sys.stdin]
    status = os.stat(name)
    if stat.S_ISREG(status.st_mode):
        return name
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{name}: is a folder; name the recordings in it")
    if not stat.S_ISFIFO(status.st_mode):
        raise NotAudioError(f"{name}: is a device or socket, not a file; name a recording")
    identity = (status.st_dev, status.st_ino)
    if identity not in _spooled:
        with open(name, "rb") as pipe:
            _spooled[identity] = _spool(name, pipe)
    return _spooled[identity]


def _spool(name: str, pipe: IO[bytes]) -> str:
    try:
        descriptor, path = tempfile.mkstemp(prefix="medley-")
        atexit.register(_remove, path)
        with open(descriptor, "wb") as copy:
            while chunk := pipe.read(COPY_BYTES):
                copy.write(chunk)
                if copy.tell() > MAX_PIPED_GB * 1e9:
                    raise InputError(
                        f"{name}: more than the limit of {MAX_PIPED_GB} GB is piped; name a file"
                    )
    except OSError as error:
        raise InputError(
            f"{name}: cannot keep a temporary copy of the pipe ({error.strerror}); set TMPDIR or name a file"
        ) from None
    return path


def _remove(path: str) -> None:
    with suppress(OSError):
        os.unlink(path)
