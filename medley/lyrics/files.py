"""Lyric sheets as files."""

import os

from medley.errors import InputError
from medley.lists.text import decode, is_binary, read_bytes
from medley.lyrics.sheets import Sheet, parse_sheet

SHEET_EXTENSIONS = (".lrc", ".txt", ".cho", ".chopro", ".chordpro", ".crd")
"""Of several sheets beside one song, the earlier kind is read."""
LONGEST_SHEET_BYTES = 1 << 20


def is_sheet(path: str) -> bool:
    return path.lower().endswith(SHEET_EXTENSIONS)


def read_sheet(path: str) -> Sheet:
    if os.path.isfile(path) and os.path.getsize(path) > LONGEST_SHEET_BYTES:
        raise InputError(f"{path}: is too large for one song's words; save each song as a file of its own")
    text = decode(read_bytes(path))
    if is_binary(text) or text.startswith(("{\\rtf", "%PDF")):
        raise InputError(f"{path}: is not plain text; save the words as plain text")
    return parse_sheet(text)
