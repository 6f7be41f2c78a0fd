"""Refuse an output that would replace a file of the user's songs."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from medley.errors import InputError, OutputError
from medley.files import StrPath, is_same_file
from medley.library.folders.albums import files_of_sheet
from medley.library.folders.files import is_within
from medley_index.errors import StoreError
from medley_index.store import Store, open_store

_HEAD_BYTES = 4096
_OWN_STARTS = (
    rb"\Z",
    rb'\{\s*"(schema|file_metadata)":',
    rb"(rank,|began,ended,seconds,)?song,title,artist,",
    rb"[^\n]*: [\d:]+(-[\d:]+ of [\d:]+)?(, [^\n]*(identified|found))?\n|Title +Artist +Plays",
    rb"REM SECONDS |;FFMETADATA1\n\[CHAPTER|WEBVTT\n\n1\n|#EXTM3U\n(#EXTINF:-1,|# no file: |\Z)",
    rb"\d+\.\d{3,6}\t\d+\.\d{3,6}\t|(0:00|1\. \d[\d:]+) ",
    rb"<!doctype html>.*&middot; medley</title>|(\x89PNG|<\?xml).*Matplotlib",
    rb"MThd.{10}MTrk.{4}\x00\xff\x03.{1,2}medley markers|kind,name,song_f,",
    rb"A: [^\n]*\nB: |source,other,verdict,",
)
"""Each format begins like this when medley writes it. A ripper's cue sheet, lyrics or a cover do not."""
_OWN_OUTPUT = re.compile(b"|".join(_OWN_STARTS), re.DOTALL)


def check_outside_folders(output: StrPath, folders: Iterable[StrPath]) -> None:
    """Raise if `output` would replace a file in a folder of songs, unless medley wrote that file."""
    if not os.path.isfile(output) or _is_own_output(output):
        return
    for folder in folders:
        if any(is_within(way(output), way(folder)) for way in (os.path.abspath, os.path.realpath)):
            raise OutputError(
                f"{output}: lies among the songs in {folder} and would be replaced; "
                "give the output another name, or delete that file first"
            )


def check_not_indexed(output: StrPath, indexes: Sequence[str]) -> None:
    """Raise if `output` would replace an indexed song's file or an album's cue sheet."""
    for folder in indexes if os.path.isfile(output) else ():
        # The command itself reports an index that it cannot use.
        with suppress(StoreError, InputError), open_store(folder) as store:
            if _is_indexed(os.path.realpath(output), store):
                raise OutputError(
                    f"{output}: belongs to an indexed song and would be replaced; choose another name"
                )


def _is_indexed(path: str, store: Store) -> bool:
    alike = store.of_size(os.path.getsize(path))  # a song's path may be a link to it
    if store.at_path(path) or any(is_same_file(path, one.path) for one in alike):
        return True
    albums = files_of_sheet(path) if path.lower().endswith(".cue") and not _is_own_output(path) else ()
    return any(
        one.part for name in albums for one in store.at_path(os.path.join(os.path.dirname(path), name))
    )


def _is_own_output(path: StrPath) -> bool:
    try:
        with open(path, "rb") as file:
            return bool(_OWN_OUTPUT.match(file.read(_HEAD_BYTES)))
    except OSError:
        return False
