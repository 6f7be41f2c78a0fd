"""Rows of sung words. The notes give such a row its edges if they can, and else the sound does."""

from collections.abc import Sequence

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.search.context import SearchContext
from medley.search.decode.verification import examine
from medley.search.evidence.versions import Versions
from medley.search.frame_decoder import resolve_each_song
from medley.search.score.boundaries import boundary_odds
from medley.search.score.rivals import Rivals
from medley.search.segment import SHORTEST_FRAMES, Segment, fitted_between, surest_first
from medley.search.spans import frame_count

_WORD_SLACK = round(1.0 * ALIGN_FPS)
"""A word's time may be wrong by this many frames."""
_END_ODDS = 0.0
"""The mix's start and end count as boundaries with these log odds."""
_CAUTION = 0.4
"""An edge lies too far out with this chance. It is below even, since a wrong song is worse than none."""


def with_sung_versions(rivals: Rivals, verified: list[Segment]) -> list[Segment]:
    """Let the notes of a song whose words were heard win frames that they lost by their Q alone."""
    if not rivals.sung.alignments:
        return verified
    found: list[Segment] = []
    for sung in rivals.sung.alignments:
        near = (rivals.alignments[number] for number in rivals.overlapping(sung.first, sung.stop))
        own = resolve_each_song(one for one in near if one.record == sung.record and not one.scores)
        found += (
            examine(rivals, one)
            for one in own.get(sung.record, ())
            if one.shared_frames(sung.first, sung.stop) and one.frames >= SHORTEST_FRAMES
        )
    least = rivals.context.options.words.least_notes
    copies = [one for one in verified if one.alignment.scores]
    versions = (
        one
        for one in (*verified, *found)
        if not one.alignment.scores and (one.scores.get(Versions.name, 0) >= least or not one.has_words)
    )
    return fitted_between(copies, surest_first(versions))[0]


def with_sung_rows(rivals: Rivals, rows: list[Segment]) -> tuple[list[Segment], list[Segment], list[Segment]]:
    """Give the words the time that no likely row has. Return the rows, the layers and the spare segments."""
    context, levels = rivals.context, rivals.context.options.timeline
    if not rivals.sung.alignments:
        return rows, [], []
    # Of songs with the same words, one with notes and a name that sorts first is as good as any.
    alike = sorted(rivals.sung.alignments, key=lambda one: (not one.record.duration, one.record.song))
    sung = surest_first(examine(rivals, Segment.of(one)) for one in alike)
    kept, layers = [one for one in rows if one.confidence >= levels.likely], []
    spare = [one for one in sung if one.confidence < levels.likely]
    anchors = list[Segment]()
    for one in (one for one in sung if one.confidence >= levels.likely):
        same = [
            row for row in (*kept, *anchors) if rivals.sung.are_one_work(*sorted((row.record, one.record)))
        ]
        if near := [
            row for row in same if row.shared_frames(one.first - _WORD_SLACK, one.stop + _WORD_SLACK)
        ]:
            kept = [_reaching(context, row, one, [*kept, *anchors]) if row in near else row for row in kept]
        elif fitted := [
            part for part in fitted_between([*kept, *anchors], [one])[0] if part.alignment is one.alignment
        ]:
            anchors += fitted
        else:
            layers.append(one)
    placed = _placed(context, sorted([*kept, *anchors], key=lambda one: one.first), anchors)
    others = surest_first([*(one for one in rows if one.confidence < levels.likely), *spare])
    rows, spare = fitted_between(placed, others)
    return rows, layers, spare


def _reaching(context: SearchContext, row: Segment, sung: Segment, others: Sequence[Segment]) -> Segment:
    """Return the row, widened to hold its own words where no other row is."""
    low = max((one.stop for one in others if one.stop <= row.first), default=0)
    high = min((one.first for one in others if one.first >= row.stop), default=frame_count(context.mix))
    first, stop = row.first, row.stop
    if low < first and sung.first < first - _WORD_SLACK:
        first = _edge(context, first, max(low, sung.first), low)
    if stop < high and sung.stop > stop + _WORD_SLACK:
        stop = _edge(context, stop, min(high, sung.stop), high)
    return row.spanning(first, stop)


def _placed(context: SearchContext, rows: list[Segment], anchors: Sequence[Segment]) -> list[Segment]:
    """Move the edges of each of the `anchors` among the rows from its words to where its music changes."""
    placed, end = list[Segment](), frame_count(context.mix)
    for row, later in zip(rows, [*rows[1:], None], strict=False):
        if row in anchors:
            third, low = row.frames // 3, placed[-1].stop if placed else 0
            first = _edge(context, row.first + third, row.first, low)
            row = row.spanning(
                first, _edge(context, row.stop - third, row.stop, later.first if later else end)
            )
        placed.append(row)
    return placed


def _edge(context: SearchContext, innermost: int, word: int, outermost: int) -> int:
    """Return the frame at which a song most likely gives way, given the frame of its outermost word."""
    options, outward = context.options.words, 1 if outermost > innermost else -1
    frames = np.arange(innermost, outermost + outward, outward)
    beyond = (frames - word) * outward / ALIGN_FPS
    odds = options.boundary_weight * context.once(boundary_odds).take(frames, mode="clip")
    odds[(frames == 0) | (frames == frame_count(context.mix))] = _END_ODDS
    odds -= np.where(beyond > 0, beyond / options.wordless_seconds, -beyond * ALIGN_FPS / _WORD_SLACK)
    chances = np.exp(odds - odds.max()).cumsum()
    edge = int(frames[chances.searchsorted(_CAUTION * chances[-1])])
    return outermost if abs(outermost - edge) <= options.snap * ALIGN_FPS else edge
