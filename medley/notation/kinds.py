"""Tell notation from other files by its content. This module is quick to import."""

import json
import os
import re
from typing import Literal

from medley.files import StrPath, on_disk

Kind = Literal["musicxml", "mxl", "abc"]

HEAD_BYTES = 1 << 16
_ZIP = b"PK\x03\x04"
_PROLOG = r"(?:\s|<\?.*?\?>|<!--.*?-->)*+"
_MUSICXML = re.compile(
    rf"{_PROLOG}(?:<!DOCTYPE\s+(?=score-)|(?:<!DOCTYPE[^\[>]*+(?>\[.*?\]\s*>|>){_PROLOG})?<(?:\w+:)?)"
    r"score-(?:part|time)wise\b",
    re.DOTALL,
)
_ABC_TUNE, _ABC_KEY = re.compile(r"^[ \t]*X:[ \t]*\d*[ \t]*(%.*)?$", re.MULTILINE), re.compile(r"\n[ \t]*K:")
_ABC_WITHOUT_NUMBER = re.compile(r"(?:\s|%.*)*+(?:(?!K:)(?:[A-Z]:|%).*\n\s*+)++K: *[A-G]")
_CONTROL = re.compile(r"[\x00-\x08]")


def notation_kind(path: StrPath) -> Kind | None:
    try:
        if not os.path.isfile(on_disk(path)):
            return None
        with open(on_disk(path), "rb") as file:
            if not (head := file.read(HEAD_BYTES)).startswith(_ZIP):
                return kind_of_text(head)
            from medley.notation.musicxml.archive import holds_score

            # A damaged archive has only its name to tell what it was.
            return "mxl" if os.fspath(path).lower().endswith(".mxl") or holds_score(file) else None
    except (OSError, ValueError):
        return None


def kind_of_text(head: bytes) -> Kind | None:
    text = re.sub(r"\r\n?", "\n", head.decode(json.detect_encoding(head), "replace")).lstrip("\ufeff \t\n")
    if text.startswith("<"):
        return "musicxml" if _MUSICXML.match(text) else None
    tune = _ABC_TUNE.search(text)
    key = _ABC_KEY.search(text, tune.end()) if tune else _ABC_WITHOUT_NUMBER.match(text)
    return "abc" if key and not _CONTROL.search(text, 0, key.end()) else None
