"""Place each fragment's edges, from how the match fades and where the sound changes."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from medley import models
from medley.features.types import FRAME_RATE
from medley.search import settings
from medley.search.blends import crossing
from medley.search.judge import Judge
from medley.search.mix import RATE
from medley.search.overlaps import Passage
from medley.similarity.chroma import detrended, running_mean

_EVIDENCE_SECONDS = (1.0, 3.0)
_ANCHOR = round(6 * RATE)
"""The length of a passage's surest part, which no edge passes."""
_INWARD = round(45 * RATE)
_SLACK = round(0.8 * RATE)
"""An edge goes where the chance of being this near the truth is highest."""


@dataclass(frozen=True)
class Edge:
    """The frames at which a passage may start or end, outermost first, and what is known of each."""

    frames: np.ndarray
    rows: np.ndarray

    @cached_property
    def logits(self) -> np.ndarray:
        return models.perceptron("edges", self.rows).astype(np.float64)

    @property
    def likeliest(self) -> int:
        return _likeliest(self.frames, self.logits)


class Fit:
    """How well a passage's song fits at each frame of its track, 1 being as well as in its better parts."""

    def __init__(self, judge: Judge, passage: Passage) -> None:
        self.passage, track = passage, passage.track
        ours, theirs = (detrended(side, RATE).reshape(len(side), -1) for side in judge.aligned_chroma(track))
        plain = (ours * theirs).sum(axis=1) / (
            np.linalg.norm(ours, axis=1) * np.linalg.norm(theirs, axis=1) + 0.1
        )
        both = np.stack([track.steps["similarity"] - track.steps["cost"].clip(0, 1), plain], axis=1)
        inside = both[max(0, passage.first - track.first) : passage.last - track.first]
        blocks = running_mean(np.pad(inside, ((_ANCHOR // 2,) * 2, (0, 0))), _ANCHOR)[_ANCHOR // 2 :][
            : len(inside)
        ]
        self.anchor = max(passage.first, track.first) + int(blocks.sum(axis=1).argmax())
        self._values = both / np.maximum(np.percentile(blocks, 70, axis=0), 0.1)

    def at(self, frames: np.ndarray) -> np.ndarray:
        """(frames, 2): by the embedding and by plain chroma; 0 beyond the track."""
        track = self.passage.track
        inside = (frames >= track.first) & (frames < track.last)
        return self._values[np.clip(frames - track.first, 0, len(self._values) - 1)] * inside[:, None]


def describe_edge(judge: Judge, fit: Fit, neighbour: Fit | None, *, is_start: bool) -> Edge:
    """`neighbour` is the next accepted passage on that side."""
    passage, outward, end = fit.passage, round(settings.MARGIN * RATE), judge.changes.frames
    if is_start:
        outermost = max(neighbour.anchor if neighbour else 0, passage.first - outward)
        frames = np.arange(outermost, max(outermost, min(fit.anchor - 1, passage.first + _INWARD)) + 1)
    else:
        outermost = min(neighbour.anchor if neighbour else end, passage.last + outward)
        frames = np.arange(outermost, min(outermost, max(fit.anchor + 1, passage.last - _INWARD)) - 1, -1)
    first_inside, inward = (frames, 1) if is_start else (frames - 1, -1)
    own = fit.at(first_inside)
    theirs = neighbour.at(first_inside) if neighbour else np.zeros_like(own)
    columns = []
    for gain in (own - 0.3, own - 0.6, own - theirs, own - np.maximum(theirs, 0.35)):
        totals = np.cumsum(gain[::-1], axis=0)[::-1]
        columns.append(np.log1p(totals.max(axis=0) - totals))
    for side in (fit, neighbour):
        for seconds in _EVIDENCE_SECONDS:
            steps = inward * np.arange(round(seconds * RATE))[:, None]
            for window in (first_inside + steps, first_inside - inward - steps):
                columns.append(
                    side.at(window.ravel()).reshape(-1, len(frames), 2).mean(axis=0) if side else theirs
                )
    change = judge.changes.across(frames)
    # A stronger change between a frame and the passage makes that frame an unlikely edge.
    passed = np.maximum.accumulate(change[::-1], axis=0)[::-1]
    columns += [change - np.median(change, axis=0), change - passed]
    columns += [judge.changes.strangeness(frames, way, fit.anchor) for way in (inward, -inward)]
    beyond = (passage.first - frames if is_start else frames - passage.last) / RATE
    jumps = np.isin(frames, passage.track.jumps())
    context = [
        np.arcsinh(beyond),
        np.log1p(np.abs(beyond)),
        np.log1p(np.abs(frames - fit.anchor) / RATE),
        np.cumsum(jumps[::-1])[::-1] > 0,
        running_mean(jumps.astype(np.float32), round(4 * RATE)) > 0,
        (frames == 0) | (frames == end),
        np.full(len(frames), is_start),
    ]
    return Edge(frames, np.hstack([*columns, np.stack(context, axis=1)]))


def describe_edges(judge: Judge, passages: list[Passage]) -> list[tuple[Edge, Edge]]:
    """The start and the end of each of these passages, which are in order."""
    fits = [Fit(judge, passage) for passage in passages]
    return [
        (describe_edge(judge, fit, before, is_start=True), describe_edge(judge, fit, after, is_start=False))
        for before, fit, after in zip([None, *fits], fits, [*fits[1:], None], strict=False)
    ]


def _likeliest(frames: np.ndarray, logits: np.ndarray) -> int:
    odds = np.exp(logits - logits.max())
    near = np.convolve(np.pad(odds, _SLACK), np.hanning(2 * _SLACK + 3)[1:-1], mode="valid")
    return int(frames[(near + odds).argmax()])


def place_edges(judge: Judge, passages: list[Passage]) -> list[Passage]:
    """Passages that overlap or nearly meet share one edge."""
    edges = describe_edges(judge, passages)
    firsts, lasts = ([pair[side].likeliest for pair in edges] for side in (0, 1))
    silent = judge.mix.chroma[:: round(FRAME_RATE / RATE)].max(axis=(1, 2)) == 0
    for place, ((_, end), (start, _)) in enumerate(pairwise(edges)):
        gap = silent[lasts[place] : firsts[place + 1]]
        shared, in_end, in_start = np.intersect1d(end.frames, start.frames, return_indices=True)
        if len(shared) and len(gap) <= settings.CLOSED_GAP * RATE and gap.sum() < RATE:
            edge = _likeliest(shared, (end.logits[in_end] + start.logits[in_start]) / 2)
            lasts[place] = firsts[place + 1] = crossing(
                judge, passages[place].core, passages[place + 1].core, edge
            )
        lasts[place] = min(lasts[place], firsts[place + 1])
    return [
        replace(passage, first=first, last=last)
        for passage, first, last in zip(passages, firsts, lasts, strict=True)
    ]
