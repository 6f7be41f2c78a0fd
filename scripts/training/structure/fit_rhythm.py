"""Fit the network that finds chord changes. One fold is held out and scored.

It learns bar lines and beats as well, since chords change on them.
"""

import numpy as np
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from medley.features.types import BANDS, CHROMA_FPS, MELODY
from medley.structure import rhythm
from medley.structure.changes import pick_changes
from medley.structure.networks import rhythm_network
from scripts.benchmarks.analysis import scoring
from scripts.training.billboard.entries import billboard_parser
from scripts.training.structure.material import REAL, START_GAIN, Example, examples, real_examples
from scripts.training.trainer import Schedule, TorchNetwork, train
from scripts.training.work import arguments, save_model

TARGETS = ("chord_changes", "bars", "beats")
TARGET_WEIGHTS = np.array([2.0, 1.5, 0.4])
STEPS, BATCH, CROP = 3600, 16, 250
SCORE_SHARE = 0.3
"""A piece is shown as notes this many times for each time that it is shown as audio."""


def targets(example: Example) -> np.ndarray:
    """Return (frames, 3) targets. Each event is shared between the two frames around it."""
    frames = np.arange(len(example.features.chroma))[:, None]
    closeness = (1 - np.abs(frames - CHROMA_FPS * np.array(example.truth.get(name, []))) for name in TARGETS)
    return np.column_stack([near.clip(0).max(axis=1, initial=0) for near in closeness]).astype(np.float32)


def target_weights(example: Example) -> np.ndarray:
    """Return each target's weight. Many POP909 files start in mid-bar, so their bar lines are not learnt."""
    weights = TARGET_WEIGHTS * (1, example.kind not in ("pop", REAL), example.kind != REAL)
    return np.tile(weights.astype(np.float32), (len(example.features.chroma), 1))


def fit(material: list[Example]) -> TorchNetwork:
    pieces = [
        (rhythm.rhythm_cues(e.features), e.features.chroma, targets(e), target_weights(e)) for e in material
    ]
    chances = np.array([len(e.features.chroma) ** 0.5 * (1 if e.is_audio else SCORE_SHARE) for e in material])
    rng, network = np.random.default_rng(0), TorchNetwork(0, gain=START_GAIN)

    def loss() -> torch.Tensor:
        crops = []
        for which in rng.choice(len(pieces), BATCH, p=chances / chances.sum()):
            start = rng.integers(len(pieces[which][0]) - CROP + 1)
            crops.append([array[start : start + CROP] for array in pieces[which]])
        cues, chroma, wanted, weights = (
            torch.from_numpy(np.stack(arrays)) for arrays in zip(*crops, strict=True)
        )
        # Real recordings give less even levels, and a fainter tune, than rendered ones.
        cues[..., -BANDS:] += 0.6 * torch.rand(BATCH, 1, 1) * torch.randn(BATCH, CROP, BANDS)
        chroma[:, :, MELODY] *= 0.5 + 0.5 * torch.rand(BATCH, 1, 1)
        logits = rhythm_network(network, cues, chroma.permute(0, 3, 1, 2))
        return binary_cross_entropy_with_logits(logits, wanted, weights)

    train(network, loss, Schedule(STEPS, rate=6e-3, decay=0.05))
    return network


def main() -> None:
    args = arguments(billboard_parser(__doc__))
    work = args.work
    timed = [example for example in examples(work) if "bars" in example.truth] + real_examples(
        args.billboard, work
    )
    material = [example for example in timed if len(example.features.chroma) >= CROP]
    save_model(work, rhythm.MODEL, fit([example for example in material if example.fold]).arrays())
    for kind in ("pop", "metre", "marked", REAL):
        rows = []
        for example in material:
            if example.kind == kind and example.is_audio and not example.fold:
                found = pick_changes(rhythm.activations(example.features)[:, rhythm.CHANGE])
                rows.append(scoring.chords(example.truth, {"chord_changes": found}))
        print(f"chord changes, held-out {kind}:", scoring.averages(rows))


if __name__ == "__main__":
    main()
