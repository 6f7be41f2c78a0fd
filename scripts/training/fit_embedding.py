"""Train the network that turns chroma into comparable vectors, by contrast between songs and keys."""

import argparse
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice

import numpy as np
import torch
from torch import Tensor

from medley.features import embedding
from medley.features.embedding import KEPT_STEP, MODEL, embedding_network
from medley.features.frames import resampled
from medley.features.types import HARMONY, MELODY
from medley.models.runtime import load
from scripts.training.material.faults import muddy, wander
from scripts.training.material.heard import Pairs, load_pairs
from scripts.training.material.lookalikes import in_all_keys, lookalikes
from scripts.training.material.render import FRAMES, shards
from scripts.training.trainer import Schedule, TorchNetwork, train
from scripts.training.work import arguments, save_model

BATCH = 40
GROUP, POOL = 4, 1500
"""A batch is groups of lookalikes, which are sought among POOL passages at a time."""
UNMINED_FRAMES = 24
"""This many frames at each end of a passage are not mined, since a crop cannot be centred there."""
BLOCK, BLOCKS, MARGIN = 8, 4, 6
"""A crop is BLOCKS blocks of BLOCK compared vectors, at a step of two, with MARGIN vectors at each end."""
CROP = 2 * BLOCK * BLOCKS + 2 * MARGIN
SCORE_SHARE = 0.15
TUNE_ONLY_SHARE = 0.15
"""This share of the pairs has only the melody on one side, since the search also tries a melody alone."""
SHARPNESS = 1.6
"""The log odds for each unit of dot product. This sets the scale of the search's thresholds."""
SLIP_ODDS = 0.6


Group = list[tuple[int, float]]
"""A group lists pairs, each with the frame around which it sounds like the others."""


def kept_vectors(network: TorchNetwork, chroma: Tensor) -> Tensor:
    return embedding_network(network, chroma, KEPT_STEP).float()


