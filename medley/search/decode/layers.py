"""Layers of other versions: one song's tune over another's backing.

A song that only shares the fragment's chords explains nothing that the fragment's own song leaves over.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.features.types import BASS, HARMONY, MELODY, STREAMS, Floats
from medley.search.alignment import Alignment, aligned_chroma
from medley.search.context import SearchContext
from medley.search.decode.sequels import keeps_tempo
from medley.search.score.confidence import circumstances, weighed
from medley.search.score.rivals import Rivals
from medley.search.segment import Segment, joined_where
from medley.similarity.chroma import agreement, note_changes

LAYER = "layer"
"""The name of such a layer's score."""
_LAYER_Q, _LAYER_LEAD = 8.0, 1.2
"""A layer has this Q, and this many times the Q of a song that is there by chance."""
_LAYER_COST, _LAYER_INDEX_COST = 0.7, 0.15
"""A layer loses these log odds, the second for each factor of e by which the index is larger than usual."""
_LAYER_TUNE = 1.7
"""The tune agrees this well with what the other song leaves over, times the root of its seconds."""
_LAYER_BACKING = 0.66
"""The other song's backing agrees at least this well."""
_RIVALS = 3
_SNAP = round(3 * ALIGN_FPS)
_USUAL_SONGS = 50


def tune_layers(rivals: Rivals, segments: Sequence[Segment], copies: Sequence[Segment]) -> list[Segment]:
    """Return at most one layer for each likely segment. The songs of the `copies` there are already known."""
    context, layers = rivals.context, []
    for segment in (one for one in segments if one.confidence >= context.options.timeline.likely):
        core, first, stop = segment.core, segment.first, segment.stop
        others = list(islice(rivals.of(core), _RIVALS))
        known = {one.record for one in copies if one.shared_frames(first - _SNAP, stop + _SNAP)}
        background_q = others[-1].q if len(others) == _RIVALS else 0.0
        found = (
            replace(
                Segment.of(other),
                scores=weighed(
                    {LAYER: _log_odds(context, core, other, background_q)} | circumstances(context)
                ),
            )
            for other in others
            if other.q >= _LAYER_Q
            and other.record not in known
            and not rivals.match_as_wholes(core.record, other.record)
        )
        if best := max(found, key=lambda one: one.log_odds, default=None):
            first = first if best.first - first <= _SNAP else best.first
            layers.append(best.spanning(first, stop if stop - best.stop <= _SNAP else best.stop))
    return [layer for layer in layers if layer.confidence >= context.options.timeline.doubtful]


def join_layers(context: SearchContext, layers: list[Segment]) -> list[Segment]:
    """A layer that loops, or goes on over the next fragment, is one row."""

    def goes_on(earlier: Segment, later: Segment) -> bool:
        return 0 <= later.first - earlier.stop <= _SNAP and keeps_tempo(context, earlier, later)

    return joined_where(goes_on, sorted(layers, key=lambda one: (one.record.song, one.first)))


def _log_odds(context: SearchContext, core: Alignment, other: Alignment, background_q: float) -> float:
    """Each condition's margin is in log odds, and the weakest decides."""
    mix, theirs = map(note_changes, aligned_chroma(context, other))
    ours = note_changes(aligned_chroma(context, core.within(other.first, other.stop))[1])
    tune, backing = sorted(
        (
            agreement(_left_over(mix, known), _left_over(added, known))
            for known, added in ((ours, theirs), (theirs, ours))
        ),
        key=lambda streams: -streams[MELODY] + streams[[HARMONY, BASS]].mean(),
    )
    # Among more songs, some song's chords fit any backing.
    cost = _LAYER_COST + _LAYER_INDEX_COST * max(0.0, np.log(len(context.index.songs) / _USUAL_SONGS))
    return float(
        -cost
        + min(
            (other.q - max(_LAYER_Q, _LAYER_LEAD * background_q)) * 0.7,
            (tune[MELODY] * np.sqrt(len(mix) / ALIGN_FPS) - _LAYER_TUNE) * 4,
            (backing[[HARMONY, BASS]].mean() - _LAYER_BACKING) * 15,
        )
    )


def _left_over(chroma: Floats, known: Floats) -> Floats:
    """Return each stream, less the blend of the known song's streams that is nearest to it."""
    given, wanted = (one.swapaxes(1, 2).reshape(-1, STREAMS) for one in (known, chroma))
    weights = np.linalg.solve(given.T @ given + np.eye(STREAMS, dtype=np.float32), given.T @ wanted)
    return (wanted - given @ weights).reshape(len(chroma), 12, STREAMS).swapaxes(1, 2)
