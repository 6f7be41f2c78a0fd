"""Fit the network that chooses a bar length. Run it after fit_rhythm, whose held-out fold it scores."""

import numpy as np
import torch

from medley.structure import metre, rhythm
from medley.structure.networks import metre_network
from scripts.benchmarks.analysis import scoring
from scripts.training.structure.material import START_GAIN, Example, examples
from scripts.training.trainer import Schedule, TorchNetwork, as_committee, train
from scripts.training.work import arguments, save_model

MEMBERS, STEPS, BATCH = 2, 500, 16
RIGHT_WITHIN = 0.012
STEADY_SHARE = 0.8


def bar_length(example: Example) -> float | None:
    gaps = np.diff(example.truth.get("bars", []))
    if len(gaps) < 8 or not metre.BAR_LENGTHS[0] < (usual := np.median(gaps)) < metre.BAR_LENGTHS[-1]:
        return None
    return float(usual) if np.mean(np.abs(gaps / usual - 1) < scoring.BAR_TOLERANCE) > STEADY_SHARE else None


def fit(cues: torch.Tensor, right: torch.Tensor, seed: int) -> TorchNetwork:
    network = TorchNetwork(seed, gain=START_GAIN)

    def loss() -> torch.Tensor:
        batch = torch.randint(len(cues), (BATCH,))
        # Noise that a song's candidates share keeps the network from leaning on any one cue.
        noisy = cues[batch] * (1 + 0.3 * torch.randn(BATCH, 1, cues.shape[2]))
        chances = metre_network(network, noisy).log_softmax(dim=1)
        return -chances.masked_fill(~right[batch], -1e4).logsumexp(dim=1).mean()

    train(network, loss, Schedule(STEPS, rate=1e-2, decay=0.3))
    return network


def main() -> None:
    work = arguments(__doc__).work
    material = [(e, length) for e in examples(work) if e.is_audio and (length := bar_length(e))]
    fitting = [(example.features, length) for example, length in material if example.fold]
    cues = np.stack([metre.metre_cues(features, rhythm.activations(features)) for features, _ in fitting])
    right = np.stack([np.abs(metre.BAR_LENGTHS / length - 1) < RIGHT_WITHIN for _, length in fitting])
    save_model(
        work,
        metre.MODEL,
        as_committee([fit(torch.from_numpy(cues), torch.from_numpy(right), seed) for seed in range(MEMBERS)]),
    )
    rows: dict[str, list[dict[str, float]]] = {}
    for example, length in material:
        if not example.fold and example.kind != "pop":
            found = metre.find_metre(example.features, rhythm.activations(example.features))
            row = scoring.bars({"bar_length": length}, {"bar_length": found.bar_length})
            row["bar_line_f"] = scoring.matched_f(example.truth["bars"], found.lines, 0.1)
            triple = round(len(example.truth["beats"]) / len(example.truth["bars"])) == 3
            rows.setdefault("triple time" if triple else example.kind, []).append(row)
    for kind, scored in rows.items():
        print(f"bars, {len(scored)} held-out {kind}:", scoring.averages(scored))


if __name__ == "__main__":
    main()
