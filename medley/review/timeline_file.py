"""The file in which a reviewed timeline is kept."""

import json
import os
import secrets
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from medley.errors import InputError, OutputError
from medley.export.copies import CORRECTED
from medley.export.read.document import Fault, as_timeline
from medley.export.saved import load_timeline, unknown_fields
from medley.export.text import as_bytes, to_json
from medley.files import atomic_write
from medley.library import Index
from medley.results import Timeline


class Conflict(OutputError):
    """The page's change would replace one that it has not seen."""


class TimelineFile:
    """It also keeps the page's list of edits, so that a reloaded page can still undo them."""

    timeline: Timeline
    """The timeline as it is saved."""
    _content: bytes | None
    _revision: str
    _history: dict[str, Sequence[Any]]

    def __init__(self, path: str, index: Index | None, timeline: Timeline | None = None) -> None:
        """`timeline` stands in for a file that does not exist yet."""
        self.path, self._index, self._lock = path, index, threading.Lock()
        self._start_from(timeline)

    def refresh(self) -> None:
        """Read the file again if another program has changed it."""
        with self._lock:
            if self._has_changed():
                self._start_from(None)

    def state(self) -> tuple[Timeline, dict[str, Any]]:
        """Return the timeline as it was read, and the edits that lead from there to what is saved."""
        with self._lock:
            return self._opened, {"revision": self._revision, **self._history}

    def save(self, revision: object, document: object, edits: Sequence[Any], undone: Sequence[Any]) -> str:
        """Replace the file, whole or not at all. Return the new revision."""
        if not isinstance(document, dict):
            raise InputError(f"{self.path}: the page sent no timeline; reload it")
        with self._lock:
            if revision != self._revision or self._has_changed():
                raise Conflict(f"{self.path} was changed in another tab or program; reload this page.")
            try:
                timeline = as_timeline(document | {"duration": self.timeline.duration})
            except Fault as fault:
                raise InputError(f"{self.path}: {fault}") from None
            # The mix is what the server may serve, so no request can name another one.
            timeline = replace(timeline, source=self.timeline.source)
            content = as_bytes(to_json(timeline.to_dict()))
            with atomic_write(self.path) as file:
                file.write(content)
            self.timeline, self._content, self._revision = timeline, content, secrets.token_hex(8)
            self._history = {"edits": edits, "undone": undone}
            return self._revision

    def _start_from(self, timeline: Timeline | None) -> None:
        content = _content_of(self.path)
        self.timeline = self._opened = timeline or load_timeline(self.path, index=self._index)
        self._content, self._revision = content, secrets.token_hex(8)
        self._history = {"edits": [], "undone": []}

    def _has_changed(self) -> bool:
        return _content_of(self.path) not in (None, self._content)


def kept_at(path: str) -> str:
    """Return where a timeline's corrections go: to its own file, unless that would lose some of it."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        if not unknown_fields(json.loads(Path(path).read_bytes())):
            return path
    return f"{os.path.splitext(path)[0]}{CORRECTED}.json"


def _content_of(path: str) -> bytes | None:
    with suppress(FileNotFoundError):
        return Path(path).read_bytes()
    return None
