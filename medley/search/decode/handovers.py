"""Hand-overs: find the middle of a crossfade between two of the indexed recordings themselves.

The chroma follows the clearer song well past the middle. The levels of the bands show where the middle is.
"""

from dataclasses import replace

import numpy as np

from medley.features import stored
from medley.features.embedding import ALIGN_FPS
from medley.features.frames import resampled
from medley.features.levels import BAND_RANGE_DB
from medley.features.types import CHROMA_FPS
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.segment import Segment
from medley.similarity.detrending import running_mean

_REACH = 5.0
"""An edge may move this many seconds."""
_FADE_SECONDS = (0.4, 1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0, 16.0)
_COMPARED_SECONDS = 10.0
_SOLO_SECONDS = (5.0, 17.0)
"""Each recording's level is measured between these seconds from the edge, where it should play alone."""
_LEAST_CORRELATION = 0.6
"""A recording's levels correlate this well with the mix's. Another performance has far less."""


def hand_over(context: SearchContext, segments: list[Segment]) -> list[Segment]:
    """Move each shared edge to the middle of its crossfade, if it lies in one."""
    moved, fading = list(segments), [at for at, segment in enumerate(segments[:-1]) if segment.crossfades]
    crossings = context.pool.map(
        lambda at: _crossing(context, segments[at].alignment, segments[at + 1].alignment, segments[at].stop),
        fading,
    )
    for at, crossing in zip(fading, crossings, strict=True):
        moved[at], moved[at + 1] = replace(moved[at], stop=crossing), replace(moved[at + 1], first=crossing)
    return moved


def _crossing(context: SearchContext, earlier: Alignment, later: Alignment, edge: int) -> int:
    """Return the frame at which both are equally loud, or `edge` unless both are the indexed recordings."""
    centre = edge / ALIGN_FPS
    times = np.arange(centre - _SOLO_SECONDS[1], centre + _SOLO_SECONDS[1], 1 / ALIGN_FPS)
    times = times[(times >= earlier.first / ALIGN_FPS) & (times < later.stop / ALIGN_FPS)]
    first = max(0, int(centre - _SOLO_SECONDS[1]) * CHROMA_FPS)
    bands = context.mix.bands[first : first + round((2 * _SOLO_SECONDS[1] + 2) * CHROMA_FPS)]
    mix = resampled(running_mean(bands, stored.BAND_STEP + 1), times * CHROMA_FPS - first) * BAND_RANGE_DB
    powers = []
    for core, side in ((earlier, -1), (later, 1)):
        song = context.features(core.record).bands
        solo = side * (times - centre) >= _SOLO_SECONDS[0]
        line = core.within(*sorted((edge, edge + side * round(_SOLO_SECONDS[1] * ALIGN_FPS))))
        if min(solo.sum(), len(line.steps)) < 2 * ALIGN_FPS:
            return edge
        tempo = core.tempo()
        offset = np.median(line.steps["song_time"] - tempo * np.arange(line.first, line.stop) / ALIGN_FPS)
        levels = resampled(song, (offset + tempo * times) * CHROMA_FPS) * BAND_RANGE_DB
        levels += (mix - levels)[solo].mean(axis=0)
        ours, theirs = (part[solo] - part[solo].mean(axis=0) for part in (mix, levels))
        if (ours * theirs).sum() <= _LEAST_CORRELATION * np.linalg.norm(ours) * np.linalg.norm(theirs):
            return edge
        powers.append(10 ** (levels / 10))
    near = np.abs(times - centre) <= _COMPARED_SECONDS
    middles = times[np.abs(times - centre) <= _REACH]
    progress = 0.5 + (times[near] - middles[:, None]) / np.array(_FADE_SECONDS)[:, None, None]
    share = np.square(np.sin(np.pi / 2 * progress.clip(0, 1)), dtype=np.float32)[..., None]
    expected = 10 * np.log10((1 - share) * powers[0][near] + share * powers[1][near])
    return round(middles[np.abs(expected - mix[near]).sum(axis=(2, 3)).min(axis=0).argmin()] * ALIGN_FPS)
