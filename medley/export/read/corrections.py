"""Update a fragment's title, artist and tags when a person has changed its song."""

import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

from medley.errors import MedleyWarning
from medley.export.text import one_line
from medley.files import StrPath

if TYPE_CHECKING:
    from medley.library import Index

Row = dict[str, Any]
_OF_THE_SONG = ("title", "artist", "path", "tags", "offset")
_OF_THE_MATCH = ("transpose", "tempo_ratio", "song_start", "qmax")
_MOST_TITLES_TRIED = 2000


class KnownSongs:
    """The songs of an index, which is opened only if they are asked for."""

    def __init__(self, index: "Index | StrPath | None" = None) -> None:
        self._index = index

    @cached_property
    def by_id(self) -> dict[str, Row]:
        if self._index is None:
            return {}
        from medley.library import as_index

        return {song.song: dict(vars(song)) for song in as_index(self._index).songs()}

    @cached_property
    def by_name(self) -> dict[str, Row]:
        """The songs by the labels that medley writes, and by title alone. Ambiguous names are left out."""
        named: dict[str, list[Row]] = {}
        for song in self.by_id.values():
            name = label_of(song)
            for key in {name, f"{name} ({song['song']})", song["title"]}:
                named.setdefault(one_line(key).casefold(), []).append(song)
        # Versions of one work are as good as each other, and the work's own song is the best known.
        return {
            name: min(songs, key=lambda song: (song["song"] != song["work"], len(song["song"])))
            for name, songs in named.items()
            if len({song["work"] for song in songs}) == 1
        }

    @cached_property
    def by_path(self) -> dict[str, Row]:
        return {song["path"]: song for song in self.by_id.values() if not song["offset"]}

    def fit(self, text: str) -> float:
        """Count the non-ASCII titles that occur in `text`, to score a guess at its code page."""
        titles = [song["title"] for song in self.by_id.values() if not song["title"].isascii()]
        return sum(title in text for title in titles[:_MOST_TITLES_TRIED])


def label_of(song: Row) -> str:
    return f"{song['artist']} - {song['title']}" if song.get("artist") else str(song.get("title") or "")


def with_changed_songs(document: Any, known: KnownSongs, name: str) -> Any:
    """Update the rows whose song a person has changed.

    Malformed rows are left for `as_timeline` to report.
    """
    if not isinstance(document, dict):
        return document
    rows = [row for kind in ("fragments", "layers") for row in _rows(document, kind)]
    originals = [_original(row, rows, known) for row in rows]
    described = {
        one["song"]: dict(one)
        for holder in rows + _rows(document, "unidentified")
        for one in _rows(holder, "alternatives")
        if isinstance(one.get("song"), str) and one.get("title")
    }
    for row, original in zip(rows, originals, strict=True):
        if original:
            described[original["song"]] = {**{field: row.get(field) for field in _OF_THE_SONG}, **original}
        elif isinstance(row.get("song"), str) and row.get("title"):
            described.setdefault(row["song"], dict(row))
    for row, original in zip(rows, originals, strict=True):
        song = row.get("song")
        if not song:
            _look_up_by_name(row, known)
        elif isinstance(song, str) and original and original["song"] != song:
            new = known.by_id.get(song) or described.get(song) or known.by_name.get(song.casefold())
            _change(row, original, new or _named_by_id(row, original, name))
        elif isinstance(song, str) and not row.get("title"):
            if song not in known.by_id and not row.get("path"):  # a person may type a title for the id
                song = row["song"] = known.by_name.get(song.casefold(), row)["song"]
            new = known.by_id.get(song) or described.get(song) or {}
            row.update({field: new[field] for field in _OF_THE_SONG if new.get(field) and not row.get(field)})
        # The index may have learned of the song's versions since the timeline was made.
        if isinstance(row.get("song"), str) and (indexed := known.by_id.get(row["song"])):
            row["work"] = indexed["work"]
    return document


def _rows(holder: Row, name: str) -> list[Row]:
    return (
        [row for row in holder[name] if isinstance(row, dict)] if isinstance(holder.get(name), list) else []
    )


def _original(row: Row, rows: list[Row], known: KnownSongs) -> Row | None:
    """Return the song that the search gave the row, if that is known.

    The first release did not write `found`, so for its files the row's path tells the song.
    """
    from medley.library.names.from_files import natural_id, title_and_artist

    found, path, song = row.get("found"), row.get("path"), row.get("song")
    if isinstance(found, dict) and isinstance(found.get("song"), str) and found["song"]:
        return found
    if not isinstance(path, str) or not path or not isinstance(song, str):
        return None
    if known.by_id.get(song, {}).get("path") == path:
        return None
    if path in known.by_path:
        return known.by_path[path]
    stem = natural_id(path).rpartition("/")[2]
    if stem in song:
        return None
    title, _ = title_and_artist(stem)
    others = [
        one for one in (*rows, *_rows(row, "alternatives")) if one.get("song") == song and one is not row
    ]
    is_another_songs = any(one.get("path") != path for one in others)
    return (
        {"song": stem, "title": row.get("title"), "artist": row.get("artist")}
        if is_another_songs or row.get("title") == title
        else None
    )


def _named_by_id(row: Row, original: Row, name: str) -> Row:
    from medley.library.names.from_files import title_and_artist

    title, artist = title_and_artist(row["song"])
    if row.get("title") == original.get("title"):
        message = (
            f"{name}: song '{row['song']}' is not known, so it is named by its id; give --songs or --index"
        )
        warnings.warn(one_line(message), MedleyWarning, stacklevel=5)
    return {"song": row["song"], "title": title, "artist": artist}


def _change(row: Row, original: Row, new: Row) -> None:
    """Give the row the `new` song. Keep a title or an artist that was typed along with the song."""
    for field in ("title", "artist"):
        if not row.get(field) or row[field] == original.get(field):
            row[field] = new.get(field)
    runners_up = _rows(row, "alternatives")
    match = next(
        (one for one in runners_up if one.get("song") == new["song"] and one.get("start") is not None), None
    )
    row.update(
        song=new["song"],
        path=new.get("path"),
        tags=new.get("tags"),
        offset=new.get("offset"),
        section=None,
        work=new.get("work"),
        song_bars=None,
        same_recording=None,
    )
    row.update(confidence=1.0, confirmed=True, song_end=None, jumps=None, evidence=None, scores=None)
    row.update({field: match.get(field) if match else None for field in _OF_THE_MATCH})
    row["alternatives"] = [one for one in runners_up if one.get("song") != new["song"]]


def _look_up_by_name(row: Row, known: KnownSongs) -> None:
    """Find the song of a row that has a name but no id, such as a label or a cue sheet's track."""
    name = label_of(row) if row.get("title") else ""
    if name and (song := known.by_name.get(one_line(name).casefold())):
        row.update({field: song[field] for field in ("song", *_OF_THE_SONG)})
    elif name:
        row["song"] = name
