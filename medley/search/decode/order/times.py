"""The times in a set list, as evidence of where its entries start.

A list's clock may be ahead of the recording's, and its times may be rounded or plain wrong. A first running
order, made without them, shows by how much.
"""

from collections.abc import Mapping, Sequence

import numpy as np

_LISTED_TIME_SPREAD, _WRONG_TIME_SHARE = 1.0, 0.1
"""A list's times are off by about this many seconds at best, and this share of them is off by any amount."""
_SPREAD_PER_DEVIATION = 1.4826
"""A normal distribution's standard deviation is this many times its median absolute deviation."""


def start_odds(
    listed: Sequence[float | None], heard: Mapping[int, float], seconds: np.ndarray, usual_seconds: float
) -> np.ndarray:
    """Return (entries, seconds) log odds that each entry starts then. `heard` has starts by place."""
    # The list's own zero counts as one more entry, so it holds where nothing is heard.
    errors = np.array(
        [0, *(start - time for place, start in heard.items() if (time := listed[place]) is not None)]
    )
    lag = np.median(errors)
    spread = max(_LISTED_TIME_SPREAD, _SPREAD_PER_DEVIATION * float(np.median(abs(errors - lag))))
    odds = np.zeros((len(listed), len(seconds)))
    for place, time in enumerate(listed):
        if time is not None:
            density = np.exp(-0.5 * ((seconds - time - lag) / spread) ** 2) / (spread * np.sqrt(2 * np.pi))
            # Without a time, the entry could start anywhere within an item's length of there.
            ratio = density * 2 * max(usual_seconds, 2 * spread)
            odds[place] = np.log(_WRONG_TIME_SHARE + (1 - _WRONG_TIME_SHARE) * ratio)
    return odds
