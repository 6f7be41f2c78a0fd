"""What `identify` and `match` promise, on made-up songs."""

import numpy as np
import pytest
from scipy.signal import lfilter
from search_support import RATE, SEEDS, identify, index_of, render, song, songs_of, speech

import medley
from medley import Index
from medley.demo import reharmonise, write_midi, write_wav


@pytest.fixture(scope="module")
def three_pieces():
    return [
        render(song(101), 10, 32, transpose=4, tempo_ratio=1.1, sound="brass"),
        render(song(102), 12, 30, transpose=-5.3, tempo_ratio=0.9, sound="ballad"),
        render(song(103), 8, 28, transpose=1.4, sound="dance"),
    ]


def assert_three_pieces(fragments):
    assert songs_of(fragments) == ["101", "102", "103"]
    assert [f.start for f in fragments] == pytest.approx([0, 20, 40], abs=1)
    assert [f.end for f in fragments] == pytest.approx([20, 40, 60], abs=1)
    assert [f.transpose for f in fragments] == pytest.approx([4, -5.3, 1.4], abs=0.15)
    assert [f.tempo_ratio for f in fragments] == pytest.approx([1.1, 0.9, 1], rel=0.03)


def test_each_fragment_has_its_own_key_tuning_tempo_and_place(index, three_pieces):
    fragments = identify(three_pieces, index)
    assert_three_pieces(fragments)
    # The second half of each song repeats the first note for note, so either is the right place.
    places = [f.song_start % song(int(f.song)).sections[2].start for f in fragments]
    assert places == pytest.approx([10, 12, 8], abs=1.2)
    assert min(f.confidence for f in fragments) > 0.9


@pytest.mark.parametrize("tempo", [0.5, 0.7, 1.45, 2.0])
def test_half_to_double_tempo(index, tempo):
    (found,) = identify([render(song(104), 8, 8 + 22 * tempo, tempo_ratio=tempo, sound="lounge")], index)
    assert (found.song, found.tempo_ratio) == ("104", pytest.approx(tempo, rel=0.03))


def test_a_tune_over_new_chords(index):
    pieces = [render(reharmonise(song(seed)), 10, 28, transpose=2, sound="brass") for seed in (105, 106)]
    assert songs_of(identify(pieces, index)) == ["105", "106"]


def test_fragments_of_eight_seconds(index):
    pieces = [render(song(seed), 16, 24, transpose=seed % 5, sound="ballad") for seed in (101, 104, 107, 108)]
    assert songs_of(identify(pieces, index)) == ["101", "104", "107", "108"]


def test_a_stranger_stays_unidentified_and_a_reprise_is_found(index):
    pieces = [
        render(song(101), 8, 38),
        render(song(900), 10, 30),
        render(song(101), 20, 32, transpose=3, sound="brass"),
    ]
    fragments = identify(pieces, index)
    assert songs_of(fragments) == ["101", "101"]
    assert (fragments[0].end, fragments[1].start) == pytest.approx((30, 50), abs=1.5)


