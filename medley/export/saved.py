"""Read a saved timeline back, even if a person has corrected it in another program."""

import json
import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from medley.errors import InputError, MedleyWarning
from medley.export.read import imports, page
from medley.export.read.corrections import KnownSongs, with_changed_songs
from medley.export.read.document import PLACE, Fault, as_timeline
from medley.export.text import one_line
from medley.files import STANDARD_STREAM, InMemory, StrPath, as_file
from medley.lists.cue import is_cue
from medley.lists.markup import is_page
from medley.lists.text import MAX_TIMELINE_BYTES, decode, is_unicode, read_bytes, shown_name, starts_binary
from medley.results import Fragment, Timeline

if TYPE_CHECKING:
    from medley.library import Index

_TIMELINE_FIELDS = {
    "schema",
    "source",
    "duration",
    "searched",
    "fragments",
    "layers",
    "setlist",
    "unidentified",
}
_FRAGMENT_FIELDS = {field.name for field in fields(Fragment)} | {"found", PLACE}
NO_TIMELINE = "is not a saved timeline; make one with `medley identify MIX --output timeline.json`"


def load_timeline(
    path: StrPath | InMemory, *, index: "Index | StrPath | None" = None, audio: StrPath | None = None
) -> Timeline:
    """Read a timeline that was saved as JSON, CSV, a cue sheet, Audacity labels or a page.

    A fragment needs `start`, `end`, and `song` or `title`. Times are seconds, or text such as "1:02.5".
    A fragment whose `song` was changed takes that song's title, artist and tags.

    Args:
        path: The file's path, its text or bytes, the open file, or "-" for standard input.
        index: Where to look up songs that the file itself does not describe.
        audio: The mix's file, for a cue sheet that does not say how long it is.

    Returns:
        The timeline. Unknown fields are left out, with a `MedleyWarning`.

    Raises:
        InputError: Something cannot be understood. The message names the fragment or line, and the field.

    Example:
        medley.save_timeline(medley.identify("medley.wav", "refs"), "timeline.json")
        print(medley.load_timeline("timeline.json").fragments[0].title)
    """
    with as_file(path, may_be_text=True) as readable:
        first, *others = load_timelines(readable, KnownSongs(index), audio)
    if others:
        raise InputError(
            f"{shown_name(readable)}: holds several timelines; save one a file, with --output-dir"
        )
    return first


def load_timelines(path: StrPath, known: KnownSongs, audio: StrPath | None = None) -> list[Timeline]:
    """Return all timelines in the file. The output of a search of several mixes holds several."""
    name, timelines = shown_name(path), []
    try:
        for document in documents_in(path, read_bytes(path, MAX_TIMELINE_BYTES), known, audio):
            timelines.append(as_timeline(with_changed_songs(document, known, name)))
            if unknown := unknown_fields(document):
                _warn(f"{name}: unknown fields were left out: {', '.join(sorted(unknown))}")
    except Fault as fault:
        raise InputError(one_line(f"{name}: {fault}")) from None
    return timelines


def unknown_fields(document: dict[str, Any]) -> set[str]:
    rows = document["fragments"] + (document.get("layers") or [])
    return (set(document) - _TIMELINE_FIELDS).union(*(set(row) - _FRAGMENT_FIELDS for row in rows))


def find_mix(timeline: Timeline, saved: str) -> str:
    """Return the mix's path: where `identify` saw it, or else beside the timeline. A piped mix gives ""."""
    if timeline.source in ("", STANDARD_STREAM):
        return ""
    folder = os.path.dirname(saved)
    beside = (os.path.join(folder, name) for name in (timeline.source, os.path.basename(timeline.source)))
    return next(filter(os.path.isfile, (timeline.source, *beside)), timeline.source)


def documents_in(path: StrPath, data: bytes, known: KnownSongs, audio: StrPath | None) -> list[Any]:
    glimpse = data.decode(json.detect_encoding(data), "replace")
    if is_page(glimpse) or glimpse.startswith(page.MHTML):
        text, is_corrected = page.timeline_text(glimpse)
        if not is_corrected:
            _warn(f"{shown_name(path)}: {page.AS_FOUND}")
        return [
            part.get("document") for part in _json_documents(text.encode()) if isinstance(part, dict)
        ] or [None]
    if re.search(r'["\'\u201c](fragments|schema)["\'\u201d]\s*:', glimpse) or re.match(
        r"\W*[{[].*(fragments|schema)", glimpse, re.DOTALL
    ):
        return list(_json_documents(data))
    if starts_binary(data[:4096]):
        is_workbook = data.startswith((b"PK", b"\xd0\xcf"))
        raise Fault("is a workbook or an archive; save the sheet as CSV" if is_workbook else NO_TIMELINE)
    text = decode(data, known.fit)
    if is_cue(text):
        documents = [imports.from_cue(text, os.path.dirname(path), audio)]
    elif not (documents := imports.from_csv(text) or imports.from_labels(text)):
        raise Fault(NO_TIMELINE)
    if not is_unicode(data):
        sample = next(iter(re.findall(r"\w*[^\x00-\x7f]\w*", text)), "")
        _warn(
            f"{shown_name(path)}: is not Unicode, so its code page was guessed; "
            f'if "{sample}" is wrong, save it as UTF-8'
        )
    return documents


def _warn(message: str) -> None:
    warnings.warn(one_line(message), MedleyWarning, stacklevel=4)


def _json_documents(data: bytes) -> Iterator[Any]:
    encoding, decoder = json.detect_encoding(data), json.JSONDecoder(object_pairs_hook=_without_repeats)
    try:
        # Editors leave byte-order marks, and old Windows tools an end-of-file mark.
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
        text = re.sub(r"\r\n?", "\n", text)
        position = len(text) - len(text.lstrip())
        while position < len(text):
            document, position = decoder.raw_decode(text, position)
            position = len(text) - len(text[position:].lstrip())
            if text[position:][:1] not in ("", "{"):
                raise json.JSONDecodeError("Extra data", text, position)
            yield document
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise Fault(f"line {line} is not Unicode text; save the file as UTF-8") from None
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise Fault(
            f"is not valid JSON at {where} ({error.msg}); check the commas and quotes, and remove any comment"
        ) from None
    except (RecursionError, ValueError):
        raise Fault("is not a saved timeline; give the JSON that `medley identify` wrote") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found and found[key] != value:
            raise Fault(f'"{key}" is given twice in one object, with different values; keep one')
        found[key] = value
    return found
