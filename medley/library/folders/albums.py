"""Find the tracks of an album in a single file, from a cue sheet beside it or inside it."""

import os
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from medley.errors import InputError, MedleyWarning
from medley.library.names.from_files import AUDIO_EXTENSIONS, SCORE_EXTENSIONS
from medley.lists.cue import CueError, Sheet, parse_cue
from medley.lists.text import decode, read_bytes

LONGEST_SHEET_BYTES = 1 << 20
HIDDEN_TRACK_SECONDS = 10.0
"""Audio of at least this length before the first track counts as a track too."""
_TAG_FIELDS = {
    "isrc": ("ISRC",),
    "composer": ("SONGWRITER", "COMPOSER"),
    "publisher": ("PUBLISHER",),
    "label": ("LABEL",),
    "album": ("ALBUM",),
}


class AlbumTrack(NamedTuple):
    number: int
    start: float
    title: str = ""
    artist: str = ""
    tags: tuple[tuple[str, str], ...] = ()


Tracks = tuple[AlbumTrack, ...]


class Sheets:
    """A finder of the cue sheets beside files. It keeps the latest folder's sheets, so each is read once."""

    def __init__(self) -> None:
        self._folder: str | None = None
        self._albums: dict[str, Tracks] = {}

    def tracks_of(self, path: str) -> Tracks:
        """Return the file's tracks, or nothing unless a sheet splits it into several."""
        folder, name = os.path.split(path)
        if folder != self._folder:
            self._folder, self._albums, names = folder, {}, listing(folder)
            for sheet in (one for one in names if one.lower().endswith(".cue") and not one.startswith("._")):
                try:
                    for file, tracks in files_of_sheet(os.path.join(folder, sheet), names).items():
                        if len(tracks) > 1 and (file not in self._albums or _stem(sheet) == _stem(file)):
                            self._albums[file] = tracks
                except InputError as error:
                    warnings.warn(f"{error}; until then the sheet is not used", MedleyWarning, stacklevel=1)
        return self._albums.get(name, ())


def files_of_sheet(path: str, names: Sequence[str] | None = None) -> dict[str, Tracks]:
    """Return the tracks of each file that the sheet names and its folder has, by the file's present name."""
    folder, own_name = os.path.split(path)
    if not os.path.isfile(path) or os.path.getsize(path) > LONGEST_SHEET_BYTES:
        return {}
    names = listing(folder) if names is None else names
    stems = {_stem(name) for name in names if not name.isascii()}
    try:
        sheet = parse_cue(
            decode(read_bytes(path), lambda text: sum(stem in folded_name(text) for stem in stems))
        )
    except CueError as error:
        raise InputError(f"{path}: {error}") from None
    by_file = _by_file(sheet, path)
    found = (
        (_present_name(file, own_name if len(by_file) == 1 else "", names), tracks)
        for file, tracks in by_file.items()
    )
    return {name: tracks for name, tracks in found if name}


def embedded_tracks(path: str, text: str, chapters: Sequence[float]) -> Tracks:
    """Return the tracks from a cue sheet in a tag, or else from the starts in FLAC's CUESHEET block."""
    try:
        by_file = _by_file(parse_cue(text.replace("\r\n", "\n").replace("\r", "\n")), path)
    except (CueError, InputError) as error:
        warnings.warn(
            f"{path}: its cue sheet is not used ({str(error).removeprefix(f'{path}: ')})",
            MedleyWarning,
            stacklevel=1,
        )
        by_file = {}
    tracks = next(iter(by_file.values()), ()) or tuple(map(AlbumTrack, range(1, len(chapters) + 1), chapters))
    return tracks if len(tracks) > 1 else ()


def _by_file(sheet: Sheet, path: str) -> dict[str, Tracks]:
    by_file: dict[str, list[AlbumTrack]] = defaultdict(list)
    shared = {
        "ALBUM": sheet.fields.get("TITLE", "") * ("SECONDS" not in sheet.fields),
        **sheet.fields,
        "TITLE": "",
    }
    for number, track in enumerate(sheet.tracks, 1):
        if not track.is_audio or track.start is None:
            continue
        fields, earlier = (
            shared | {name: value for name, value in track.fields.items() if value},
            by_file[track.file],
        )
        if earlier and track.start <= earlier[-1].start:
            raise InputError(f"{path}: track {number} does not start after the one before; mend its INDEX")
        values = ((name, next(filter(None, map(fields.get, keys)), "")) for name, keys in _TAG_FIELDS.items())
        tags = tuple(
            (name, value) for name, value in values if value.strip("0")
        )  # rippers write a missing ISRC as zeros
        earlier.append(AlbumTrack(number, track.start, fields["TITLE"], fields.get("PERFORMER", ""), tags))
    for tracks in by_file.values():
        if len(tracks) > 1 and tracks[0].start >= HIDDEN_TRACK_SECONDS:
            tracks.insert(0, AlbumTrack(0, 0.0, "", tracks[0].artist))
    return {file: tuple(tracks) for file, tracks in by_file.items()}


def _present_name(spelled: str, sheet: str, names: Sequence[str]) -> str | None:
    """Find the file that a sheet means. A rip is often compressed or renamed after its sheet was written."""
    spelled = spelled.replace("\\", "/").rpartition("/")[2]
    if same := [name for name in names if folded_name(name) == folded_name(spelled)]:
        return spelled if spelled in same else same[0]
    recordings = [
        name for name in names if os.path.splitext(name)[1].lower() in AUDIO_EXTENSIONS - SCORE_EXTENSIONS
    ]
    alike = [name for name in recordings if _stem(name) == _stem(spelled)]
    return next(
        iter(
            alike
            or [name for name in recordings if sheet and _stem(sheet) in (_stem(name), folded_name(name))]
        ),
        None,
    )


def listing(folder: str) -> list[str]:
    with suppress(OSError):
        return sorted(os.listdir(folder or os.curdir))
    return []


def folded_name(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _stem(name: str) -> str:
    return folded_name(os.path.splitext(name)[0])
