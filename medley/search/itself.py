"""An index may hold the very file that is searched, or a copy of it. That song hides all others."""

import shlex
import warnings
from collections.abc import Sequence

import numpy as np

from medley.errors import MedleyWarning
from medley.features.embedding import ALIGN_FPS
from medley.features.types import CHROMA_FPS, Features, Floats
from medley.library import Record
from medley.library.analysis import MIDI
from medley.search.alignment import aligned_chroma
from medley.search.context import SearchContext
from medley.search.frame_decoder import resolve_each_song
from medley.search.score.rivals import Rivals
from medley.search.segment import Segment
from medley.similarity.chroma import agreement, note_changes

WHOLE_SHARE = 0.8
"""A song that has this share of the query's sound is all that the query plays."""
SAME_NOTES = 0.93
"""Two scores whose notes agree this well are one sequence. Two people's sequences of a song agree less."""


def overall_agreement(ours: Floats, theirs: Floats) -> float:
    """Compare all streams at once, since a tune may have no chords."""
    return float(agreement(*(one.reshape(len(one), 1, -1) for one in (ours, theirs)))[0])


def sounding_seconds(mix: Features) -> float:
    return np.count_nonzero(mix.chroma.any(axis=(1, 2))) / CHROMA_FPS


def copies_of_query(rivals: Rivals) -> list[Record]:
    """Return the songs that the query plays, as they are, from its start to its end."""
    alignments = [one for one in rivals.alignments if one.scores or rivals.context.mix.peaks is None]
    return [record for record, own in resolve_each_song(alignments).items() if _fill(rivals.context, own)]


def warn_of_itself(context: SearchContext, source: str, rows: Sequence[Segment]) -> None:
    """A learned fragment hides nothing, and a stream's excerpt may well lie within one song."""
    for record in {row.record for row in rows if not (row.record.part or context.options.is_excerpt)}:
        is_as_long = WHOLE_SHARE <= record.duration / context.mix.duration <= 1 / WHOLE_SHARE
        if source and is_as_long and _fill(context, [row for row in rows if row.record == record]):
            message = (
                f"{source}: the index holds this mix itself, as {record.song!r}, which hides all else; "
                f"leave that out with --without {shlex.quote(record.path)}, or use `medley index remove`"
            )
            warnings.warn(message, MedleyWarning, stacklevel=5)


def _fill(context: SearchContext, segments: Sequence[Segment]) -> bool:
    copied = sum(one.frames for one in segments if one.is_copy or _is_sequence(context, one)) / ALIGN_FPS
    return copied >= WHOLE_SHARE * sounding_seconds(context.mix) > 0


def _is_sequence(context: SearchContext, segment: Segment) -> bool:
    core = segment.core
    if context.mix.peaks is not None or core.record.kind != MIDI or core.steps["key"].any() or core.by_words:
        return False
    return overall_agreement(*map(note_changes, aligned_chroma(context, core))) >= SAME_NOTES
