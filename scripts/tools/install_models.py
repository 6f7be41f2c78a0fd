"""Copy finished models from a training run's work folder into the package."""

import argparse
import shutil
from pathlib import Path

import numpy as np

from medley import models
from medley.models.runtime import read_weights
from scripts.training.work import models_folder


def install(work: Path, names: list[str], folder: Path = models.FOLDER) -> None:
    """Copy the models. Nothing is copied unless every model is there and holds only finite numbers."""
    sources = [models_folder(work) / f"{name}.npz" for name in names]
    for source in sources:
        if not source.exists():
            raise SystemExit(f"{source}: no such model; run the step that fits it")
        if not all(np.isfinite(values).all() for values in read_weights(source).values()):
            raise SystemExit(f"{source}: holds numbers that are not finite; fit it again")
    for source in sources:
        shutil.copyfile(source, folder / source.name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("names", nargs="+", metavar="model", help="such as embedding")
    args = parser.parse_args()
    install(args.work, args.names)


if __name__ == "__main__":
    main()
