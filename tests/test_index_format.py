"""An index written in format 1 must go on working. `scripts/tools/make_index_fixture.py` made it."""

import shutil
from pathlib import Path

import pytest

from medley import Index, identify


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parent / "data" / "index-v1", tmp_path / "index")


def test_a_version_1_index_opens(folder):
    index = Index(folder)
    songs = [(song.song, song.path) for song in index.songs()]
    assert songs == [("recorded", str(folder / "recorded.wav")), ("scored", str(folder / "scored.mid"))]
    assert index.check().ok


def test_a_version_1_index_is_searched_without_its_songs(folder):
    fragments = identify(folder / "mix.opus", folder).fragments
    assert [(part.song, round(part.transpose)) for part in fragments] == [("scored", 0), ("recorded", 2)]
    assert fragments[1].start == pytest.approx(18, abs=3)
