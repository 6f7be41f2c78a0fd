"""Layers of other versions: one song's tune over another's backing.

A song that only shares the fragment's chords explains nothing that the fragment's own song leaves over.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.features.types import BASS, HARMONY, MELODY, STREAMS, Floats
from medley.search import settings
from medley.search.alignment import Alignment, aligned_chroma
from medley.search.context import SearchContext
from medley.search.decode.sequels import keeps_tempo
from medley.search.score.edges import Placement
from medley.search.score.rivals import Rivals
from medley.search.segment import Segment
from medley.similarity.chroma import agreement, note_changes

_RIVALS = 3
_SNAP = round(3 * ALIGN_FPS)
_SUREST = 4.0
_USUAL_SONGS = 50


def tune_layers(
    context: SearchContext,
    rivals: Rivals,
    placements: list[Placement],
    copies: list[Segment],
    min_confidence: float,
) -> list[Segment]:
    """At most one for each placement that is sure enough.

    Songs that are among the `copies` there are known.
    """
    layers = []
    for placement in (one for one in placements if one.segment.confidence >= min_confidence):
        core = placement.segment.alignment.within(placement.first, placement.stop)
        others = list(islice(rivals.of(core), _RIVALS))
        known = {
            one.alignment.record
            for one in copies
            if one.first < core.stop + _SNAP and one.stop > core.first - _SNAP
        }
        chance_q = others[-1].q if len(others) == _RIVALS else 0.0
        found = (
            Segment(other, other.first, other.stop, _log_odds(context, core, other, chance_q))
            for other in others
            if other.q >= settings.LAYER_Q
            and other.record not in known
            and not rivals.match_as_wholes(core.record, other.record)
        )
        if (
            best := max(found, key=lambda one: one.log_odds, default=None)
        ) and best.confidence >= min_confidence:
            first = core.first if best.first - core.first <= _SNAP else best.first
            layers.append(
                replace(best, first=first, stop=core.stop if core.stop - best.stop <= _SNAP else best.stop)
            )
    return layers


def join_layers(context: SearchContext, layers: list[Segment]) -> list[Segment]:
    """A layer that loops, or goes on over the next fragment, is one row."""
    joined: list[Segment] = []
    for layer in sorted(layers, key=lambda one: (one.alignment.record.song, one.first)):
        goes_on = (
            joined
            and 0 <= layer.first - joined[-1].stop <= _SNAP
            and keeps_tempo(context.mix, joined[-1], layer)
        )
        joined.append(joined.pop().joined(layer) if goes_on else layer)
    return joined


def _log_odds(context: SearchContext, core: Alignment, other: Alignment, chance_q: float) -> float:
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
    cost = settings.LAYER_COST + settings.LAYER_INDEX_COST * max(
        0.0, np.log(len(context.index.songs) / _USUAL_SONGS)
    )
    return float(
        -cost
        + min(
            _SUREST,
            (other.q - max(settings.LAYER_Q, settings.LAYER_LEAD * chance_q)) * 0.7,
            (tune[MELODY] * np.sqrt(len(mix) / ALIGN_FPS) - settings.LAYER_TUNE) * 4,
            (backing[[HARMONY, BASS]].mean() - settings.LAYER_BACKING) * 15,
            (settings.LAYER_OWN_BACKING - tune[[HARMONY, BASS]].mean()) * 15,
        )
    )


def _left_over(chroma: Floats, known: Floats) -> Floats:
    """Each stream, less the blend of the known song's streams that is nearest to it."""
    given, wanted = (one.swapaxes(1, 2).reshape(-1, STREAMS) for one in (known, chroma))
    weights = np.linalg.solve(given.T @ given + np.eye(STREAMS, dtype=np.float32), given.T @ wanted)
    return (wanted - given @ weights).reshape(len(chroma), 12, STREAMS).swapaxes(1, 2)
