"""A second look at one span of a mix, for a person who reviews it: align a chosen song, or search again."""

from dataclasses import replace

from medley.library import Record
from medley.results import Alternative, Fragment, Span
from medley.search import pipeline
from medley.search.context import SearchContext
from medley.search.decode.order.items import Contest
from medley.search.decode.rows import as_fragment, with_shifts
from medley.search.decode.verification import verified_segments
from medley.search.evidence import SOURCES, Evidence, gather
from medley.search.evidence.copies import Copies
from medley.search.score.rivals import Rivals
from medley.search.spans import frame_count

LEAST_ALIGNED_Q = 6.0
"""A weaker alignment is often chance, so its place would be made up."""
MOST_CANDIDATES = 6


def aligned(context: SearchContext, record: Record) -> Fragment | None:
    """Return the song's fragment where it fits the context's mix, or None if nothing of it is heard."""
    whole = Span(0, context.mix.duration)
    notes = gather(context, SOURCES, Evidence([whole], only=[record]))
    # A search for some songs only never seeks copies, but the row must say if it is the recording itself.
    copied = Copies().propose(context, replace(notes, only=None))
    copies = sorted(
        (one for one in (*copied.fixed, *copied.layers) if one.record == record), key=lambda one: -one.frames
    )
    rivals = Rivals(context, notes.alignments, copies[:1])
    contest = Contest(rivals, 0, frame_count(context.mix))
    if not copies and contest.q_of(record) < LEAST_ALIGNED_Q:
        return None
    segment = contest.segment_of(record, verified_segments(rivals))
    return as_fragment(with_shifts(context, segment.cut(segment.core.first, segment.core.stop)), whole.end)


def candidates(context: SearchContext) -> list[Fragment | Alternative]:
    """Return the likeliest songs in the context's mix, each once, however unsure they are."""
    timeline = pipeline.identify(context, "")
    rows = timeline.fragments + timeline.layers
    found: list[Fragment | Alternative] = [
        *rows,
        *timeline.guesses,
        *(other for row in rows for other in row.alternatives),
    ]
    best: dict[str, Fragment | Alternative] = {}
    for song in sorted(found, key=lambda one: (-one.confidence, -(one.qmax or 0))):
        best.setdefault(song.song, song)
    return list(best.values())[:MOST_CANDIDATES]
