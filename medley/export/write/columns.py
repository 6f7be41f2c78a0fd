"""Aligned columns of plain text. Cells are never read as markup or as terminal escapes."""

import re
from collections.abc import Collection, Sequence
from itertools import zip_longest

from medley.export.text import one_line

GUTTER = "  "
MIN_SHORTENED_WIDTH = 12
ROOM_FOR_TITLES = 40
"""Columns give way until titles have this room, even if the longest title must wrap anyway."""


def align_columns(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    *,
    right: Collection[str] = (),
    width: int | None = None,
    title: str | None = None,
    optional: Sequence[str] = (),
) -> str:
    """Return a table. The columns named in `right` are aligned to the right.

    Given a `width`, the `title` column stays whole: other text is shortened, then the `optional` columns are
    left out in their order, and only then does a title wrap.
    """
    from rich.cells import cell_len, set_cell_size

    lines = [dict(zip(header, map(one_line, row), strict=True)) for row in (header, *rows)]
    widths = {name: max(cell_len(line[name]) for line in lines) for name in header}
    if width:
        titles = [cell_len(line[title]) for line in lines] if title else []
        widths = _fitted(widths, width, right, title, titles, optional)

    def pieces(cell: str, name: str) -> list[str]:
        if cell_len(cell) <= widths[name]:
            return [cell]
        return wrapped(cell, widths[name]) if name == title else [set_cell_size(cell, widths[name] - 1) + "…"]

    def padded(cell: str, name: str) -> str:
        spare = " " * (widths[name] - cell_len(cell))
        return spare + cell if name in right else cell + spare

    table = "".join(
        GUTTER.join(map(padded, cells, widths)).rstrip() + "\n"
        for line in lines
        for cells in zip_longest(*(pieces(line[name], name) for name in widths), fillvalue="")
    )
    left_out = [name for name in header if name not in widths]
    return table + (
        paragraph(f"No room for: {', '.join(left_out)}. A file gets all columns.", width) if left_out else ""
    )


def room_for_titles(titles: Sequence[int], most: int) -> int:
    """Return the room that these lengths ask for, if at most `most` can be had."""
    return min(max(titles, default=0), max([ROOM_FOR_TITLES, *(size for size in titles if size <= most)]))


def paragraph(text: str, width: int | None) -> str:
    """Return the text as lines within `width`. Each is indented as the text is."""
    indent = text[: len(text) - len(text.lstrip(" "))]
    lines = [indent + line for line in wrapped(text, max(1, width - len(indent)))] if width else [text]
    return "".join(f"{line}\n" for line in lines)


def wrapped(text: str, width: int) -> list[str]:
    """Break the text into lines, at spaces where it has any. A wide letter counts twice."""
    from rich.cells import cell_len, chop_cells

    lines = [""]
    for word in re.findall(r" *[^ ]+", text):
        if lines[-1] and cell_len(lines[-1] + word) <= width:
            lines[-1] += word
        else:
            lines += chop_cells(word.lstrip(" "), width)
    return lines[1:] or [""]


def _fitted(
    whole: dict[str, int],
    width: int,
    right: Collection[str],
    title: str | None,
    titles: Sequence[int],
    optional: Sequence[str],
) -> dict[str, int]:
    """Return the widths of the columns that stay."""
    others = {name: size for name, size in whole.items() if name != title}

    def room(names: Collection[str]) -> int:
        least = (others[name] if name in right else min(others[name], MIN_SHORTENED_WIDTH) for name in names)
        return width - sum(size + len(GUTTER) for size in least)

    wanted = room_for_titles(titles, room(others.keys() - optional))
    for name in optional:
        if room(others) < wanted:
            others.pop(name, None)
    own = {title: min(whole[title], max(room(others), MIN_SHORTENED_WIDTH))} if title else {}
    widths = {name: size for name, size in (whole | own).items() if name in others or name == title}
    shortenable = [name for name in others if name not in right]
    while shortenable and sum(widths.values()) + len(GUTTER) * (len(widths) - 1) > width:
        if widths[widest := max(shortenable, key=widths.__getitem__)] <= MIN_SHORTENED_WIDTH:
            break
        widths[widest] -= 1
    return widths
