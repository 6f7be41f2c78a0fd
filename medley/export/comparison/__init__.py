"""Render a comparison of two files in a format that is given by name."""

from pathlib import Path
from typing import TYPE_CHECKING

from medley.export.text import to_json

if TYPE_CHECKING:
    from medley.search.works.results import Comparison

COMPARISON_FORMATS = ("table", "json", "csv", "html", "png", "svg")


def render_comparison(
    comparison: "Comparison", format: str, *, folder: Path | None = None, width: int | None = None
) -> str | bytes:
    """Return the content of a file in `folder`, which is None for standard output."""
    from medley.export.comparison.table import comparison_table, passages_csv, verdict_sentence

    if format == "html":
        from medley.export.comparison.page import comparison_page

        return comparison_page(comparison, folder)
    if format in ("png", "svg"):
        from medley.export.comparison.picture import plot_picture

        names = f"A: {Path(comparison.source).name}", f"B: {Path(comparison.other).name}"
        return plot_picture(comparison.plot, comparison.passages, names, verdict_sentence(comparison), format)
    if format == "table":
        return comparison_table(comparison, width)
    return passages_csv(comparison) if format == "csv" else to_json(comparison.to_dict())
