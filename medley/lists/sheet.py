"""CSV as spreadsheets save it: any separator, rows above the header, decimal commas."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator

from medley.lists.text import BRACKETED

SEPARATORS = ",;\t|"
ROWS_ABOVE = 30
_GROUPING = re.compile(r"[\s'\u2019]")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:(,[0-9]{3})+|(\.[0-9]{3})+)")

Row = tuple[int, dict[str, str]]
"""A row's line number, and its cells by column name."""


class SheetError(ValueError):
    """A spreadsheet is malformed. The message says what is wrong, and in which line."""


def read_sheet(text: str, needed: Collection[str]) -> list[Row] | None:
    """Return the rows, or None if no header has the `needed` columns. Column names are in snake case."""
    for separator in SEPARATORS:
        rows = split_rows(text, separator)
        for _, (_, cells) in zip(range(ROWS_ABOVE), rows, strict=False):
            names = list(map(column_name, unfolded(cells)))
            if set(needed) <= set(names):
                return list(_named(names, ((line, unfolded(one)) for line, one in rows)))
    return None


def uses_decimal_commas(cells: Iterable[str]) -> bool:
    """Return whether commas are decimal marks, judging by the unambiguous numbers.

    If all numbers are ambiguous, any comma is taken for a decimal mark.
    """
    numbers = [_GROUPING.sub("", cell) for cell in cells]
    telling = [re.findall("[.,]", one)[-1:] for one in numbers if not _THOUSANDS.fullmatch(one)]
    marks = [mark for found in telling for mark in found]
    return marks.count(",") > marks.count(".") if marks else any("," in one for one in numbers)


def plain_number(cell: str, *, has_decimal_commas: bool) -> str:
    """Rewrite a number with a decimal point and no grouping. Any other cell is returned as it is."""
    text = _GROUPING.sub("", cell).replace("\u2212", "-").removesuffix("s").removesuffix("x")
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    if not re.fullmatch(r"[+-]?[0-9.,:]+([eE][+-]?[0-9]+)?%?", text):
        return cell
    if "," in text and "." in text:
        text = text.replace("." if text.rfind(",") > text.rfind(".") else ",", "")
    elif _THOUSANDS.fullmatch(text):
        text = text.replace("." if has_decimal_commas else ",", "")
    text = text.replace(",", ".")
    return f"{text[:-1]}e-2" if text.endswith("%") else text


def split_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader, line = (
        csv.reader(
            io.StringIO(text.replace("\0", "")), delimiter=separator, skipinitialspace=separator != "\t"
        ),
        1,
    )
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise SheetError(f"line {line}: a quotation mark is never closed; close it") from None


def unfolded(cells: list[str]) -> list[str]:
    """Split a row that a spreadsheet put whole into its first cell because it expected another separator."""
    if cells and "," in cells[0] and not any(map(str.strip, cells[1:])):
        return next(split_rows(cells[0], ","))[1]
    return cells


def _named(names: list[str], rows: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    if twice := next((name for name in names if name and names.count(name) > 1), None):
        raise SheetError(f'two columns are called "{twice}"; delete one')
    for line, cells in rows:
        if any(cell.strip() for cell in cells[len(names) :]):
            raise SheetError(
                f"line {line} has more cells than the header; check its separators and quotation marks"
            )
        is_remark = cells and cells[0].startswith("#") and not any(cell.strip() for cell in cells[1:])
        if any(cell.strip() for cell in cells) and list(map(column_name, cells)) != names and not is_remark:
            yield line, {name: cell.strip() for name, cell in zip(names, cells, strict=False) if name}


def column_name(cell: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", re.sub(BRACKETED, "", cell).lower()))
