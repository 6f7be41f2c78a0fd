"""Verification: weigh the evidence for each segment, and turn it into the odds that its song is right."""

from dataclasses import replace

import numpy as np

from medley.features.embedding import ALIGN_FPS, SCAN_FPS
from medley.features.types import HARMONY, MELODY, STREAM_NAMES
from medley.models.perceptron import classify
from medley.search import settings
from medley.search.alignment import Alignment, aligned_chroma
from medley.search.context import SearchContext
from medley.search.score.edges import describe_edges
from medley.search.score.rivals import Rivals
from medley.search.segment import Segment
from medley.similarity.chroma import agreement, centred, note_changes
from medley.similarity.detrending import running_mean

MODEL = "verifier"
_BLOCK = round(3 * ALIGN_FPS)
_LONGEST_COMPARED = round(60 * ALIGN_FPS)
_SOFT_Q = 3.0
"""Added to both sides of a ratio of Qs, so that two small ones give no large lead."""

Inputs = dict[str, float]


def examine(context: SearchContext, rivals: Rivals, segment: Segment) -> Segment:
    """The segment, trimmed to the edges that the edge model chose, with its odds."""
    trimmed, inputs = describe_segment(context, rivals, segment)
    excess = max(0.0, np.log(len(context.index.songs) / settings.LARGEST_FITTED_INDEX))
    cost = settings.LARGER_INDEX_COST * excess + settings.SCORE_COST * (context.mix.peaks is None)
    cost += settings.STREAM_COST * context.is_excerpt
    return replace(trimmed, log_odds=float(classify(MODEL, inputs) - cost))


def describe_segment(context: SearchContext, rivals: Rivals, segment: Segment) -> tuple[Segment, Inputs]:
    """The trimmed segment and the model's inputs.

    A true match fills the span between two changes of sound; a chance match begins and ends anywhere.
    """
    ((start, end),) = describe_edges(context, [segment])
    span = segment.alignment.within(start.likeliest, end.likeliest)
    trimmed = replace(segment, first=max(segment.first, span.first), stop=min(segment.stop, span.stop))
    if trimmed.stop - trimmed.first < ALIGN_FPS:
        trimmed, span = segment, segment.core
    core = trimmed.core
    weaker_edge, stronger_edge = sorted(np.logaddexp.reduce(edge.logits) for edge in (start, end))
    share_nearby, excess_nearby = rivals.matched_share_nearby(core)
    return trimmed, {
        **_path(core),
        **_content(context, core),
        "weaker_edge": weaker_edge,
        "stronger_edge": stronger_edge,
        "log_span_over_core": np.log(len(span.steps) / len(core.steps)),
        "log_won_over_core": np.log(len(segment.core.steps) / len(core.steps)),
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
    q, (first, _, third) = max(part.q, 0), rivals.scores(part, 3)
    return {
        f"{name}_log_ratio_to_first_rival": np.log((q + _SOFT_Q) / (first + _SOFT_Q)),
        f"{name}_log_ratio_to_third_rival": np.log((q + _SOFT_Q) / (third + _SOFT_Q)),
        f"{name}_lead": np.arcsinh((q - first) / _SOFT_Q),
    }


def _content(context: SearchContext, core: Alignment) -> Inputs:
    """How each stream agrees, and how much there is to agree on: a drone or a riff proves little."""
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
