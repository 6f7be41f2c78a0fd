"""Trained weights, and the runtime that applies them. scripts/training makes every weights file here."""

import os
from pathlib import Path

FOLDER = Path(__file__).parent
OVERRIDE_VARIABLE = "MEDLEY_MODELS"
"""This variable names a folder whose models replace the shipped models, so that they can be tried out."""


def path(model: str) -> Path:
    trial = Path(os.environ.get(OVERRIDE_VARIABLE) or FOLDER, f"{model}.npz")
    return trial if trial.exists() else FOLDER / trial.name
