"""Tell songs whose drive is absent from songs that were deleted."""

import os
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path

from medley.library.folders.albums import listing
from medley.library.folders.files import SongFile, is_within
from medley_index.records import Record


class Drives:
    """The mounts and links on the way to added files are noted here, since absent drives leave no trace."""

    def __init__(self) -> None:
        self.found: set[str] = set()
        self._seen: set[str] = set()

    def note(self, file: SongFile) -> None:
        folder = file.shown
        for _ in range(file.name.count("/")):
            if (folder := os.path.dirname(folder)) in self._seen:
                return
            self._seen.add(folder)
            real, (parent, name) = os.path.realpath(folder), os.path.split(folder)
            if os.path.ismount(real) or real != os.path.join(os.path.realpath(parent), name):
                self.found.add(real)


def absent_drives(songs: Sequence[Record], gone: Sequence[Record], drives: Collection[str]) -> Counter[str]:
    """Return the folders that seem to be absent drives, with the number of songs on each."""
    present = {one.path for one in songs} - {one.path for one in gone}
    bare = [drive for drive in sorted(drives) if not any(is_within(path, drive) for path in present)]
    places = (next((drive for drive in bare if is_within(one.path, drive)), _absent(one)) for one in gone)
    return Counter(filter(None, places))


def _absent(record: Record) -> str | None:
    """Return the folder that looks like the song's absent drive, or None.

    That is the added folder or a linked file's folder if it is gone, or else an empty folder such as a mount
    point.
    """
    is_link = os.path.islink(record.path)
    parents = Path(os.path.realpath(record.path) if is_link else record.path).parents
    depth = 0 if is_link else record.name.count("/") - bool(record.part)
    root = parents[min(depth, len(parents) - 1)]
    nearest = next((folder for folder in parents if os.path.isdir(folder)), None)
    if nearest is None or nearest in root.parents:
        return str(root)
    return None if listing(str(nearest)) else str(nearest)
