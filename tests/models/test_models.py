"""The network runtime, its torch twin, and the way from a work folder into the package."""

from functools import partial

import numpy as np
import pytest
from scipy.ndimage import correlate1d, uniform_filter1d

from medley.features import embedding, hearing
from medley.features.midi import lead
from medley.features.spectrum import NOTES
from medley.models.perceptron import classify
from medley.models.runtime import Network, fitted, read_weights
from medley.search.retrieve import comparer
from medley.similarity.detrending import running_mean
from medley.structure import harmony, rhythm
from medley.structure.networks import chord_network, pulse_network, rhythm_network
from medley.structure.pulse import listening
from scripts.tools.install_models import install
from scripts.training.work import save_model

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("axis", [-2, -3])
@pytest.mark.parametrize("dilation", [1, 3, 20])
def test_convolve_agrees_with_scipy(axis, dilation):
    values, taps = RNG.random((2, 9, 8, 1), "f4"), RNG.random(5, "f4")
    spread = np.zeros(4 * dilation + 1)
    spread[::dilation] = taps
    found = Network({"layer": taps}).convolve("layer", values, 1, 5, dilation, axis)
    assert found == pytest.approx(correlate1d(values, spread, axis, mode="constant"), abs=1e-5)


@pytest.mark.parametrize("width", [1, 4, 9, 50])
def test_a_mirrored_running_mean_agrees_with_scipy(width):
    values = RNG.random((20, 3), "f4")
    assert running_mean(values, width, mirrored=True) == pytest.approx(
        uniform_filter1d(values, width, 0), abs=1e-6
    )


def test_a_classifier_reads_its_inputs_by_name():
    names = [key.removeprefix("input.") for key in fitted(lead.MODEL).weights if key.startswith("input.")]
    inputs = {name: RNG.random(3) for name in names}
    assert np.array_equal(classify(lead.MODEL, dict(reversed(inputs.items()))), classify(lead.MODEL, inputs))
    del inputs["loudness"]
    with pytest.raises(KeyError, match="loudness"):
        classify(lead.MODEL, inputs)


@pytest.mark.parametrize(
    ("model", "forward", "shapes"),
    [
        (embedding.MODEL, embedding.embedding_network, [(2, 40, 3, 12)]),
        (
            hearing.MODEL,
            lambda network, levels: hearing.stream_layers(
                network, hearing.pitch_class_layers(network, levels)
            ),
            [(2, 9, NOTES + 1, 6)],
        ),
        (comparer.MODEL, comparer.comparer_network, [(2, 20, 12, 47), (2, 20, 3)]),
        (rhythm.MODEL, rhythm_network, [(2, 50, 38), (2, 12, 50, 3)]),
        (listening.MODEL, partial(pulse_network, outputs=56), [(2, 40, 12, 16), (2, 20, 38), (2, 12, 20, 3)]),
        (harmony.MODEL, partial(chord_network, qualities=5), [(2, 30, 12, 9)]),
    ],
)
def test_training_runs_the_same_network(model, forward, shapes):
    torch = pytest.importorskip("torch")
    from scripts.training.trainer import TorchNetwork

    inputs, twin = [RNG.random(shape, "f4") for shape in shapes], TorchNetwork(start=fitted(model).weights)
    theirs = forward(twin, *map(torch.tensor, inputs)).detach().numpy()
    assert theirs == pytest.approx(forward(fitted(model), *inputs), abs=2e-3)
    assert twin.weights.keys() == fitted(model).weights.keys()


@pytest.mark.parametrize("dilation", [2, 9])
def test_trainings_convolution_has_the_true_gradient(dilation):
    torch = pytest.importorskip("torch")
    from scripts.training.trainer import _ShiftedProducts

    inputs = [torch.tensor(RNG.random(shape), requires_grad=True) for shape in ((2, 7, 3), (3, 3, 4))]
    assert torch.autograd.gradcheck(_ShiftedProducts.apply, (*inputs, dilation))


def test_models_are_installed_all_or_none(tmp_path):
    save_model(tmp_path, "good", {"weight": np.ones(2)})
    save_model(tmp_path, "diverged", {"weight": np.array([np.nan])})
    for other, cause in (("diverged", "not finite"), ("missing", "no such model")):
        with pytest.raises(SystemExit, match=cause):
            install(tmp_path, ["good", other], tmp_path)
    assert not (tmp_path / "good.npz").exists()
    install(tmp_path, ["good"], tmp_path)
    assert read_weights(tmp_path / "good.npz")["weight"].tolist() == [1, 1]
