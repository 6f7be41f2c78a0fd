"""Train the network that hears melody, harmony and bass."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from medley.features.hearing import MODEL, pitch_class_layers, stream_layers, with_empty_note
from medley.features.levels import Levels, compress
from medley.features.spectrum import BINS
from medley.features.types import BASS, HARMONY, MELODY
from scripts.training.material.render import FRAMES, shards
from scripts.training.trainer import Schedule, TorchNetwork, train
from scripts.training.work import arguments, save_model

BATCH, CROP = 20, 48
STREAM_WEIGHTS = (2.0, 1.0, 1.0)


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
    """Apply a random equaliser, and sometimes cut the bass as a small loudspeaker or a telephone does."""
    decibels = np.interp(np.arange(BINS), np.linspace(0, BINS, 9), rng.normal(0, 3.5, 9))
    if rng.random() < 0.15:
        decibels -= np.clip((rng.uniform(30, 110) - np.arange(BINS)) * 0.6, 0, 45)
    return magnitudes * (10 ** (decibels / 20)).astype(np.float32)


def batch(
    takes: list[tuple[Levels, np.ndarray]], size: int, rng: np.random.Generator
) -> tuple[Tensor, Tensor]:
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
    return torch.tensor(with_empty_note(np.stack(inputs))), torch.tensor(np.stack(targets)).float()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=13500)
    args = arguments(parser)
    rng, network = np.random.default_rng(args.steps), TorchNetwork()
    held_out, takes = load_takes(shards(args.work)[:1]), load_takes(shards(args.work)[1:])
    check_inputs, check_targets = batch(held_out, 150, np.random.default_rng(0))

    def logits(levels: Tensor) -> Tensor:
        return stream_layers(network, pitch_class_layers(network, levels)).float()

    def loss() -> Tensor:
        inputs, targets = batch(takes, BATCH, rng)
        errors = torch.nn.functional.binary_cross_entropy_with_logits(
            logits(inputs), targets, reduction="none"
        )
        return errors.mean(dim=(0, 1, 3)) @ torch.tensor(STREAM_WEIGHTS)

    def check() -> str:
        found = logits(check_inputs).argmax(dim=3, keepdim=True)
        right, present = check_targets.gather(3, found)[..., 0] > 0.45, check_targets.amax(dim=3) > 0.45
        shares = right.sum(dim=(0, 1)) / present.sum(dim=(0, 1))
        return f"melody {shares[MELODY]:.3f} harmony {shares[HARMONY]:.3f} bass {shares[BASS]:.3f}"

    schedule = Schedule(args.steps, rate=0.012, decay=0.03, large=True)
    train(network, loss, schedule, checkpoint=args.work / f"{MODEL}.checkpoint", check=check)
    save_model(args.work, MODEL, network.arrays())


if __name__ == "__main__":
    main()
