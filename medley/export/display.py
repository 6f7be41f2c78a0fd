"""How results show themselves: a short `repr`, and HTML for a notebook."""

from collections.abc import Collection, Iterable, Sequence
from html import escape

from medley.export.naming import entries, song_name, summary, time_range
from medley.export.text import clock, one_line
from medley.export.write.table import NUMERIC, ranking_cells, timeline_cells
from medley.results import Fragment, Ranking, Timeline

_LONGEST_NAME = 60
_MOST_ROWS = 200


def fragment_repr(fragment: Fragment) -> str:
    name = _short(song_name(fragment))
    return f"<Fragment {time_range(fragment)} {name}, confidence {fragment.confidence:.2f}>"


def timeline_repr(timeline: Timeline) -> str:
    return f"<Timeline of {_short(timeline.source)}: {summary(timeline)}>"


def ranking_repr(ranking: Ranking) -> str:
    best = (
        f"{_short(one.song)} first of {len(ranking.matches)}, confidence {one.confidence:.2f}"
        for one in ranking.matches
    )
    return f"<Ranking of {_short(ranking.source)}: {next(best, 'no indexed song found')}>"


def timeline_html(timeline: Timeline) -> str:
    """Return a bar of the fragments above their table. It needs no script, style sheet or sound."""
    scale = 100 / (timeline.duration or 1)
    blocks = "".join(
        f'<span title="{_text(one.name)}" style="position:absolute;overflow:hidden;box-sizing:border-box;'
        f"padding-left:2px;border-right:1px solid;color:#fff;background:{one.colour};"
        f"left:{scale * one.fragment.start:.2f}%;"
        f'width:{scale * (one.fragment.end - one.fragment.start):.2f}%">'
        f"{one.number}</span>"
        for one in entries(timeline)[:_MOST_ROWS]
    )
    bar = f'<div style="position:relative;height:22px;line-height:22px;background:#8883">{blocks}</div>'
    header, rows = timeline_cells(timeline)
    rest = f"<p>and {len(rows) - _MOST_ROWS} more rows</p>" * (len(rows) > _MOST_ROWS)
    heading = f"<p><b>{_text(timeline.source)}</b>: {summary(timeline)}</p>"
    return _plain(heading + bar + html_table(header, rows[:_MOST_ROWS], NUMERIC) + rest)


def ranking_html(ranking: Ranking) -> str:
    heading = f"<p><b>{_text(ranking.source)}</b>: {clock(ranking.duration)}</p>"
    return _plain(heading + html_table(*ranking_cells(ranking), NUMERIC))


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]], right: Collection[str]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        sides = ("right" if name in right else "left" for name in header)
        own = (
            f'<{tag} style="text-align:{side}"><bdi>{_text(cell)}</bdi></{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(own)}</tr>\n"

    body = "".join(line("td", row) for row in rows)
    return f"<table>\n<thead>{line('th', header)}</thead>\n<tbody>{body}</tbody></table>\n"


def _plain(html: str) -> str:
    """Notebooks would read text between two dollar signs as a formula."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def _text(text: str) -> str:
    return escape(one_line(text))


def _short(name: str) -> str:
    name = one_line(name)
    return repr(name if len(name) <= _LONGEST_NAME else f"...{name[3 - _LONGEST_NAME :]}")
