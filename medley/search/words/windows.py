"""Windows: the stretches of the mix in which the notes leave doubt, cut where one song may give way."""

from collections.abc import Iterator, Sequence

from medley.results import Span
from medley.search.context import SearchContext
from medley.search.score.boundaries import boundary_odds
from medley.search.segment import Segment
from medley.search.spans import frames_of, silent_frames, span_of, spans_between


def doubtful_windows(
    context: SearchContext, segments: Sequence[Segment], heard: Sequence[Span], shortest: float
) -> list[Span]:
    """Return windows over what is neither a sure segment nor `heard`, if that lasts `shortest` seconds."""
    options = context.options
    settled = [*heard, *(one.span for one in segments if one.confidence >= options.timeline.sure)]
    spans = spans_between(
        Span(0, context.mix.duration), settled, shortest=shortest, border=options.words.border
    )
    windows = (window for span in spans for window in _cut(context, span))
    return [one for one in windows if not silent_frames(context.mix, *frames_of(one)).all()]


def _cut(context: SearchContext, span: Span) -> Iterator[Span]:
    """Whisper often hears only one of two songs in a window, so the likeliest boundaries cut first."""
    options, waiting = context.options.words, [span]
    while waiting:
        if (span := waiting.pop()).end - span.start <= options.longest_window:
            yield span
            continue
        first, stop = frames_of(Span(span.start + options.shortest_cut, span.end - options.shortest_cut))
        cut = span_of(0, first + int(context.once(boundary_odds)[first:stop].argmax())).end
        waiting += Span(cut, span.end), Span(span.start, cut)
