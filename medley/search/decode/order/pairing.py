"""Share out entries among items, so that each entry plays at most once."""

import numpy as np

_ROUNDS = 60
_HIGHEST_ODDS = 30.0
"""Larger log odds would lose the other terms of a sum to rounding."""


def pairing_chances(odds: np.ndarray) -> np.ndarray:
    """Return the chance that each item is each entry, as (items, entries).

    `odds` are the log odds of each pair, against leaving both unpaired. There are too many pairings to sum,
    so this passes beliefs, after Williams and Lau, "Approximate evaluation of marginal association
    probabilities with belief propagation", 2014.
    """
    weights, is_free = np.exp(np.minimum(odds, _HIGHEST_ODDS)), np.ones(odds.shape)
    for _ in range(_ROUNDS):
        offers = weights * is_free
        claims = weights / (1 + (offers.sum(axis=1, keepdims=True) - offers))
        is_free = 1 / (1 + (claims.sum(axis=0) - claims))
    offers = weights * is_free
    return offers / (1 + offers.sum(axis=1, keepdims=True))
