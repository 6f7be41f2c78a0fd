"""Selection: decide which verified segments go on, and join those of one song."""

from medley.search import settings
from medley.search.context import SearchContext
from medley.search.decode.sequels import is_one_fragment
from medley.search.segment import Segment, chance


def select(context: SearchContext, segments: list[Segment], min_confidence: float) -> list[Segment]:
    """Those that are sure enough, joined with the likely ones of the same song beside them.

    Doubtful ones stay too. They become no fragment, but their neighbours' edges do not spread over them.
    """
    sure = [segment for segment in segments if segment.confidence >= min_confidence]
    selected: list[Segment] = []
    for segment in sorted(segments, key=lambda segment: segment.first):
        pairs = (sorted((segment, other), key=lambda one: one.first) for other in sure)
        if segment.confidence < min_confidence and not any(is_one_fragment(context, *pair) for pair in pairs):
            if segment.confidence >= settings.DOUBTFUL:
                selected.append(segment)
        elif chance(segment.log_odds + settings.SAME_SONG_BONUS) >= min_confidence:
            follows = selected and is_one_fragment(context, selected[-1], segment)
            selected.append(selected.pop().joined(segment) if follows else segment)
    return selected
