"""The module that `medley.split_mix` was released in."""

from medley.export.split import split_mix

__all__ = ["split_mix"]
