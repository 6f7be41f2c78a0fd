"""Keep the index of a folder of songs in the cache, for a user who makes no index."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from medley.errors import LibraryError
from medley.files import CACHE_VARIABLE, cache_folder, safe_stem

_HASH_LETTERS, _NAME_LETTERS = 12, 40


def cache_of(folder: str) -> str:
    if not os.path.isdir(folder):
        cause = "is a file" if os.path.exists(folder) else "no such folder"
        raise LibraryError(f"{folder}: {cause}; name the folder that holds the songs")
    if not os.listdir(folder):  # perhaps a drive that is not mounted, whose index must stay
        raise LibraryError(f"{folder}: holds no songs; name a folder of recordings, scores or MIDI files")
    real = os.path.realpath(folder)
    mark = hashlib.sha256(os.fsencode(os.path.normcase(real))).hexdigest()[:_HASH_LETTERS]
    name = safe_stem(os.path.basename(real)[:_NAME_LETTERS].encode("ascii", "ignore").decode())
    return os.path.join(cache_folder(), "songs", f"{name}-{mark}")


@contextmanager
def naming_the_cache(cache: str) -> Iterator[None]:
    """Reword the error if the cache is not writable.

    The store's advice to name another folder means nothing to a user who has named none.
    """
    try:
        yield
    except LibraryError as error:
        nearest = next(one for one in (Path(cache), *Path(cache).parents) if os.path.exists(one))
        if nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK):
            raise
        raise LibraryError(
            f"{nearest}: cannot be written, so the songs have no cache; "
            f"set {CACHE_VARIABLE} to a writable folder, or use --index"
        ) from error
