"""Torch twins of medley.features.layers, on (batch, frames, pitches, channels), and the training loop."""

import argparse
import time
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from medley import models
from medley.features.layers import ROTATIONS
from training.songs import arguments

REPORT_EVERY = 250


class Network(nn.Module):
    """Holds weights under the names and shapes that the product's numpy code reads."""

    def __init__(self, shapes: dict[str, tuple[int, ...]]) -> None:
        super().__init__()
        self.weights = nn.ParameterDict({name: _initial(name, shape) for name, shape in shapes.items()})

    def save(self, name: str) -> None:
        arrays = {key: value.detach().numpy().astype(np.float16) for key, value in self.weights.items()}
        np.savez(models.FOLDER / f"{name}.part.npz", **arrays)
        (models.FOLDER / f"{name}.part.npz").replace(models.FOLDER / f"{name}.npz")

    def resume(self, name: str) -> None:
        self.weights.load_state_dict({key: torch.tensor(value) for key, value in models.load(name).items()})

    def blocks(self, state: Tensor, dilations: tuple[int, ...]) -> Tensor:
        weights = self.weights
        for block, dilation in enumerate(dilations):
            summary = mix_frames(state, weights[f"narrow{block}"], 1)
            hidden = mix_frames(state, weights[f"time{block}"], dilation)
            hidden = hidden + around_the_circle(summary, weights[f"circle{block}"])
            state = state + mix_frames(relu(hidden, weights[f"bias{block}"]), weights[f"back{block}"], 1)
        return state


def block_shapes(count: int, width: int, narrow: int) -> dict[str, tuple[int, ...]]:
    shapes = {
        "time": (3, width, width),
        "narrow": (1, width, narrow),
        "circle": (1, 12 * narrow, width),
        "bias": (width,),
        "back": (1, width, width),
    }
    return {f"{name}{block}": shape for block in range(count) for name, shape in shapes.items()}


def _initial(name: str, shape: tuple[int, ...]) -> nn.Parameter:
    if "bias" in name:
        return nn.Parameter(torch.zeros(shape))
    gain = 0.4 if name.startswith(("back", "out")) else 1.0
    return nn.Parameter(gain * torch.randn(shape) / np.prod(shape[:-1]) ** 0.5)


def relu(values: Tensor, bias: Tensor) -> Tensor:
    return (values + bias.to(values.dtype)).relu_()


def mix_frames(values: Tensor, taps: Tensor, dilation: int) -> Tensor:
    if len(taps) == 1:
        return values @ taps[0]
    kernel = taps.permute(2, 1, 0)[..., None]
    padding = (len(taps) // 2 * dilation, 0)
    out = nn.functional.conv2d(values.permute(0, 3, 1, 2), kernel, padding=padding, dilation=(dilation, 1))
    return out.permute(0, 2, 3, 1)


def around_the_circle(values: Tensor, taps: Tensor) -> Tensor:
    """`mix_frames` of every rotation of the pitch classes, as one dense product, which trains faster."""
    channels = values.shape[-1]
    by_interval = taps[0].reshape(12, channels, -1)
    dense = by_interval[torch.tensor(np.argsort(ROTATIONS, axis=1).T)].permute(0, 2, 1, 3)
    return (values.flatten(2) @ dense.reshape(12 * channels, -1)).unflatten(2, (12, -1))


def training_options(description: str | None, steps: int) -> argparse.Namespace:
    """Parse the command line, and seed torch so that the network made next starts alike every time."""
    parser = arguments(description)
    parser.add_argument("--steps", type=int, default=steps)
    parser.add_argument("--resume", action="store_true")
    torch.manual_seed(0)
    return parser.parse_args()


def train(
    network: Network, name: str, loss: Callable[[], Tensor], check: Callable[[], str], steps: int, rate: float
) -> None:
    """Muon for the matrices, which converges in far fewer steps than Adam; saves at every report."""
    matrices = [weight for weight in network.parameters() if weight.ndim > 1]
    momenta = [torch.zeros_like(weight) for weight in matrices]
    adam = torch.optim.Adam([weight for weight in network.parameters() if weight.ndim <= 1], lr=rate)
    began, recent = time.process_time(), []
    for step in range(1, steps + 1):
        now = rate * min(step / 50, 1, 1.6 * (1 - step / steps) + 0.02)
        adam.param_groups[0]["lr"] = now
        network.zero_grad()
        with torch.autocast("cpu", torch.bfloat16):
            value = loss()
        value.backward()
        adam.step()
        with torch.no_grad():
            for weight, momentum in zip(matrices, momenta, strict=True):
                momentum.lerp_(weight.grad, 0.08)
                update = _orthogonalised(weight.grad.lerp(momentum, 0.92).flatten(0, -2))
                weight.mul_(1 - 0.03 * now).sub_(update.view_as(weight), alpha=now)
        recent.append(value.item())
        if step % REPORT_EVERY == 0 or step == steps:
            network.save(name)
            with torch.no_grad():
                print(
                    f"{step} {time.process_time() - began:.0f} s loss {np.mean(recent):.4f} {check()}",
                    flush=True,
                )
            recent.clear()


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Newton-Schulz steps, with the coefficients of Jordan et al., "Muon"."""
    tall = matrix.shape[0] > matrix.shape[1]
    matrix = (matrix.T if tall else matrix) / (matrix.norm() + 1e-9)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return (matrix.T if tall else matrix).contiguous()
