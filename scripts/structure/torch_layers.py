"""Trainable layers for the networks in `medley.structure.networks`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch.nn.functional import conv1d, linear

from medley import models


class Layers(torch.nn.Module):
    """A `Layer` that makes its weights on first use."""

    def __init__(self, seed: int, dropped: float = 0.0) -> None:
        super().__init__()
        torch.manual_seed(seed)
        torch.set_flush_denormal(True)
        self.convolutions = torch.nn.ModuleDict()
        self.dropped = dropped

    def forward(self, name: str, inputs: Any, width: int, taps: int = 1, dilation: int = 1) -> torch.Tensor:
        if name not in self.convolutions:
            self.convolutions[name] = torch.nn.Conv1d(inputs.shape[-1], width, taps)
        weights = self.convolutions[name]
        if self.dropped and self.training:
            inputs = inputs * (
                (torch.rand(len(inputs), 1, inputs.shape[-1]) > self.dropped) / (1 - self.dropped)
            )
        if taps == 1:
            return linear(inputs, weights.weight[..., 0], weights.bias)
        rows = inputs.reshape(-1, *inputs.shape[-2:]).transpose(1, 2)
        out = conv1d(rows, weights.weight, weights.bias, padding=taps // 2 * dilation, dilation=dilation)
        return out.transpose(1, 2).reshape(*inputs.shape[:-1], width)

    def fit(self, loss: Callable[[], torch.Tensor], steps: int, rate: float, decay: float) -> None:
        """Minimise `loss`, which draws its own batch."""
        loss()
        optimiser = torch.optim.AdamW(self.parameters(), rate, weight_decay=decay, fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, total_steps=steps, pct_start=0.1)
        for _ in range(steps):
            optimiser.zero_grad()
            loss().backward()
            optimiser.step()
            schedule.step()
        self.eval()


def save(model: str, members: Sequence[Layers], **more: np.ndarray) -> None:
    arrays = dict(more)
    for name in members[0].convolutions:
        layers = [member.convolutions[name] for member in members]
        arrays[f"{name}.kernel"] = np.stack([layer.weight.detach().numpy().T for layer in layers])
        arrays[f"{name}.bias"] = np.stack([layer.bias.detach().numpy() for layer in layers])
    np.savez_compressed(
        models.FOLDER / f"{model}.npz", **{k: v.astype(np.float16) for k, v in arrays.items()}
    )
    models.load.cache_clear()
