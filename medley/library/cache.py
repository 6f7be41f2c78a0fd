"""Where the index of a folder of songs is kept for a user who makes none."""

import hashlib
import os

from medley.errors import LibraryError
from medley.files import safe_stem

_HASH_LETTERS, _NAME_LETTERS = 12, 40


def cache_of(folder: str) -> str:
    from platformdirs import user_cache_dir

    if not os.path.isdir(folder):
        cause = "is a file" if os.path.exists(folder) else "no such folder"
        raise LibraryError(f"{folder}: {cause}; name the folder that holds the songs")
    if not os.listdir(folder):  # perhaps a drive that is not mounted, whose index must stay
        raise LibraryError(f"{folder}: holds no songs; name a folder of recordings or MIDI files")
    real = os.path.realpath(folder)
    mark = hashlib.sha256(os.fsencode(os.path.normcase(real))).hexdigest()[:_HASH_LETTERS]
    name = safe_stem(os.path.basename(real)[:_NAME_LETTERS].encode("ascii", "ignore").decode())
    return os.path.join(user_cache_dir("medley", appauthor=False), "songs", f"{name}-{mark}")
