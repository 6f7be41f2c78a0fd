"""The rendered songs with their features. Delete WORK/features after refitting the chroma network."""

import json
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from medley.features import extract
from medley.features.types import Features
from scripts.training.billboard.translation import songs

REAL = "billboard"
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
    recording: Path | None = None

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
                features = cached_features(source := path.with_name(f"{name}.{suffix}"), work / "features")
                found.append(
                    Example(name, kind, suffix == "wav", features, truth, source if suffix == "wav" else None)
                )
    return found


def real_examples(billboard: Path, work: Path) -> list[Example]:
    """Return the songs of Billboard that are not held out. Its bars are too loosely timed to learn from."""
    return [
        Example(
            entry.title,
            REAL,
            True,
            features,
            {"chord_changes": entry.chord_changes, "sections": entry.sections},
        )
        for entry, features in songs(billboard, work, held_out=False)
    ]


def cached_features(path: Path, cache: Path) -> Features:
    saved = cache / path.parent.name / f"{path.name}.npz"
    if not saved.exists():
        saved.parent.mkdir(parents=True, exist_ok=True)
        np.savez(saved, **vars(extract(path)))
    with np.load(saved) as arrays:
        return Features(arrays["chroma"], arrays["tuning"], arrays["bands"], float(arrays["duration"]))
