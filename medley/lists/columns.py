"""Histories and playlists that are tables: CSV, tabs, columns of fixed width, or the rows of a web page."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise

from medley.lists.plays import Play, SetlistError
from medley.lists.sheet import ROWS_ABOVE, SEPARATORS, SheetError, column_name, split_rows, unfolded
from medley.lists.times import Time, time_in

_COLUMNS = {
    "title": "track_title track_name song_title song_name title titel titre titolo título song name track "
    "トラックタイトル タイトル 曲名",
    "artist": "artist artists artist_name artist_names track_artist performer interpret künstler "
    "künstlername artiste artista アーティスト",
    "version": "mix_name mix version",
    "label": "label record_label",
    "location": "location file_path path file_name filename file",
    "time": "start_time start started timestamp played_at time_played offset time",
}
"""The column names that each field goes by, the most reliable first."""
_OTHER_COLUMNS = "no nr number position album genre bpm key length duration playtime deck notes comment year"
_ANY_COLUMN = frozenset(" ".join([*_COLUMNS.values(), _OTHER_COLUMNS]).split())
_DATE = re.compile(r"\d{1,4}[-./] ?\d{1,2}[-./] ?\d{2,4}")
_NO_SONG = re.compile(r"[\s:=`-]*|totals?:?", re.IGNORECASE)
"""This matches a row that is a horizontal rule, or a spreadsheet's totals."""
_LATEST_FIRST_START = 1800
"""If a table's first time is later than this many seconds, its times are times of day."""


def plays_in_table(text: str) -> list[Play] | None:
    """Return the plays in a table, or None if the text has no header with a column of titles."""
    for rows in (*(_separated(text, separator) for separator in SEPARATORS), _aligned(text)):
        if (plays := plays_in_rows(rows)) is not None:
            return plays
    return None


def plays_in_rows(rows: Iterable[Sequence[str]]) -> list[Play] | None:
    """Return the plays in the rows, or None if the first ROWS_ABOVE rows have no header."""
    rows, header = iter(rows), None
    try:
        if not (header := next(filter(_is_header, islice(rows, ROWS_ABOVE)), None)):
            return None
        names = list(map(column_name, header))
        table = [dict(zip(names, map(str.strip, row), strict=False)) for row in rows if row != header]
    except SheetError as error:
        if header is None:
            return None
        raise SetlistError(str(error)) from None
    chosen = {field: next((n for n in own.split() if n in names), None) for field, own in _COLUMNS.items()}
    fields = [{field: row.get(name, "") if name else "" for field, name in chosen.items()} for row in table]
    kept = [row for row in fields if not _NO_SONG.fullmatch(row["title"] + row["artist"] + row["location"])]
    if len(table) > 1 and kept and _is_session(kept[0], table):
        del kept[0]
    times = _times([row.pop("time") for row in kept], may_be_lengths=chosen["time"] == "time")
    return [Play(**row, time=time) for row, time in zip(kept, times, strict=True)]


def _is_header(cells: Sequence[str]) -> bool:
    names = [column_name(cell) if cell.strip() != "#" else "number" for cell in cells]
    known = [name for name in names if name in _ANY_COLUMN or _ANY_COLUMN & set(name.split("_"))]
    return len(known) > 1 and any(name in names for name in _COLUMNS["title"].split())


def _is_session(first: dict[str, str], rows: Sequence[dict[str, str]]) -> bool:
    """Return whether the first row is Serato's summary. Its name is a date, unless the DJ changed it."""
    decks = [row.get("deck", "") for row in rows if re.search(r"\w", row.get("name", ""))]
    has_no_deck = any(decks) and not decks[0]
    return not first["artist"] and (has_no_deck or bool(_DATE.match(first["title"])))


def _times(cells: Sequence[str], *, may_be_lengths: bool) -> list[Time | None]:
    """Parse a column of start times.

    Most programs call a song's length "Time", so such a column counts only if it has times of day or starts
    at 0:00.
    """
    times = [time_in(cell, is_of_day=bool(_DATE.search(cell))) for cell in cells]
    first = next(filter(None, times), Time(0))
    if first.is_of_day or first.seconds > _LATEST_FIRST_START:
        return [time and time._replace(is_of_day=True) for time in times]
    return [None] * len(cells) if may_be_lengths and first.seconds else times


def _separated(text: str, separator: str) -> Iterator[list[str]]:
    if separator in "\t|":
        # These programs do not escape a title's own quotation marks.
        lines = (line.split(separator) for line in text.split("\n"))
        return ([_unquoted(cell) for cell in cells] for cells in lines)
    return (unfolded(cells) for _, cells in split_rows(text, separator))


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if re.fullmatch('"(?:[^"]|"")*"', cell) else cell


def _aligned(text: str) -> Iterator[list[str]]:
    """Yield the cells of a fixed-width table, cutting each line where the header's names begin."""
    lines = text.split("\n")
    for number, line in enumerate(lines[:ROWS_ABOVE]):
        names = list(re.finditer(r"\S+(?: \S+)*", line))
        if _is_header([name[0] for name in names]):
            cuts = list(pairwise([0, *(name.start() for name in names[1:]), None]))
            yield from ([row[first:stop] for first, stop in cuts] for row in lines[number:])
            return
