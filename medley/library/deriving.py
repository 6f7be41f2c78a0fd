"""Derive again, in memory, what an older version derived from a song's chroma with other models."""

import hashlib
import threading
from collections import OrderedDict

from medley.library.recipe import current_recipe
from medley_index.arrays import Array

SONGS_KEPT = 1000
"""This many songs' arrays are cached between searches, so that a batch of mixes derives them once.

Each song takes about 70 kB.
"""

_lock = threading.Lock()
_kept: OrderedDict[tuple[str, ...], dict[str, Array]] = OrderedDict()


def derived_arrays(chroma: Array) -> dict[str, Array]:
    from medley.features import stored

    key = (hashlib.sha256(chroma.data).hexdigest(), current_recipe().derivation)
    with _lock:
        if key in _kept:
            _kept.move_to_end(key)
            return _kept[key]
    arrays = stored.derive({stored.CHROMA: chroma})
    with _lock:
        _kept[key] = arrays
        while len(_kept) > SONGS_KEPT:
            _kept.popitem(last=False)
    return arrays
