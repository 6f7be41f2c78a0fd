"""M3U playlists, plain or extended."""

import html
import os
import re
from typing import NamedTuple
from urllib.parse import unquote

EXTENSIONS = (".m3u", ".m3u8")
_ADDRESS = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")
_LOCAL_ADDRESS = re.compile(r"file:(//(localhost)?)?(?=/)(/(?=[A-Za-z]:))?", re.IGNORECASE)
_VIRTUAL_DJ_FIELD = re.compile(r"<(\w+)>([^<]*)</")


class Item(NamedTuple):
    location: str
    """The path or address as the playlist spells it."""
    name: str
    """The name from the #EXTINF or #EXTVDJ line before it, or ""."""
    played: float | None = None
    """When VirtualDJ played it, in seconds since 1970."""

    def path(self, folder: str) -> str | None:
        """Return the file's path, for a playlist in `folder`, or None if the item is a network address."""
        location = self.location
        if local := _LOCAL_ADDRESS.match(location):
            location = unquote(location[local.end() :], errors="surrogateescape")
        elif _ADDRESS.match(location):
            return None
        spellings = (location, location.replace("\\", "/"), unquote(location, errors="surrogateescape"))
        paths = [os.path.join(folder, spelling.replace("\0", "")) for spelling in spellings]
        return next(filter(os.path.lexists, paths), paths[1])


def is_m3u(name: str, text: str) -> bool:
    return name.lower().endswith(EXTENSIONS) or text.lstrip().upper().startswith(
        ("#EXTM3U", "#EXTINF", "#EXTVDJ")
    )


def parse_m3u(text: str) -> list[Item]:
    items, name, played = [], "", None
    for line in map(str.strip, text.split("\n")):
        if line.upper().startswith("#EXTINF"):
            name = line.partition(",")[2].strip()
        elif line.upper().startswith("#EXTVDJ"):
            fields = {key: html.unescape(text) for key, text in _VIRTUAL_DJ_FIELD.findall(line)}
            name = " - ".join(filter(None, map(fields.get, ("artist", "title"))))
            name += f" ({fields['remix']})" if fields.get("remix") else ""
            played = float(at) if re.fullmatch("[0-9]{1,12}", at := fields.get("lastplaytime", "")) else None
        elif line and not line.startswith("#"):
            is_quoted = len(line) > 2 and line[0] == line[-1] == '"'
            items.append(Item(line[1:-1] if is_quoted else line, name, played))
            name, played = "", None
    return items
