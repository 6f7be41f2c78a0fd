"""The rows of a list that a program wrote, whatever its format, and the entries that they make."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from medley.lists.entries import LONGEST_NAME, Entry, typed
from medley.lists.m3u import Item
from medley.lists.times import Time, as_starts, runs_backwards


class SetlistError(ValueError):
    """A set list cannot be read. The message says why, and what to do."""


class Play(NamedTuple):
    title: str = ""
    artist: str = ""
    version: str = ""
    label: str = ""
    location: str = ""
    time: Time | None = None


def as_entries(plays: Sequence[Play], folder: str) -> list[Entry]:
    """Turn plays into entries. `folder` holds the list. A play without a name is kept, to hold its place."""
    plays = plays[::-1] if runs_backwards([play.time for play in plays]) else plays
    starts = as_starts([play.time for play in plays])
    return [_entry(play, folder)._replace(start=start) for play, start in zip(plays, starts, strict=True)]


def _entry(play: Play, folder: str) -> Entry:
    title, artist, version, label = (
        " ".join(text.split())[:LONGEST_NAME] for text in (play.title, play.artist, play.version, play.label)
    )
    if version and version.casefold() not in title.casefold():
        title += f" ({version})"
    path = Item(play.location, title).path(folder) if play.location else None
    stem = re.sub(r"\.\w{2,4}$", "", os.path.basename(path or play.location))
    titles = typed(title).spellings
    names = [f"{title} [{label}]"] if title and label else []
    # The file's name comes second, and the title again last, since rough matches go by the last spelling.
    names += [titles[0], *typed(stem).spellings, *titles]
    text = " - ".join(filter(None, (artist, title))) or play.location
    return Entry(text, tuple(filter(None, [play.location, *names])), path, artist)
