"""The product's networks on torch, and the loop that fits every one of them."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from medley.models.runtime import ROTATIONS, Network, Weights

REPORT_EVERY = 250
WARM_UP_STEPS = 50
_QUIET_STARTERS = ("back", "out")
"""Layers that add to a residual sum or give the result start small."""


class TorchNetwork(Network):
    """A trainable network. Each weight is made on first use, from `start` if it is there or else at random.

    `dropped` is the share of a layer's input channels that each example loses while the network is fitted.
    """

    def __init__(
        self, seed: int = 0, *, gain: float = 1.0, dropped: float = 0.0, start: Weights | None = None
    ) -> None:
        torch.manual_seed(seed)
        torch.set_flush_denormal(True)
        self.weights: dict[str, Tensor] = {}
        self._gain, self._dropped, self._start = gain, dropped, start or {}

    def arrays(self, dtype: type = np.float16) -> dict[str, np.ndarray]:
        return {name: weight.detach().numpy().astype(dtype) for name, weight in self.weights.items()}

    def parameter(self, name: str, *shape: int) -> Tensor:
        if name not in self.weights:
            if name in self._start:
                values = torch.tensor(self._start[name]).reshape(shape)
            elif len(shape) == 1:
                values = torch.zeros(shape)
            else:
                gain = self._gain * (0.4 if name.startswith(_QUIET_STARTERS) else 1)
                values = gain * torch.randn(shape) / np.prod(shape[:-1]) ** 0.5
            self.weights[name] = values.requires_grad_()
        return self.weights[name]

    def convolve(
        self, name: str, values: Tensor, width: int, taps: int = 1, dilation: int = 1, axis: int = -2
    ) -> Tensor:
        matrices, channels = self.parameter(name, taps, values.shape[-1], width), values.shape[-1]
        if self._dropped and torch.is_grad_enabled():
            kept = torch.rand(len(values), *[1] * (values.ndim - 2), channels) > self._dropped
            values = values * (kept / (1 - self._dropped))
        if taps == 1:
            return values @ matrices[0]
        images = values.reshape(int(np.prod(values.shape[:axis])), values.shape[axis], -1, channels)
        if not torch.is_autocast_enabled("cpu"):
            out = _ShiftedProducts.apply(images.flatten(1, 2), matrices, dilation * images.shape[2])
            return out.reshape(*values.shape[:-1], width)
        out = torch.nn.functional.conv2d(
            images.permute(0, 3, 1, 2),
            matrices.permute(2, 1, 0)[..., None],
            padding=(taps // 2 * dilation, 0),
            dilation=(dilation, 1),
        )
        return out.permute(0, 2, 3, 1).reshape(*values.shape[:-1], width)

    def biased(self, name: str, values: Tensor) -> Tensor:
        return values + self.parameter(name, values.shape[-1]).to(values.dtype)

    def rectified(self, name: str, values: Tensor) -> Tensor:
        return self.biased(name, values).relu_()

    def by_interval(self, name: str, values: Tensor, width: int) -> Tensor:
        """Apply the layer as one dense product, by rotating the weights and not the values.

        It trains faster.
        """
        channels = values.shape[-1]
        intervals = self.parameter(name, 1, 12 * channels, width).reshape(12, channels, width)
        dense = intervals[torch.tensor(np.argsort(ROTATIONS, axis=1).T)].permute(0, 2, 1, 3)
        return (values.flatten(-2) @ dense.reshape(12 * channels, -1)).unflatten(-1, (12, width))

    def take(self, values: Tensor, places: np.ndarray) -> Tensor:
        return values.index_select(-2, torch.tensor(places.ravel())).unflatten(-2, places.shape)

    def tanh(self, values: Tensor) -> Tensor:
        return values.tanh()

    def constant(self, values: np.ndarray) -> Tensor:
        return torch.tensor(values)


class _ShiftedProducts(torch.autograd.Function):
    """A convolution of (runs, rows, channels) as a matrix product a tap. In float32 torch's own is slower."""

    @staticmethod
    def forward(context: Any, values: Tensor, matrices: Tensor, dilation: int) -> Tensor:
        context.save_for_backward(values, matrices)
        context.dilation = dilation
        return _shifted_products(values, matrices, dilation)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None]:
        (values, matrices), gradient = context.saved_tensors, gradient.contiguous()
        taps = _taps(len(matrices), context.dilation, values.shape[1])
        of_matrices = torch.stack([(values[:, read].mT @ gradient[:, made]).sum(0) for read, made in taps])
        return _shifted_products(gradient, matrices.flip(0).mT, context.dilation), of_matrices, None


