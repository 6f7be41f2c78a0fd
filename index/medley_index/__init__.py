"""A crash-safe store of named arrays per song, in one SQLite file. It knows arrays, not audio.

`docs/index.md` describes the format.
"""
