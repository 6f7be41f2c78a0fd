"""Several indexes searched as one."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from index_support import contents, ids, short_song, write_score, write_scores

from medley import Index, MedleyError, identify
from medley.demo import RATE, join, render

pytest_plugins = ["index_support"]


@pytest.fixture
def shards(tmp_path, no_workers):
    """Two shards and their merged index. Both have song01 as one file, and song02 as different ones."""
    left, right = write_scores(tmp_path / "left", (1, 2, 5)), write_scores(tmp_path / "right", (3, 4))
    shutil.copy(left / "song01.mid", right)
    write_score(right / "song02.mid", 6)
    Index(left).add(left)
    Index(right).add(right)
    Index(tmp_path / "merged").add(left, right)
    return Index(left, right), Index(tmp_path / "merged")


def test_shards_hold_what_one_merged_index_does(shards):
    split, merged = shards
    assert ids(split) == ["right/song02", "song01", "song02", "song03", "song04", "song05"]
    assert contents(split) == contents(merged)


def test_shards_give_the_timeline_of_one_merged_index(shards):
    mix = join([render(short_song(6), 0.0, 20.0), render(short_song(5), 0.0, 20.0)])
    split, merged = (identify(mix, index, rate=RATE) for index in shards)
    assert [fragment.song for fragment in split.fragments] == ["right/song02", "song05"]
    assert split == merged


def test_threads_read_what_read_all_does(shards):
    with shards[0].snapshot() as snapshot, ThreadPoolExecutor(4) as threads:
        singly = threads.map(lambda record: snapshot.read(record, "chroma").tobytes(), snapshot.songs * 20)
        assert list(singly) == [array.tobytes() for array in snapshot.read_all("chroma")] * 20


def test_removing_reaches_the_right_song_in_every_shard(shards):
    split, _ = shards
    split.remove("song01", "right/song02")
    assert [ids(Index(path)) for path in split.paths] == [["song02", "song05"], ["song03", "song04"]]


def test_an_empty_or_repeated_shard_changes_nothing(library, tmp_path):
    Index(tmp_path / "empty").add()
    assert contents(Index(tmp_path / "empty", tmp_path / "refs", f"{tmp_path}/./refs")) == contents(library)


def test_songs_are_added_to_one_shard_at_a_time(tmp_path, command):
    with pytest.raises(MedleyError, match="one shard"):
        Index(tmp_path / "a", tmp_path / "b").add(tmp_path)
    assert command("add", tmp_path, "--index", tmp_path / "a", "--index", tmp_path / "b")[0] == 2