def _taps(count: int, dilation: int, rows: int) -> list[tuple[slice, slice]]:
    """Return the rows that each tap reads, and the rows that it adds to."""
    shifts = np.clip(dilation * (np.arange(count) - count // 2), -rows, rows)
    return [(slice(max(0, by), rows + min(0, by)), slice(max(0, -by), rows - max(0, by))) for by in shifts]


def _shifted_products(values: Tensor, matrices: Tensor, dilation: int) -> Tensor:
    out = values @ matrices[len(matrices) // 2]
    for tap, (read, made) in enumerate(_taps(len(matrices), dilation, values.shape[1])):
        if tap != len(matrices) // 2:
            out[:, made].baddbmm_(values[:, read], matrices[tap].expand(len(values), -1, -1))
    return out


@dataclass(frozen=True)
class Schedule:
    steps: int
    rate: float
    decay: float = 0.0
    """The weight decay, relative to the rate."""
    large: bool = False
    """Move the matrices by Muon, which needs fewer steps than Adam, and use bfloat16 where it is quick."""

    def rate_at(self, step: int) -> float:
        return self.rate * min(step / WARM_UP_STEPS, 1, 1.6 * (1 - step / self.steps) + 0.02)


def train(
    network: TorchNetwork,
    loss: Callable[[], Tensor],
    schedule: Schedule,
    *,
    checkpoint: Path | None = None,
    check: Callable[[], str] = str,
) -> None:
    """Minimise `loss`, which draws its own batch. A run with a `checkpoint` reports, and resumes from it."""
    precision = torch.autocast("cpu", torch.bfloat16, enabled=schedule.large and _has_bfloat16())
    with precision:
        loss()
    weights, done = list(network.weights.values()), 0
    matrices = [weight for weight in weights if schedule.large and weight.ndim > 1]
    others = [weight for weight in weights if not (schedule.large and weight.ndim > 1)]
    optimisers = [torch.optim.AdamW(others, weight_decay=schedule.decay), _Muon(matrices, schedule.decay)]
    if checkpoint and checkpoint.exists():
        done, values, states = torch.load(checkpoint)
        for weight, value in zip(weights, values, strict=True):
            weight.data = value
        for optimiser, state in zip(optimisers, states, strict=True):
            optimiser.load_state_dict(state)
    began, recent = time.process_time(), []
    for step in range(done + 1, schedule.steps + 1):
        with precision:
            value = loss()
        value.backward()
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = schedule.rate_at(step)
            optimiser.step()
            optimiser.zero_grad()
        recent.append(value.item())
        if checkpoint and (step % REPORT_EVERY == 0 or step == schedule.steps):
            saved = step, [weight.data for weight in weights], [one.state_dict() for one in optimisers]
            torch.save(saved, checkpoint.with_suffix(".part"))
            checkpoint.with_suffix(".part").replace(checkpoint)
            with torch.no_grad(), precision:
                print(
                    f"{step} {time.process_time() - began:.0f} s loss {np.mean(recent):.4f} {check()}",
                    flush=True,
                )
            recent.clear()


def _has_bfloat16() -> bool:
    """Return whether the processor has bfloat16. Without that, bfloat16 is many times slower than float32."""
    return bool(torch.cpu._is_avx512_bf16_supported())


def as_committee(members: Sequence[TorchNetwork]) -> dict[str, np.ndarray]:
    """Return the arrays of a file that `runtime.committee` reads."""
    return {
        f"{number}.{name}": array
        for number, one in enumerate(members)
        for name, array in one.arrays().items()
    }


class _Muon(torch.optim.Optimizer):
    """Jordan et al., "Muon": momentum, orthogonalised by Newton-Schulz steps with their coefficients.

    torch's own takes only matrices of two axes, and a convolution's weights have three.
    """

    def __init__(self, matrices: list[Tensor], decay: float) -> None:
        super().__init__([{"params": matrices}], {"lr": 0.0, "decay": decay})

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for weight in group["params"]:
            momentum = (
                self.state[weight].setdefault("momentum", torch.zeros_like(weight)).lerp_(weight.grad, 0.08)
            )
            update = _orthogonalised(weight.grad.lerp(momentum, 0.92).flatten(0, -2))
            weight.mul_(1 - group["decay"] * group["lr"]).sub_(update.view_as(weight), alpha=group["lr"])


def _orthogonalised(matrix: Tensor) -> Tensor:
    tall = matrix.shape[0] > matrix.shape[1]
    matrix = (matrix.T if tall else matrix) / (matrix.norm() + 1e-9)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return (matrix.T if tall else matrix).contiguous()
