"""Train the network that turns chroma into comparable vectors, by contrast between songs and keys."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from medley import models
from medley.features import embedding
from medley.features.embedding import CHANNELS, DILATIONS, KEPT_DILATIONS, KEPT_STEP, fourier_basis, resampled
from medley.features.levels import compress
from medley.features.network import hear
from medley.features.types import HARMONY, MELODY, STREAMS
from training.faults import muddy, wander
from training.fit_chroma import load_takes, roughened
from training.layers import (
    Network,
    around_the_circle,
    block_shapes,
    mix_frames,
    relu,
    train,
    training_options,
)
from training.lookalikes import in_all_keys, lookalikes
from training.render import FRAMES, shards

WIDTH, NARROW = 48, 8
BATCH = 40
RATE = 0.006
GROUP, POOL = 4, 1500
"""A batch is groups of lookalikes, which are sought among POOL passages at a time."""
UNMINED_FRAMES = 24
"""At each end of a passage, where a crop cannot be centred."""
BLOCK, BLOCKS, MARGIN = 8, 4, 6
"""A crop is BLOCKS blocks of BLOCK compared vectors, every other one, within MARGIN vectors of context."""
CROP = 2 * BLOCK * BLOCKS + 2 * MARGIN
SCORE_SHARE = 0.15
TUNE_ONLY_SHARE = 0.15
"""The search also tries a mix's melody alone."""
SHARPNESS = 1.6
"""Log odds for each unit of dot product. It sets the scale of the search's thresholds."""
SLIP_ODDS = 0.6


Group = list[tuple[int, float]]
"""Pairs, each with the frame around which it is like the others."""


class Embedder(Network):
    def __init__(self) -> None:
        super().__init__(
            {
                "intervals": (1, 12 * 2 * STREAMS, WIDTH),
                "intervals_bias": (WIDTH,),
                "entry": (3, WIDTH, WIDTH),
                **block_shapes(len(DILATIONS + KEPT_DILATIONS), WIDTH, NARROW),
                "out": (1, WIDTH, CHANNELS),
            }
        )

    def forward(self, chroma: Tensor) -> Tensor:
        """The vectors that an index keeps."""
        weights = self.weights
        pairs = chroma.reshape(len(chroma), -1, 2 * STREAMS, 12).transpose(2, 3)
        state = relu(around_the_circle(pairs, weights["intervals"]), weights["intervals_bias"])
        state = self.blocks(mix_frames(state, weights["entry"], 1), DILATIONS)
        state = self.blocks(state[:, ::KEPT_STEP].contiguous(), KEPT_DILATIONS, len(DILATIONS))
        patterns = mix_frames(state, weights["out"], 1).transpose(2, 3) @ torch.tensor(fourier_basis().T)
        vectors = patterns.transpose(2, 3).flatten(2).float()
        return vectors * torch.rsqrt(1 + vectors.square().sum(dim=2, keepdim=True))


@dataclass(frozen=True)
class Pairs:
    heard: np.ndarray
    """(pairs, 2, FRAMES, STREAMS, 12), by the chroma network."""
    true: np.ndarray
    titles: np.ndarray


def load_pairs(paths: list[Path]) -> Pairs:
    stamp = zlib.crc32((models.FOLDER / "chroma.npz").read_bytes())
    heard, true, titles = [], [], []
    for path in paths:
        if not (cached := path.with_suffix(f".heard{stamp}.npy")).exists():
            rng = np.random.default_rng(0)
            inputs = (
                compress(roughened(levels.magnitudes(0, FRAMES), rng)) for levels, _ in load_takes([path])
            )
            np.save(cached, np.stack([hear(levels) for levels in inputs]).astype("f2"))
        heard.append(np.load(cached))
        with np.load(path) as shard:
            true.append(shard["chroma"])
            titles.append(shard["title"][::2])
    shape = (-1, 2, FRAMES, STREAMS, 12)
    return Pairs(
        np.concatenate(heard).reshape(shape), np.concatenate(true).reshape(shape), np.concatenate(titles)
    )


def performance(pairs: Pairs, pair: int, side: int, at: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One side at the frames `at`, with the faults that real recordings cause."""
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


def groups(network: Embedder, pairs: Pairs, rng: np.random.Generator) -> Iterator[Group]:
    """Endless groups of passages that sound alike, found anew as the network learns."""
    while True:
        pool = rng.choice(len(pairs.titles), min(POOL, len(pairs.titles)), replace=False)
        chroma = pairs.heard[pool, rng.integers(2, size=len(pool)), UNMINED_FRAMES:-UNMINED_FRAMES]
        members, middles = lookalikes(network, chroma, pairs.titles[pool], GROUP, rng)
        for row, frames in zip(pool[members], middles + UNMINED_FRAMES, strict=True):
            yield list(zip(row, frames, strict=True))


def embedded_batch(
    network: Embedder, pairs: Pairs, batch: Iterable[Group], rng: np.random.Generator
) -> tuple[Tensor, Tensor, Tensor]:
    """Both sides' vectors at the same musical moments, and which pairs share a title."""
    frames = np.arange(2 * CROP) - CROP
    chosen, slow, quick, places = [], [], [], []
    for group in batch:
        # One pace for all, or they would no longer sound alike.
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
    vectors = network(torch.tensor(np.stack(slow + quick)))
    kept_places = np.clip(np.divide(places, KEPT_STEP), 0, vectors.shape[1] - 1.001)
    at = torch.tensor(kept_places, dtype=torch.float32)[..., None]
    before = at.long().expand(-1, -1, embedding.WIDTH)
    second = torch.lerp(vectors[BATCH:].gather(1, before), vectors[BATCH:].gather(1, before + 1), at % 1)
    titles, margin = pairs.titles[chosen], MARGIN // KEPT_STEP
    return vectors[:BATCH, margin:-margin], second, torch.tensor(titles[:, None] == titles)


def contrast(first: Tensor, second: Tensor, related: Tensor) -> Tensor:
    """Losses for spans of two blocks and more, against every place, key and song of the batch.

    A single block is not scored: no fragment is that short, and fitting it cost accuracy on real covers.
    """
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
        # Some pairs share nothing audible; they must not set the course.
        losses.append((12 * torch.log1p(surprise / 12)).mean())
    return torch.stack(losses)


def main() -> None:
    args = training_options(__doc__, steps=20000)
    rng, network = np.random.default_rng(args.steps), Embedder()
    if args.resume:
        network.resume("embedding")
    held_out, pairs = load_pairs(shards(args.work)[:2]), load_pairs(shards(args.work)[2:])

    def check() -> str:
        """On random batches, since lookalikes get harder as the network learns."""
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

    train(network, "embedding", loss, check, args.steps, RATE)


if __name__ == "__main__":
    main()
