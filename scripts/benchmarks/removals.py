"""The hand-set terms and steps of the decision, each with the value that switches it off."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

COPIES, FRAGMENTS, ORDER = range(3)
"""These stages run in this order. A removal repeats its own stage and the later ones."""

VERSION_SETS = (
    "remade",
    "covers",
    "recut",
    "scores",
    "arranged",
    "restyled",
    "remade-doubled",
    "covers-doubled",
)
COPY_SETS = ("dj", "cuts", "layered", "room", "talk", "mashups", "dj-doubled", "cuts-doubled")
LAYER_SETS = ("mashups", "layered", "arranged", "restyled", "remade", "covers", "recut")
CONCERTS = ("gig --whole-songs", "segues --whole-songs", "recitals --whole-songs")
LISTS = ("remade --setlist", "covers --setlist", "gig --setlist")
STREAMS = ("remade --follow", "covers --follow", "dj --follow")
WORD_SETS = ("scores --words", "covers --words", "sheets --words")


class Removal(NamedTuple):
    target: str
    """It is `options.stage.field`, `weights.score`, or a name with its module below `medley.search`."""
    value: Any
    stage: int
    sets: tuple[str, ...]


def _group(stage: int, sets: tuple[str, ...], values: dict[str, Any]) -> list[Removal]:
    return [Removal(target, value, stage, sets) for target, value in values.items()]


REMOVALS = [
    *_group(
        FRAGMENTS,
        (*VERSION_SETS, *COPY_SETS, "gig"),
        {
            "options.timeline.doubtful": 0.6,
            "options.timeline.same_song_gap": 0.0,
            "options.timeline.closed_gap": 0.0,
            "options.timeline.snap_to_ends": 0.0,
            "decode.verification._can_replace": lambda *_: False,
            "decode.sequels._LONGEST_REST": inf,
            "decode.sequels.SAME_TEMPO": inf,
            "decode.sequels._REPEAT_LIKENESS": inf,
            "decode.handovers.hand_over": lambda context, segments: segments,
            "score.rivals.fit_alike": lambda *_: False,
            "score.rivals._VERSION_SHARE": inf,
        },
    ),
    *_group(FRAGMENTS, VERSION_SETS, {"weights.habit": 0.0}),
    *_group(FRAGMENTS, ("midi_mixes",), {"weights.MIDI mix": 0.0}),
    *_group(
        FRAGMENTS,
        STREAMS,
        {
            "weights.excerpt": 0.0,
            "options.stream.lead_in": 0.0,
            "options.stream.open_end": 0.0,
        },
    ),
    *_group(
        FRAGMENTS,
        LAYER_SETS,
        {
            "decode.layers._LAYER_LEAD": 0.0,
            "decode.layers._LAYER_Q": 0.0,
            "decode.layers._LAYER_COST": 0.0,
            "decode.layers._LAYER_INDEX_COST": 0.0,
            "decode.layers._LAYER_TUNE": -inf,
            "decode.layers._LAYER_BACKING": -inf,
            "decode.layers._SNAP": 0,
        },
    ),
    *_group(
        ORDER,
        (*CONCERTS, *LISTS),
        {
            "options.order.pause_weight": 1.0,
            "options.order.boundary_bonus": 0.0,
            "options.order.rarer_boundary_cost": 0.0,
            "options.order.clue_bonus": 0.0,
            "options.order.clue_q_weight": 0.0,
            "options.order.clue_edge_bonus": 0.0,
            "options.order.unheard_cost": 0.0,
            "decode.order.decoder._PROBED_SHARES": np.array([0.5]),
        },
    ),
    *_group(
        ORDER,
        CONCERTS,
        {
            "options.order.naming_cost": 0.0,
            "options.order.longest_break": 0.0,
            "decode.order.whole_songs._FAINTEST_CLUE": 0.0,
        },
    ),
    *_group(
        ORDER,
        LISTS,
        {
            "options.order.skipped_cost": 0.0,
            "options.order.unlisted_cost": 0.0,
            "options.order.replaced_cost": 1e9,
            "options.order.unheard_share": 1e-9,
            "options.order.reprise_cost": 0.0,
            "decode.order.times._WRONG_TIME_SHARE": 1e-9,
        },
    ),
    *_group(
        ORDER,
        (*CONCERTS, "gig", "covers", "remade", "scores"),
        {
            "decode.gaps._TURN_COST": 0.0,
            "score.pauses._LEAST_CLEAR_FRAMES": inf,
            "score.pauses._ROUNDS": 1,
        },
    ),
    *_group(COPIES, ("few-sheets --words",), {"score.sung._UNINDEXED_SONGS": 0}),
    *_group(
        COPIES,
        WORD_SETS,
        {
            "options.words.longest_windows": (22.0,),
            "options.words.border": 0.0,
            "options.words.depth": 1,
            "options.words.suspects": 0,
            "options.words.least_notes": -inf,
            "options.words.boundary_weight": 0.0,
            "options.words.wordless_seconds": inf,
            "options.words.snap": 0.0,
            "words.rounds._notes_around": lambda *_: [],
            "words.drafts._MARGIN_LETTERS": 0,
            "words.gains._WORD_COST": 0.0,
            "words.gains._REST_COST": 0.0,
            "words.gains._MOST_GAIN_A_SECOND": inf,
            "words.gains._TITLE_GAIN": inf,
            "score.sung._WIDENING_LEAD": 0.0,
            "decode.sung._CAUTION": 0.5,
            "decode.sung.with_sung_versions": lambda rivals, verified: verified,
        },
    ),
    *_group(
        COPIES,
        (*COPY_SETS, "arranged"),
        {
            "options.copies.hinting_q": inf,
            "evidence.copies.blends._without_fades": lambda copy, *_: copy,
            "evidence.copies.blends._UNFADED_SHARE": inf,
            "evidence.copies.blends._is_remnant": lambda *_: False,
            "evidence.copies.blends._OVERLAP_COST": 0.0,
            "evidence.copies.finder._EDGE_SHARE": 0.0,
            "evidence.copies.finder._BREAK_PEAKS": inf,
            "evidence.copies.loops.further_rounds": lambda *_: [],
            "evidence.copies.paths._LEAST_GAIN": -inf,
            "evidence.copies.proof._LACKING_Z": inf,
            "evidence.copies.proof._TONAL_SHARE": 0.0,
            "evidence.copies.proof._MASKED_PEAKS": inf,
            "evidence.copies.pruning._SETTLED_MELODY": -1.0,
            "evidence.copies.releases._EQUAL_SHARE": 1.0,
            "evidence.copies.releases._JUMP_POWER": 0.0,
        },
    ),
]
