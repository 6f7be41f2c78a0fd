"""Billboard's charts are read as their people wrote them, and no song is both fitted on and held out."""

import numpy as np
import pytest

from scripts.training.billboard.entries import WITH_A_CLIP, entries

CHART = """# title: {title}
# artist: {artist}
# metre: 4/4
# tonic: Eb

0.0\tsilence
7.5e-1\tA, intro, | Eb:maj | Bb:maj |
4.75\tB, verse, | C:min Ab:maj | Eb:maj | x2, (voice
12.75\t| Bb:7 |
14.75\tC', chorus, | Ab:maj | Eb:maj |, voice)
18.75\tsilence
20.0\tend
"""


def write_chart(folder, number, title="Paper Kites", artist="A Band"):
    path = folder / "billboard-2.0-salami_chords" / f"{number:04}" / "salami_chords.txt"
    path.parent.mkdir(parents=True)
    path.write_text(CHART.format(title=title, artist=artist))


@pytest.fixture
def entry(tmp_path):
    write_chart(tmp_path, 3)
    return next(entries(tmp_path))


def test_a_section_lasts_until_the_next_letter_or_a_silence(entry):
    assert [tuple(section.values()) for section in entry.sections] == [
        (0.75, 4.75, "intro", False),
        (4.75, 14.75, "verse", False),
        (14.75, 18.75, "chorus", True),
    ]
    assert (entry.silences, entry.tonics) == ([(0, 0.75), (18.75, 20)], ("Eb",))


def test_a_repeated_line_counts_its_bars_each_time(entry):
    assert entry.bars == pytest.approx(0.75 + 2 * np.arange(9))


def test_a_restated_chord_is_no_change(entry):
    path = entry.folder / "billboard-2.0.1-lab" / entry.number / "full.lab"
    path.parent.mkdir(parents=True)
    path.write_text("0\t1\tN\n1\t3\tEb:maj\n3\t5\tEb:maj\n5\t7\tBb:7\n\n")
    assert entry.chord_changes == [1, 5]


def test_a_recording_comes_once_and_a_work_of_covers80_never(tmp_path):
    for number, song in enumerate([("One", "A Band"), ("ONE", "a band"), ("One", "A Choir"), ("Cecilia",)]):
        write_chart(tmp_path, number, *song)
    assert [entry.number for entry in entries(tmp_path)] == ["0000", "0002"]


def test_versions_of_a_song_are_on_one_side_of_the_split(tmp_path):
    for number in range(40):
        write_chart(
            tmp_path, 2000 + number, f"Tune {number // 2}" + " (live)" * (number % 2), f"Act {number}"
        )
    sides = [entry.is_held_out for entry in entries(tmp_path)]
    assert sides[::2] == sides[1::2] and set(sides) == {True, False}


def test_an_entry_with_a_clip_is_held_out(tmp_path):
    for number in WITH_A_CLIP:
        write_chart(tmp_path, number, f"Tune {number}")
    assert [entry.is_held_out for entry in entries(tmp_path)] == [True] * len(WITH_A_CLIP)
