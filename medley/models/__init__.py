"""Fitted numbers, and the runtime that applies them. scripts/training makes every file here."""

import os
from pathlib import Path

FOLDER = Path(__file__).parent
OVERRIDE_VARIABLE = "MEDLEY_MODELS"
"""Names a folder whose models take the place of the shipped ones, so that they can be tried first."""


def path(model: str) -> Path:
    trial = Path(os.environ.get(OVERRIDE_VARIABLE) or FOLDER, f"{model}.npz")
    return trial if trial.exists() else FOLDER / trial.name
