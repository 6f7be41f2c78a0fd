"""CSV in which numbers stay numbers and text stays text."""

import csv
import io
from collections.abc import Iterable, Sequence

from medley.export.naming import rendition
from medley.export.text import printable
from medley.results import FOUND_NAMES, TAG_NAMES, Fragment, Match, Ranking, Timeline

DECIMALS = 3
_FORMULA_STARTS = ("=", "+", "-", "@")
_FRAGMENT_NUMBERS = (
    "start",
    "end",
    "song_start",
    "song_end",
    "transpose",
    "tempo_ratio",
    "qmax",
    "confidence",
)
_FRAGMENT_FIELDS = ("song", "title", "artist", *_FRAGMENT_NUMBERS, "section")
_MATCH_FIELDS = ("song", "title", "artist", "qmax", "confidence", "transpose")
_HEARD_FIELDS = ("evidence", "words")
FIRST_TAGS = TAG_NAMES[:5]
LATER_TAGS = TAG_NAMES[5:]
"""A program may count the columns, so those that a release lacked come last."""
BAR_FIELDS = ("bars", "song_bars")
_PLACE_FIELDS = ("work", "start", "end", "song_start", "song_end")
NUMERIC_COLUMNS = (*_FRAGMENT_NUMBERS, "offset", "duration", "bpm")


def timeline_csv(timeline: Timeline) -> str:
    """Return CSV with a row for each fragment, and then for each layer."""
    rows = (
        [
            *(getattr(fragment, name) for name in _FRAGMENT_FIELDS),
            "; ".join(f"{other.song} ({other.confidence:.2f})" for other in fragment.alternatives),
            timeline.source,
            kind,
            rendition(fragment),
            *map(fragment.tags.get, FIRST_TAGS),
            "yes" if fragment.confirmed else "",
            fragment.path,
            fragment.offset,
            timeline.duration,
            *(getattr(fragment, name) for name in FOUND_NAMES),
            *_heard(fragment),
            fragment.work,
            *map(fragment.tags.get, LATER_TAGS),
            *(bars_cell(getattr(fragment, name)) for name in BAR_FIELDS),
            fragment.bpm,
            fragment.key,
        ]
        for kind, fragments in (("fragment", timeline.fragments), ("layer", timeline.layers))
        for fragment in fragments
    )
    header = [
        *_FRAGMENT_FIELDS,
        "alternatives",
        "source",
        "kind",
        "plays",
        *FIRST_TAGS,
        "confirmed",
        "path",
        "offset",
        "duration",
    ]
    found = (f"found_{name}" for name in FOUND_NAMES)
    return to_csv([*header, *found, *_HEARD_FIELDS, "work", *LATER_TAGS, *BAR_FIELDS, "bpm", "key"], rows)


def ranking_csv(ranking: Ranking) -> str:
    rows = (
        [
            rank,
            *(getattr(match, name) for name in _MATCH_FIELDS),
            ranking.source,
            rendition(match),
            *_heard(match),
            *(getattr(match, name) for name in _PLACE_FIELDS),
        ]
        for rank, match in enumerate(ranking.matches, 1)
    )
    header = ["rank", *_MATCH_FIELDS, "source", "plays", *_HEARD_FIELDS, *_PLACE_FIELDS]
    return to_csv(header, rows)


def bars_cell(bars: tuple[int, int] | None) -> str:
    """A spreadsheet would take 3-12 for a date, so this writes 3 to 12."""
    return " to ".join(map(str, bars or ()))


def _heard(row: Fragment | Match) -> tuple[str, str | None]:
    return " ".join(row.evidence), row.words


def to_csv(header: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(header)
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def unguarded(cell: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running the cell as a formula."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else cell


def _needs_guard(text: str) -> bool:
    return text.lstrip("'").lstrip().startswith(_FORMULA_STARTS)


def _cell(value: str | float | None) -> str | float:
    if value is None or isinstance(value, str):
        text = printable(value or "")
        return f"'{text}" if _needs_guard(text) else text
    return value if isinstance(value, int) else round(float(value), DECIMALS)
