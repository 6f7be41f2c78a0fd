"""librosa keeps its kernels in numba's own cache, and fails to load where that has no writable folder."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from typing import Any


@cache
def import_librosa() -> Any:
    """Import and return librosa, which is too slow to import for every command."""
    import librosa
    import numba

    try:
        numba.njit(cache=True)(librosa.show_versions)
    except RuntimeError:
        settings: Any = numba.config
        settings.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="medley-")
        atexit.register(shutil.rmtree, settings.CACHE_DIR, ignore_errors=True)
    return librosa
