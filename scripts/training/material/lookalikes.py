"""Group passages of different songs that the network confuses, so that it trains on what it gets wrong."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from medley.features.embedding import CHANNELS, KEPT_STEP
from medley.similarity.keys import key_turn

FRAMES_PER_VECTOR = 2 * KEPT_STEP
POOLED, SPAN = 4, 24
"""A window is SPAN vectors, averaged POOLED at a time."""
WINDOW_HOP = 2
EMBEDDED_AT_ONCE = 25


def in_all_keys(vectors: Tensor) -> Tensor:
    turns = torch.tensor(
        np.stack([np.kron(key_turn(key), np.eye(CHANNELS, dtype="f4")) for key in range(12)])
    )
    return torch.einsum("btw,kvw->bktv", vectors, turns)


@torch.no_grad()
def lookalikes(
    network: Callable[[Tensor], Tensor],
    chroma: np.ndarray,
    titles: np.ndarray,
    size: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Group a random window of each passage with its nearest windows of other titles, `size` in all.

    Return the windows' passages and their middle frames, both as (passages, size).
    """
    vectors = torch.cat([network(part.float()) for part in torch.tensor(chroma).split(EMBEDDED_AT_ONCE)])
    spans = vectors.unfold(1, SPAN, WINDOW_HOP)
    windows = spans.unflatten(3, (-1, POOLED)).mean(dim=4).transpose(2, 3)
    count, places = windows.shape[:2]
    own = rng.integers(places, size=count)
    queries = in_all_keys(windows[np.arange(count), own]).flatten(2)
    known = windows.flatten(2).flatten(0, 1)
    passages, nearest = [], []
    for number, query in enumerate(queries.split(EMBEDDED_AT_ONCE)):
        likeness = (query @ known.T).amax(dim=1).float().numpy().reshape(len(query), count, places)
        for passage, row in enumerate(likeness, number * EMBEDDED_AT_ONCE):
            best = np.where(titles == titles[passage], -np.inf, row.max(axis=1))
            rivals = np.argsort(-best)[: size - 1]
            passages.append([passage, *rivals])
            nearest.append([own[passage], *row[rivals].argmax(axis=1)])
    return np.array(passages), (np.array(nearest) * WINDOW_HOP + SPAN / 2) * FRAMES_PER_VECTOR
