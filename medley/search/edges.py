"""Place each fragment's edges, from how the match fades and where the sound changes."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from medley import models
from medley.features.types import FRAME_RATE, Features
from medley.search import settings
from medley.search.evidence import Judge
from medley.search.mix import RATE
from medley.search.overlaps import Passage
from medley.similarity.chroma import detrended, running_mean

_CHANGE_SECONDS = (0.6, 2.0, 6.0)
_EVIDENCE_SECONDS = (1.0, 3.0)
_INWARD = round(12 * RATE)
_SLACK = round(0.8 * RATE)
"""An edge goes where the chance of being this near the truth is highest."""


@dataclass(frozen=True)
class Edge:
    """The frames at which a passage may start or end, outermost first, and what is known of each."""

    frames: np.ndarray
    rows: np.ndarray

    def chances(self) -> np.ndarray:
        logits = models.perceptron("edges", self.rows)
        odds = np.exp(logits - logits.max())
        return odds / odds.sum()


def change_curves(mix: Features) -> np.ndarray:
    """(frames, curves): how much timbre, melody, harmony and tuning differ across each frame's start."""
    step = round(FRAME_RATE / RATE)
    frames = np.arange(int(mix.duration * RATE) + 3)
    curves = []
    for values in (mix.bands, mix.chroma[:, 0], mix.chroma[:, 1], np.exp(2j * np.pi * mix.tuning)[:, None]):
        totals = np.concatenate(
            [np.zeros_like(values[:1]), np.cumsum(values, axis=0, dtype=np.result_type(values, "f8"))]
        )
        for seconds in _CHANGE_SECONDS:
            reach = round(seconds * FRAME_RATE)
            before, at, after = (
                np.clip(frames * step + shift, 0, len(values)) for shift in (-reach, 0, reach)
            )
            means = [
                (totals[b] - totals[a]) / np.maximum(1, b - a)[:, None]
                for a, b in ((before, at), (at, after))
            ]
            distance = np.linalg.norm(means[1] - means[0], axis=1) * ((before < at) & (at < after))
            curves.append(np.log(distance + 0.03))
    return np.stack(curves, axis=1)


def _evidence(judge: Judge, passage: Passage | None, frames: np.ndarray) -> np.ndarray:
    """(frames, 2): the embedding's and the plain chroma's similarity, 1 being usual for the passage."""
    out = np.zeros((len(frames), 2))
    if passage:
        track = passage.track
        ours, theirs = (detrended(side, RATE).reshape(len(side), -1) for side in judge.aligned_chroma(track))
        plain = (ours * theirs).sum(axis=1) / (
            np.linalg.norm(ours, axis=1) * np.linalg.norm(theirs, axis=1) + 0.1
        )
        both = np.stack([track.steps["similarity"] - track.steps["cost"].clip(0, 1), plain], axis=1)
        usual = both[passage.first - track.first : passage.last - track.first].mean(axis=0)
        inside = (frames >= track.first) & (frames < track.last)
        out[inside] = both[frames[inside] - track.first] / np.maximum(usual, 0.1)
    return out


def describe_edge(
    judge: Judge, changes: np.ndarray, passage: Passage, neighbour: Passage | None, *, is_start: bool
) -> Edge:
    """`neighbour` is the next accepted passage on that side."""
    inward, end = min(_INWARD, (passage.last - passage.first) // 2), len(changes) - 2
    outward = round(settings.MARGIN * RATE)
    if is_start:
        limit = (neighbour.first + neighbour.last) // 2 if neighbour else 0
        frames = np.arange(max(limit, passage.first - outward), passage.first + inward)
    else:
        limit = (neighbour.first + neighbour.last) // 2 if neighbour else end
        frames = np.arange(min(limit, passage.last + outward), passage.last - inward, -1)
    first_inside = frames if is_start else frames - 1
    own, theirs = (_evidence(judge, one, first_inside) for one in (passage, neighbour))
    columns = []
    for gain in (own - 0.3, own - 0.6, own - theirs, own - np.maximum(theirs, 0.35)):
        totals = np.cumsum(gain[::-1], axis=0)[::-1]
        columns.append(np.log1p(totals.max(axis=0) - totals))
    for evidence in (own, theirs):
        for seconds in _EVIDENCE_SECONDS:
            half, padded = (
                round(seconds * RATE / 2),
                np.pad(evidence, ((_INWARD, _INWARD), (0, 0)), mode="edge"),
            )
            means = running_mean(padded, 2 * half)
            columns += [means[_INWARD + shift :][: len(frames)] for shift in (-half - 1, half)]
    change = changes[frames]
    # A stronger change between a frame and the passage makes that frame an unlikely edge.
    passed = np.maximum.accumulate(change[::-1], axis=0)[::-1]
    beyond = (passage.first - frames if is_start else frames - passage.last) / RATE
    context = [
        np.arcsinh(beyond),
        np.abs(beyond),
        (frames == 0) | (frames == end),
        np.full(len(frames), is_start),
    ]
    rows = np.hstack(
        [*columns, change - np.median(change, axis=0), change - passed, np.stack(context, axis=1)]
    )
    return Edge(frames, rows)


def describe_edges(judge: Judge, passages: list[Passage]) -> list[tuple[Edge, Edge]]:
    changes, sides = change_curves(judge.mix), [None, *passages, None]
    return [
        (
            describe_edge(judge, changes, passage, sides[place], is_start=True),
            describe_edge(judge, changes, passage, sides[place + 2], is_start=False),
        )
        for place, passage in enumerate(passages)
    ]


def _likeliest(frames: np.ndarray, chances: np.ndarray) -> int:
    weights = np.hanning(2 * _SLACK + 3)[1:-1]
    near = np.convolve(np.pad(chances, _SLACK), weights, mode="valid")
    return int(frames[(near + chances).argmax()])


def place_edges(judge: Judge, passages: list[Passage]) -> list[Passage]:
    """Passages that overlap or nearly meet share one edge."""
    edges = describe_edges(judge, passages)
    firsts, lasts = (
        [_likeliest(pair[side].frames, pair[side].chances()) for pair in edges] for side in (0, 1)
    )
    sounding = (judge.mix.chroma.max(axis=(1, 2)) > 0)[:: round(FRAME_RATE / RATE)]
    for place, ((_, end), (start, _)) in enumerate(pairwise(edges)):
        gap = sounding[lasts[place] : firsts[place + 1]]
        shared, in_end, in_start = np.intersect1d(end.frames, start.frames, return_indices=True)
        if len(shared) and len(gap) <= settings.CLOSED_GAP * RATE and np.sum(~gap) < RATE:
            joint = np.sqrt(end.chances()[in_end] * start.chances()[in_start])
            lasts[place] = firsts[place + 1] = _likeliest(shared, joint)
        lasts[place] = min(lasts[place], firsts[place + 1])
    return [
        replace(passage, first=first, last=last)
        for passage, first, last in zip(passages, firsts, lasts, strict=True)
    ]
