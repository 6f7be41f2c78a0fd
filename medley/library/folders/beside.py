"""Pair each recording or score with the lyric sheet of the same name beside it."""

import os
from contextlib import suppress
from typing import NamedTuple

from medley.library.folders.albums import folded_name, listing
from medley.library.names.from_files import AUDIO_EXTENSIONS
from medley.lyrics.files import SHEET_EXTENSIONS, is_sheet


class SideSheets(NamedTuple):
    paths: tuple[str, ...] = ()
    stamp: str = ""
    """This text changes whenever one of the files may have changed."""


class Beside:
    """It keeps the latest folder's names, so each folder is listed once."""

    def __init__(self) -> None:
        self._folder: str | None = None
        self._sheets: dict[str, str] = {}
        self._songs: dict[str, str] = {}

    def sheets_of(self, path: str) -> SideSheets:
        """Return the sheets beside a song, the best kind first: "a.lrc" or "a.mp3.txt" for "a.mp3"."""
        folder, name = self._enter(path)
        paths, stamps = [], []
        for extension in SHEET_EXTENSIONS if self._sheets else ():
            for stem in dict.fromkeys((os.path.splitext(name)[0], name)):
                if sheet := self._sheets.get(stem + extension):
                    with suppress(OSError):
                        status = os.stat(own := os.path.join(folder, sheet))
                        paths.append(own)
                        stamps.append(f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}")
        return SideSheets(tuple(paths), " ".join(stamps))

    def song_of(self, sheet: str) -> str | None:
        """Return the name of the file whose words the sheet holds, if there is one."""
        _, name = self._enter(sheet)
        return self._songs.get(os.path.splitext(name)[0])

    def _enter(self, path: str) -> tuple[str, str]:
        folder, name = os.path.split(path)
        if folder != self._folder:
            names = {folded_name(one): one for one in listing(folder)}
            self._folder, self._sheets = folder, {key: one for key, one in names.items() if is_sheet(key)}
            self._songs = {
                stem: one
                for key, one in names.items()
                if os.path.splitext(key)[1] in AUDIO_EXTENSIONS
                for stem in (os.path.splitext(key)[0], key)
            }
        return folder, folded_name(name)
