"""The cache of machine code: one file with a checksum for each kernel. No failure here stops a run."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def read(name: str) -> bytes | None:
    """Return None if the code is missing or damaged."""
    for folder in _folders():
        with suppress(OSError):
            content = (folder / name).read_bytes()
            if content[:_CHECKSUM_BYTES] == hashlib.sha256(code := content[_CHECKSUM_BYTES:]).digest():
                return code
    return None


def write(name: str, code: bytes) -> None:
    if folder := writable_folder():
        partial = folder / f"{os.urandom(8).hex()}.tmp"
        with suppress(OSError):
            try:
                partial.write_bytes(hashlib.sha256(code).digest() + code)
                os.replace(partial, folder / name)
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
