"""Find which sections repeat each other, and in which key."""

from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from medley.similarity.selfsim import Matrix

SAME_SECTION = 0.55
"""The mean similarity at which sections share a label."""
LEAST_COVER = 0.6
"""A match that covers less than this share of the longer section has its similarity scaled down."""


def compare_sections(
    similarity: Matrix, keys: NDArray[np.integer], bounds: NDArray[np.int64]
) -> tuple[Matrix, NDArray[np.int64]]:
    """Return each pair of sections' mean similarity at the best offset, and the second's key shift."""
    spans = [slice(start, end) for start, end in pairwise(bounds.tolist())]
    likeness, shifts = np.eye(len(spans)), np.zeros((len(spans), len(spans)), np.int64)
    for first, second in combinations(range(len(spans)), 2):
        block = similarity[spans[first], spans[second]]
        short, long = sorted(block.shape)
        excess, slack = block.shape[1] - block.shape[0], short // 4
        offset = max(range(min(0, excess) - slack, max(0, excess) + slack + 1), key=block.trace)
        cover = max(short, np.sqrt(LEAST_COVER * short * long))
        likeness[first, second] = likeness[second, first] = block.trace(offset) / cover
        along = keys[spans[first], spans[second]].diagonal(offset)
        key = np.bincount(along, block.diagonal(offset).clip(0)).argmax()
        shifts[first, second], shifts[second, first] = key, -key
    return likeness, shifts


def group_sections(likeness: Matrix) -> NDArray[np.int64]:
    """Return each section's group, by average linkage. A group's number is that of its first section."""
    groups = np.arange(len(likeness))
    while True:
        names = np.unique(groups)
        shares = (groups == names[:, None]) / np.bincount(groups)[names, None]
        between = np.triu(shares @ likeness @ shares.T, 1)
        if between.max() < SAME_SECTION:
            return groups
        kept, joined = np.unravel_index(between.argmax(), between.shape)
        groups[groups == names[joined]] = names[kept]
