"""Fit the network that finds section boundaries and names. Run it after fit_rhythm and fit_pulse.

Each member of the committee leaves out one fold, so the figures printed are cross-validated.
"""

from itertools import pairwise

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from torch.nn.functional import binary_cross_entropy_with_logits

from medley.audio import load
from medley.features.spectrum import SAMPLE_RATE
from medley.models.runtime import Network, committee
from medley.structure import form
from medley.structure.form_cues import form_cues
from medley.structure.heard import Heard
from medley.structure.networks import PART_KINDS, form_network
from scripts.benchmarks.analysis import scoring
from scripts.training.billboard.entries import billboard_parser
from scripts.training.structure.labels import part_kind
from scripts.training.structure.material import FOLDS, REAL, START_GAIN, Example, examples, real_examples
from scripts.training.trainer import Schedule, TorchNetwork, as_committee, train
from scripts.training.work import arguments, save_model

STEPS, BATCH, DROPOUT = 2400, 12, 0.2
CHORUS_WEIGHT, KIND_WEIGHT = 0.35, 0.08
LEAST_CHORUSES = 2


class Piece:
    def __init__(self, example: Example) -> None:
        heard = (
            Heard.of_samples(load(example.recording, SAMPLE_RATE))
            if example.recording
            else Heard(example.features)
        )
        self.example, self.song, joined = example, heard.song, heard.silences.joined_times
        self.sections = [
            one | {side: joined(one[side]) for side in ("start", "end")} for one in example.truth["sections"]
        ]
        edges = self.song.edges
        self.inputs = form_cues(self.song.features, self.song.activations, edges, self.song.recurrence)
        starts = [section["start"] for section in self.sections if section["start"] > 1]
        self.bounds = np.unique(np.abs(edges[1:-1, None] - starts).argmin(axis=0) + 1)
        middles = (edges[:-1] + edges[1:]) / 2
        self.targets = np.zeros((len(middles), 2 + len(PART_KINDS)), np.float32)
        self.targets[self.bounds, 0] = 1
        for section in self.sections:
            is_inside = (section["start"] <= middles) & (middles < section["end"])
            self.targets[is_inside, 1:] = np.array(["chorus", *PART_KINDS]) == part_kind(section)
        self.has_chorus = sum(section["chorus"] for section in self.sections) >= LEAST_CHORUSES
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
        logits = form_network(network, *inputs)
        of_kinds = -(logits[..., 2:].log_softmax(-1) * targets[..., 2:]).sum(-1).mean()
        return (
            binary_cross_entropy_with_logits(logits[..., :2], targets[..., :2], weights)
            + KIND_WEIGHT * of_kinds
        )

    train(network, loss, Schedule(STEPS, rate=6e-3, decay=0.3))
    return network


def bar_counts(pieces: list[Piece]) -> np.ndarray:
    lengths = np.concatenate([np.diff(piece.bounds) for piece in pieces]).clip(max=form.MOST_BARS)
    counts = np.bincount(lengths, minlength=form.MOST_BARS + 1) + 10.0
    return np.log(counts / gaussian_filter1d(counts, 3))


def score(piece: Piece, found: form.Form) -> tuple[dict[str, float], dict[str, float]]:
    spans = [{"start": start, "end": end} for start, end in pairwise(piece.song.edges[found.bounds])]
    result = {"sections": spans, "choruses": [spans[at] for at in np.flatnonzero(found.is_chorus)]}
    truth = {"sections": piece.sections}
    return scoring.sections(truth, result), scoring.chorus(truth, result)


def report(pieces: list[Piece], members: list[Network], counts: np.ndarray) -> None:
    for kind in ("marked", REAL):
        heard = [piece for piece in pieces if piece.example.is_audio and piece.example.kind == kind]
        logits = (form_network(members[piece.example.fold], *piece.inputs) for piece in heard)
        rows = [
            score(piece, form.decode(piece.song, own, counts))
            for piece, own in zip(heard, logits, strict=True)
        ]
        choruses = [row[1] for row, piece in zip(rows, heard, strict=True) if piece.has_chorus]
        print(f"sections, {len(rows)} {kind} songs:", scoring.averages([row[0] for row in rows]))
        print(f"chorus, {len(choruses)} {kind} songs:", scoring.averages(choruses))


def main() -> None:
    args = arguments(billboard_parser(__doc__))
    material = examples(args.work, ("marked",)) + real_examples(args.billboard, args.work)
    pieces = list(map(Piece, material))
    members = [fit([piece for piece in pieces if piece.example.fold != fold], fold) for fold in range(FOLDS)]
    counts = bar_counts(pieces)
    save_model(args.work, form.MODEL, as_committee(members) | {"bar_counts": counts.astype(np.float16)})
    report(pieces, committee(form.MODEL), counts)


if __name__ == "__main__":
    main()
