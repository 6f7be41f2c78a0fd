"""Transcribe a whole song for the index. This runs in a worker."""

from medley.audio.spans import samples_of
from medley.lyrics.types import Lyrics, Phrase
from medley.results import Span
from medley.whisper.files import model_folder
from medley.whisper.layout import SAMPLE_RATE
from medley.whisper.model import load

WINDOW_SECONDS, OVERLAP_SECONDS = 18.0, 3.0
"""Whisper loses the words at a window's edges, so each window gives only those in its middle."""
_SHORTEST_SECONDS = 1.0


def transcribe(path: str, start: float, end: float, model: str) -> Lyrics:
    """Return the words between these seconds of the file, with times that count from `start`."""
    whisper, spans, first = load(model_folder(model)), list[Span](), start
    while first < end - (OVERLAP_SECONDS if spans else _SHORTEST_SECONDS):
        spans.append(Span(first, min(end, first + WINDOW_SECONDS)))
        first += WINDOW_SECONDS - OVERLAP_SECONDS
    phrases: list[Phrase] = []
    for span, samples in zip(spans, samples_of(path, SAMPLE_RATE, spans), strict=False):
        low = span.start + OVERLAP_SECONDS / 2 * (span is not spans[0])
        high = span.end - OVERLAP_SECONDS / 2 * (span is not spans[-1])
        words = (
            (word.later_by(span.start) for word in whisper.hear(samples).voiced_words)
            if samples.any()
            else ()
        )
        phrases += (
            Phrase(word.text, round(word.onset - start, 2)) for word in words if low <= word.onset < high
        )
    return Lyrics(phrases)