@pytest.mark.parametrize("seconds", [4, 8, 12])
def test_a_loop_is_one_row(index, seconds):
    (found,) = identify([render(song(102), 12, 12 + seconds, sound="dance")] * (48 // seconds), index)
    assert (found.song, found.start, found.end) == ("102", 0, pytest.approx(48, abs=0.5))


@pytest.mark.parametrize("second", [{"start": 24, "end": 38, "transpose": 2}, {"start": 36, "end": 50}])
def test_a_key_change_or_a_jump_does_not_lose_the_song(index, second):
    (found,) = identify(
        [render(song(103), 8, 24, sound="brass"), render(song(103), sound="brass", **second)], index
    )
    assert (found.song, found.start, found.end) == ("103", 0, pytest.approx(30, abs=0.5))


def test_a_long_blend_hands_over(index):
    first, second = identify([render(song(104), 0, 40), render(song(105), 0, 40)], index, crossfade=16)
    assert (first.song, second.song) == ("104", "105")
    assert first.end == second.start == pytest.approx(32, abs=3)


NO_MUSIC = {
    "silence": lambda rng: np.zeros(30 * RATE),
    "noise": lambda rng: rng.standard_normal(30 * RATE),
    "tone": lambda rng: np.sin(2 * np.pi * 440 * np.arange(30 * RATE) / RATE),
    "hum": lambda rng: np.arange(30 * RATE) * 110 / RATE % 1 - 0.5,
    "speech": speech,
    "applause": lambda rng: (
        rng.standard_normal(30 * RATE) * lfilter([1], [1, -0.99], rng.random(30 * RATE) < 0.005)
    ),
}


@pytest.mark.parametrize("kind", NO_MUSIC)
def test_what_is_no_song_gets_none(index, kind):
    samples = NO_MUSIC[kind](np.random.default_rng(0))
    timeline = medley.identify(samples, index, rate=RATE)
    assert timeline.fragments == ()
    assert timeline.unidentified == (medley.Span(0, timeline.duration),)
    assert all(found.confidence < 0.5 for found in medley.match(samples, index, rate=RATE).matches)


def test_an_index_of_one_song_finds_it_and_nothing_else(tmp_path, three_pieces):
    (found,) = identify(three_pieces, index_of(tmp_path, {102: render(song(102))}))
    assert (found.start, found.end) == pytest.approx((20, 40), abs=1.5)


def test_an_index_of_other_songs_claims_nothing(index):
    assert identify([render(song(seed), 10, 30, sound="ballad") for seed in range(910, 915)], index) == ()


def test_two_versions_neither_cancel_nor_flicker(tmp_path):
    versions = {
        "a": render(song(101)),
        "b": render(song(101), transpose=2, sound="ballad"),
        "c": render(song(102)),
    }
    pieces = [render(song(101), 4, 26), render(song(101), 26, 48, sound="ballad")]
    (found,) = identify(pieces, index_of(tmp_path, versions))
    assert {found.song, found.alternatives[0].song} == {"a", "b"}
    assert min(found.confidence, found.alternatives[0].confidence) > 0.8
    assert (found.start, found.end) == pytest.approx((0, 44), abs=0.5)


def test_min_confidence_trades_recall_for_precision(index):
    pieces = [render(song(101), 8, 30), *(render(song(seed), 10, 30) for seed in range(910, 915))]
    loose, strict = (identify(pieces, index, min_confidence=least) for least in (0, 0.9))
    assert len(loose) > 1
    assert songs_of(strict) == ["101"]
    assert all(other.confidence <= 1.001 - strict[0].confidence for other in strict[0].alternatives)


@pytest.mark.parametrize("parts", [("tune",), ("tune", "chords", "bass", "drums")])
def test_scores_serve_as_references(tmp_path, three_pieces, parts):
    for seed in SEEDS:
        write_midi(tmp_path / f"{seed}.mid", song(seed), parts=parts)
    Index(tmp_path).add(tmp_path, workers=1)
    assert_three_pieces(identify(three_pieces, tmp_path))


@pytest.mark.parametrize("options", [{"sound": "lounge"}, {"start": 10, "end": 25, "parts": ["tune"]}])
def test_match_ranks_the_original_first(index, options):
    cover = render(song(106), transpose=-3, tempo_ratio=0.85, **options)
    best, *others = medley.match(cover, index, rate=RATE, top=4).matches
    assert (best.song, best.transpose) == ("106", pytest.approx(-3, abs=0.2))
    assert best.confidence > 0.9
    assert [found.qmax for found in (best, *others)] == sorted(
        (f.qmax for f in (best, *others)), reverse=True
    )
    assert all(found.confidence < 0.5 for found in others)


def test_chunk_edges_lose_and_split_nothing(index, three_pieces, set_options):
    set_options(scan={"chunk_seconds": 27.0})
    stages = []
    assert_three_pieces(identify(three_pieces, index, progress=lambda *report: stages.append(report)))
    assert stages[-1][0] == "searching"
    assert stages[-1][1] == stages[-1][2] > 2


def test_the_shortlist_agrees_and_follows_the_index(tmp_path, index, three_pieces, set_options):
    set_options(shortlist={"from_hours": 0})
    set_options(shortlist={"depth": 2})
    assert_three_pieces(identify(three_pieces, index))
    small = index_of(tmp_path, {seed: render(song(seed)) for seed in (101, 102)})
    small.remove("101")
    small.add(write_wav(tmp_path / "103.wav", render(song(103)), RATE), workers=1)
    assert songs_of(identify(three_pieces, small)) == ["102", "103"]
    set_options(shortlist={"depth": 0})
    assert identify(three_pieces, index) == ()
    assert_three_pieces(identify(three_pieces, index, exhaustive=True))


@pytest.mark.parametrize("shortlist_from", [0, 100])
def test_a_passage_deep_in_a_long_reference(tmp_path, set_options, shortlist_from):
    set_options(shortlist={"from_hours": shortlist_from})
    before = np.tile(render(song(101)), 14)
    index = index_of(tmp_path, {"concert": np.concatenate([before, render(song(102))])})
    (found,) = identify([render(song(102), 12, 34, transpose=2, sound="brass")], index)
    assert found.song_start == pytest.approx(len(before) / RATE + 12, abs=1)


@pytest.mark.parametrize(
    ("passages", "name"),
    [
        ([(4, 18)], "verse 1"),
        ([(4, 18), (38, 50)], "verse 1"),
        ([(56, 72)], "chorus 2"),
        ([(56, 72), (4, 12)], "chorus 2"),
    ],
)
def test_sections_name_the_part_that_plays_also_across_a_jump(index, passages, name):
    (found,) = identify([render(song(103), *times) for times in passages], index, sections=True)
    assert found.section == name


def test_a_clip_that_is_too_short_and_wrong_options_are_refused(index):
    with pytest.raises(medley.InputError, match="too short"):
        identify([render(song(101), 10, 12)], index)
    for options in ({"method": "magic"}, {"min_confidence": 2}):
        with pytest.raises(ValueError, match=next(iter(options))):
            identify([render(song(101), 10, 20)], index, **options)


def test_a_song_that_quotes_another_does_not_swallow_it(tmp_path):
    quoting = np.concatenate([render(song(102)), render(song(101), 0, 16)])
    index = index_of(tmp_path, {"quoted": render(song(101)), "quoting": quoting})
    fragments = identify([render(song(101), 20, 60), render(song(102), 0, 50)], index)
    assert songs_of(fragments) == ["quoted", "quoting"]
    assert fragments[1].start == pytest.approx(40, abs=1)


def test_the_shortlist_serves_the_shortest_clips(index, set_options):
    set_options(shortlist={"from_hours": 0})
    assert medley.match(render(song(103), 20, 23.5), index, rate=RATE).matches[0].song == "103"


def test_a_confidence_copied_from_a_result_keeps_it(index, three_pieces):
    least = min(found.confidence for found in identify(three_pieces, index))
    assert len(identify(three_pieces, index, min_confidence=least)) == 3
