"""An index in each released format must go on working. `scripts/tools/make_index_fixture.py` made them."""

import shutil
from pathlib import Path

import pytest

from medley import Index, identify
from medley_index.database import FORMAT_VERSION


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def folder(tmp_path, request):
    return shutil.copytree(Path(__file__).parents[1] / "data" / f"index-v{request.param}", tmp_path / "index")


def test_an_index_of_each_format_opens(folder):
    index = Index(folder)
    songs = [(song.song, song.path) for song in index.songs()]
    assert songs == [("recorded", str(folder / "recorded.wav")), ("scored", str(folder / "scored.mid"))]
    assert index.check().ok


def test_an_index_of_each_format_is_searched_without_its_songs(folder):
    fragments = identify(folder / "mix.opus", folder).fragments
    assert [(part.song, round(part.transpose)) for part in fragments] == [("scored", 0), ("recorded", 2)]
    assert fragments[1].start == pytest.approx(18, abs=3)
