"""A comparison as one HTML page that plays both sides. It needs no network or server."""

import hashlib
import os
import warnings
from base64 import b64encode
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING

from medley import __version__
from medley.errors import MedleyWarning
from medley.export.comparison.table import NUMERIC, passage_cells, verdict_sentence
from medley.export.display import html_table
from medley.export.formats import is_missing
from medley.export.naming import PALETTE, path_pieces
from medley.export.page.figures import plot_image
from medley.export.page.sound import MAX_EMBEDDED_SECONDS, encoded_passages, link_to
from medley.export.text import clock, one_line, to_json
from medley.results import Span

if TYPE_CHECKING:
    from medley.search.works.results import Comparison

_PLOT_PIXELS = 900


def comparison_page(comparison: "Comparison", folder: Path | None) -> str:
    script, pieces = _asset("comparison.js"), [path_pieces(one) for one in comparison.passages]
    lengths = comparison.duration, comparison.other_duration
    lines = (
        f'<line x1="{start:.2f}" y1="{lengths[1] - low:.2f}" x2="{end:.2f}" y2="{lengths[1] - high:.2f}" '
        f'stroke="{PALETTE[number % len(PALETTE)]}"/>'
        for number, own in enumerate(pieces, 1)
        for (start, low), (end, high) in own
    )
    return Template(_asset("comparison.html")).substitute(
        a=escape(one_line(os.path.basename(comparison.source))),
        b=escape(one_line(os.path.basename(comparison.other))),
        verdict=escape(verdict_sentence(comparison)),
        a_seconds=lengths[0],
        b_seconds=lengths[1],
        a_length=clock(lengths[0]),
        b_length=clock(lengths[1]),
        a_sound=_player("a", comparison.source, lengths[0], folder),
        b_sound=_player("b", comparison.other, lengths[1], folder),
        image=plot_image(comparison.plot, _PLOT_PIXELS),
        paths="".join(lines),
        table=html_table(*passage_cells(comparison), NUMERIC) * bool(pieces),
        pieces=to_json({"passages": pieces}, indent=None),
        script=script,
        script_hash=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        version=__version__,
    )


def _player(side: str, path: str, seconds: float, folder: Path | None) -> str:
    """A long file is linked where it lies, if browsers can play it."""
    if is_missing(path):
        warnings.warn(f"{path}: not found, so the page has no sound of it", MedleyWarning, stacklevel=4)
        return "<p>The file was not found.</p>"
    if seconds > MAX_EMBEDDED_SECONDS and (link := link_to(path, folder)):
        warnings.warn(
            f"{path}: is long, so the page links to it; keep it where it is", MedleyWarning, stacklevel=4
        )
    else:
        [clip] = encoded_passages(path, [Span(0, seconds)])
        assert isinstance(clip.content, bytes)
        link = f"data:audio/webm;base64,{b64encode(clip.content).decode()}"
    return f'<audio id="{side}" controls aria-label="{side.upper()}" src="{escape(link)}"></audio>'


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
