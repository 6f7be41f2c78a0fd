"""Third stage: weigh what speaks for a passage, and turn it into a confidence."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from medley import models
from medley.features.types import HARMONY, MELODY
from medley.search import settings
from medley.search.edges import describe_edges
from medley.search.judge import Judge
from medley.search.mix import RATE
from medley.search.overlaps import Passage
from medley.search.proposals import SCAN_RATE
from medley.search.tracks import Track
from medley.similarity.chroma import agreement, centred, detrended, running_mean

_BLOCK = round(3 * RATE)
_LONGEST_COMPARED = round(60 * RATE)
_SOFT_Q = 3.0
"""Added to both sides of a ratio of Qs, so that two small ones give no large lead."""


@dataclass(frozen=True)
class Case:
    passage: Passage
    """Less whatever the match ran on into."""
    inputs: np.ndarray
    index_size: int

    @cached_property
    def log_odds(self) -> float:
        crowding = max(0.0, np.log(self.index_size / settings.LARGEST_FITTED_INDEX))
        return float(models.perceptron("verifier", self.inputs) - settings.CROWDING * crowding)

    @property
    def confidence(self) -> float:
        return chance(self.log_odds)


def chance(log_odds: float) -> float:
    """Rounded as it is shown, so that a threshold copied from a result keeps that result."""
    return round(float(0.5 + 0.5 * np.tanh(log_odds / 2)), 3)


def examine(judge: Judge, passage: Passage) -> Case:
    """A true match fills the span between two changes of sound; a chance match begins and ends anywhere."""
    ((start, end),) = describe_edges(judge, [passage])
    span = passage.track.within(start.likeliest, end.likeliest)
    trimmed = replace(passage, first=max(passage.first, span.first), last=min(passage.last, span.last))
    if trimmed.last - trimmed.first < RATE:
        trimmed, span = passage, passage.core
    core = trimmed.core
    framing = [
        *sorted(np.logaddexp.reduce(edge.logits) for edge in (start, end)),
        np.log(len(span.steps) / len(core.steps)),
        np.log(len(passage.core.steps) / len(core.steps)),
        span.steps["similarity"].mean(),
        np.arcsinh(span.q / _SOFT_Q),
    ]
    standing = [*_leads(judge, core), *_leads(judge, span), np.log(judge.index_size), *judge.company(core)]
    return Case(
        trimmed, np.array([*_path(core), *_content(judge, core), *framing, *standing]), judge.index_size
    )


def _path(core: Track) -> list[float]:
    steps, seconds = core.steps, len(core.steps) / RATE
    return [
        np.log(max(core.q, 0) + 1),
        np.log(seconds),
        *(steps[field].mean() for field in ("similarity", "clarity", "tune_only")),
        *np.percentile(running_mean(steps["similarity"], _BLOCK), [15, 85]),
        steps["cost"].sum() / seconds,
        abs(np.log(steps["tempo"]).mean()),
    ]


def _leads(judge: Judge, core: Track) -> list[float]:
    q, (first, _, third) = max(core.q, 0), judge.rival_scores(core, 3)
    return [
        *(np.log((q + _SOFT_Q) / (rival + _SOFT_Q)) for rival in (first, third)),
        np.arcsinh((q - first) / _SOFT_Q),
    ]


def _content(judge: Judge, core: Track) -> list[float]:
    """How each stream agrees, and how much there is to agree on: a drone or a riff proves little."""
    ours, theirs = judge.aligned_chroma(core)
    our_changes, their_changes = detrended(ours, RATE), detrended(theirs, RATE)
    streams = agreement(our_changes, their_changes)
    presence = [
        sorted(side[:, stream].max(axis=1).mean() for side in (ours, theirs)) for stream in (MELODY, HARMONY)
    ]
    song = judge.vectors(core.record)
    passed = song[
        np.clip(core.steps["song_time"][:_LONGEST_COMPARED] * SCAN_RATE, 0, len(song) - 1).astype(np.int64)
    ]
    likeness = passed @ passed.T
    return [
        *streams,
        *(streams * np.sqrt(min(len(ours), _LONGEST_COMPARED) / RATE)),
        *agreement(centred(ours), centred(theirs)),
        *np.sqrt(np.square(our_changes).mean(axis=(0, 2))),
        *presence[0],
        *presence[1],
        likeness.mean(),
        np.log(np.square(likeness).mean() + 1e-3),
    ]
