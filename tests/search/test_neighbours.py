"""A match must not swallow what plays beside it."""

import numpy as np
import pytest

from medley import Index, identify
from medley.audio import load
from medley.demo import RATE, write_wav


def assert_timeline(fragments, passages):
    assert [(f.start, f.end) for f in fragments] == [
        pytest.approx((p.start, p.end), abs=1.5) for p in passages
    ]
    assert [f.transpose for f in fragments] == pytest.approx([p.transpose for p in passages], abs=0.3)
    assert [f.tempo_ratio for f in fragments] == pytest.approx([p.tempo_ratio for p in passages], rel=0.03)


@pytest.mark.parametrize("place", range(4))
def test_a_song_left_out_of_the_index_leaves_a_gap(demo, tmp_path, place):
    passages = [passage for passage in demo.truth if passage.song]
    left_out = passages.pop(place).song
    Index(tmp_path).add(*(path for path in demo.songs.iterdir() if path.stem != left_out), workers=1)
    fragments = identify(demo.mix, tmp_path).fragments
    assert [fragment.song for fragment in fragments] == [passage.song for passage in passages]
    assert_timeline(fragments, passages)


def test_an_album_in_one_file_gives_a_fragment_for_each_track(demo, tmp_path):
    passages = [passage for passage in demo.truth if passage.song]
    tracks = [load(demo.songs / f"{passage.song}.wav", RATE) for passage in passages]
    Index(tmp_path).add(write_wav(tmp_path / "album.wav", np.concatenate(tracks)), workers=1)
    fragments = identify(demo.mix, tmp_path).fragments
    assert_timeline(fragments, passages)
    ends = np.cumsum([len(track) / RATE for track in tracks])
    assert ends.searchsorted([(f.song_start + f.song_end) / 2 for f in fragments]).tolist() == [0, 1, 2, 3]
