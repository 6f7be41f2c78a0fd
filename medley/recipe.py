"""The name of the way that an index's arrays are made. It is quick to import, so workers start sooner."""

import hashlib
from functools import cache
from pathlib import Path

MODELS_FOLDER = Path(__file__).parent / "models"
_EXTRACTION = 1
"""Raise this with any change of code that alters the arrays."""


@cache
def current_recipe() -> str:
    digest = hashlib.sha256()
    for name in ("chroma", "embedding", "windows"):
        digest.update((MODELS_FOLDER / f"{name}.npz").read_bytes())
    return f"chroma-{_EXTRACTION}-{digest.hexdigest()[:12]}"
