"""`split_mix` stays importable from here, because a release had it in this module."""

from medley.export.sound.split import split_mix

__all__ = ["split_mix"]
