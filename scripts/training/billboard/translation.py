"""Translate Billboard's NNLS chroma into medley's features, so that all that follows them can run on it.

The translating network is fitted on rendered passages, of which both are known. It needs the sampler's notes.
It is no part of the product.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from scipy.special import expit
from torch.nn.functional import binary_cross_entropy_with_logits

from medley.features import chroma_of
from medley.features.frames import resampled
from medley.features.levels import Levels
from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import BANDS, CHROMA_FPS, STREAMS, Features
from medley.models.runtime import Array, Network, fitted, pitch_class_blocks
from scripts.training.billboard.entries import Entry, billboard_parser, entries
from scripts.training.billboard.nnls_chroma import HOP, RATE, WINDOW, nnls_chroma
from scripts.training.material import arranging, studio
from scripts.training.material.songs import versions_by_title
from scripts.training.trainer import Schedule, TorchNetwork, train
from scripts.training.work import arguments, cached, save_arrays, save_model

MODEL = "billboard_translation"
TAKES, FRAMES = 900, 160
STEPS, BATCH, CROP = 2000, 12, 80
WIDTH, SUMMARY_WIDTH, DILATIONS = 32, 6, (1, 2, 4, 1)
BANDS_WEIGHT = 10.0
A_ABOVE_C = 9


def translation_network(network: Network, cues: Array) -> tuple[Array, Array]:
    """Map (..., frames, 12, cues) to the chroma's logits, (..., frames, 12, STREAMS), and to the bands."""
    state = network.rectified("entry_bias", network.by_interval("entry", cues, WIDTH))
    state = pitch_class_blocks(network, state, DILATIONS, SUMMARY_WIDTH)
    return network.dense("out", state, STREAMS), network.dense("out_bands", state.clip(min=0).mean(-2), BANDS)


def cues_of(chroma: np.ndarray, frames: int) -> np.ndarray:
    """Return (frames, 12, cues) from C: the NNLS chroma early and late in each of medley's frames."""
    seconds = (np.arange(2 * frames) - 0.5) / (2 * CHROMA_FPS)
    halves = resampled(np.sqrt(chroma), (seconds * RATE - WINDOW / 2) / HOP)
    return np.roll(halves.reshape(frames, -1, 12), A_ABOVE_C, axis=2).swapaxes(1, 2).astype("f4")


def translated(chroma: np.ndarray) -> Features:
    duration = (len(chroma) * HOP + WINDOW / 2) / RATE
    frames = int(duration * CHROMA_FPS) + 1
    logits, bands = translation_network(fitted(MODEL), cues_of(chroma, frames))
    return Features(expit(logits).swapaxes(1, 2), np.zeros(frames, "f4"), bands.clip(0, 1), duration)


def takes(work: Path) -> Iterator[tuple[np.ndarray, ...]]:
    rng, paths = np.random.default_rng(0), [own[0] for own in versions_by_title(work).values()]
    for song in filter(None, map(arranging.read_song, map(str, rng.permutation(paths)))):
        seconds = FRAMES / CHROMA_FPS
        first = rng.uniform(0, max(0, song.length - seconds / song.beat))
        band = arranging.passage(song, first, song.beat, seconds, rng.integers(-3, 4))
        levels = Levels.measure([samples := studio.record(work, band, FRAMES, rng, live=True)[0]])
        if np.abs(levels.tuning).max() < 0.3 and levels.sounding().all():
            cues = cues_of(nnls_chroma(samples, SAMPLE_RATE), FRAMES)
            yield cues, chroma_of(levels)[:FRAMES].swapaxes(1, 2), levels.bands()[:FRAMES]


def fit(work: Path) -> TorchNetwork:
    made = cached(
        work / "translation.pickle", lambda: [one for one, _ in zip(takes(work), range(TAKES), strict=False)]
    )
    material, network = [torch.tensor(np.stack(column)) for column in zip(*made, strict=True)], TorchNetwork()

    def loss() -> torch.Tensor:
        chosen, first = torch.randint(len(made), (BATCH,)), int(torch.randint(FRAMES - CROP, ()))
        cues, chroma, bands = (values[chosen, first : first + CROP] for values in material)
        logits, levels = translation_network(network, cues)
        return (
            binary_cross_entropy_with_logits(logits, chroma) + BANDS_WEIGHT * (levels - bands).square().mean()
        )

    train(
        network,
        loss,
        Schedule(STEPS, rate=0.02, decay=0.03, large=True),
        checkpoint=work / "translation.checkpoint",
    )
    return network


def songs(billboard: Path, work: Path, *, held_out: bool) -> Iterator[tuple[Entry, Features]]:
    """Yield the entries with the features that `main` has saved."""
    for entry in (one for one in entries(billboard) if one.is_held_out == held_out):
        with np.load(work / "billboard" / f"{entry.number}.npz") as arrays:
            chroma, bands = (arrays[name].astype("f4") for name in ("chroma", "bands"))
        yield entry, Features(chroma, np.zeros(len(chroma), "f4"), bands, (len(chroma) - 1) / CHROMA_FPS)


def main() -> None:
    args = arguments(billboard_parser(__doc__))
    save_model(args.work, MODEL, fit(args.work).arrays())
    for entry in entries(args.billboard):
        features = translated(entry.nnls_chroma())
        # Whitening makes silence as loud as music, so only the labels tell where it is.
        for start, end in entry.silences:
            frames = slice(round(start * CHROMA_FPS), round(end * CHROMA_FPS) + 1)
            features.chroma[frames] = features.bands[frames] = 0
        arrays = {"chroma": features.chroma.astype("f2"), "bands": features.bands.astype("f2")}
        save_arrays(args.work / "billboard" / f"{entry.number}.npz", arrays)


if __name__ == "__main__":
    main()
