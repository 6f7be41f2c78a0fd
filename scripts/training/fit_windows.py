"""Fit the shortlist's projection and quantiser."""

import argparse

import faiss
import numpy as np
from scipy.linalg import eigh

from medley.features.embedding import COEFFICIENTS, KEPT_STEP, embed
from medley.features.frames import resampled
from medley.features.windows import MODEL, SONG_HOP, laid_out, lowered, nearest_cells, stacked, window_vectors
from medley_index.shortlist import CODE_BITS
from scripts.training.material.heard import load_pairs
from scripts.training.material.render import FRAMES, shards
from scripts.training.work import arguments, save_model

PATTERNS = 16
CELLS = 2048
ROUNDS = 6
PARTS = 88
TEMPO_SPREAD = 0.1
RIDGE = 1.0


def fit_projection(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return, for each harmonic of the pitch circle, the directions in which two performances agree most."""
    projections = []
    for coefficient in range(COEFFICIENTS):
        harmonic = slice(coefficient // 2 * 2, coefficient // 2 * 2 + 2)
        ours, theirs = (side[:, harmonic].reshape(-1, side.shape[2]) for side in (first, second))
        shared, spread = ours.T @ theirs, ours.T @ ours + theirs.T @ theirs
        spread += RIDGE * np.linalg.eigvalsh(spread)[-PATTERNS] * np.eye(len(spread))
        agreement, directions = eigh(shared + shared.T, spread / len(ours))
        projections.append((directions * np.sqrt(np.abs(agreement / len(ours))))[:, -PATTERNS:])
    return np.stack(projections).astype(np.float32)


def fit_centres(vectors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Run spherical k-means, in which each vector joins a cell in whichever key brings it nearest."""
    vectors = vectors[np.linalg.norm(vectors, axis=1) > 0.8]
    centres = rng.permutation(vectors)[:CELLS]
    for _ in range(ROUNDS):
        cells, keys = nearest_cells(vectors, laid_out(centres))
        centres *= 0.01
        np.add.at(centres, cells, lowered(vectors, keys))
        centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    return centres


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shards", type=int, default=30)
    args = arguments(parser)
    rng = np.random.default_rng(0)
    first, second = [], []
    for ours, theirs in load_pairs(shards(args.work)[: args.shards]).heard.astype(np.float32):
        first.append(embed(ours, KEPT_STEP))
        second.append(embed(theirs, KEPT_STEP))
    steps = np.arange(FRAMES // 2 // KEPT_STEP)
    # A slow sway in time stands for the tempo and phase that a query misses by.
    swayed = [resampled(v, steps + 5 * rng.normal(0, TEMPO_SPREAD) * np.sin(steps / 4)) for v in second]
    projection = fit_projection(
        *(np.concatenate([stacked(v, SONG_HOP) for v in side]) for side in (first, swayed))
    )
    projection /= np.linalg.norm(
        np.einsum("nci,cio->nco", stacked(np.concatenate(first[:200]), 5), projection), axis=(1, 2)
    ).mean()
    save_model(args.work, MODEL, {"projection": projection})

    width = COEFFICIENTS * PATTERNS
    rotation = np.linalg.qr(rng.standard_normal((width, width)))[0].astype(np.float16).astype(np.float32)
    vectors = np.concatenate([window_vectors(v, 2 * SONG_HOP) for v in first + second])
    centres = fit_centres(vectors, rng)
    parts = faiss.ProductQuantizer(width, PARTS, CODE_BITS)
    sample = rng.permutation(vectors)[:10000]
    parts.train(lowered(sample, nearest_cells(sample, laid_out(centres))[1]) @ rotation)
    codebooks = faiss.vector_to_array(parts.centroids).reshape(PARTS, 2**CODE_BITS, -1)
    small = {"rotation": rotation.astype(np.float16), "centroids": centres.astype(np.float16)}
    save_model(args.work, MODEL, {"projection": projection, "codebooks": codebooks, **small})


if __name__ == "__main__":
    main()
