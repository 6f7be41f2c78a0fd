"""An explanation says why each row and gap got its song, or none: the candidates and their named scores."""

from medley.export.naming import gap_name, song_name
from medley.export.text import clock, one_line
from medley.results import Alternative, Fragment, Gap, Timeline

_NO_CANDIDATE = {
    "music": "No indexed song fits here for long enough to be scored.",
    "other": "It holds no chords, so it is taken for silence, talk or applause.",
}


def explanation(timeline: Timeline) -> str:
    heading = (
        f"{one_line(timeline.source)}: each score is in log odds, and a candidate's scores add up to its "
        "confidence.\nA sum of 0 is 0.50, +0.4 is 0.60 and +2.2 is 0.90. Q measures likeness times length.\n"
    )
    layers = ((layer, "layer") for layer in timeline.layers)
    rows: list[tuple[Fragment | Gap, str]] = [
        *((fragment, "named") for fragment in timeline.fragments),
        *((gap, "") for gap in timeline.unidentified),
        *layers,
    ]
    return "\n".join([heading, *(_row(*row) for row in sorted(rows, key=lambda row: row[0].start))])


def _row(row: Fragment | Gap, role: str) -> str:
    if isinstance(row, Gap):
        name, lines = gap_name(row), [_candidate("too unsure", guess) for guess in row.alternatives]
        lines += [_NO_CANDIDATE[row.kind]] * (row.kind == "other" or not lines)
    else:
        name, lines = song_name(row), [_candidate(role, row)]
        lines += (
            _candidate("same work" if other.same_work else "rival", other) for other in row.alternatives
        )
        lines += [f"{'heard':10} {one_line(row.words)}"] if row.words else []
    times = f"{clock(row.start, decimals=1)}-{clock(row.end, decimals=1)}"
    return f"{times} {one_line(name)}\n" + "".join(f"  {line}\n" for line in lines)


def _candidate(role: str, song: Fragment | Alternative) -> str:
    scores = ", ".join(f"{one_line(name)} {score:+.1f}" for name, score in song.scores.items())
    q = "-" if song.qmax is None else f"{song.qmax:.1f}"
    return f"{role:10} {song.confidence:.2f}  Q {q:>5}  {one_line(song_name(song))}" + f": {scores}" * bool(
        scores
    )
