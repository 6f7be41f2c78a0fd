"""The module that `medley.split_mix` was released in."""

from medley.export.write.split import split_mix

__all__ = ["split_mix"]
