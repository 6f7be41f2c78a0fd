"""Placing: give each segment its final edges, and let neighbours share one."""

from dataclasses import replace
from functools import cache

from medley.features.embedding import ALIGN_FPS
from medley.search.context import SearchContext
from medley.search.evidence.copies.copy import COPY_GAP
from medley.search.score.edges import Edge, Fit, describe_edge, shared_edge
from medley.search.segment import SHORTEST_COPY_FRAMES, Segment
from medley.search.spans import frame_count, silent_frames


def place_edges(context: SearchContext, segments: list[Segment]) -> list[Segment]:
    """Segments that overlap or nearly meet share one edge. An exact edge stays where it is."""
    fit = cache(lambda at: Fit(context, segments[at]))

    @cache
    def edge(at: int, beside: int) -> Edge:
        neighbour = fit(beside) if 0 <= beside < len(segments) else None
        return describe_edge(context, fit(at), neighbour, is_start=beside < at)

    firsts = [
        one.first if one.exact_edges[0] else edge(at, at - 1).likeliest for at, one in enumerate(segments)
    ]
    stops = [
        one.stop if one.exact_edges[1] else edge(at, at + 1).likeliest for at, one in enumerate(segments)
    ]
    crossfades = [False] * len(segments)
    for at, later in enumerate(range(1, len(segments))):
        gap = silent_frames(context.mix, stops[at], firsts[later])
        is_closed = len(gap) <= context.options.timeline.closed_gap * ALIGN_FPS and gap.sum() < ALIGN_FPS
        exact = [stops[at]] * segments[at].exact_edges[1] + [firsts[later]] * segments[later].exact_edges[0]
        if exact and len(gap) <= COPY_GAP * ALIGN_FPS:
            stops[at] = firsts[later] = sum(exact) // len(exact)
            crossfades[at] = segments[at].crossfades
        elif (
            not exact and is_closed and (shared := shared_edge(edge(at, later), edge(later, at))) is not None
        ):
            stops[at] = firsts[later] = shared
            crossfades[at] = True
        stops[at] = min(stops[at], firsts[later])
    return [
        replace(segment.spanning(first, stop), crossfades=fades)
        for segment, first, stop, fades in zip(segments, firsts, stops, crossfades, strict=True)
    ]


def tidied(context: SearchContext, segments: list[Segment]) -> list[Segment]:
    """Drop the segments that are now too short, and move the outermost edges to the mix's ends."""
    kept, end, reach = (
        list[Segment](),
        frame_count(context.mix),
        context.options.timeline.snap_to_ends * ALIGN_FPS,
    )
    for segment in segments:
        segment = segment.cut(kept[-1].stop if kept else 0, end)
        if len(segment.core.steps) >= SHORTEST_COPY_FRAMES:
            kept.append(segment)
    if kept and kept[0].first <= reach:
        kept[0] = kept[0].spanning(0, kept[0].stop)
    if kept and kept[-1].stop >= context.mix.duration * ALIGN_FPS - reach:
        kept[-1] = kept[-1].spanning(kept[-1].first, end)
    return kept
