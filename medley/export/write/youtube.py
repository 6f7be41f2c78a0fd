"""Chapters for the description of a YouTube video."""

import re
import warnings

from medley.errors import MedleyWarning
from medley.export.text import clock, one_line
from medley.export.write.chapters import chapters, join_short
from medley.results import Timeline

MIN_CHAPTERS = 3
MIN_CHAPTER_SECONDS = 10
MAX_DESCRIPTION_BYTES = 5000
_LOOKALIKES = str.maketrans("<>", "\u2039\u203a")


def to_youtube(timeline: Timeline) -> str:
    """Return a line for each fragment and gap, from 0:00. Chapters that would be too short are joined."""
    every = chapters(timeline, 1)
    kept = join_short(every, MIN_CHAPTER_SECONDS)
    text = "".join(f"{clock(chapter.start)} {_title(chapter.name)}\n" for chapter in kept)

    limits = []
    if len(kept) < len(every):
        limits.append(
            f"a YouTube chapter lasts at least {MIN_CHAPTER_SECONDS} s, so {len(every)} passages "
            f"were joined into {len(kept)}"
        )
    if len(kept) < MIN_CHAPTERS:
        limits.append(
            f"YouTube needs {MIN_CHAPTERS} chapters and there are only {len(kept)}, "
            "so it will show the times as plain links"
        )
    if len(text.encode()) > MAX_DESCRIPTION_BYTES:
        limits.append(f"a YouTube description holds {MAX_DESCRIPTION_BYTES:,} bytes; shorten the titles")
    for limit in limits:
        warnings.warn(f"{timeline.source}: {limit}", MedleyWarning, stacklevel=2)
    return text


def _title(text: str) -> str:
    """Replace angle brackets, which YouTube forbids, and the colon in "4:33", which it reads as a time."""
    return re.sub(r"(?<=\d):(?=\d\d)", "\u2236", one_line(text).translate(_LOOKALIKES))
