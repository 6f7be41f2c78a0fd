"""The work folder. Training writes only there, and each step uses the models that are already in it."""

import argparse
import os
import pickle
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from medley import models
from medley.library.recipe import current_recipe
from medley.models import runtime


def arguments(options: argparse.ArgumentParser | str | None) -> argparse.Namespace:
    """Parse a step's command line, given its parser or description, and use the work folder's models."""
    own = (
        options
        if isinstance(options, argparse.ArgumentParser)
        else argparse.ArgumentParser(description=options)
    )
    first = argparse.ArgumentParser(add_help=False)
    first.add_argument("work", type=Path, help="the folder for the training material and the fitted models")
    parser = argparse.ArgumentParser(description=own.description, parents=[first, own], add_help=False)
    args = parser.parse_args()
    os.environ[models.OVERRIDE_VARIABLE] = str(models_folder(args.work).absolute())
    return args


def models_folder(work: Path) -> Path:
    return work / "models"


def save_arrays(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    """Save the arrays, so that the file appears whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".part")
    with unfinished.open("wb") as file:
        np.savez(file, **arrays)
    unfinished.replace(path)


def save_model(work: Path, model: str, arrays: Mapping[str, np.ndarray]) -> None:
    save_arrays(models_folder(work) / f"{model}.npz", arrays)
    runtime.forget_models()
    current_recipe.cache_clear()


def cached(path: Path, make: Callable[[], Any] | None) -> Any:
    """Return what an earlier run saved at `path`, or else make and save it. None for `make` only reads."""
    if make and not path.exists():
        path.with_suffix(".part").write_bytes(pickle.dumps(make()))
        path.with_suffix(".part").replace(path)
    return pickle.loads(path.read_bytes())
