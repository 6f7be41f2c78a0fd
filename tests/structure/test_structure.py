"""The four analyses on composed songs, whose form, bars and chords are known."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from mir_eval.util import match_events

from medley import InputError, structure
from medley.demo import compose, render, write_midi
from medley.features import extract
from medley.models.runtime import Network
from medley.structure import commands
from medley.structure.parts import name_part

RATE = 16000
FORM = ("intro", "verse", "chorus", "verse", "chorus", "bridge", "chorus+2", "outro")
COMMANDS = {"chorus": "choruses", "sections": "sections", "bars": "bars", "chords": "chord_changes"}
METHODS = ("default", "paper")


@pytest.fixture(scope="module")
def song():
    return compose(3, form=FORM)


@pytest.fixture(scope="module")
def samples(song):
    return render(song, rate=RATE)


def choruses_of(song):
    return [section for section in song.sections if section.label == "chorus"]


def changes_of(song):
    return [
        after.start for before, after in pairwise(song.chords) if before.pitch_classes != after.pitch_classes
    ]


def f_measure(wanted, found, tolerance):
    return 2 * len(match_events(np.array(wanted), np.array(found), tolerance)) / (len(wanted) + len(found))


def test_every_chorus_is_found_with_its_ends_and_key(song, samples):
    found = structure.chorus(samples, rate=RATE)
    assert [part.transpose for part in found.choruses] == [0, 0, 2]
    for part, wanted in zip(found.choruses, choruses_of(song), strict=True):
        assert (part.start, part.end) == pytest.approx((wanted.start, wanted.end), abs=0.3)
    (verses,) = found.repeats
    assert [span.start for span in verses] == pytest.approx([song.sections[n].start for n in (1, 3)], abs=0.3)


def test_refraid_finds_a_chorus_in_a_new_key_and_fills_the_shortest_gap(song, samples):
    found = structure.chorus(samples, rate=RATE, method="paper").choruses
    starts = [section.start for section in choruses_of(song)]
    assert [part.transpose for part in found] == [0, 0, 2]
    assert [part.start for part in found] == pytest.approx(starts, abs=1.5)
    assert found[1].end == found[2].start


def test_sections_cover_the_song_and_repeats_share_a_label(song, samples):
    found = structure.sections(samples, rate=RATE)
    assert "".join(section.label for section in found.sections) == "ABCBCDCE"
    assert [s.start for s in found.sections] == pytest.approx([s.start for s in song.sections], abs=0.3)
    assert [s.end for s in found.sections] == [*(s.start for s in found.sections[1:]), found.duration]


@pytest.mark.parametrize("method", METHODS)
def test_bars_have_their_length_and_the_longest_repeat_comes_first(song, samples, method):
    found = structure.bars(samples, rate=RATE, method=method)
    allowed = (1,) if method == "default" else (0.5, 1, 2)
    assert min(abs(found.bar_length / song.bar_length / factor - 1) for factor in allowed) < 0.003
    lengths = [group[0].end - group[0].start for group in found.repeats]
    assert lengths == sorted(lengths, reverse=True)
    first, second = found.repeats[0]
    assert second.start - first.start == pytest.approx(16 * song.bar_length, abs=0.3)


@pytest.mark.parametrize(
    ("beats", "tempo", "sound"), [(3, 96, "lounge"), (3, 150, "brass"), (4, 84, "pop"), (4, 150, "dance")]
)
def test_bar_lines_fall_on_the_first_beat_in_waltzes_too(beats, tempo, sound):
    song = compose(tempo, beats_per_bar=beats, tempo=tempo)
    found = structure.bars(render(song, 0.4, sound=sound, rate=RATE), rate=RATE)
    assert found.bar_length == pytest.approx(song.bar_length, rel=0.003)
    assert f_measure(np.arange(1, 32) * song.bar_length - 0.4, found.bars, 0.1) > 0.95


def test_drums_alone_have_bars():
    drums = render(compose(1, tempo=110), 0, 30, parts=["drums"], rate=RATE)
    assert structure.bars(drums, rate=RATE, method="paper").bars
    assert structure.bars(drums, rate=RATE).bar_length == pytest.approx(4 * 60 / 110, rel=0.01)


def test_bar_lines_follow_a_drifting_tempo():
    song = compose(5, tempo=120)
    speeds = np.linspace(0.95, 1.05, 8)
    pieces = [render(song, 8 * n, 8 * n + 8, tempo_ratio=speed, rate=RATE) for n, speed in enumerate(speeds)]
    lines = np.r_[0, np.cumsum(np.repeat(2 / speeds, 4))[:-1]]
    assert f_measure(lines, structure.bars(np.concatenate(pieces), rate=RATE).bars, 0.1) > 0.95


@pytest.mark.parametrize(("method", "least"), [("default", 0.85), ("paper", 0.6)])
def test_chord_changes_are_found_under_arpeggios(method, least):
    song = compose(11)
    found = structure.chords(render(song, sound="ballad", rate=RATE), rate=RATE, method=method)
    assert f_measure(changes_of(song), found.chord_changes, 0.278) >= least


def test_an_arpeggio_of_one_chord_is_no_change():
    song = compose(11)
    held = replace(song, chords=tuple(replace(chord, pitch_classes=(0, 4, 7)) for chord in song.chords))
    found = structure.chords(
        render(held, 0, 30, sound="ballad", parts=["chords", "drums"], rate=RATE), rate=RATE
    )
    assert [time for time in found.chord_changes if 1 < time < 29] == []


def test_a_midi_file_is_analysed_from_its_notes(song, tmp_path):
    path = write_midi(tmp_path / "song.mid", song)
    assert structure.bars(path).bar_length == pytest.approx(song.bar_length, rel=0.003)
    assert f_measure(changes_of(song), structure.chords(path).chord_changes, 0.278) > 0.9
    with pytest.raises(InputError, match=r"song\.mid: the paper's method needs audio"):
        structure.bars(path, method="paper")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("kind", ["short", "silence", "tone", "noise"])
def test_what_is_no_song_gets_an_empty_result_with_the_reason(samples, kind, command, method):
    sound, reason = {
        "short": (samples[: 2 * RATE], "too short"),
        "silence": (np.zeros(25 * RATE), "silent"),
        "tone": (np.sin(np.arange(25 * RATE) * 2 * np.pi * 440 / RATE), "no changing notes"),
        "noise": (np.random.default_rng(0).normal(0, 0.1, 25 * RATE), "no changing notes"),
    }[kind]
    found = getattr(structure, command)(sound, rate=RATE, method=method)
    assert getattr(found, COMMANDS[command]) == ()
    assert reason in found.reason


@pytest.mark.parametrize("command", COMMANDS)
def test_the_published_methods_need_none_of_the_networks(samples, command, monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("a network was run")

    monkeypatch.setattr(Network, "convolve", refuse)
    assert getattr(
        getattr(structure, command)(samples[: 70 * RATE], rate=RATE, method="paper"), COMMANDS[command]
    )
    with pytest.raises(AssertionError, match="a network was run"):
        getattr(structure, command)(samples[: 21 * RATE], rate=RATE)


def test_music_that_never_repeats_has_no_chorus():
    verses = [render(compose(seed, form=["bridge"], tempo=112), rate=RATE) for seed in range(20, 28)]
    found = structure.chorus(np.concatenate(verses), rate=RATE)
    assert (found.choruses, found.repeats, found.reason) == ((), (), "the music never repeats")


def test_a_recording_past_the_limit_is_refused(samples, monkeypatch):
    with pytest.raises(InputError, match="longer than 20 minutes"):
        structure.chords(np.zeros(3600 * 8000, np.int8), rate=8000)
    monkeypatch.setattr(commands, "LONGEST_SECONDS", 0.9 * len(samples) / RATE)
    with pytest.raises(InputError, match="cut it into songs"):
        structure.chords(samples, rate=RATE)


def test_wrong_options_are_refused(samples):
    with pytest.raises(ValueError, match="method is 'best'"):
        structure.bars(samples, rate=RATE, method="best")
    with pytest.raises(ValueError, match='needs method="paper"'):
        structure.sections(samples, rate=RATE, edges="sobel")


def test_a_late_sung_part_that_is_unlike_the_verses_is_the_bridge():
    song = compose(1, form=FORM)
    features, bridge = extract(render(song, rate=8000), rate=8000), song.sections[5]
    assert name_part(features, bridge.start + 1, bridge.end - 1) == "bridge"


def test_parts_are_named_from_the_features(song, samples):
    features = extract(samples, rate=RATE)
    names = [name_part(features, part.start + 1, part.end + 1) for part in song.sections]
    assert names.pop(5) in ("bridge", "interlude")
    assert names == ["intro", "verse 1", "chorus 1", "verse 2", "chorus 2", "chorus 3", "outro"]
    assert name_part(features, 1000, 1010) is None
    assert name_part(extract(np.zeros(30 * RATE), rate=RATE), 0, 10) is None
