"""A song's tags, spelled so that two songs, or a song and a user's wish, can be compared."""

from functools import lru_cache

from medley.library.names.parts import folded, people_in
from medley.results import TAG_NAMES
from medley_index.records import Record

FOLDER = "folder"
"""This tag holds the folders of the song's id, which lie below the folder that was added."""
NAMES = ("title", "artist", *TAG_NAMES, FOLDER)
_OF_PEOPLE = ("artist", "composer")
"""These tags may list several people, and each of them counts."""
_SHOWN_BY_FOLDERS = ("artist", "album")
"""People file their songs by these, so the folders stand in for a missing tag."""


@lru_cache(4096)
def spelled(text: str) -> str:
    """Return one spelling for a name. A name without letters, such as "!!!", keeps its signs."""
    return folded(text) or text.strip()


def values_of(record: Record, name: str) -> set[str]:
    """Return the `spelled` values of one of the song's tags."""
    text = getattr(record, name) if name in ("title", "artist") else record.tag_values().get(name, "")
    if name == FOLDER or (not text and name in _SHOWN_BY_FOLDERS):
        return set(map(spelled, record.name.split("/")[:-1])) - {""}
    return (people_in(text) if name in _OF_PEOPLE else set()) | {spelled(text)} - {""}
