"""Histories and playlists in XML (Traktor, rekordbox, XSPF), and the text and tables of a web page."""

import re
from collections.abc import Callable, Sequence
from html.parser import HTMLParser
from xml.etree.ElementTree import Element, ParseError, fromstring

from medley.lists.plays import Play, SetlistError
from medley.lists.times import Time

_PAGE = re.compile(r"<(?:!doctype html|html|body|table|div|[ou]l)[\s>]", re.IGNORECASE)
_XML = re.compile(r"\s*<(?:[?!]|[A-Za-z_][\w:.-]*(?:\s+[\w:.-]+\s*=|\s*>\s*<))")
_HEAD_LETTERS = 2000
_INLINE = frozenset(["a", "b", "i", "u", "em", "strong", "span", "font", "sup"])
_UNSEEN = frozenset(["script", "style", "title", "nav", "select"])


def is_page(text: str) -> bool:
    return text.lstrip().startswith("<") and bool(_PAGE.search(text[:_HEAD_LETTERS]))


def is_xml(text: str) -> bool:
    return bool(_XML.match(text))


class Page(HTMLParser):
    """A page as a browser shows it: `text` has a line for each block, and `tables` the cells of each row."""

    def __init__(self, markup: str) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self._pieces: list[str] = []
        self._is_unseen = self._is_in_cell = False
        try:
            self.feed(markup)
            self.close()
        except AssertionError:  # the parser refuses a broken declaration this way
            raise SetlistError("is damaged HTML; copy the list from the page into a text file") from None
        self.text = "".join(self._pieces)

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self.handle_endtag(tag)
        self._is_unseen |= tag in _UNSEEN
        if tag == "table":
            self.tables.append([[]])
        elif tag == "tr" and self.tables:
            self.tables[-1].append([])
        elif tag in ("td", "th") and self.tables:
            self.tables[-1][-1].append("")
            self._is_in_cell = True

    def handle_endtag(self, tag: str) -> None:
        self._is_unseen &= tag not in _UNSEEN
        self._is_in_cell &= tag not in ("td", "th", "tr", "table")
        self._pieces.append("" if tag in _INLINE else "\n")

    def handle_data(self, data: str) -> None:
        if not self._is_unseen:
            self._pieces.append(text := re.sub(r"\s+", " ", data))
            if self._is_in_cell:
                self.tables[-1][-1][-1] += text


def plays_in_xml(text: str) -> list[Play]:
    if "<!ENTITY" in text:
        raise SetlistError("is XML with entities of its own, which is not read; export the list as text")
    try:
        # Programs copy control characters and ampersands from tags, although XML forbids them.
        text = re.sub(r"&(?!(?:amp|lt|gt|quot|apos|#\w+);)", "&amp;", text)
        root = fromstring(re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "", text.lstrip()))
    except ParseError as error:
        raise SetlistError(f"is damaged XML ({error}); export it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in _READERS:
        raise SetlistError(
            f"is XML of a kind that is not read (<{root.tag[:40]}>); export the list as CSV, M3U or text"
        )
    return _READERS[root.tag](root)


def _traktor(root: Element) -> list[Play]:
    tracks = [(_traktor_key(entry), _traktor_play(entry)) for entry in root.iterfind("COLLECTION/ENTRY")]
    entries = _only_playlist([(node, node.findall("PLAYLIST/ENTRY")) for node in root.iter("NODE")], "NAME")
    plays, by_key = [], dict(tracks)
    for entry in entries:
        # Tracks that were not played in public were heard only in the DJ's headphones.
        if _attribute(entry, "EXTENDEDDATA", "PLAYEDPUBLIC") != "0":
            key, seconds = (
                _attribute(entry, "PRIMARYKEY", "KEY"),
                _attribute(entry, "EXTENDEDDATA", "STARTTIME"),
            )
            time = Time(float(seconds), is_of_day=True) if re.fullmatch("[0-9]{1,9}", seconds) else None
            plays.append(by_key.get(key, Play(location=key.replace("/:", "/")))._replace(time=time))
    return plays if entries else [play for _, play in tracks]


def _traktor_key(entry: Element) -> str:
    return "".join(_attribute(entry, "LOCATION", name) for name in ("VOLUME", "DIR", "FILE"))


def _traktor_play(entry: Element) -> Play:
    volume = _attribute(entry, "LOCATION", "VOLUME")
    # A drive letter is part of the path, and the name of a Mac's disk is not.
    path = _traktor_key(entry).removeprefix("" if volume.endswith(":") else volume).replace("/:", "/")
    version, label = (_attribute(entry, "INFO", name) for name in ("MIX", "LABEL"))
    return Play(entry.get("TITLE", ""), entry.get("ARTIST", ""), version, label, path)


def _rekordbox(root: Element) -> list[Play]:
    tracks = root.findall("COLLECTION/TRACK")
    by_key = {track.get(name): track for track in tracks for name in ("TrackID", "Location")}
    if keys := _only_playlist([(node, node.findall("TRACK")) for node in root.iter("NODE")], "Name"):
        tracks = [by_key.get(key.get("Key"), key) for key in keys]
    fields = {"title": "Name", "artist": "Artist", "version": "Mix", "label": "Label", "location": "Location"}
    return [
        Play(**{field: track.get(name, "") for field, name in fields.items()}, time=None) for track in tracks
    ]


def _xspf(root: Element) -> list[Play]:
    return [
        Play(
            track.findtext("title", ""),
            track.findtext("creator", ""),
            location=track.findtext("location", ""),
        )
        for track in root.iter("track")
    ]


def _only_playlist(playlists: Sequence[tuple[Element, list[Element]]], name: str) -> list[Element]:
    """Return the entries of the only playlist that has any. `name` is the attribute that names a playlist."""
    # Traktor keeps its own lists, such as _LOOPS, in each collection.
    filled = [(node, own) for node, own in playlists if own and not node.get(name, "").startswith("_")]
    if len(filled) > 1:
        first, second = (node.get(name, "") for node, _ in filled[:2])
        raise SetlistError(
            f"holds {len(filled)} playlists, such as {first[:40]!r} and {second[:40]!r}; export one"
        )
    return filled[0][1] if filled else []


def _attribute(element: Element, child: str, name: str) -> str:
    found = element.find(child)
    return "" if found is None else found.get(name, "")


_READERS: dict[str, Callable[[Element], list[Play]]] = {
    "NML": _traktor,
    "DJ_PLAYLISTS": _rekordbox,
    "playlist": _xspf,
}
