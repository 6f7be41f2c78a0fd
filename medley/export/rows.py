"""Apply one change to every row of a timeline."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from medley.results import Fragment, Timeline


def with_each_row(timeline: Timeline, change: Callable[[Fragment], Fragment]) -> Timeline:
    """Change the fragments and the layers."""
    fragments, layers = (tuple(map(change, some)) for some in (timeline.fragments, timeline.layers))
    return replace(timeline, fragments=fragments, layers=layers)


def with_each_song(timeline: Timeline, change: Callable[[Any], Any]) -> Timeline:
    """Change the fragments, the layers, their runners-up and the guesses."""
    changed = with_each_row(
        timeline, lambda row: replace(change(row), alternatives=tuple(map(change, row.alternatives)))
    )
    return replace(changed, guesses=tuple(map(change, timeline.guesses)))
