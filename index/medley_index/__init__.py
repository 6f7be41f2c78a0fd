"""A crash-safe store of named arrays per song, in one SQLite file. It knows arrays, not audio.

`docs/index-reference.md` describes the format.
"""
