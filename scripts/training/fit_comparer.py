"""Train the network that rescores alignments, to tell the right proposals from the wrong ones."""

import argparse
import zlib

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import softplus

from medley.search.retrieve.comparer import MODEL, comparer_network, paired
from scripts.training.material.proposals import LEVELS, files
from scripts.training.trainer import Schedule, TorchNetwork, train
from scripts.training.work import arguments, save_model

BATCH = 48
RIGHT_SHARE = 0.4
ODDS_PER_Q, EVEN_Q = 0.6, 9.0
"""These turn Q into log odds. They are fixed, so that corrected gains keep the scale of the plain gains."""
RESTRAINT = 0.15
"""The weight of a correction's mean square in the loss. It holds needless corrections near 0."""
Examples = dict[str, np.ndarray]


def best_run(gains: Tensor, allowed: Tensor) -> Tensor:
    totals = torch.nn.functional.pad(torch.where(allowed, gains, -3.0).cumsum(dim=1), (1, 0))
    return (totals - totals.cummin(dim=1).values).amax(dim=1)


def corrections(
    network: TorchNetwork, examples: Examples, rows: np.ndarray, rng: np.random.Generator
) -> Tensor:
    pairs = []
    for row in rows:
        both = examples["sides"][row].swapaxes(0, 1) / np.float32(LEVELS)
        may_swap = not examples["path"][row, 0, -1]
        pairs.append(paired(*(both[::-1] if may_swap and rng.random() < 0.5 else both)))
    return comparer_network(
        network, torch.tensor(np.stack(pairs)), torch.tensor(examples["path"][rows])
    ).float()


def scores(added: Tensor | float, examples: Examples, rows: np.ndarray) -> tuple[Tensor, Tensor]:
    """Return the Q of the right examples where their song plays, and of all examples where it does not."""
    gains, playing, usable = (torch.tensor(examples[name][rows]) for name in ("gain", "playing", "usable"))
    right = best_run(gains + added, playing & usable)[playing.any(dim=1)]
    return right, best_run(gains + added, ~playing & usable)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=2500)
    args = arguments(parser)
    parts = [dict(np.load(path)) for path in files(args.work)]
    examples = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    is_right = examples["playing"].any(axis=1)
    is_checked = np.array([zlib.crc32(title.encode()[::-1]) % 25 == 0 for title in examples["title"]])
    right, wrong = (np.flatnonzero(~is_checked & kind) for kind in (is_right, ~is_right))
    rng, network = np.random.default_rng(args.steps), TorchNetwork()

    def loss() -> Tensor:
        count = round(RIGHT_SHARE * BATCH)
        rows = np.concatenate([rng.choice(right, count), rng.choice(wrong, BATCH - count)])
        added = corrections(network, examples, rows, rng)
        found, false = (ODDS_PER_Q * (q - EVEN_Q) for q in scores(added, examples, rows))
        # Some pairs share nothing audible, so large errors are damped.
        errors = 3 * torch.log1p(torch.cat([softplus(-found), softplus(false)]) / 3)
        return errors.sum() / BATCH + RESTRAINT * added.square().mean()

    def check() -> str:
        rows = np.flatnonzero(is_checked)[:1600]
        added = torch.cat([corrections(network, examples, part, rng) for part in np.array_split(rows, 32)])
        shares = [
            (found > false[~is_right[rows]].quantile(0.98)).float().mean()
            for found, false in (scores(by, examples, rows) for by in (0.0, added))
        ]
        return f"found at 2% of false claims: {shares[1]:.3f}, uncorrected {shares[0]:.3f}"

    schedule = Schedule(args.steps, rate=0.01, decay=0.05, large=True)
    train(network, loss, schedule, checkpoint=args.work / f"{MODEL}.checkpoint", check=check)
    save_model(args.work, MODEL, network.arrays())


if __name__ == "__main__":
    main()
