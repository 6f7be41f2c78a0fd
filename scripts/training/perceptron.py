"""Fit the small classifiers that `medley.models.perceptron` runs."""

import numpy as np
import torch

from medley import models


def fit(name: str, rows: np.ndarray, labels: np.ndarray, *, hidden: int, decay: float) -> None:
    """Minimise cross-entropy with an L2 penalty, and write the model."""
    torch.manual_seed(0)
    mean, scale = rows.mean(axis=0), rows.std(axis=0) + 1e-6
    lowest, highest = np.percentile((rows - mean) / scale, [0.05, 99.95], axis=0)
    inputs = torch.tensor(np.clip((rows - mean) / scale, lowest, highest), dtype=torch.float32)
    targets = torch.tensor(labels, dtype=torch.float32)
    width = rows.shape[1]
    shapes = {"hidden": (width, hidden), "hidden_bias": (hidden,), "out": (hidden,), "direct": (width,)}
    weights = {key: (0.1 * torch.randn(shape)).requires_grad_() for key, shape in shapes.items()}
    bias = torch.zeros((), requires_grad=True)
    optimiser = torch.optim.LBFGS([*weights.values(), bias], max_iter=300, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        optimiser.zero_grad()
        logits = torch.tanh(inputs @ weights["hidden"] + weights["hidden_bias"]) @ weights["out"]
        logits = logits + inputs @ weights["direct"] + bias
        total = torch.nn.functional.binary_cross_entropy_with_logits(logits, targets)
        total = total + decay * sum(weight.square().sum() for weight in weights.values())
        total.backward()
        return total

    optimiser.step(loss)
    arrays = {key: value.detach().numpy() for key, value in (weights | {"bias": bias}).items()}
    np.savez(models.FOLDER / f"{name}.npz", mean=mean, scale=scale, lowest=lowest, highest=highest, **arrays)
    models.load.cache_clear()
