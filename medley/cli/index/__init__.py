"""The `medley index` commands. Each module enters its own in `app`, in the order in which help lists them."""

from medley.cli.index import adding, listing, works, upkeep  # isort: skip
from medley.cli.index.shared import app

__all__ = ["adding", "app", "listing", "upkeep", "works"]
