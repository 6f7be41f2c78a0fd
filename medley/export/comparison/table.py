"""A comparison as text for people, and as CSV."""

from typing import TYPE_CHECKING

from medley.export.naming import counted, range_in_song, rendition, semitones, time_range
from medley.export.text import clock, one_line
from medley.export.write.columns import align_columns, paragraph
from medley.export.write.spreadsheet import BAR_FIELDS, bars_cell, to_csv

if TYPE_CHECKING:
    from medley.search.works.results import Comparison

NUMERIC = ("#", "In A", "In B", "Bars in A", "Bars in B", "Key", "Tempo", "Confidence")
_VERDICTS = {
    "same recording": "The same recording",
    "versions": "Versions of one work",
    "shared passages": "Shared passages",
    "unrelated": "Unrelated",
}
_FIELDS = ("start", "end", "song_start", "song_end", "transpose", "tempo_ratio", "qmax", "confidence")


def verdict_sentence(comparison: "Comparison") -> str:
    passages = comparison.passages
    if not passages:
        return f"{_VERDICTS[comparison.verdict]}: no passage is sure enough to list."
    seconds = sum(one.end - one.start for one in passages)
    share = f"{clock(seconds)} or {seconds / comparison.duration:.0%} of A"
    return f"{_VERDICTS[comparison.verdict]}: {counted(len(passages), 'passage')}, {share}."


def comparison_table(comparison: "Comparison", width: int | None) -> str:
    lines = [
        f"A: {one_line(comparison.source)} ({clock(comparison.duration)})",
        f"B: {one_line(comparison.other)} ({clock(comparison.other_duration)})",
        verdict_sentence(comparison),
    ]
    heading = "".join(paragraph(line, width) for line in lines)
    if not comparison.passages:
        return heading
    optional = ("Plays", "Bars in B", "Bars in A", "Confidence")
    table = align_columns(*passage_cells(comparison), right=NUMERIC, width=width, optional=optional)
    return f"{heading}\n{table}"


def passage_cells(comparison: "Comparison") -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows. Key and tempo are A's, against B."""
    rows = [
        {
            "#": str(number),
            "In A": time_range(one),
            "Bars in A": "-".join(map(str, one.bars or ())),
            "In B": range_in_song(one),
            "Bars in B": "-".join(map(str, one.song_bars or ())),
            "Plays": rendition(one),
            "Key": semitones(one.transpose or 0),
            "Tempo": f"{one.tempo_ratio:.2f}x",
            "Confidence": f"{one.confidence:.2f}",
        }
        for number, one in enumerate(comparison.passages, 1)
    ]
    header = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
    return header, [[row[name] for name in header] for row in rows]


def passages_csv(comparison: "Comparison") -> str:
    """Without passages there is one row, which has only the files and the verdict."""
    whole = [comparison.source, comparison.other, comparison.verdict]
    rows = [
        [
            *whole,
            *(getattr(one, name) for name in _FIELDS),
            rendition(one),
            *(bars_cell(getattr(one, name)) for name in BAR_FIELDS),
        ]
        for one in comparison.passages
    ]
    header = ["source", "other", "verdict", *_FIELDS, "plays", *BAR_FIELDS]
    return to_csv(header, rows or [whole + [""] * (len(header) - len(whole))])
