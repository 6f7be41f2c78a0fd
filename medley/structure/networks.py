"""The small convolutional networks. Each is written once, over a `Layer` that numpy or torch supplies.

Arrays are (..., steps, channels).
"""

from typing import Any, Protocol

import numpy as np

from medley.models import load

RHYTHM_WIDTH, PITCH_WIDTH = 40, 8
RHYTHM_DILATIONS = (1, 2, 4, 8, 16, 3, 1)
METRE_WIDTH = 24
FORM_WIDTH = 24
FORM_ROUNDS = 2


class Layer(Protocol):
    def __call__(self, name: str, inputs: Any, width: int, taps: int = 1, dilation: int = 1) -> Any:
        """A centred convolution along the steps, padded with zeros."""


def fitted(model: str, member: int = 0) -> Layer:
    """The layers of one network in a file of medley/models."""
    weights = load(model)

    def layer(name: str, inputs: Any, width: int, taps: int = 1, dilation: int = 1) -> Any:
        kernel, bias = weights[f"{name}.kernel"][member], weights[f"{name}.bias"][member]
        steps, reach = inputs.shape[-2], taps // 2 * dilation
        padded = np.pad(inputs, [*[(0, 0)] * (inputs.ndim - 2), (reach, reach), (0, 0)])
        return sum(
            (padded[..., tap * dilation :, :][..., :steps, :] @ kernel[tap] for tap in range(taps)), bias
        )

    return layer


def committee(model: str) -> list[Layer]:
    """Networks fitted from different seeds, whose outputs are averaged."""
    return [fitted(model, member) for member in range(len(load(model)["out.bias"]))]


def rhythm_network(layer: Layer, cues: Any, chroma: Any) -> Any:
    """Logits of a chord change, a bar line and a beat at each frame.

    `chroma` is (..., 12, frames, streams). All pitch classes share their weights, so the key cannot matter.
    """
    notes = layer("notes", chroma, PITCH_WIDTH, 7).clip(min=0)
    notes = layer("held", notes, PITCH_WIDTH, 3, 4).clip(min=0)
    state = layer("cues", cues, RHYTHM_WIDTH, 3) + layer("pitches", 4 * notes.mean(-3), RHYTHM_WIDTH)
    for depth, dilation in enumerate(RHYTHM_DILATIONS):
        state = state + layer(f"time{depth}", state.clip(min=0), RHYTHM_WIDTH, 3, dilation)
    return layer("out", state.clip(min=0), 3)


def metre_network(layer: Layer, cues: Any) -> Any:
    """A logit for each candidate bar length."""
    return (layer("out", layer("hidden", cues, METRE_WIDTH).clip(min=0), 1) + layer("direct", cues, 1))[
        ..., 0
    ]


def form_network(layer: Layer, cues: Any, onward: Any, backward: Any) -> Any:
    """Logits of a section starting at each bar, and of the bar being chorus.

    `onward` and `backward` average over the bars that go on alike, and that were reached alike.
    """
    state = layer("cues", cues, FORM_WIDTH, 3)
    for turn in range(FORM_ROUNDS):
        active = state.clip(min=0)
        state = state + layer(f"near{turn}", active, FORM_WIDTH, 3, 1 + 3 * turn)
        state = state + layer(f"onward{turn}", onward @ active, FORM_WIDTH)
        state = state + layer(f"backward{turn}", backward @ active, FORM_WIDTH)
    return layer("out", state.clip(min=0), 2)