def performance(pairs: Pairs, pair: int, side: int, at: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return one side's chroma at the frames `at`, with the faults that real recordings cause."""
    if rng.random() < SCORE_SHARE:
        return resampled(pairs.true[pair, side].astype("f4"), at)
    whole = pairs.heard[pair, side].astype("f4")
    chroma = resampled(whole, at)
    stranger = np.roll(
        pairs.heard[rng.integers(len(pairs.heard)), 0, : len(at)].astype("f4"), rng.integers(12), 2
    )
    chroma[:, MELODY] = resampled(whole[:, MELODY], at + rng.uniform(0, 1.2) * wander(rng, len(at), 8))
    elsewhere = whole[(at.astype(int) + rng.integers(40, FRAMES - 40)) % FRAMES]
    muddy(chroma, elsewhere, stranger, rng)
    if rng.random() < 0.3:
        cut = slice(0, MARGIN * 2) if rng.random() < 0.5 else slice(-MARGIN * 2, None)
        chroma[cut] = stranger[cut]
    return chroma


def groups(network: TorchNetwork, pairs: Pairs, rng: np.random.Generator) -> Iterator[Group]:
    """Yield groups of passages that sound alike, without end. They are found anew as the network learns."""
    while True:
        pool = rng.choice(len(pairs.titles), min(POOL, len(pairs.titles)), replace=False)
        chroma = pairs.heard[pool, rng.integers(2, size=len(pool)), UNMINED_FRAMES:-UNMINED_FRAMES]
        members, middles = lookalikes(partial(kept_vectors, network), chroma, pairs.titles[pool], GROUP, rng)
        for row, frames in zip(pool[members], middles + UNMINED_FRAMES, strict=True):
            yield list(zip(row, frames, strict=True))


def embedded_batch(
    network: TorchNetwork, pairs: Pairs, batch: Iterable[Group], rng: np.random.Generator
) -> tuple[Tensor, Tensor, Tensor]:
    """Return both sides' vectors at the same musical moments, and a mask of the pairs that share a title."""
    frames = np.arange(2 * CROP) - CROP
    chosen, slow, quick, places = [], [], [], []
    for group in batch:
        # A group shares one pace, or its passages would no longer sound alike.
        pace = np.exp(rng.normal(0.02, 0.1))
        for pair, alike_at in group:
            ratio = np.exp(-abs(np.clip(rng.normal(0, 0.16), -0.35, 0.35)))
            reach = min(FRAMES / 2 - 1, CROP * pace)
            middle, side = np.clip(alike_at + rng.uniform(-16, 16), reach, FRAMES - reach), rng.integers(2)
            # The quick side sees more of the music; the compared moments lie within both.
            quick.append(performance(pairs, pair, side, middle + frames * pace / ratio, rng))
            slow.append(performance(pairs, pair, 1 - side, middle + frames * pace, rng))
            has_tune = pairs.true[pair, :, :, MELODY].sum(axis=2).mean(axis=1).min() > 0.5
            if rng.random() < TUNE_ONLY_SHARE and has_tune:
                (quick if rng.random() < 0.5 else slow)[-1][:, HARMONY:] = 0
            moments = (np.arange(MARGIN, CROP - MARGIN, 2) - CROP / 2 + 0.25) * ratio + CROP / 2 - 0.25
            places.append(moments + 0.45 * wander(rng, len(moments), 3))
            chosen.append(pair)
    vectors = kept_vectors(network, torch.tensor(np.stack(slow + quick)))
    kept_places = np.clip(np.divide(places, KEPT_STEP), 0, vectors.shape[1] - 1.001)
    at = torch.tensor(kept_places, dtype=torch.float32)[..., None]
    before = at.long().expand(-1, -1, embedding.WIDTH)
    second = torch.lerp(vectors[BATCH:].gather(1, before), vectors[BATCH:].gather(1, before + 1), at % 1)
    titles, margin = pairs.titles[chosen], MARGIN // KEPT_STEP
    return vectors[:BATCH, margin:-margin], second, torch.tensor(titles[:, None] == titles)


def contrast(first: Tensor, second: Tensor, related: Tensor) -> Tensor:
    """Return the losses for spans of two blocks and more, against every place, key and song of the batch.

    A single block is not scored: no fragment is that short, and fitting it cost accuracy on real covers.
    """
    # Scaling all vectors up would only sharpen the loss, so their mean power is divided out.
    power = (first.square().sum(dim=2).mean() + second.square().sum(dim=2).mean()) / 2
    first = first / power
    anchors = in_all_keys(first).reshape(BATCH * 12 * BLOCKS, -1)
    windows = second.unfold(1, BLOCK, 1).transpose(2, 3).flatten(2)
    odds = (anchors @ windows.flatten(0, 1).T).float().view(BATCH, 12, BLOCKS, BATCH, -1)
    odds = torch.exp(SHARPNESS * odds) * ~related[:, None, None, :, None]
    true = SHARPNESS * (first * second).view(BATCH, BLOCKS, -1).sum(dim=2)
    losses, rivals, score = [], odds, true
    for added in range(1, BLOCKS):
        # Like the aligner's paths, a rival may slip by a vector between two blocks.
        moved = torch.nn.functional.pad(rivals[:, :, :-1], (BLOCK + 1, 0))
        late, on_time, early = (moved[..., slip : slip + odds.shape[-1]] for slip in range(3))
        rivals = (on_time + SLIP_ODDS * (late + early)) * odds[:, :, added:]
        score = score[:, :-1] + true[:, added:]
        mass = rivals.sum(dim=(1, 3, 4))
        # The batch's mean rival makes scores comparable between queries, which "unknown" needs.
        surprise = torch.nn.functional.softplus(torch.log(mass + mass.mean()) - score)
        # Some pairs share nothing audible, so large losses are damped.
        losses.append((12 * torch.log1p(surprise / 12)).mean())
    return torch.stack(losses) + (power - 1).square()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=20000)
    parser.add_argument("--further", action="store_true", help="start from the present model, not at random")
    parser.add_argument("--rate", type=float, default=0.006)
    args = arguments(parser)
    rng, network = (
        np.random.default_rng(args.steps),
        TorchNetwork(start=load(MODEL) if args.further else None),
    )
    held_out, pairs = load_pairs(shards(args.work)[:2]), load_pairs(shards(args.work)[2:])

    def check() -> str:
        """Return the held-out losses on random batches, since lookalikes get harder as the network learns."""
        fixed = np.random.default_rng(0)
        batches = (
            [[(pair, fixed.uniform(0, FRAMES))] for pair in fixed.permutation(len(held_out.titles))[:BATCH]]
            for _ in range(6)
        )
        losses = [contrast(*embedded_batch(network, held_out, batch, fixed)) for batch in batches]
        return str(torch.stack(losses).mean(dim=0))

    alike = groups(network, pairs, rng)

    def loss() -> Tensor:
        return contrast(*embedded_batch(network, pairs, islice(alike, BATCH // GROUP), rng)).mean()

    schedule = Schedule(args.steps, rate=args.rate, decay=0.03, large=True)
    train(network, loss, schedule, checkpoint=args.work / f"{MODEL}.checkpoint", check=check)
    save_model(args.work, MODEL, network.arrays())


if __name__ == "__main__":
    main()
