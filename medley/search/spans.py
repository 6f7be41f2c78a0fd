"""Spans of the mix in seconds, and masks of its frames."""

from collections.abc import Sequence

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.features.types import CHROMA_FPS, Features
from medley.results import SHORTEST_SECONDS, Span
from medley.similarity.runs import runs

_BORDER = 2.0
"""A search reaches this many seconds into what is settled."""


def frame_count(mix: Features) -> int:
    """Return the number of frames, the last of which may be partial."""
    return int(np.ceil(round(mix.duration * ALIGN_FPS, 6)))


def silent_frames(mix: Features, first: int = 0, stop: int | None = None) -> np.ndarray:
    """Return a mask of the silent frames from `first` up to `stop`."""
    return mix.chroma[:: round(CHROMA_FPS / ALIGN_FPS)][first:stop].max(axis=(1, 2)) == 0


def span_of(first: int, stop: int) -> Span:
    return Span(first / ALIGN_FPS, stop / ALIGN_FPS)


def frames_of(span: Span) -> tuple[int, int]:
    return round(span.start * ALIGN_FPS), round(span.end * ALIGN_FPS)


def spans_where(mask: np.ndarray, first: int = 0) -> list[Span]:
    """Return the runs of true frames in a mask that begins at frame `first`."""
    return [span_of(first + start, first + stop) for start, stop in runs(mask)]


def spans_between(
    whole: Span, settled: Sequence[Span], *, shortest: float = SHORTEST_SECONDS, border: float = _BORDER
) -> list[Span]:
    """Return the parts of `whole` that are not settled and could hold a fragment, each with a border."""
    spans, reached = list[Span](), whole.start
    for start, end in [*sorted((one.start, one.end) for one in settled), (whole.end, whole.end)]:
        if min(start, whole.end) - reached >= shortest:
            first = max(whole.start, reached - border)
            first = spans.pop().start if spans and spans[-1].end >= first else first
            spans.append(Span(first, min(whole.end, start + border)))
        reached = max(reached, end)
    return spans


def unsettled(spans: Sequence[Span], settled: Sequence[Span]) -> list[Span]:
    return [part for whole in spans for part in spans_between(whole, settled)]
