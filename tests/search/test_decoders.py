"""The segment type and the two decoders, on alignments and evidence that are made by hand."""

from itertools import combinations, product

import numpy as np
import pytest

from medley.library import Record
from medley.library.names.listed import Listed
from medley.search.alignment import STEP, Alignment
from medley.search.decode.gaps import _is_pause
from medley.search.decode.order.anchors import BLOCK_ENTRIES, blocks, find_anchors
from medley.search.decode.order.decoder import Arc, RunningOrder
from medley.search.decode.rows import as_fragment
from medley.search.frame_decoder import ENTRY_COST, resolve
from medley.search.segment import Segment, fitted_between

FPS = 5


def record(song):
    return Record(song, song, song, "", "", 200.0, "audio", 0, "", "")


def alignment(song, first, gains, song_start=0):
    steps = np.zeros(len(gains), STEP)
    steps["gain"], steps["tempo"], steps["song_time"] = gains, 1, song_start + np.arange(len(gains)) / FPS
    return Alignment(record(song), first, steps)


def segment(song, start, end, song_start=0, **scores):
    path = alignment(song, start * FPS, [0.5] * (end - start) * FPS, song_start)
    return Segment(path, path.first, path.stop, scores)


def spans(segments):
    return [(found.record.song, found.first, found.stop) for found in segments]


def test_an_overlap_goes_to_the_higher_q():
    found = resolve([alignment("a", 0, [0.5] * 100), alignment("b", 60, [0.7] * 100)])
    assert spans(found) == [("a", 0, 60), ("b", 60, 160)]


def test_a_short_lead_does_not_break_a_fragment():
    burst = [0.5 + ENTRY_COST / 10] * 10
    assert spans(resolve([alignment("a", 0, [0.5] * 100), alignment("b", 40, burst)])) == [("a", 0, 100)]


def test_weak_stretches_stay_unclaimed():
    alignments = [alignment("a", 0, [-0.2] * 20 + [0.6] * 50), alignment("a", 60, [0.7] * 50 + [-0.2] * 20)]
    assert spans(resolve([*alignments, alignment("b", 200, [0.01] * 50)])) == [("a", 20, 60), ("a", 60, 110)]


def test_a_mask_keeps_an_alignment_from_its_frames():
    assert spans(resolve([alignment("a", 0, [0.5] * 100).masked(40, 60)])) == [("a", 0, 40), ("a", 60, 100)]


@pytest.mark.parametrize(
    ("start", "end", "places", "jumps"),
    [(40, 60, (20, 40), 0), (0, 20, (100, 120), 0), (20, 40, (120, 20), 1)],
)
def test_a_cut_is_right_across_a_jump(start, end, places, jumps):
    jumping = segment("a", 0, 30, 100).joined(segment("a", 30, 60, 10))
    row = as_fragment(jumping.cut(start * FPS, end * FPS), 60)
    assert (row.start, row.end, row.song_start, row.song_end) == pytest.approx((start, end, *places))
    assert row.jumps == ((130, 10),) * jumps


def test_a_join_bridges_a_hole_and_keeps_the_surer_scores():
    joined = segment("a", 0, 10, 50, notes=1.0).joined(segment("a", 30, 40, 80, notes=3.0))
    row = as_fragment(joined.later_by(100 * FPS), 200)
    assert (row.start, row.end, row.song_start, row.song_end, row.jumps) == (100, 140, 50, 90, ())
    assert (row.qmax, row.scores, row.confidence) == (50, {"notes": 3}, 0.953)


def test_a_segment_is_fitted_between_others_only_if_most_of_it_is_free():
    placed, left = fitted_between([segment("a", 10, 20)], [segment("b", 0, 12), segment("c", 12, 24)])
    assert (spans(placed), spans(left)) == ([("b", 0, 50), ("a", 50, 100)], [("c", 60, 120)])


def every_order(order):
    """Each way to part the frames and give the parts to arcs, with its total."""
    count, end = len(order.frames), order.arcs[-1].target
    for cuts in (cuts for size in range(count - 1) for cuts in combinations(range(1, count - 1), size)):
        parts = list(zip((0, *cuts), (*cuts, count - 1), strict=True))
        for arcs in product(order.arcs, repeat=len(parts)):
            skips = np.subtract([*(arc.source for arc in arcs), end], [0, *(arc.target for arc in arcs)])
            if skips.min() >= 0:
                total = -order.skip_cost * skips.sum()
                for arc, (first, stop) in zip(arcs, parts, strict=True):
                    stretch = np.log((order.frames[stop] - order.frames[first]) / order.usual_frames)
                    total += (
                        order.rewards[first] + order.totals[arc.track, stop] - order.totals[arc.track, first]
                    )
                    total -= arc.cost + 0.5 * (stretch / arc.spread) ** 2
                yield total, [(arc, *order.frames[list(part)]) for arc, part in zip(arcs, parts, strict=True)]


@pytest.mark.parametrize("seed", range(6))
def test_the_running_order_and_its_leads_are_those_of_trying_every_order(seed):
    rng = np.random.default_rng(seed)
    arcs = [
        Arc(0, 0, 0, 1, 1),
        Arc(0, 1, 1, 0, 0.5),
        Arc(1, 1, 0, 1, 1),
        Arc(1, 2, 2, 0, 0.5),
        Arc(2, 2, 0, 1, 1),
    ]
    frames = np.cumsum(rng.integers(5, 20, 5))
    order = RunningOrder(frames, rng.normal(size=5), rng.normal(0, 2, (3, 5)).cumsum(axis=1), arcs, 15.0, 1.5)
    orders = sorted(every_order(order), key=lambda one: -one[0])
    items = order.best_items()
    assert [(item.arc.track, *item[1:3]) for item in items] == [
        (arc.track, *own) for arc, *own in orders[0][1]
    ]
    for item in items:
        rivals = (
            next(
                total
                for total, own in orders
                if next(arc for arc, _, stop in own if stop > probe).track != item.arc.track
            )
            for probe in np.linspace(item.first, item.stop, 5)[1:4].astype(int)
        )
        assert item.lead == pytest.approx(orders[0][0] - min(rivals))


def entries_of(songs):
    return [Listed(song, (record(song),)) for song in songs]


def heard(songs):
    return [segment(song, 10 * place, 10 * place + 10) for place, song in enumerate(songs)]


@pytest.mark.parametrize(
    ("listed", "played", "in_order", "misplaced"),
    [
        ("abcd", "abd", [0, 1, 3], []),
        ("abcd", "bcda", [1, 2, 3], [0]),
        ("aba", "aba", [0, 1, 2], []),
        ("aba", "aab", [0, 1], []),
    ],
)
def test_anchors_are_the_most_entries_that_agree_with_the_order(listed, played, in_order, misplaced):
    anchors = find_anchors(entries_of(listed), heard(played))
    assert (list(anchors.in_order), list(anchors.misplaced)) == (in_order, misplaced)


def test_a_long_list_is_decoded_in_blocks_of_one_size():
    songs = list(map(str, range(400)))
    parts = blocks(find_anchors(entries_of(songs), heard(songs)[::3]), 400, 4000 * FPS)
    assert [place for block in parts for place in block.places] == list(range(400))
    assert sum(len(block.frames) for block in parts) == 4000 * FPS
    assert max(len(block.places) for block in parts) < 2 * BLOCK_ENTRIES


def test_a_short_turn_parts_no_gap():
    odds = np.repeat([1.0, -1, 1, -1], [30, 5, 30, 40])
    assert _is_pause(odds).tolist() == [True] * 65 + [False] * 40
