"""The cache of machine code: one sealed file for each kernel and processor. No failure here stops a run."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from medley.jit.machine import processor

_SEAL_BYTES = 32


def read(name: str, stamp: str) -> bytes | None:
    """Return the code that was written with this stamp, unless it is missing or damaged."""
    for folder in _folders():
        with suppress(OSError):
            content = (folder / _file_name(name)).read_bytes()
            if content[:_SEAL_BYTES] == _seal(stamp, content[_SEAL_BYTES:]):
                return content[_SEAL_BYTES:]
    return None


def write(name: str, stamp: str, code: bytes) -> None:
    if folder := writable_folder():
        partial = folder / f"{os.urandom(8).hex()}.tmp"
        with suppress(OSError):
            try:
                partial.write_bytes(_seal(stamp, code) + code)
                os.replace(partial, folder / _file_name(name))
            finally:
                partial.unlink(missing_ok=True)


def writable_folder() -> Path | None:
    from tempfile import TemporaryFile

    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
            return folder
    return None


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "medley")
        return
    yield Path(__file__).with_name("__pycache__")
    from platformdirs import user_cache_path

    yield user_cache_path("medley", appauthor=False) / "kernels"


def _file_name(name: str) -> str:
    return f"{name}.{hashlib.sha256(repr(processor()).encode()).hexdigest()[:12]}.kernel"


def _seal(stamp: str, code: bytes) -> bytes:
    return hashlib.sha256(stamp.encode() + code).digest()
