"""The rendered pairs as the chroma network hears them."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from medley import models
from medley.features.hearing import hear
from medley.features.levels import compress
from medley.features.types import STREAMS
from scripts.training.fit_chroma import load_takes, roughened
from scripts.training.material.render import FRAMES


@dataclass(frozen=True)
class Pairs:
    heard: np.ndarray
    """The chroma network's output, as (pairs, 2, FRAMES, STREAMS, 12)."""
    true: np.ndarray
    titles: np.ndarray


def load_pairs(paths: list[Path]) -> Pairs:
    stamp = zlib.crc32(models.path("chroma").read_bytes())
    heard, true, titles = [], [], []
    for path in paths:
        if not (cached := path.with_suffix(f".heard{stamp}.npy")).exists():
            rng = np.random.default_rng(0)
            inputs = (
                compress(roughened(levels.magnitudes(0, FRAMES), rng)) for levels, _ in load_takes([path])
            )
            np.save(cached, np.stack([hear(levels) for levels in inputs]).astype("f2"))
        heard.append(np.load(cached))
        with np.load(path) as shard:
            true.append(shard["chroma"])
            titles.append(shard["title"][::2])
    shape = (-1, 2, FRAMES, STREAMS, 12)
    return Pairs(
        np.concatenate(heard).reshape(shape), np.concatenate(true).reshape(shape), np.concatenate(titles)
    )
