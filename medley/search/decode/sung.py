"""Rows of sung words. The notes give such a row its edges if they can, and else the sound does."""

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.search.context import SearchContext
from medley.search.decode.verification import examine
from medley.search.evidence.versions import Versions
from medley.search.frame_decoder import resolve_each_song
from medley.search.score.boundaries import boundary_odds
from medley.search.score.rivals import Rivals
from medley.search.segment import SHORTEST_FRAMES, Segment, fitted_between, joined_where, surest_first
from medley.search.spans import frame_count

_WORD_SLACK = round(1.0 * ALIGN_FPS)
"""A word's time may be wrong by this many frames."""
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
    # Of songs with the same words, one that has notes or times comes first.
    alike = sorted(rivals.sung.alignments, key=lambda one: (not one.record.duration, one.record.song))
    kept, layers, spare = [one for one in rows if one.confidence >= levels.likely], list[Segment](), []
    for sung in surest_first(examine(rivals, Segment.of(one)) for one in alike):
        if sung.confidence < levels.likely:
            spare.append(sung)
        elif own := [row for row in kept if _is_sung_in(rivals, sung, row)]:
            kept = _with_words_of(context, kept, own, sung)
        else:
            kept, left_over = fitted_between(kept, [sung])
            (layers if sung.confidence >= levels.sure else spare).extend(left_over)
    others = surest_first([*(one for one in rows if one.confidence < levels.likely), *spare])
    rows, spare = fitted_between(_placed(context, kept), others)
    return rows, layers, spare


def _is_sung_in(rivals: Rivals, sung: Segment, row: Segment) -> bool:
    is_near = row.shared_frames(sung.first - _WORD_SLACK, sung.stop + _WORD_SLACK) > 0
    return is_near and rivals.sung.are_one_work(row.record, sung.record)


def _with_words_of(
    context: SearchContext, rows: list[Segment], own: list[Segment], sung: Segment
) -> list[Segment]:
    """Widen a song's `own` rows to hold its words. Those that the words link become one."""
    widened: list[Segment] = []
    for row, later in zip(rows, [*rows[1:], None], strict=True):
        if row in own and not row.alignment.by_words:
            low, high = widened[-1].stop if widened else 0, later.first if later else frame_count(context.mix)
            row = _reaching(context, row, sung, low, high)
        widened.append(row)

    def are_linked(earlier: Segment, later: Segment) -> bool:
        is_widened = earlier not in rows or later not in rows
        return is_widened and earlier.record == later.record and earlier.stop == later.first

    return joined_where(are_linked, widened)


def _reaching(context: SearchContext, row: Segment, sung: Segment, low: int, high: int) -> Segment:
    """Return the row, widened to hold its own words between the frames `low` and `high`."""
    first, stop = row.first, row.stop
    if low < first and sung.first < first - _WORD_SLACK:
        first = _edge(context, first, max(low, sung.first), low)
    if stop < high and sung.stop > stop + _WORD_SLACK:
        stop = _edge(context, stop, min(high, sung.stop), high)
    return row if (first, stop) == (row.first, row.stop) else row.spanning(first, stop)


def _placed(context: SearchContext, rows: list[Segment]) -> list[Segment]:
    """Move the edges of each row that only words name from those words to where its music changes."""
    placed, end = list[Segment](), frame_count(context.mix)
    for row, later in zip(rows, [*rows[1:], None], strict=False):
        if row.alignment.by_words:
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
    odds[(frames == 0) | (frames == frame_count(context.mix))] = 0  # the model knows no edge there
    odds -= np.where(beyond > 0, beyond / options.wordless_seconds, -beyond * ALIGN_FPS / _WORD_SLACK)
    chances = np.exp(odds - odds.max()).cumsum()
    edge = int(frames[chances.searchsorted(_CAUTION * chances[-1])])
    return outermost if abs(outermost - edge) <= options.snap * ALIGN_FPS else edge
