"""What an `add` is asked to take in."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from medley.library.folders.beside import Beside
from medley.library.folders.files import SongFile, find_files
from medley.library.reports import FileReport
from medley.lyrics.files import is_sheet

NO_SHEET = "is no lyric sheet"


@dataclass(frozen=True)
class Wanted:
    paths: Sequence[str]
    sheets: Sequence[str] = ()
    """Each lyric sheet in or below these is a song."""
    lone_sheets: bool = False
    """So is each sheet among `paths` that lies beside no song of its name."""
    melodia: bool = False
    model: str | None = None
    """This model transcribes the recordings that have no written words."""

    def files(self, beside: Beside) -> Iterator[tuple[SongFile | FileReport, bool]]:
        """Yield each file, and whether it is to be a song as a sheet."""
        # A shell turns `--lyrics *.txt` into one sheet and many paths.
        named = {path for path in self.paths if self.sheets and is_sheet(path) and not os.path.isdir(path)}
        for file in find_files(path for path in self.paths if path not in named):
            yield file, self.lone_sheets and is_sheet(file.path) and not beside.song_of(file.path)
        for file in find_files(chain(self.sheets, (path for path in self.paths if path in named))):
            if isinstance(file, FileReport) or is_sheet(file.path) or file.shown in self.sheets:
                yield file, True
            else:
                yield FileReport(file.shown, "skipped", note=NO_SHEET), False
