"""The ablation switches off what it says, and otherwise searches as the product does."""

import pytest
from words_support import GARDEN, LYRICS, MODEL, RATE, sung, write_sheets

import medley
from medley.demo import write_wav
from medley.search.options import FILE
from scripts.benchmarks.ablation import followed_without, heard_without, identified_without, removed
from scripts.benchmarks.removals import COPIES, FRAGMENTS, REMOVALS, Removal


@pytest.mark.parametrize("removal", REMOVALS, ids=lambda removal: removal.target)
def test_each_term_exists(removal):
    with removed(removal, FILE) as options:
        assert (options != FILE) == removal.target.startswith("options.")


@pytest.mark.usefixtures("few_glances")
def test_a_removal_changes_only_its_own_timeline(demo, demo_index, monkeypatch):
    monkeypatch.setattr("scripts.benchmarks.ablation.STREAM", medley.search.options.STREAM)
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


def test_a_removal_among_the_words_changes_only_its_own_timeline(tmp_path, monkeypatch):
    monkeypatch.setenv("MEDLEY_WORDS_MODEL", MODEL)
    (index := medley.Index(tmp_path / "refs")).add(lyrics=write_sheets(tmp_path / "sheets"), workers=1)
    mix = write_wav(tmp_path / "mix.wav", sung(LYRICS[GARDEN], 204), RATE)
    removals = [
        Removal("options.words.depth", 0, COPIES, ()),
        Removal("options.words.suspects", 0, COPIES, ()),
    ]
    whole, deaf, unchanged = (found[""].fragments for _, found in heard_without(removals, mix, index))
    assert ([row.song for row in whole], deaf, unchanged) == ([GARDEN], (), whole)
