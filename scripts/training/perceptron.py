"""Fit the small classifiers that `medley.models.perceptron` runs."""

import numpy as np
import torch

from medley import models


def fit(
    name: str, rows: np.ndarray, labels: np.ndarray, *, hidden: int, decay: float, members: int = 1
) -> None:
    """Fit `members` networks from different starts, and write their mean as one wider network."""
    torch.manual_seed(0)
    mean, scale = rows.mean(axis=0), rows.std(axis=0) + 1e-6
    lowest, highest = np.percentile((rows - mean) / scale, [0.05, 99.95], axis=0)
    inputs = torch.tensor(np.clip((rows - mean) / scale, lowest, highest), dtype=torch.float32)
    fitted = [
        _fit_one(inputs, torch.tensor(labels, dtype=torch.float32), hidden, decay) for _ in range(members)
    ]
    arrays = {
        key: np.concatenate([one[key] for one in fitted], axis=-1) for key in ("hidden", "hidden_bias", "out")
    }
    arrays |= {key: np.mean([one[key] for one in fitted], axis=0) for key in ("direct", "bias")}
    arrays["out"] /= members
    np.savez(models.FOLDER / f"{name}.npz", mean=mean, scale=scale, lowest=lowest, highest=highest, **arrays)
    models.load.cache_clear()


def _fit_one(inputs: torch.Tensor, targets: torch.Tensor, hidden: int, decay: float) -> dict[str, np.ndarray]:
    """Minimise cross-entropy with an L2 penalty."""
    width = inputs.shape[1]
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
    return {key: value.detach().numpy() for key, value in (weights | {"bias": bias}).items()}
