"""Compile numeric kernels with numba, behind a disk cache that cannot stop the program.

numba's own cache raises when no folder is writable or the disk is full, and numbers its files through a
shared index, so that two processes on a cold cache can load each other's machine code. Here each compiled
signature is one file, named by its hash and replaced atomically, and any failure only costs a compilation.
numba also stamps an entry with the kernel's own file alone; here the stamp covers all that the kernel uses.
"""

import atexit
import hashlib
import os
import pickle
import shutil
import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, overload

from medley.jit.code_hash import code_hash
from medley.lazy import lazy_names

Function = TypeVar("Function", bound=Callable[..., Any])

_listeners: list[Callable[[], object]] = []


def on_compile(callback: Callable[[], object]) -> None:
    """Call `callback` once, when this process first has to compile a kernel."""
    _listeners.append(callback)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile with `numba.njit`, cached and without the GIL. Use it bare, or with numba's options."""
    import numba

    def decorate(plain: Function) -> Function:
        compiled: Any = numba.njit(**{"nogil": True, **options})(plain)
        if compiled is not plain:  # NUMBA_DISABLE_JIT hands the function back
            compiled._cache = _ForgivingCache(plain)
        return cast(Function, compiled)

    return decorate if function is None else decorate(function)


@cache
def keeps_kernels() -> bool:
    """Return whether there is a writable folder in which compiled kernels outlive this process."""
    return _can_cache(lazy_names)


def _can_cache(function: Callable[..., Any]) -> bool:
    from numba.core.caching import FunctionCache

    try:
        FunctionCache(function)
    except RuntimeError:
        return False
    return True


@cache
def import_librosa() -> Any:
    """Import and return librosa, which is too slow to import for every command.

    Its kernels use numba's own cache, so they get a temporary folder if they can have no other.
    """
    import librosa
    import numba

    keeps_kernels()  # cache the answer now, since the temporary folder would pass for a lasting cache
    if not _can_cache(librosa.show_versions):
        settings: Any = numba.config
        settings.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="medley-")
        atexit.register(shutil.rmtree, settings.CACHE_DIR, ignore_errors=True)
    return librosa


class _ForgivingCache:
    """A cache for a numba dispatcher that ignores its own failures. It finds its folder on first use."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._cache: Any = None

    @property
    def cache_path(self) -> str | None:
        return None if self._cache is None else self._cache.cache_path

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            if (found := _load(self._open(), signature, context)) is not None:
                return found
        while _listeners:
            _listeners.pop(0)()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            self._open().save_overload(signature, result)

    def flush(self) -> None:
        """Stale entries fail their stamp and are overwritten, so there is nothing to drop."""

    def _open(self) -> Any:
        if self._cache is None:
            import numba
            from numba.core.caching import FunctionCache

            found: Any = FunctionCache(self._function)
            stamp = (numba.__version__, found._impl.locator.get_source_stamp(), code_hash(self._function))
            found._cache_file = _Entries(Path(found.cache_path), found._impl.filename_base, stamp)
            self._cache = found
        return self._cache


def _load(cache: Any, signature: Any, context: Any) -> Any:
    """Load a cached kernel without importing numba's compiler, which takes longer than most searches."""
    try:
        from numba.core.runtime import rtsys

        rtsys.initialize(context)
        return cache._load_overload(signature, context)
    except (ImportError, AttributeError):
        return cache.load_overload(signature, context)


class _Entries:
    """The compiled signatures of one function, one file each."""

    def __init__(self, folder: Path, stem: str, stamp: object) -> None:
        self._folder = folder
        self._stem = stem
        self._stamp = hashlib.sha256(repr(stamp).encode()).digest()

    def load(self, key: object) -> Any:
        content = self._path(key).read_bytes()
        seal, payload = content[: len(self._stamp)], content[len(self._stamp) :]
        return pickle.loads(payload) if seal == self._seal(payload) else None

    def save(self, key: object, data: object) -> None:
        from numba.core.serialize import dumps

        payload = dumps(data)
        path = self._path(key)
        partial = path.with_suffix(f".{uuid.uuid4().hex[:8]}.tmp")
        try:
            partial.write_bytes(self._seal(payload) + payload)
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)

    def _seal(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._stamp + payload).digest()

    def _path(self, key: object) -> Path:
        return self._folder / f"{self._stem}.{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"
