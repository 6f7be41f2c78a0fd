"""Derive a MIDI song's title and artist from its karaoke header and its file's name.

Many headers hold the artist alone, a credit, a chord or a scrap of the words, so the name decides.
"""

import os
import re
from collections.abc import Sequence

from medley.library.names.from_files import as_text, title_and_artist
from medley.library.names.parts import folded

_ALIKE = 80
"""The least similarity, in percent, at which two spellings count as the same title."""
_PARTS = re.compile(r"\s+-\s*|-\s+|\s*[/;*]+\s*|(?:^|\s)(?:performed )?by\s|\s{2,}(?=\S)", re.IGNORECASE)
_LABEL = re.compile(r"^(title|artist|song)\s*:\s*|^[\s<>*=-]+|[\s<>*-]+$", re.IGNORECASE)
_CREDIT = re.compile(
    r"\b(seq\w*|kar|karaok\w*|midi|lyrics?|words|music|written|copyright|prod|productions?|http|www)\b"
    r"|[@\u00a9\u00ae]|\(c\)|^(title|author|untitled)$",
    re.IGNORECASE,
)
_CODE = re.compile(
    r"[a-z0-9_~-]+|[A-Z0-9_~-]+|\w*[0-9_~]\w*|(?i:track|song|untitled|karaoke|midi|file)[\W\d]*"
)
"""This matches a file name that nobody typed as a title, such as "CHIQUI~1" or "Track 01"."""
_COPY_NUMBER = re.compile(r"\.\d+$|\s*[(\[].*?[)\]]")


def karaoke_names(header: Sequence[str], path: str, named: tuple[str, str]) -> tuple[str, str]:
    """Return the title and the artist.

    `header` has the first two @T lines. `named` is the title and the artist that the file's name gives.
    """
    from rapidfuzz import fuzz

    lines = [line for line in (_LABEL.sub("", as_text(line)) for line in header) if line]
    parts = [_LABEL.sub("", part) for line in lines for part in _PARTS.split(line)]
    wanted = {folded(named[0]), folded(_COPY_NUMBER.sub("", named[0]))}

    def likeness(text: str) -> float:
        return max(fuzz.ratio(folded(text), one) for one in wanted) if folded(text) else 0

    title = max(
        [*lines, *parts, *(_COPY_NUMBER.sub("", one) for one in lines + parts)], key=likeness, default=""
    )
    if likeness(title) < _ALIKE:
        folder = title_and_artist(as_text(os.path.basename(os.path.dirname(path))))[0]
        is_title = lines and folded(lines[0]) not in ("", folded(folder)) and not _CREDIT.search(lines[0])
        if named[1] or not _CODE.fullmatch(_COPY_NUMBER.sub("", named[0])) or not is_title:
            return named
        title = lines[0]
    return title, named[1] or _artist([line.replace(title, "", 1) for line in lines])


def _artist(lines: Sequence[str]) -> str:
    """Return the artist from header lines from which the title was removed, or ""."""
    names = (re.sub(r"(?i)^[\s/;,*-]*((performed )?by\s)?|[\s/;,-]+$", "", line) for line in lines)
    return next((name for name in names if re.match(r"\w", name) and not _CREDIT.search(name)), "")
