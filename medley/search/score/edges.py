"""The edge model says where a segment starts and ends, from how the match fades and the sound changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.models.perceptron import classify
from medley.search.alignment import aligned_chroma
from medley.search.changes import ASPECTS, CURVES
from medley.search.context import SearchContext
from medley.search.options import MARGIN
from medley.search.segment import Segment
from medley.similarity.chroma import note_changes
from medley.similarity.detrending import running_mean

MODEL = "edges"
_MEASURES = ("embedding", "chroma")
_EVIDENCE_SECONDS = (1.0, 3.0)
_ANCHOR = round(6 * ALIGN_FPS)
"""The length of a segment's surest part, which no edge passes."""
_INWARD = round(45 * ALIGN_FPS)
_SLACK = round(0.8 * ALIGN_FPS)
"""An edge goes where the chance of being this near the truth is highest."""


@dataclass(frozen=True)
class Edge:
    """The frames at which a segment may start or end, outermost first, and the model's inputs for each."""

    frames: np.ndarray
    inputs: dict[str, np.ndarray]

    @cached_property
    def logits(self) -> np.ndarray:
        return classify(MODEL, self.inputs)

    @cached_property
    def likeliest(self) -> int:
        return _likeliest(self.frames, self.logits)


class Fit:
    """How well a segment's song fits at each frame of its alignment; its better parts score 1."""

    def __init__(self, context: SearchContext, segment: Segment) -> None:
        self.segment, alignment = segment, segment.alignment
        ours, theirs = (
            note_changes(side).reshape(len(side), -1) for side in aligned_chroma(context, alignment)
        )
        plain = (ours * theirs).sum(axis=1) / (
            np.linalg.norm(ours, axis=1) * np.linalg.norm(theirs, axis=1) + 0.1
        )
        both = np.stack([alignment.steps["similarity"] - alignment.steps["cost"].clip(0, 1), plain], axis=1)
        inside = both[max(0, segment.first - alignment.first) : segment.stop - alignment.first]
        blocks = running_mean(np.pad(inside, ((_ANCHOR // 2,) * 2, (0, 0))), _ANCHOR + 1)[_ANCHOR // 2 :][
            : len(inside)
        ]
        self.anchor = max(segment.first, alignment.first) + int(blocks.sum(axis=1).argmax())
        self._values = both / np.maximum(np.percentile(blocks, 70, axis=0), 0.1)

    def at(self, frames: np.ndarray) -> np.ndarray:
        """Return (frames, _MEASURES) values, which are 0 beyond the alignment."""
        alignment = self.segment.alignment
        inside = (frames >= alignment.first) & (frames < alignment.stop)
        return self._values[np.clip(frames - alignment.first, 0, len(self._values) - 1)] * inside[:, None]


def describe_edge(context: SearchContext, fit: Fit, neighbour: Fit | None, *, is_start: bool) -> Edge:
    """`neighbour` is the next accepted segment on that side."""
    segment, outward, end = fit.segment, round(MARGIN * ALIGN_FPS), context.changes.frames
    if is_start:
        outermost = max(neighbour.anchor if neighbour else 0, segment.first - outward)
        frames = np.arange(outermost, max(outermost, min(fit.anchor - 1, segment.first + _INWARD)) + 1)
    else:
        outermost = min(neighbour.anchor if neighbour else end, segment.stop + outward)
        frames = np.arange(outermost, min(outermost, max(fit.anchor + 1, segment.stop - _INWARD)) - 1, -1)
    first_inside, inward = (frames, 1) if is_start else (frames - 1, -1)
    own = fit.at(first_inside)
    theirs = neighbour.at(first_inside) if neighbour else np.zeros_like(own)
    inputs: dict[str, np.ndarray] = {}

    def add(name: str, columns: np.ndarray, kinds: Sequence[str]) -> None:
        inputs.update({f"{name}_{kind}": column for kind, column in zip(kinds, columns.T, strict=True)})

    # What is lost against the best edge, if the fit is summed less each of these.
    floors = {"low": 0.3, "high": 0.6, "neighbour": theirs, "neighbour_or_low": np.maximum(theirs, 0.35)}
    for name, floor in floors.items():
        totals = np.cumsum((own - floor)[::-1], axis=0)[::-1]
        add(f"loss_over_{name}", np.log1p(totals.max(axis=0) - totals), _MEASURES)
    for whose, side in (("own", fit), ("neighbour", neighbour)):
        for seconds in _EVIDENCE_SECONDS:
            steps = inward * np.arange(round(seconds * ALIGN_FPS))[:, None]
            for where, window in (
                ("inside", first_inside + steps),
                ("outside", first_inside - inward - steps),
            ):
                mean = side.at(window.ravel()).reshape(-1, len(frames), 2).mean(axis=0) if side else theirs
                add(f"{whose}_fit_{seconds:g}s_{where}", mean, _MEASURES)
    change = context.changes.across(frames)
    add("change", change - np.median(change, axis=0), CURVES)
    # A stronger change between a frame and the segment makes that frame an unlikely edge.
    add("change_less_inner", change - np.maximum.accumulate(change[::-1], axis=0)[::-1], CURVES)
    for where, way in (("inside", inward), ("outside", -inward)):
        add(f"distance_{where}", context.changes.distance_from(frames, way, fit.anchor), ASPECTS)
    beyond = (segment.first - frames if is_start else frames - segment.stop) / ALIGN_FPS
    place = {
        "seconds_outward": np.arcsinh(beyond),
        "seconds_moved": np.log1p(np.abs(beyond)),
        "seconds_from_anchor": np.log1p(np.abs(frames - fit.anchor) / ALIGN_FPS),
        "is_end_of_mix": (frames == 0) | (frames == end),
        "is_start": np.full(len(frames), is_start),
    }
    return Edge(frames, inputs | place)


def describe_edges(context: SearchContext, segments: list[Segment]) -> list[tuple[Edge, Edge]]:
    """Return the start and the end of each of these segments, which are in order."""
    fits = [Fit(context, segment) for segment in segments]
    return [
        (
            describe_edge(context, fit, before, is_start=True),
            describe_edge(context, fit, after, is_start=False),
        )
        for before, fit, after in zip([None, *fits], fits, [*fits[1:], None], strict=False)
    ]


def _likeliest(frames: np.ndarray, logits: np.ndarray) -> int:
    odds = np.exp(logits - logits.max())
    near = np.convolve(np.pad(odds, _SLACK), np.hanning(2 * _SLACK + 3)[1:-1], mode="valid")
    return int(frames[(near + odds).argmax()])


def shared_edge(end: Edge, start: Edge) -> int | None:
    """Return the likeliest frame at which one segment ends and the next starts, if there is any."""
    shared, in_end, in_start = np.intersect1d(end.frames, start.frames, return_indices=True)
    return _likeliest(shared, (end.logits[in_end] + start.logits[in_start]) / 2) if len(shared) else None
