"""Read some spans of a recording again, in one pass and in little memory."""

from collections.abc import Generator, Sequence

import numpy as np

from medley.audio.source import Source
from medley.audio.stream import Samples, open_audio
from medley.results import Span

_END_SLACK = 0.1
"""A span may lack these seconds. Reading on to the very end would repeat the warnings of the first pass."""


def samples_of(
    source: Source, rate: int, spans: Sequence[Span], *, source_rate: float | None = None
) -> Generator[Samples, None, None]:
    """Yield the samples of each span. The spans come in order of their starts, and may overlap."""
    with open_audio(source, rate, source_rate=source_rate) as stream:
        blocks, held, first = stream.blocks(), np.zeros(0, np.float32), 0
        for span in spans:
            start, stop = round(span.start * rate), round((span.end - _END_SLACK) * rate)
            while first + len(held) < stop and (block := next(blocks, None)) is not None:
                passed = min(len(held), max(0, start - first))
                held, first = np.append(held[passed:], block), first + passed
            yield held[max(0, start - first) : max(0, stop - first)]
