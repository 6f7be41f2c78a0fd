"""The only files that the server gives out: the mixes and the indexed songs, as a browser can play them."""

import os
import tempfile
import threading
from typing import NamedTuple

from medley.errors import InputError
from medley.export.page.sound import encoded_passages, media_type, read_mix
from medley.export.waveform import Waveform
from medley.library import Record
from medley.results import Span, Timeline


class Playable(NamedTuple):
    path: str
    media_type: str


class Sounds:
    """What browsers cannot play is encoded once, into `folder`."""

    def __init__(self, folder: str) -> None:
        self._folder, self._lock = folder, threading.Lock()
        self._mixes: dict[str, tuple[Playable, Waveform]] = {}
        self._songs: dict[str, Playable] = {}

    def of_mix(self, timeline: Timeline, audio: str) -> tuple[Playable, Waveform]:
        """Raise `InputError` unless the file is a recording or a score, whatever a timeline calls its mix."""
        with self._lock:
            if audio not in self._mixes:
                kind = _checked_type(audio)
                sound, waveform = read_mix(timeline, audio, lambda *_: None, encode=kind is None)
                self._mixes[audio] = (
                    Playable(os.path.abspath(audio), kind) if kind else self._kept(sound),
                    waveform,
                )
            return self._mixes[audio]

    def of_song(self, record: Record) -> Playable:
        if (kind := _checked_type(record.path)) and not record.offset:
            return Playable(record.path, kind)
        with self._lock:
            if record.song not in self._songs:
                clips = encoded_passages(record.path, [Span(0, record.duration)], record.offset)
                if not clips or not isinstance(sound := clips[0].content, bytes):
                    raise InputError(f"{record.path}: ends before the song; add it to the index again")
                self._songs[record.song] = self._kept(sound)
            return self._songs[record.song]

    def _kept(self, sound: bytes) -> Playable:
        with tempfile.NamedTemporaryFile(dir=self._folder, suffix=".webm", delete=False) as file:
            file.write(sound)
        return Playable(file.name, "audio/webm")


def _checked_type(path: str) -> str | None:
    if not os.path.isfile(path):
        raise InputError(f"{path}: not found; put the file back, or name where it is now")
    return media_type(path)
