"""Fit the published chord change method's SVM on the rendered POP909 excerpts."""

import json
from pathlib import Path

import numpy as np
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.svm import SVC

from medley.audio import load
from medley.structure.paper.svm_chords import MODEL
from medley.structure.paper.tonal_novelty import CONTEXT, HOP, RATE, novelty_features
from scripts.training.work import arguments, save_model

SONGS = 150
OTHERS_PER_CHANGE = 1.5
GRID = {"C": [1000, 5000, 10000], "gamma": [0.005, 0.01, 0.05, 0.1, 0.5, 1]}
GRID_FOLDS, GRID_ROWS = 4, 2000


def labelled_frames(truth: Path, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the features and labels of the changes' frames, and of some frames far from any change."""
    features = novelty_features(load(truth.with_name(truth.name.replace("truth.json", "wav")), RATE))
    changes = np.ceil(np.array(json.loads(truth.read_text())["chord_changes"]) * RATE / HOP).astype(int)
    changes = changes[changes < len(features)]
    distances = np.abs(np.arange(len(features))[:, None] - changes).min(axis=1)
    others = rng.permutation(np.flatnonzero(distances > CONTEXT))[: round(OTHERS_PER_CHANGE * len(changes))]
    frames = np.r_[changes, others]
    return features[frames], distances[frames] == 0


def main() -> None:
    work = arguments(__doc__).work
    rng = np.random.default_rng(0)
    paths = sorted((work / "pop").glob("*.truth.json"))[:SONGS]
    songs = [labelled_frames(path, rng) for path in paths]
    rows, labels = (np.concatenate(parts) for parts in zip(*songs, strict=True))
    owners = np.repeat(np.arange(len(songs)), [len(song[1]) for song in songs])
    lowest, scale = rows.min(axis=0), np.ptp(rows, axis=0)
    rows = (rows - lowest) / scale
    some = rng.permutation(len(rows))[:GRID_ROWS]
    search = GridSearchCV(SVC(), GRID, scoring="f1", cv=GroupKFold(GRID_FOLDS), refit=False)
    search.fit(rows[some], labels[some], groups=owners[some])
    svm = SVC(**search.best_params_).fit(rows, labels)
    print(search.best_params_, f"frame F {search.best_score_:.3f}, {len(svm.support_)} support vectors")
    arrays = {"vectors": svm.support_vectors_, "weights": svm.dual_coef_[0], "bias": svm.intercept_[0]}
    arrays |= {"gamma": svm.gamma, "lowest": lowest, "scale": scale}
    save_model(work, MODEL, {name: np.float32(values) for name, values in arrays.items()})


if __name__ == "__main__":
    main()
