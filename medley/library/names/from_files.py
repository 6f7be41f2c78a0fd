"""Derive a song's id, title and artist from the name of its file."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import count

from medley_index.records import Record

SCORE_EXTENSIONS = frozenset({".abc", ".kar", ".mid", ".midi", ".musicxml", ".mxl"})
AUDIO_EXTENSIONS = SCORE_EXTENSIONS | frozenset(
    {".aac", ".aif", ".aifc", ".aiff", ".ape", ".au", ".caf", ".flac", ".m4a", ".m4b"}
    | {".mka", ".mp2", ".mp3", ".oga", ".ogg", ".opus", ".w64", ".wav", ".wma", ".wv"}
)
"""Extensions that tell a broken song from a file that is not music. Content alone decides what is indexed."""
DIGEST_LETTERS = 6
_EXTENSION = re.compile(r"(?<=[^/])\.[A-Za-z0-9]{1,5}\Z")
_UNDECODED_BYTE = re.compile("[\udc80-\udcff]")
_LONE_SURROGATE = re.compile("[\ud800-\udc7f\udd00-\udfff]")
_TRACK_NUMBER = re.compile(
    r"\A(?:(?:\d-|[A-D])?\d{1,2}(?: - |[.)] +|\.(?=[^\W\d]))"
    r"|[(\[]\d{1,3}[)\]][ .-]*|(?:\d-\d\d|0\d{1,2})[ _.-]+)(?=\S)"
)
_BARE_NUMBER = re.compile(r"\A(\d\d)([ _-])(?=\S)")
_INNER_NUMBER = re.compile(r"\A(.+?) - (?:.+ - )?\d{2} - (?=\S)")


def as_text(name: str) -> str:
    """Return a file name as valid text. Its undecoded bytes are read as UTF-8, or else as Windows-1252."""
    name = _LONE_SURROGATE.sub("\ufffd", name)
    text = name.encode("utf-8", "surrogateescape").decode("utf-8", "surrogateescape")
    return _UNDECODED_BYTE.sub(
        lambda byte: byte[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text
    )


def natural_id(relative_path: str) -> str:
    return _EXTENSION.sub("", as_text(relative_path).replace(os.sep, "/"))


def other_ids(record: Record, holder: Record) -> Iterator[str]:
    """Yield other ids for `record`, best first, when `holder` already has its natural id."""
    folder, file = os.path.split(record.path)
    if folder == os.path.dirname(holder.path):
        yield record.name + os.path.splitext(as_text(file))[1]
    else:
        above = as_text(record.path).split(os.sep)[: -1 - record.name.count("/")]
        if above and above[-1]:
            yield f"{above[-1]}/{record.name}"
    # Unlike a running number, this is found in one step however many files share a name.
    marked = f"{record.name}~{record.digest[:DIGEST_LETTERS]}"
    yield marked
    yield from (f"{marked}-{number}" for number in count(2))


def title_and_artist(song_id: str, neighbours: Callable[[], Iterable[str]] = list) -> tuple[str, str]:
    """Return the title and artist in "01 - Artist - Title". The number and the artist may be missing.

    In "99 Luftballons" the number is the title's, unless one of the `neighbours` is track 98.
    """
    name = song_id.rpartition("/")[2]
    name = name.replace("_", " ") if "_-_" in name else name
    bare = _BARE_NUMBER.match(name)
    if (
        bare
        and not _TRACK_NUMBER.match(name)
        and any(one.startswith(f"{int(bare[1]) - 1:02}{bare[2]}") for one in neighbours())
    ):
        name = name[bare.end() :]
    else:
        name = _INNER_NUMBER.sub(r"\1 - ", _TRACK_NUMBER.sub("", name))
    artist, _, title = name.partition(" - ")
    return (title.strip(), artist.strip()) if title.strip() else (artist, "")
