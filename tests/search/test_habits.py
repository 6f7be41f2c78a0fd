"""A band that keeps its songs' keys and tempos makes a match likelier that keeps them too."""

import pytest
from search_support import RATE, cut, identify, index_of, recording, render, song, songs_of

from medley.demo import join, write_midi
from medley.features import extract
from medley.results import Span
from medley.search.context import open_search
from medley.search.evidence import Evidence, Habit, Versions, gather
from medley.search.options import FILE

KEPT, CHANGED = [(0, 1.0)] * 3, [(4, 1.2), (-5, 0.85), (6, 1.15)]


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    """The songs to 104 are scores, or the synthesiser's version in the same key would count as a copy."""
    folder = tmp_path_factory.mktemp("songs")
    for seed in range(101, 105):
        write_midi(folder / f"{seed}.mid", song(seed))
    return index_of(folder, {seed: recording(seed) for seed in (105, 106)})


def played(treatments):
    return [
        render(song(seed), 8, 22, transpose=key, tempo_ratio=tempo, sound="brass")
        for seed, (key, tempo) in enumerate(treatments, 101)
    ]


def habit_of_last(pieces, index):
    rows = identify(pieces, index)
    assert len(rows) == len(pieces) and not rows[-1].same_recording
    return rows[-1].scores.get("habit", 0)


def test_a_song_gains_if_it_keeps_to_the_bands_habit_and_loses_if_not(index):
    assert habit_of_last(played([*KEPT, (0, 1.0)]), index) > 1.5
    assert habit_of_last(played([*KEPT, (5, 1.25)]), index) < -1


def test_a_band_that_changes_its_songs_says_little(index):
    assert abs(habit_of_last(played([*CHANGED, (5, 1.25)]), index)) < 0.3


def test_copies_and_the_song_itself_show_no_habit(index):
    pieces = [cut(recording(105), 5, 12), cut(recording(106), 5, 12), *played(KEPT[:1])]
    assert songs_of(identify(pieces, index)) == ["105", "106", "101"]
    assert habit_of_last(pieces, index) == 0


@pytest.mark.parametrize(("treatments", "is_found"), [(KEPT, True), (CHANGED, False)])
def test_a_large_index_is_searched_again_in_the_songs_own_keys(index, treatments, is_found):
    mix = extract(join(played([*treatments, (0, 1.0)]), rate=RATE), rate=RATE)
    with (
        index.snapshot() as songs,
        open_search(mix, songs, FILE.changed(shortlist={"from_hours": 0})) as context,
    ):
        found = gather(context, [Versions()], Evidence([Span(0, mix.duration)]))
        kept = [one for one in found.alignments if one.record.song != "104"]
        added = Habit().propose(context, Evidence(found.open_spans, kept)).alignments[len(kept) :]
    assert ("104" in {one.record.song for one in added}) == is_found
    assert not any(one.steps["key"].any() for one in added)
