"""Fit the small classifiers that `medley.models.perceptron` runs."""

from collections.abc import Sequence

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from medley.models.perceptron import INPUT_PREFIX, Inputs, perceptron_network, standardised
from scripts.training.trainer import Schedule, TorchNetwork, train

SCHEDULE = Schedule(steps=1500, rate=0.01)
BATCH = 1024
KEPT_PERCENTILES = (0.05, 99.95)


def joined(parts: Sequence[Inputs]) -> dict[str, np.ndarray]:
    """Concatenate the inputs of several examples, or of several runs of examples."""
    return {name: np.hstack([part[name] for part in parts]).astype(np.float32) for name in parts[0]}


def fit(
    inputs: dict[str, np.ndarray], labels: np.ndarray, *, width: int, penalty: float, members: int = 1
) -> dict[str, np.ndarray]:
    """Fit `members` networks from different starts, and give their mean as one wider network's arrays."""
    ranges = {}
    for name, values in inputs.items():
        mean, spread = values.mean(), values.std() + 1e-6
        ranges[name] = np.float32([mean, spread, *np.percentile((values - mean) / spread, KEPT_PERCENTILES)])
    rows, targets = (
        torch.tensor(array, dtype=torch.float32) for array in (standardised(inputs, ranges), labels)
    )
    fitted = [_fit_one(rows, targets, width, penalty, seed) for seed in range(members)]
    return {
        **{INPUT_PREFIX + name: values for name, values in ranges.items()},
        **{
            name: np.concatenate([one[name] for one in fitted], axis=-1) for name in ("hidden", "hidden_bias")
        },
        "out": np.concatenate([one["out"] for one in fitted], axis=1) / members,
        **{name: np.mean([one[name] for one in fitted], axis=0) for name in ("direct", "direct_bias")},
    }


def _fit_one(
    rows: torch.Tensor, targets: torch.Tensor, width: int, penalty: float, seed: int
) -> dict[str, np.ndarray]:
    """Minimise cross-entropy with an L2 penalty."""
    network = TorchNetwork(seed, gain=0.5)

    def loss() -> torch.Tensor:
        batch = torch.randint(len(rows), (BATCH,))
        error = binary_cross_entropy_with_logits(
            perceptron_network(network, rows[batch], width), targets[batch]
        )
        return error + penalty * sum(
            weight.square().sum() for weight in network.weights.values() if weight.ndim > 1
        )

    train(network, loss, SCHEDULE)
    return network.arrays(np.float32)
