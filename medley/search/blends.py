"""Find the middle of a crossfade between two of the indexed recordings themselves, as in a DJ's mix.

The clearer song holds the chroma well past the middle; the levels, band by band, show where that is.
"""

from functools import partial

import numpy as np

from medley.features import stored
from medley.features.embedding import resampled
from medley.features.levels import BAND_RANGE_DB
from medley.features.types import FRAME_RATE
from medley.search.judge import Judge
from medley.search.mix import RATE
from medley.search.tracks import Track
from medley.similarity.chroma import running_mean

_REACH = 5.0
"""Seconds that an edge may move."""
_FADE_SECONDS = (0.4, 1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0)
_COMPARED_SECONDS = 10.0
_SOLO_SECONDS = (5.0, 17.0)
"""From the edge: where each recording is taken to play alone, for measuring its level."""
_LEAST_CORRELATION = 0.6
"""Of the levels, there. Another performance of the song has far less."""


def crossing(judge: Judge, earlier: Track, later: Track, edge: int) -> int:
    """The frame at which both are equally loud; `edge` itself unless both are the indexed recordings."""
    centre = edge / RATE
    times = np.arange(centre - _SOLO_SECONDS[1], centre + _SOLO_SECONDS[1], 1 / RATE)
    times = times[(times >= earlier.first / RATE) & (times < later.last / RATE)]
    first = max(0, int(centre - _SOLO_SECONDS[1]) * FRAME_RATE)
    bands = judge.mix.bands[first : first + round((2 * _SOLO_SECONDS[1] + 2) * FRAME_RATE)]
    mix = resampled(running_mean(bands, stored.BAND_STEP), times * FRAME_RATE - first) * BAND_RANGE_DB
    powers = []
    for core, side in ((earlier, -1), (later, 1)):
        song = stored.from_arrays(partial(judge.read, core.record), core.record.duration).bands
        solo = side * (times - centre) >= _SOLO_SECONDS[0]
        line = core.within(*sorted((edge, edge + side * round(_SOLO_SECONDS[1] * RATE))))
        if min(solo.sum(), len(line.steps)) < 2 * RATE:
            return edge
        tempo = core.tempo()
        offset = np.median(line.steps["song_time"] - tempo * np.arange(line.first, line.last) / RATE)
        levels = resampled(song, (offset + tempo * times) * FRAME_RATE) * BAND_RANGE_DB
        levels += (mix - levels)[solo].mean(axis=0)
        ours, theirs = (part[solo] - part[solo].mean(axis=0) for part in (mix, levels))
        if (ours * theirs).sum() <= _LEAST_CORRELATION * np.linalg.norm(ours) * np.linalg.norm(theirs):
            return edge
        powers.append(10 ** (levels / 10))
    near = np.abs(times - centre) <= _COMPARED_SECONDS
    middles = times[np.abs(times - centre) <= _REACH]
    progress = 0.5 + (times[near] - middles[:, None]) / np.array(_FADE_SECONDS)[:, None, None]
    share = np.square(np.sin(np.pi / 2 * progress.clip(0, 1)))[..., None]
    expected = 10 * np.log10((1 - share) * powers[0][near] + share * powers[1][near])
    return round(middles[np.abs(expected - mix[near]).sum(axis=(2, 3)).min(axis=0).argmin()] * RATE)
