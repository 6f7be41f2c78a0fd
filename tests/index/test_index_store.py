"""`medley_index` by itself: arrays in, the same arrays out."""

import pickle
import subprocess
import sys
import zlib

import numpy as np
import pytest

from medley_index.arrays import Packed, pack, unpack
from medley_index.errors import DamageError
from medley_index.records import Record
from medley_index.store import open_store
from medley_index.writer import open_writer

NOISE = np.random.default_rng(0).integers(-128, 128, (600, 96), dtype=np.int8)


def put(folder, songs):
    with open_writer(str(folder), create_with="test") as writer, writer.database.transaction():
        for song, arrays in songs.items():
            record = Record(song, song, song, "", f"/music/{song}", 1.0, "audio", 1, "", song)
            writer.insert(record, [pack(name, array) for name, array in arrays.items()])


def drop(folder, *songs):
    with open_writer(str(folder)) as writer, writer.database.transaction():
        for song in songs:
            writer.retire(writer.by_id(song))


def size(folder):
    return sum(file.stat().st_size for file in folder.iterdir())


@pytest.mark.parametrize(
    "array",
    [NOISE, NOISE.T, np.zeros((0, 12), np.uint8), np.arange(6, dtype=">u2"), np.array(1.5), NOISE > 120],
)
def test_arrays_come_back_as_they_went_in(array):
    np.testing.assert_array_equal(unpack(pack("name", array)), array)
    assert unpack(pack("name", array)).shape == array.shape


def test_only_arrays_that_shrink_are_compressed():
    assert pack("noise", NOISE).codec == "raw"
    assert len(pack("silence", np.zeros_like(NOISE)).data) < NOISE.nbytes / 100


@pytest.mark.parametrize("change", [{"shape": "96 600"}, {"dtype": "|u1"}, {"name": "other"}, {"data": b""}])
def test_the_checksum_covers_the_description_too(change):
    with pytest.raises(DamageError):
        unpack(pack("name", NOISE)._replace(**change))


def test_objects_are_neither_stored_nor_loaded():
    with pytest.raises(ValueError, match="cannot store"):
        pack("name", np.array([{}], dtype=object))
    data = pickle.dumps([1])
    with pytest.raises(DamageError, match="plain numbers"):
        unpack(Packed("name", "|O", "1", "raw", zlib.crc32(b"name\n|O\n1\nraw\n" + data), data))


def test_many_songs_are_read_in_the_order_asked_for(tmp_path):
    put(tmp_path, {f"song{number}": {"number": np.array([number])} for number in range(1200)})
    with open_store(str(tmp_path)) as store:
        records = store.records()
        assert [f"song{array[0]}" for array in store.read(records, "number")] == [r.song for r in records]


def test_the_file_is_little_larger_than_its_arrays(tmp_path):
    arrays = {"long": NOISE, "middle": NOISE[:333], "short": NOISE[:85], "tiny": NOISE[:3]}
    put(tmp_path, {f"song{number}": arrays for number in range(50)})
    assert size(tmp_path) < 1.08 * 50 * sum(array.nbytes for array in arrays.values())


def test_a_removed_song_stays_readable_for_a_running_search_and_then_frees_its_space(tmp_path):
    put(tmp_path, {"old": {"noise": NOISE}, "kept": {"noise": NOISE}})
    before = size(tmp_path)
    with open_store(str(tmp_path)) as store:
        old = store.by_id("old")
        drop(tmp_path, "old")
        assert store.by_id("old") is None
        np.testing.assert_array_equal(store.read([old], "noise")[0], NOISE)
    drop(tmp_path)
    assert size(tmp_path) < before - 0.9 * NOISE.nbytes


def test_a_key_is_never_used_twice(tmp_path):
    put(tmp_path, {"first": {}})
    drop(tmp_path, "first")
    put(tmp_path, {"second": {}})
    with open_store(str(tmp_path)) as store:
        assert store.by_id("second").key == 2


def test_the_store_does_not_import_medley():
    script = "import sys, medley_index.check; sys.exit('medley' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
