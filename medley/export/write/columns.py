"""Aligned columns of plain text. Cells are never read as markup or as terminal escapes."""

from collections.abc import Collection, Sequence

from medley.export.text import one_line

GUTTER = "  "
MIN_SHORTENED_WIDTH = 12


def align_columns(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    *,
    right: Collection[str] = (),
    width: int | None = None,
) -> str:
    """Return a table with a line for each row. The columns named in `right` are aligned to the right.

    Given a `width`, the widest of the other columns are shortened until the table fits it.
    """
    from rich.cells import cell_len, set_cell_size

    lines = [[one_line(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    shortenable = [column for column, name in enumerate(header) if name not in right]
    while width and shortenable and sum(widths) + len(GUTTER) * (len(widths) - 1) > width:
        widest = max(shortenable, key=widths.__getitem__)
        if widths[widest] <= MIN_SHORTENED_WIDTH:
            break
        widths[widest] -= 1

    def fit(cell: str, name: str, size: int) -> str:
        spare = size - cell_len(cell)
        if spare < 0:
            return set_cell_size(cell, size - 1) + "…"
        return " " * spare + cell if name in right else cell + " " * spare

    return "".join(GUTTER.join(map(fit, line, header, widths)).rstrip() + "\n" for line in lines)
