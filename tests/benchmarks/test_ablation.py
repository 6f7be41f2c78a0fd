"""The ablation switches off what it says, and otherwise searches as the product does."""

import pytest

import medley
from medley.search.options import FILE
from scripts.benchmarks.ablation import followed_without, identified_without, removed
from scripts.benchmarks.removals import FRAGMENTS, REMOVALS, Removal


@pytest.mark.parametrize("removal", REMOVALS, ids=lambda removal: removal.target)
def test_each_term_exists(removal):
    with removed(removal, FILE) as options:
        assert (options != FILE) == removal.target.startswith("options.")


def test_a_removal_changes_only_its_own_timeline(demo, demo_index):
    removals = [
        Removal("weights.notes", 0.0, FRAGMENTS, ()),
        Removal("decode.layers._LAYER_INDEX_COST", 0.0, FRAGMENTS, ()),
    ]
    index = medley.Index(demo_index)
    list(stream := medley.follow(demo.mix, index))
    for outcomes, product in (
        (identified_without(removals, demo.mix, index, "", 0), medley.identify(demo.mix, index)),
        (followed_without(removals, demo.mix, index), stream.timeline),
    ):
        whole, deaf, unchanged = (found[""].fragments for _, found in outcomes)
        assert [(row.song, row.start) for row in whole] == [
            (row.song, row.start) for row in product.fragments
        ]
        assert (len(whole), deaf, unchanged) == (4, (), whole)
