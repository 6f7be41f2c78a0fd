"""Silence before, inside and after a song belongs to no chorus, section, bar or chord."""

import numpy as np
import pytest
from symusic import Score

from medley import structure
from medley.demo import compose, render, write_midi
from medley.export.write.structure_table import labels, repeats
from medley.features import extract
from medley.structure.parts import name_part

RATE = 16000
SONG = compose(1, form=("intro", "verse", "chorus", "verse", "chorus", "bridge", "chorus+2"))
BEFORE, INSIDE, AFTER = 7.0, 11.0, 120.0


def padded(cut):
    samples = render(SONG, rate=RATE)[: round(SONG.duration * RATE)]
    before, inside, after = (np.zeros(round(seconds * RATE), "f4") for seconds in (BEFORE, INSIDE, AFTER))
    return np.concatenate([before, samples[: round(cut * RATE)], inside, samples[round(cut * RATE) :], after])


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize("command", ["chorus", "sections", "bars", "chords"])
def test_nothing_is_found_in_silence(command, method):
    cut = SONG.sections[2].start + 8.3  # in the middle of a chorus, and of a bar
    found = getattr(structure, command)(padded(cut), rate=RATE, method=method)
    end = BEFORE + INSIDE + SONG.duration
    wanted = [(0, BEFORE), (BEFORE + cut, BEFORE + cut + INSIDE), (end, end + AFTER)]
    assert np.array([(one.start, one.end) for one in found.silences]) == pytest.approx(
        np.array(wanted), abs=0.3
    )
    spans = [one for one in labels(found) if one.text != "N"] + [
        one for group in repeats(found) for one in group
    ]
    assert spans
    assert [
        one for one in spans for gap in found.silences if one.start < gap.end and one.end > gap.start
    ] == []
    assert len(found.evidence.edges) == len(found.evidence.values) + 1
    assert found.evidence.edges[[0, -1]] == pytest.approx([BEFORE, end], abs=4)


def test_the_choruses_and_their_names_keep_their_places():
    samples = padded(SONG.sections[3].start)
    wanted = [
        (part.start + late, part.end + late)
        for part, late in zip(SONG.sections[2::2], (7, 18, 18), strict=True)
    ]
    found = structure.chorus(samples, rate=RATE).choruses
    assert np.array([(one.start, one.end) for one in found]) == pytest.approx(np.array(wanted), abs=0.4)
    features = extract(samples, rate=RATE)
    assert [name_part(features, *span) for span in wanted] == ["chorus 1", "chorus 2", "chorus 3"]
    assert name_part(features, 160, 180) is None


def test_a_rest_belongs_to_the_music():
    samples = render(SONG, rate=RATE)[: round(SONG.duration * RATE)]
    samples[20 * RATE : 22 * RATE] = 0
    assert structure.sections(samples, rate=RATE).silences == ()


def test_a_scores_drum_break_is_no_silence(tmp_path):
    score = Score(write_midi(tmp_path / "break.mid", SONG), ttype="second")
    for track in score.tracks:
        track.notes = [note for note in track.notes if track.is_drum or not 20 < note.time < 30]
    score.dump_midi(tmp_path / "break.mid")
    found = structure.chords(tmp_path / "break.mid")
    assert found.silences == ()
    assert [one.label for one in found.chords if one.start < 26 < one.end] == ["N"]


def test_silence_does_not_count_towards_the_shortest_length():
    samples = np.pad(render(SONG, 0, 5, rate=RATE), 20 * RATE)
    assert structure.chorus(samples, rate=RATE).reason.startswith("too short: its sound lasts 5.")
