"""The ledger keeps what a stream's reviews have decided beside the rows: layers, guesses and pauses."""

from medley.features.embedding import ALIGN_FPS
from medley.results import GUESSES, Alternative, Fragment, Span
from medley.search.decode.choice import Chosen
from medley.search.decode.rows import as_alternative, as_fragment
from medley.search.evidence.copies.blends import SHORTEST_LAYER_SECONDS
from medley.search.segment import Segment, surest_first


class Ledger:
    """It keeps a path only while its layer may go on, so that its memory stays small."""

    def __init__(self, min_confidence: float) -> None:
        self._min_confidence = min_confidence
        self._closed_layers: list[Fragment] = []
        self._open_layers: list[Segment] = []
        self.guesses: list[Alternative] = []
        self.pauses: list[Span] = []

    def layers(self, heard: float) -> list[Fragment]:
        wanted = (one for one in self._open_layers if one.confidence >= self._min_confidence)
        return sorted(
            [*self._closed_layers, *(as_fragment(one, heard) for one in wanted)], key=lambda one: one.start
        )

    def add(self, found: Chosen, first: int, stop: int, heard: float) -> None:
        """Keep what a review has found between these frames, which are now decided."""
        for layer in (one.cut(first, stop) for one in found.layers):
            if len(layer.core.steps):
                self._add_layer(layer.spanning(layer.first, layer.stop))
        for layer in [one for one in self._open_layers if one.stop < stop]:
            self._open_layers.remove(layer)
            self._closed_layers += [as_fragment(layer, heard)] * (layer.confidence >= self._min_confidence)
        for guess in surest_first(one for one in found.guesses if one.lies_mostly_in(first, stop))[
            : 2 * GUESSES
        ]:
            self.add_guess(guess, heard)
        for pause in found.pauses:
            start, end = (
                round(max(pause.start, first / ALIGN_FPS), 3),
                round(min(pause.end, stop / ALIGN_FPS, heard), 3),
            )
            if end > start:
                start = self.pauses.pop().start if self.pauses and self.pauses[-1].end >= start else start
                self.pauses.append(Span(start, end))

    def add_guess(self, segment: Segment, heard: float) -> None:
        self.guesses.append(as_alternative(segment, heard))

    def _add_layer(self, layer: Segment) -> None:
        for number, earlier in enumerate(self._open_layers):
            if earlier.record == layer.record and layer.first <= earlier.stop < layer.stop:
                self._open_layers[number] = earlier.joined(layer)
                return
        if layer.frames >= SHORTEST_LAYER_SECONDS * ALIGN_FPS:
            self._open_layers.append(layer)
