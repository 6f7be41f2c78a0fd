"""Fit the network that finds section boundaries and choruses. Run it after fit_metre.

Each member of the committee leaves out one fold, so the figures printed are cross-validated.
"""

from itertools import pairwise

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from torch.nn.functional import binary_cross_entropy_with_logits

from medley.models.runtime import committee
from medley.structure import form
from medley.structure.form_cues import form_cues
from medley.structure.networks import form_network
from medley.structure.song import Song
from scripts.benchmarks.analysis import scoring
from scripts.training.structure.material import FOLDS, START_GAIN, Example, examples
from scripts.training.trainer import Schedule, TorchNetwork, as_committee, train
from scripts.training.work import arguments, save_model

STEPS, BATCH, DROPOUT = 700, 12, 0.2
CHORUS_WEIGHT = 0.35
LEAST_CHORUSES = 2


class Piece:
    def __init__(self, example: Example) -> None:
        self.example, self.song = example, Song(example.features)
        edges, sections = self.song.edges, example.truth["sections"]
        self.inputs = form_cues(example.features, self.song.activations, edges, self.song.recurrence)
        starts = [section["start"] for section in sections if section["start"] > 1]
        self.bounds = np.unique(np.abs(edges[1:-1, None] - starts).argmin(axis=0) + 1)
        middles = (edges[:-1] + edges[1:]) / 2
        self.targets = np.zeros((len(middles), 2), np.float32)
        self.targets[self.bounds, 0] = 1
        for section in sections:
            self.targets[(section["start"] <= middles) & (middles < section["end"]), 1] = section["chorus"]
        self.has_chorus = sum(section["chorus"] for section in sections) >= LEAST_CHORUSES
        self.weights = np.tile(np.float32([1, CHORUS_WEIGHT * self.has_chorus]), (len(middles), 1))


def padded(arrays: tuple[np.ndarray, ...]) -> torch.Tensor:
    out = np.zeros((len(arrays), *np.max([array.shape for array in arrays], axis=0)), np.float32)
    for row, array in zip(out, arrays, strict=True):
        row[: array.shape[0], : array.shape[1]] = array
    return torch.from_numpy(out)


def fit(pieces: list[Piece], seed: int) -> TorchNetwork:
    rng, network = np.random.default_rng(seed), TorchNetwork(seed, gain=START_GAIN, dropped=DROPOUT)

    def loss() -> torch.Tensor:
        batch = [pieces[which] for which in rng.integers(len(pieces), size=BATCH)]
        columns = zip(*((*piece.inputs, piece.targets, piece.weights) for piece in batch), strict=True)
        *inputs, targets, weights = map(padded, columns)
        return binary_cross_entropy_with_logits(form_network(network, *inputs), targets, weights)

    train(network, loss, Schedule(STEPS, rate=6e-3, decay=0.3))
    return network


def bar_counts(pieces: list[Piece]) -> np.ndarray:
    lengths = np.concatenate([np.diff(piece.bounds) for piece in pieces]).clip(max=form.MOST_BARS)
    counts = np.bincount(lengths, minlength=form.MOST_BARS + 1) + 10.0
    return np.log(counts / gaussian_filter1d(counts, 3))


def score(piece: Piece, found: form.Form) -> tuple[dict[str, float], dict[str, float]]:
    spans = [{"start": start, "end": end} for start, end in pairwise(piece.song.edges[found.bounds])]
    result = {"sections": spans, "choruses": [spans[at] for at in np.flatnonzero(found.is_chorus)]}
    return scoring.sections(piece.example.truth, result), scoring.chorus(piece.example.truth, result)


def main() -> None:
    work = arguments(__doc__).work
    pieces = [Piece(example) for example in examples(work, ("marked",))]
    members = [fit([piece for piece in pieces if piece.example.fold != fold], fold) for fold in range(FOLDS)]
    counts = bar_counts(pieces)
    save_model(work, form.MODEL, as_committee(members) | {"bar_counts": counts.astype(np.float16)})
    heard = [piece for piece in pieces if piece.example.is_audio]
    logits = (form_network(committee(form.MODEL)[piece.example.fold], *piece.inputs) for piece in heard)
    rows = [
        score(piece, form.decode(piece.song, own, counts)) for piece, own in zip(heard, logits, strict=True)
    ]
    choruses = [row[1] for row, piece in zip(rows, heard, strict=True) if piece.has_chorus]
    print(f"sections, {len(rows)} songs:", scoring.averages([row[0] for row in rows]))
    print(f"chorus, {len(choruses)} songs:", scoring.averages(choruses))


if __name__ == "__main__":
    main()
