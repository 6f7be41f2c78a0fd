"""FFmpeg's metadata file, which puts chapters into MP4, MKV, MP3 and Ogg."""

import re

from medley.export.text import printable
from medley.export.write.chapters import chapters
from medley.results import Timeline

TICKS_PER_SECOND = 1000


def to_ffmetadata(timeline: Timeline) -> str:
    """Return a chapter for each fragment and gap. There are no global tags, so the mix keeps its own."""
    return ";FFMETADATA1\n" + "".join(
        f"[CHAPTER]\nTIMEBASE=1/{TICKS_PER_SECOND}\n"
        f"START={chapter.start}\nEND={chapter.end}\ntitle={_escaped(chapter.name)}\n"
        for chapter in chapters(timeline, TICKS_PER_SECOND)
    )


def _escaped(text: str) -> str:
    text = re.sub(r"[=;#\\\n]", r"\\\g<0>", printable(text))
    # FFmpeg 5.1 loses the next chapter after a line that ends in a backslash, even an escaped one.
    return text + " " if text.endswith("\\") else text
