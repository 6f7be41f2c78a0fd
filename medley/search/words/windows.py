"""Windows: the stretches of the mix in which the notes leave doubt, cut where one song may give way."""

from collections.abc import Iterator, Sequence

from medley.results import Span
from medley.search.context import SearchContext
from medley.search.score.boundaries import boundary_odds
from medley.search.spans import frames_of, silent_frames, span_of, spans_between

_SHORTEST_SHARE = 0.3
"""A cut leaves on each side at least this share of the longest window."""


def doubtful_windows(
    context: SearchContext, settled: Sequence[Span], shortest: float, longest: float
) -> list[Span]:
    """Return windows of up to `longest` seconds over each span that is not settled for `shortest` seconds."""
    whole, border = Span(0, context.mix.duration), context.options.words.border
    spans = spans_between(whole, settled, shortest=shortest, border=border)
    windows = (window for span in spans for window in _cut(context, span, longest))
    return [one for one in windows if not silent_frames(context.mix, *frames_of(one)).all()]


def _cut(context: SearchContext, span: Span, longest: float) -> Iterator[Span]:
    """Whisper often hears only one of two songs in a window, so the likeliest boundaries cut first."""
    waiting, inset = [span], _SHORTEST_SHARE * longest
    while waiting:
        if (span := waiting.pop()).end - span.start <= longest:
            yield span
            continue
        first, stop = frames_of(Span(span.start + inset, span.end - inset))
        cut = span_of(0, first + int(context.once(boundary_odds)[first:stop].argmax())).end
        waiting += Span(cut, span.end), Span(span.start, cut)
