"""Fit the network that names chords, on the passages of `chord_takes` and on Billboard's translated songs."""

import mir_eval
import numpy as np
import torch

from medley.features.types import BASS, CHROMA_FPS, HARMONY, STREAMS
from medley.structure import harmony
from medley.structure.chord_names import QUALITIES, TRIADS
from medley.structure.networks import chord_network
from scripts.training.billboard.entries import Entry, billboard_parser
from scripts.training.billboard.translation import songs
from scripts.training.material.faults import wander, worn
from scripts.training.structure.chord_takes import ANY, FRAMES, NONE, allowed_chords, shards
from scripts.training.trainer import Schedule, TorchNetwork, train
from scripts.training.work import arguments, save_model

BATCH, REAL_BATCH = 10, 8
"""Each step shows this many rendered passages, and this many of Billboard's."""
DRONE_SHARE, BREAK_SHARE = 0.06, 0.1
"""These shares of the passages get a drone, and a break for the drums alone."""
POP_WEIGHT = 1.6
"""People labelled POP909's chords, so its passages are shown more often."""
SCORE_SHARE, WORN_SHARE, FAINT_SHARE = 0.12, 0.3, 0.5
"""These shares of the passages are read from their notes, get stray notes, and have streams that fade."""


def faded(chroma: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Fade the streams at random, since the chroma network is less sure of real recordings."""
    gains = np.stack(
        [1 - np.abs(rng.uniform(0, 0.5) * wander(rng, len(chroma), 8)) for _ in range(STREAMS)], 1
    )
    return chroma ** rng.uniform(0.7, 1.2, (STREAMS, 1)) * gains.clip(0.1)[..., None]


def droning(chroma: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Add a drone, such as a hum or a drum that rings at a pitch, which is no part of the chords."""
    share = np.clip(rng.uniform(0.2, 0.8) + 0.3 * wander(rng, len(chroma), rng.uniform(1, 6)), 0, 1)[:, None]
    drone, chroma = np.arange(12) == rng.integers(12), chroma.copy()
    chroma[:, BASS] += share * (drone - chroma[:, BASS])
    chroma[:, HARMONY] = np.maximum(chroma[:, HARMONY] * (1 - share / 2), np.sqrt(share) * drone)
    return chroma


def right_names(entry: Entry, frames: int) -> np.ndarray:
    """Return a (frames, chords) mask of the names that agree with Billboard's labels."""
    masks = []
    for _, _, label in (spans := entry.chords):
        root, notes, _ = mir_eval.chord.encode(label.partition("/")[0])
        masks.append(
            {"N": NONE, "X": ANY}[label] if root < 0 else allowed_chords(root, np.flatnonzero(notes).tolist())
        )
    starts = np.array([start for start, _, _ in spans])
    return np.array(masks)[starts.searchsorted(np.arange(frames) / CHROMA_FPS, "right") - 1]


def log_chances(network: TorchNetwork, chromas: list[np.ndarray]) -> torch.Tensor:
    cues = torch.tensor(np.stack([harmony.chord_cues(one.astype("f4")) for one in chromas]))
    return torch.cat(harmony.chord_logits(chord_network(network, cues, len(QUALITIES))), -1).log_softmax(-1)


def main() -> None:
    parser = billboard_parser(__doc__)
    parser.add_argument("--steps", type=int, default=3000)
    args = arguments(parser)
    files = [np.load(path) for path in shards(args.work)]
    takes = {name: np.concatenate([file[name] for file in files]) for name in files[0].files}
    allowed = takes["allowed"][:, :: harmony.FRAMES_A_STEP]
    network, rng, own = TorchNetwork(), np.random.default_rng(), np.flatnonzero(~takes["is_held_out"])
    drums_alone = own[(takes["allowed"][own] == NONE).all(axis=(1, 2))]
    weights = np.where(takes["is_pop"][own], POP_WEIGHT, 1)
    real = [
        (features.chroma, right_names(entry, len(features.chroma)))
        for entry, features in songs(args.billboard, args.work, held_out=False)
    ]

    def shown(number: int) -> np.ndarray:
        if rng.random() < SCORE_SHARE:
            return takes["notes"][number]
        chroma = takes["heard"][number].astype("f4")
        chroma = worn(chroma, rng).clip(0) if rng.random() < WORN_SHARE else chroma
        chroma = droning(chroma, rng) if rng.random() < DRONE_SHARE else chroma
        return faded(chroma, rng) if rng.random() < FAINT_SHARE else chroma

    def loss() -> torch.Tensor:
        chosen = rng.choice(own, BATCH, p=weights / weights.sum())
        chromas, right = np.array(list(map(shown, chosen)), "f4"), takes["allowed"][chosen]
        for row in np.flatnonzero(rng.random(BATCH) < BREAK_SHARE):
            other, (first, last) = rng.choice(drums_alone), np.sort(rng.integers(FRAMES, size=2))
            chromas[row, first:last], right[row, first:last] = shown(other)[first:last], NONE
        for chroma, names in (real[at] for at in rng.integers(len(real), size=REAL_BATCH)):
            crop = slice(first := rng.integers(len(chroma) - FRAMES), first + FRAMES)
            chromas, right = np.append(chromas, chroma[None, crop], 0), np.append(right, names[None, crop], 0)
        is_wrong = torch.tensor(~right[:, :: harmony.FRAMES_A_STEP])
        return -log_chances(network, list(chromas)).masked_fill(is_wrong, -1e4).logsumexp(-1).mean()

    def check() -> str:
        figures = []
        for name, is_pop in (("POP909", True), ("Lakh", False)):
            chosen = np.flatnonzero(takes["is_held_out"] & (takes["is_pop"] == is_pop))[:150]
            found = TRIADS[log_chances(network, list(takes["heard"][chosen])).argmax(-1).numpy()]
            is_right = (allowed[chosen] & (found[..., None] == TRIADS)).any(-1)
            figures.append(f"{name} {is_right[~allowed[chosen].all(-1)].mean():.3f}")
        return "held-out triads: " + ", ".join(figures)

    schedule = Schedule(args.steps, rate=0.02, decay=0.05, large=True)
    train(network, loss, schedule, checkpoint=args.work / "chords.checkpoint", check=check)
    save_model(args.work, harmony.MODEL, network.arrays())


if __name__ == "__main__":
    main()
