"""The verifier is a fitted model of the log odds that a song is right, given how its notes align."""

from functools import cached_property

import numpy as np

from medley.features.embedding import ALIGN_FPS, SCAN_FPS
from medley.features.types import HARMONY, MELODY, STREAM_NAMES
from medley.models.perceptron import classify
from medley.search.alignment import Alignment, aligned_chroma
from medley.search.context import SearchContext
from medley.search.score.edges import Edge, describe_edges
from medley.search.score.rivals import Rivals
from medley.search.segment import Segment
from medley.similarity.chroma import agreement, centred, note_changes
from medley.similarity.detrending import running_mean

MODEL = "verifier"
_BLOCK = round(3 * ALIGN_FPS)
_LONGEST_COMPARED = round(60 * ALIGN_FPS)
_SOFT_Q = 3.0
"""This is added to both sides of a ratio of Qs, so that two small ones give no large lead."""

Inputs = dict[str, float]


class Hypothesis:
    """A segment that is about to be scored, with what the sources need for that."""

    def __init__(self, rivals: Rivals, won: Segment) -> None:
        self.context, self.rivals, self.won = rivals.context, rivals, won

    @cached_property
    def edges(self) -> tuple[Edge, Edge]:
        return describe_edges(self.context, [self.won])[0]

    @cached_property
    def segment(self) -> Segment:
        """The frames that were won, trimmed to the likeliest edges unless the source has placed them."""
        if self.won.alignment.scores:
            return self.won
        trimmed = self.won.cut(*(edge.likeliest for edge in self.edges))
        return trimmed if trimmed.frames >= ALIGN_FPS else self.won

    @cached_property
    def inputs(self) -> Inputs:
        """The verifier's inputs."""
        return _describe(self)


def verifier_odds(hypothesis: Hypothesis) -> float:
    return float(classify(MODEL, hypothesis.inputs))


def _describe(hypothesis: Hypothesis) -> Inputs:
    """A true match fills the span between two changes of sound; a chance match begins and ends anywhere."""
    context, rivals, core = hypothesis.context, hypothesis.rivals, hypothesis.segment.core
    span = hypothesis.won.alignment.within(*(edge.likeliest for edge in hypothesis.edges))
    span = core if hypothesis.segment is hypothesis.won else span
    weaker_edge, stronger_edge = sorted(np.logaddexp.reduce(edge.logits) for edge in hypothesis.edges)
    share_nearby, excess_nearby = rivals.matched_share_nearby(core)
    return {
        **_path(core),
        **_content(context, core),
        "weaker_edge": weaker_edge,
        "stronger_edge": stronger_edge,
        "log_span_over_core": np.log(len(span.steps) / len(core.steps)),
        "log_won_over_core": np.log(len(hypothesis.won.core.steps) / len(core.steps)),
        "span_similarity": span.steps["similarity"].mean(),
        "span_q": np.arcsinh(span.q / _SOFT_Q),
        **_leads(rivals, core, "core"),
        **_leads(rivals, span, "span"),
        "log_index_size": np.log(len(context.index.songs)),
        "matched_share_nearby": share_nearby,
        "excess_similarity_nearby": excess_nearby,
    }


def _path(core: Alignment) -> Inputs:
    steps, seconds = core.steps, len(core.steps) / ALIGN_FPS
    low, high = np.percentile(running_mean(steps["similarity"], _BLOCK), [15, 85])
    return {
        "log_q": np.log(max(core.q, 0) + 1),
        "log_seconds": np.log(seconds),
        **{field: steps[field].mean() for field in ("similarity", "clarity", "tune_only")},
        "low_similarity": low,
        "high_similarity": high,
        "cost_a_second": steps["cost"].sum() / seconds,
        "tempo_change": abs(np.log(steps["tempo"]).mean()),
    }


def _leads(rivals: Rivals, part: Alignment, name: str) -> Inputs:
    q, (first, _, third) = max(part.q, 0), rivals.best_qs(part, 3)
    return {
        f"{name}_log_ratio_to_first_rival": np.log((q + _SOFT_Q) / (first + _SOFT_Q)),
        f"{name}_log_ratio_to_third_rival": np.log((q + _SOFT_Q) / (third + _SOFT_Q)),
        f"{name}_lead": np.arcsinh((q - first) / _SOFT_Q),
    }


def _content(context: SearchContext, core: Alignment) -> Inputs:
    """Say how each stream agrees, and how much there is to agree on: a drone or a riff proves little."""
    ours, theirs = aligned_chroma(context, core)
    our_changes = note_changes(ours)
    changes_agree = agreement(our_changes, note_changes(theirs))
    by_stream = {
        "changes_agree": changes_agree,
        "changes_evidence": changes_agree * np.sqrt(min(len(ours), _LONGEST_COMPARED) / ALIGN_FPS),
        "notes_agree": agreement(centred(ours), centred(theirs)),
        "movement": np.sqrt(np.square(our_changes).mean(axis=(0, 2))),
    }
    inputs = {
        f"{stream}_{name}": value
        for name, values in by_stream.items()
        for stream, value in zip(STREAM_NAMES, values, strict=True)
    }
    for stream in (MELODY, HARMONY):
        fainter, clearer = sorted(side[:, stream].max(axis=1).mean() for side in (ours, theirs))
        inputs |= {f"fainter_{STREAM_NAMES[stream]}": fainter, f"clearer_{STREAM_NAMES[stream]}": clearer}
    song = context.vectors(core.record)
    rows = np.clip(core.steps["song_time"][:_LONGEST_COMPARED] * SCAN_FPS, 0, len(song) - 1)
    passed = song[rows.astype(np.int64)]
    likeness = passed @ passed.T
    return inputs | {
        "sameness": likeness.mean(),
        "log_sameness_power": np.log(np.square(likeness).mean() + 1e-3),
    }
