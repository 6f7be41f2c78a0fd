"""Train the network that hears melody, harmony and bass."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from medley.features.levels import Levels, compress
from medley.features.network import DILATIONS, OCTAVES, PARTIAL_OFFSETS, partial_bins
from medley.features.spectrum import BINS, BINS_PER_NOTE, WINDOWS
from medley.features.types import BASS, HARMONY, MELODY, STREAMS
from training.layers import Network, block_shapes, mix_frames, relu, train, training_options
from training.render import FRAMES, shards

SALIENCE, NOTE_WIDTH, WIDTH, NARROW = 16, 16, 48, 6
BATCH, CROP = 20, 48
STREAM_WEIGHTS = (2.0, 1.0, 1.0)


class Hearing(Network):
    def __init__(self) -> None:
        super().__init__(
            {
                "partials": (len(PARTIAL_OFFSETS) * len(WINDOWS) * BINS_PER_NOTE, SALIENCE),
                "partials_bias": (OCTAVES * SALIENCE,),
                "notes": (3, SALIENCE, NOTE_WIDTH),
                "notes_bias": (NOTE_WIDTH,),
                "octaves": (1, OCTAVES * NOTE_WIDTH, WIDTH),
                "octaves_bias": (WIDTH,),
                **block_shapes(len(DILATIONS), WIDTH, NARROW),
                "out": (1, WIDTH, STREAMS),
                "out_bias": (STREAMS,),
            }
        )

    def forward(self, levels: np.ndarray) -> Tensor:
        weights, shape = self.weights, levels.shape[:2]
        levels = torch.tensor(np.pad(levels, ((0, 0), (0, 0), (0, 1), (0, 0)))).bfloat16().view(torch.int16)
        partials = torch.from_numpy(np.take(levels.numpy(), partial_bins(), axis=2)).view(torch.bfloat16)
        salience = partials.view(*shape, 12 * OCTAVES, -1) @ weights["partials"]
        salience = relu(salience.view(*shape, 12, -1), weights["partials_bias"]).view(
            *shape, 12 * OCTAVES, -1
        )
        notes = relu(mix_frames(salience, weights["notes"], 1), weights["notes_bias"])
        state = mix_frames(notes.reshape(*shape, 12, -1), weights["octaves"], 1)
        state = self.blocks(state + weights["octaves_bias"].bfloat16(), DILATIONS)
        return (mix_frames(state, weights["out"], 1) + weights["out_bias"]).transpose(2, 3)


def load_takes(paths: list[Path]) -> list[tuple[Levels, np.ndarray]]:
    takes = []
    for path in paths:
        with np.load(path) as shard:
            columns = (shard[name] for name in ("codes", "peaks", "tuning", "chroma"))
            takes += [
                (Levels(c, p, np.empty(0), t), chroma) for c, p, t, chroma in zip(*columns, strict=True)
            ]
    return takes


def roughened(magnitudes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Another equaliser, and at times a small loudspeaker or a telephone."""
    decibels = np.interp(np.arange(BINS), np.linspace(0, BINS, 9), rng.normal(0, 3.5, 9))
    if rng.random() < 0.15:
        decibels -= np.clip((rng.uniform(30, 110) - np.arange(BINS)) * 0.6, 0, 45)
    return magnitudes * (10 ** (decibels / 20)).astype(np.float32)


def batch(
    takes: list[tuple[Levels, np.ndarray]], size: int, rng: np.random.Generator
) -> tuple[np.ndarray, Tensor]:
    inputs, targets = [], []
    for _ in range(size):
        (levels, chroma), (other, _) = (takes[i] for i in rng.integers(len(takes), size=2))
        first = rng.integers(FRAMES - CROP)
        magnitudes = levels.magnitudes(first, first + CROP)
        if rng.random() < 0.3:
            # Another take, out of tune and shuffled in time, is a dense bed with no notes to find.
            bed = np.roll(other.magnitudes(first, first + CROP), 1, axis=2)
            bed = np.stack([np.roll(frame, rng.integers(-6, 7), axis=1) for frame in bed])
            gain = rng.uniform(0.1, 0.6) * magnitudes.mean() / (bed.mean() + 1e-12)
            magnitudes = np.sqrt(magnitudes**2 + (np.float32(gain) * bed) ** 2)
        inputs.append(compress(roughened(magnitudes, rng)))
        targets.append(chroma[first : first + CROP])
    return np.stack(inputs), torch.tensor(np.stack(targets)).float()


def main() -> None:
    args = training_options(__doc__, steps=13500)
    rng, network = np.random.default_rng(args.steps), Hearing()
    if args.resume:
        network.resume("chroma")
    held_out, takes = load_takes(shards(args.work)[:1]), load_takes(shards(args.work)[1:])
    check_inputs, check_targets = batch(held_out, 150, np.random.default_rng(0))

    def loss() -> Tensor:
        inputs, targets = batch(takes, BATCH, rng)
        errors = torch.nn.functional.binary_cross_entropy_with_logits(
            network(inputs), targets, reduction="none"
        )
        return errors.mean(dim=(0, 1, 3)) @ torch.tensor(STREAM_WEIGHTS)

    def check() -> str:
        with torch.autocast("cpu", torch.bfloat16):
            found = network(check_inputs).argmax(dim=3, keepdim=True)
        right, present = check_targets.gather(3, found)[..., 0] > 0.45, check_targets.amax(dim=3) > 0.45
        shares = right.sum(dim=(0, 1)) / present.sum(dim=(0, 1))
        return f"melody {shares[MELODY]:.3f} harmony {shares[HARMONY]:.3f} bass {shares[BASS]:.3f}"

    train(network, "chroma", loss, check, args.steps, rate=0.012)


if __name__ == "__main__":
    main()
