"""Train the network that turns chroma into comparable vectors, by contrast between songs and keys."""

import argparse
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from torch import Tensor

from medley import models
from medley.features import embedding
from medley.features.embedding import CHANNELS, MODEL, embedding_network
from medley.features.frames import resampled
from medley.features.hearing import hear
from medley.features.levels import compress
from medley.features.types import BASS, HARMONY, MELODY, STREAMS
from medley.similarity.keys import key_turn
from scripts.training.fit_chroma import load_takes, roughened
from scripts.training.render import FRAMES, shards
from scripts.training.trainer import Schedule, TorchNetwork, train
from scripts.training.work import arguments, save_model

BATCH = 40
BLOCK, BLOCKS, MARGIN = 8, 4, 5
"""A crop is BLOCKS blocks of BLOCK compared vectors, every other one, within MARGIN vectors of context."""
CROP = 2 * BLOCK * BLOCKS + 2 * MARGIN
SCORE_SHARE = 0.15
TUNE_ONLY_SHARE = 0.15
"""The search also tries a mix's melody alone."""
SHARPNESS = 3.0
"""Log odds for each unit of dot product."""


@dataclass(frozen=True)
class Pairs:
    heard: np.ndarray
    """(pairs, 2, FRAMES, STREAMS, 12), by the chroma network."""
    true: np.ndarray
    titles: np.ndarray


def load_pairs(paths: list[Path]) -> Pairs:
    stamp = zlib.crc32(models.path("chroma").read_bytes())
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


def wander(rng: np.random.Generator, frames: int, slowness: float) -> np.ndarray:
    return gaussian_filter1d(rng.standard_normal(frames), slowness) * np.sqrt(2 * np.sqrt(np.pi) * slowness)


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
    for stream, chance in ((MELODY, 0.4), (HARMONY, 0.2), (BASS, 0.3)):
        if rng.random() < chance:
            share = np.clip(rng.uniform(-0.2, 0.5) + 0.4 * wander(rng, len(at), 5), 0, 0.9)[:, None]
            junk = (elsewhere if rng.random() < 0.8 else stranger)[:, stream] * rng.uniform(0.2, 1)
            chroma[:, stream] += share * (junk - chroma[:, stream])
    if rng.random() < 0.3:
        cut = slice(0, MARGIN * 2) if rng.random() < 0.5 else slice(-MARGIN * 2, None)
        chroma[cut] = stranger[cut]
    return chroma


def embedded_batch(
    network: TorchNetwork, pairs: Pairs, rng: np.random.Generator
) -> tuple[Tensor, Tensor, Tensor]:
    """Both sides' vectors at the same musical moments, and which pairs share a title."""
    chosen = rng.choice(len(pairs.titles), BATCH, replace=False)
    frames = np.arange(2 * CROP) - CROP
    slow, quick, places = [], [], []
    for pair in chosen:
        pace = np.exp(rng.normal(0.08, 0.1))
        ratio = np.exp(-abs(np.clip(rng.normal(0, 0.16), -0.35, 0.35)))
        reach = min(FRAMES / 2 - 1, CROP * pace)
        middle, side = rng.uniform(reach, FRAMES - reach), rng.integers(2)
        # The quick side sees more of the music; the compared moments lie within both.
        pace_slow = pace * max(ratio, 0.8)
        quick.append(performance(pairs, pair, side, middle + frames * pace_slow / ratio, rng))
        slow.append(performance(pairs, pair, 1 - side, middle + frames * pace_slow, rng))
        if (
            rng.random() < TUNE_ONLY_SHARE
            and pairs.true[pair, :, :, MELODY].sum(axis=2).mean(axis=1).min() > 0.5
        ):
            (quick if rng.random() < 0.5 else slow)[-1][:, HARMONY:] = 0
        moments = (np.arange(MARGIN, CROP - MARGIN, 2) - CROP / 2 + 0.25) * ratio + CROP / 2 - 0.25
        places.append(moments + 0.45 * wander(rng, len(moments), 3))
    vectors = embedding_network(network, torch.tensor(np.stack(slow + quick))).float()
    at = torch.tensor(np.clip(places, 0, CROP - 1.001), dtype=torch.float32)[..., None]
    before = at.long().expand(-1, -1, embedding.WIDTH)
    second = torch.lerp(vectors[BATCH:].gather(1, before), vectors[BATCH:].gather(1, before + 1), at % 1)
    titles = pairs.titles[chosen]
    return vectors[:BATCH, MARGIN:-MARGIN:2], second, torch.tensor(titles[:, None] == titles)


def in_all_keys(vectors: Tensor) -> Tensor:
    turns = torch.tensor(
        np.stack([np.kron(key_turn(key), np.eye(CHANNELS, dtype="f4")) for key in range(12)])
    )
    return torch.einsum("btw,kvw->bktv", vectors, turns)


def contrast(first: Tensor, second: Tensor, related: Tensor) -> Tensor:
    """Losses for spans of one and of two blocks against every place, key and song of the batch."""
    anchors = in_all_keys(first).reshape(BATCH * 12 * BLOCKS, -1)
    windows = second.unfold(1, BLOCK, 2).transpose(2, 3).flatten(2)
    rivals = (anchors @ windows.flatten(0, 1).T).float().view(BATCH, 12, BLOCKS, BATCH, -1)
    rivals = torch.exp(SHARPNESS * rivals) * ~related[:, None, None, :, None]
    true = SHARPNESS * (first * second).view(BATCH, BLOCKS, -1).sum(dim=2)
    longer = rivals[:, :, :-1, :, : -BLOCK // 2] * rivals[:, :, 1:, :, BLOCK // 2 :]
    losses = []
    for score, rival in ((true, rivals), (true[:, :-1] + true[:, 1:], longer)):
        mass = rival.sum(dim=(1, 3, 4))
        # The batch's mean rival makes scores comparable between queries, which "unknown" needs.
        surprise = torch.nn.functional.softplus(torch.log(mass + mass.mean()) - score)
        # Some pairs share nothing audible; they must not set the course.
        losses.append((12 * torch.log1p(surprise / 12)).mean())
    return torch.stack(losses)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=6000)
    args = arguments(parser)
    rng, network = np.random.default_rng(args.steps), TorchNetwork()
    held_out, pairs = load_pairs(shards(args.work)[:2]), load_pairs(shards(args.work)[2:])

    def check() -> str:
        fixed = np.random.default_rng(0)
        return str(
            torch.stack([contrast(*embedded_batch(network, held_out, fixed)) for _ in range(6)]).mean(dim=0)
        )

    def loss() -> Tensor:
        return contrast(*embedded_batch(network, pairs, rng)).mean()

    schedule = Schedule(args.steps, rate=0.012, decay=0.03, large=True)
    train(network, loss, schedule, checkpoint=args.work / f"{MODEL}.checkpoint", check=check)
    save_model(args.work, MODEL, network.arrays())


if __name__ == "__main__":
    main()
