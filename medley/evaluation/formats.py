"""An evaluation as a table and as CSV."""

from medley.evaluation.results import Evaluation, PairScore
from medley.export.naming import counted
from medley.export.text import clock
from medley.export.write.columns import align_columns, paragraph
from medley.export.write.spreadsheet import to_csv

_HEADINGS = {
    "song_f": "Song F",
    "precision": "Precision",
    "recall": "Recall",
    "unknown_claimed": "Unknown claimed",
}


def evaluation_csv(evaluation: Evaluation) -> str:
    """Return a row for each pair, and then one of the kind "overall"."""
    rows = [["pair", one.name, *_figures(one), one.truth, one.timeline] for one in evaluation.pairs]
    overall = ["overall", None, *_figures(evaluation), None, None]
    return to_csv(["kind", "name", *_HEADINGS, "truth", "timeline"], [*rows, overall])


def evaluation_table(evaluation: Evaluation, *, width: int | None = None) -> str:
    """Return a line for each pair or, if there is only one, for each of its songs. The sums follow."""
    pairs = evaluation.pairs
    if len(pairs) == 1:
        header = ["Song", "Time", "F", "Precision", "Recall"]
        rows = [
            [one.song, clock(one.seconds), *map(_shown, (one.f, one.precision, one.recall))]
            for one in pairs[0].songs
        ]
    else:
        header = ["Mix", *_HEADINGS.values()]
        rows = [[one.name, *map(_shown, _figures(one))] for one in pairs]
    table = align_columns(header, rows, right=header[1:], width=width, title=header[0])
    figures = (f"{name} {_shown(value)}" for name, value in zip(_HEADINGS, _figures(evaluation), strict=True))
    summary = f"{counted(len(pairs), 'pair')}: {', '.join(figures)}"
    if evaluation.unpaired:
        summary += f"; {counted(len(evaluation.unpaired), 'file')} without a partner left out"
    return (table + "\n" if rows else "") + paragraph(summary, width)


def _figures(result: Evaluation | PairScore) -> list[float | None]:
    return [getattr(result, name) for name in _HEADINGS]


def _shown(figure: float | None) -> str:
    return "-" if figure is None else f"{figure:.3f}"
