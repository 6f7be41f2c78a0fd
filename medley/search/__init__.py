"""Find indexed songs in a mix's features. `pipeline` calls the stages in order, and each has a module."""

from medley.lazy import lazy_names

# They were released here as well as at the top of the package.
__getattr__ = lazy_names(__name__, {"medley.api": ("identify", "match")})
