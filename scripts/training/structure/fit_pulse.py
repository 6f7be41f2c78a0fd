"""Fit the network that finds beats, their places in the bar, and the tempo. Run pulse_takes first."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from medley.features import stored
from medley.features.types import CHROMA_FPS, MELODY, Features, Floats
from medley.structure.pulse import listening
from medley.structure.pulse.listening import BEAT_LENGTHS, PLACES, pulse_inputs, pulse_logits
from medley.structure.pulse.spectrogram import PULSE_BANDS, PULSE_FPS, STEPS_PER_FRAME
from scripts.training.structure.material import START_GAIN
from scripts.training.structure.pulse_takes import FRAMES, saved_takes
from scripts.training.trainer import Schedule, TorchNetwork, train
from scripts.training.work import arguments, save_model

STEPS, BATCH, CROP = 19_000, 10, 200
JOINED_SHARE, COARSE_SHARE, CLUTTERED_SHARE = 0.1, 0.08, 0.5
"""The shares of crops that cut to another song, that lose their spectrogram, and that get clutter."""
NARROW_SHARE = 0.1
INDEXED_SHARE = 0.4
"""Of the crops without a spectrogram, this share is as an index keeps it."""
BEAT_REACH, LENGTH_SPREAD = 0.06, 0.04
"""A beat's target falls to 0 over these seconds. That of its length has this deviation, as a log ratio."""
BEAT_WEIGHT, LENGTH_WEIGHT = 6.0, 0.3
Take = dict[str, np.ndarray]


def targets(take: Take, first: int, stop: int) -> list[np.ndarray]:
    """Return the targets of the three `Logits` for these frames. A bar of an unknown metre has none."""
    beats, places = take["beats"], take["places"]
    times = np.arange(STEPS_PER_FRAME * first, STEPS_PER_FRAME * stop) / PULSE_FPS
    nearest = np.rint(np.interp(times, beats, np.arange(len(beats)))).astype(int)
    is_beat = (1.25 * (1 - np.abs(times - beats[nearest]) / BEAT_REACH)).clip(0, 1)
    nearest = nearest[::2]
    closing = np.flatnonzero(np.diff(places, append=0) <= 0)
    metres = places[closing[closing.searchsorted(nearest)]] + 1
    kinds = (np.column_stack([metres, places[nearest]])[:, None] == PLACES).all(axis=2)
    lengths = np.exp(-np.square(np.log(np.gradient(beats)[nearest, None] / BEAT_LENGTHS) / LENGTH_SPREAD) / 2)
    return [is_beat, kinds, lengths / (lengths.sum(axis=1, keepdims=True) + 1e-3)]


def piece(takes: list[Take], frames: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Return the chroma, bands, spectrogram and targets of a random passage."""
    take, under = (takes[at] for at in rng.integers(len(takes), size=2))
    first = rng.integers(FRAMES - frames + 1)
    chroma, bands, fine = (
        take[name][first : first + frames].astype("f4") for name in ("chroma", "bands", "fine")
    )
    if rng.random() < CLUTTERED_SHARE and fine.any():
        # Played backwards, the other song is clutter with no beat of its own.
        fine = np.hypot(
            fine, np.float32(rng.uniform(0, 0.6)) * under["fine"][:frames][::-1, ::-1].astype("f4")
        )
        chroma += np.float32(rng.uniform(0, 0.4)) * (under["chroma"][:frames][::-1].astype("f4") - chroma)
    if rng.random() < NARROW_SHARE:  # an old record, or a telephone
        fine[..., : rng.integers(14)] *= 0.003
        fine[..., rng.integers(36, PULSE_BANDS + 1) :] *= 0.003
    fine **= rng.uniform(0.75, 1.25)
    chroma[:, MELODY] *= rng.uniform(0.5, 1)
    return [chroma, bands, fine, *targets(take, first, first + frames)]


def crop(takes: list[Take], rng: np.random.Generator) -> list[Floats]:
    cut = rng.integers(20, CROP - 20)
    lengths = (cut, CROP - cut) if rng.random() < JOINED_SHARE else (CROP,)
    pieces = [piece(takes, frames, rng) for frames in lengths]
    chroma, bands, fine, *wanted = (np.concatenate(parts, dtype="f4") for parts in zip(*pieces, strict=True))
    is_coarse = rng.random() < COARSE_SHARE or not all(one[2].any() for one in pieces)
    features = Features(chroma, np.zeros(CROP, "f4"), bands, CROP / CHROMA_FPS)
    if is_coarse and rng.random() < INDEXED_SHARE:
        bands[:] = stored.bands_from(stored.to_bands(bands), CROP)
    return [*pulse_inputs(features, None if is_coarse else fine), *wanted]


def fit(work: Path, steps: int) -> TorchNetwork:
    takes, rng = list(saved_takes(work, held_out=False)), np.random.default_rng()
    network = TorchNetwork(0, gain=START_GAIN)
    print(f"{len(takes)} takes", flush=True)

    def loss() -> torch.Tensor:
        crops = [crop(takes, rng) for _ in range(BATCH)]
        *inputs, beat, place, length = (
            torch.from_numpy(np.stack(arrays)) for arrays in zip(*crops, strict=True)
        )
        logits = pulse_logits(network, *inputs)
        return (
            BEAT_WEIGHT * binary_cross_entropy_with_logits(logits.beat, beat)
            - (logits.place.log_softmax(-1) * place).sum(-1).mean()
            - LENGTH_WEIGHT * (logits.length.log_softmax(-1) * length).sum(-1).mean()
        )

    def keep() -> str:
        save_model(work, listening.MODEL, network.arrays())
        return ""

    schedule = Schedule(steps, rate=0.012, decay=0.03, large=True)
    train(network, loss, schedule, checkpoint=work / "pulse.checkpoint", check=keep)
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=STEPS)
    args = arguments(parser)
    fit(args.work, args.steps)


if __name__ == "__main__":
    main()
