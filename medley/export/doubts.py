"""Which rows of a timeline need an ear. The page, the review's queue and the report all ask here."""

from medley.export.naming import entries_and_gaps, song_name
from medley.export.text import one_line
from medley.results import Alternative, Fragment, Gap, Timeline

SURE = 0.9
WORTH_SHOWING = 0.05
"""A runner-up or a guess is offered from this confidence on."""
UNKNOWN_SONG_SECONDS = 5.0
"""A gap of music this long may be a song. A shorter one is a transition."""


def doubtful_rows(timeline: Timeline) -> list[Fragment | Gap]:
    rows = (
        row if isinstance(row, Gap) else row.fragment for row in entries_and_gaps(timeline, with_layers=True)
    )
    return [row for row in rows if _is_doubtful(row)]


def why_doubtful(row: Fragment | Gap) -> str:
    other = next((one for one in offered(row) if one.confidence >= WORTH_SHOWING and not one.same_work), None)
    if isinstance(row, Gap):
        return "unidentified" + (f"; perhaps {_with_confidence(other)}" if other else "")
    return f"unsure of {_with_confidence(row)}" + (f"; or {_with_confidence(other)}" if other else "")


def offered(row: Fragment | Gap) -> list[Alternative]:
    """Return the runners-up that are worth hearing. A gap offers its best guess, however faint."""
    return [
        other
        for place, other in enumerate(row.alternatives)
        if other.confidence >= WORTH_SHOWING or (isinstance(row, Gap) and not place)
    ]


def is_unknown_song(gap: Gap) -> bool:
    return gap.kind == "music" and gap.end - gap.start >= UNKNOWN_SONG_SECONDS


def _is_doubtful(row: Fragment | Gap) -> bool:
    if row.confirmed:
        return False
    if isinstance(row, Gap):
        return is_unknown_song(row) or any(guess.confidence >= WORTH_SHOWING for guess in row.alternatives)
    return row.confidence < SURE


def _with_confidence(song: Fragment | Alternative) -> str:
    return f"{one_line(song_name(song))} ({song.confidence:.2f})"
