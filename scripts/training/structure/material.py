"""The rendered songs with their features. Delete WORK/features after refitting the chroma network."""

import json
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from medley.features import extract
from medley.features.types import Features

FOLDS = 5
START_GAIN = 0.6
"""This scales the initial weights. These networks have no normalisation, so they start small."""


@dataclass(frozen=True)
class Example:
    name: str
    kind: str
    is_audio: bool
    features: Features
    truth: dict[str, Any]

    @property
    def fold(self) -> int:
        """The cross-validation fold. A title's audio and score share it."""
        return zlib.crc32(f"fold {self.name}".encode()) % FOLDS


def examples(work: Path, kinds: tuple[str, ...] = ("marked", "metre", "pop")) -> list[Example]:
    """Return every piece twice: as audio, and read from its notes, so that MIDI files can be analysed too."""
    found = []
    for kind in kinds:
        for path in sorted((work / kind).glob("*.truth.json")):
            name, truth = path.name.removesuffix(".truth.json"), json.loads(path.read_text())
            for suffix in ("wav", "mid"):
                features = cached_features(path.with_name(f"{name}.{suffix}"), work / "features")
                found.append(Example(name, kind, suffix == "wav", features, truth))
    return found


def cached_features(path: Path, cache: Path) -> Features:
    saved = cache / path.parent.name / f"{path.name}.npz"
    if not saved.exists():
        saved.parent.mkdir(parents=True, exist_ok=True)
        np.savez(saved, **vars(extract(path)))
    with np.load(saved) as arrays:
        return Features(arrays["chroma"], arrays["tuning"], arrays["bands"], float(arrays["duration"]))
