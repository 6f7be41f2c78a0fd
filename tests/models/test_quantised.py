"""The networks give in 16-bit integers what they give in float32."""

import numpy as np
import pytest

from medley.features import embedding, hearing
from medley.features.spectrum import NOTES
from medley.models.quantised import QuantisedNetwork, quantised
from medley.models.runtime import fitted
from medley.search.retrieve import comparer

NETWORKS = {
    "embedding": (embedding.MODEL, lambda network, draw: embedding.embedding_network(network, draw(6, 12))),
    "stored embedding": (
        embedding.MODEL,
        lambda network, draw: embedding.embedding_network(network, draw(6, 12), embedding.KEPT_STEP),
    ),
    "chroma": (
        hearing.MODEL,
        lambda network, draw: hearing.stream_layers(
            network, hearing.pitch_class_layers(network, draw(NOTES + 1, 6))
        ),
    ),
    "comparer": (
        comparer.MODEL,
        lambda network, draw: comparer.comparer_network(network, draw(12, 47), draw(3)),
    ),
}


@pytest.mark.parametrize("frames", [1, 7, 50])
@pytest.mark.parametrize("name", NETWORKS)
def test_each_network_agrees_with_float32(name, frames):
    def draw(*shape):
        values = np.random.default_rng(frames).random((frames, *shape), np.float32) ** 3
        return values.reshape(-1, 3, 12) if shape == (6, 12) else values

    model, run = NETWORKS[name]
    expected = run(fitted(model), draw)
    assert run(quantised(model), draw) == pytest.approx(expected, abs=0.01 * float(np.abs(expected).max()))


@pytest.mark.parametrize("size", [0, 1e-9, 1, -1e9])
def test_the_largest_sums_do_not_overflow(size):
    network = QuantisedNetwork({"wide": np.ones(1001 * 3, np.float32)})
    out = network.layer("wide", np.full((2, 1, 1001), size, np.float32), 3)
    assert out == pytest.approx(np.full((2, 1, 3), 1001 * size), rel=0.01, abs=0)
