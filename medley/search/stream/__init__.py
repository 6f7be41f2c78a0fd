"""A stream is searched as a series of excerpts."""
