"""The mapped tables of a large index: they follow it, and no state of theirs changes a result."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from search_support import RATE, SEEDS, cut, identify, recording, render, song, songs_of

import medley
from medley import Index, LibraryError, MedleyWarning
from medley.cli import run
from medley.demo import write_wav
from medley.library import tables
from medley.search.evidence import versions as versions_source
from medley.search.options import LookUp
from medley.search.retrieve import seeds
from medley_index import tables as files
from medley_index.shortlist import Shortlist


@pytest.fixture(autouse=True)
def _as_if_large(monkeypatch, set_options):
    set_options(shortlist={"from_hours": 0})
    monkeypatch.setattr(tables, "FEWEST_SONGS", 2)
    monkeypatch.setattr(tables, "MOST_SONGS", 5)


@pytest.fixture
def large(index, tmp_path):
    large = Index(shutil.copytree(index.paths[0], tmp_path / "large"))
    large.upgrade()
    return large


@pytest.fixture(scope="module")
def versions():
    return [render(song(seed), 0.0, 20.0, transpose=3, tempo_ratio=1.1) for seed in (102, 107)]


def layout(index):
    """The songs in each saved table, and in none."""
    with index.snapshot() as snapshot:
        saved, loose = tables.saved_tables(index.paths[0], snapshot.songs)
    return [len(table.present) for table in saved], len(loose)


def table_files(index):
    return list(map(Path, files.table_paths(index.paths[0])))


def test_a_search_maps_the_tables_and_builds_nothing(large, index, versions, monkeypatch):
    from_memory = identify(versions, index)
    assert layout(large) == ([5, 3], 0) and layout(index) == ([], 8)
    monkeypatch.setattr("medley_index.shortlist.inverted_file", None)
    found = identify(versions, large)
    assert songs_of(found) == songs_of(from_memory) == ["102", "107"]
    assert [one.qmax for one in found] == pytest.approx([one.qmax for one in from_memory], rel=0.02)
    monkeypatch.setattr(Shortlist, "_map", Shortlist._copy)
    assert identify(versions, large) == found


@pytest.mark.parametrize("is_mapped", [True, False])
def test_a_search_finds_the_same_however_the_cells_are_divided(large, versions, monkeypatch, is_mapped):
    whole = identify(versions, large)
    monkeypatch.setattr("medley_index.shortlist._ROWS_AT_ONCE", 100)
    if not is_mapped:
        monkeypatch.setattr(Shortlist, "_map", Shortlist._copy)
    with large.snapshot() as snapshot:
        assert len(snapshot.shards[0].shortlists) > 3
    assert identify(versions, large) == whole


def test_tables_follow_adds_and_removes(large, versions, tmp_path):
    large.remove("102")
    assert layout(large) == ([5, 2], 0) and len(table_files(large)) == 2
    assert songs_of(identify(versions, large)) == ["107"]
    large.add(write_wav(tmp_path / "back.wav", recording(102), RATE), workers=1)
    assert layout(large) == ([5, 2], 1)
    assert songs_of(identify(versions, large)) == ["back", "107"]
    large.remove(*(one.song for one in large.songs()))
    assert table_files(large) == []


def test_tables_that_a_crash_left_behind_change_nothing(large, versions, monkeypatch):
    with monkeypatch.context() as crash:
        crash.setattr("medley.library.removing.refresh_tables", lambda _: None)
        large.remove("102")
    first = table_files(large)[0]
    shutil.copy(first, first.with_name("medley-index.twice.table"))
    first.with_name("medley-index.half.table.part").write_bytes(first.read_bytes()[:999])
    assert songs_of(identify(versions, large)) == ["107"]
    monkeypatch.setattr(files, "ABANDONED_SECONDS", -1)
    large.upgrade()
    assert len(list(first.parent.glob("*.table*"))) == len(layout(large)[0]) == 2


def test_another_indexs_table_is_not_believed(large, tmp_path):
    other = Index(tmp_path / "other")
    other.add(write_wav(tmp_path / "only.wav", recording(107), RATE), workers=1)
    for path in table_files(large):
        shutil.copy(path, other.paths[0])
    assert layout(other) == ([], 1)


@pytest.mark.parametrize("damage", ["cut", "head", "body"])
def test_a_damaged_table_does_not_stop_a_search_and_is_repaired(large, versions, damage):
    for path in table_files(large):
        data, rng = bytearray(path.read_bytes()), np.random.default_rng(0)
        for at in {"cut": [], "head": [40], "body": rng.integers(len(data) // 10, len(data), 900)}[damage]:
            data[at] ^= 0xFF
        path.write_bytes(data[:5000] if damage == "cut" else data)
    with pytest.warns(MedleyWarning, match="table is damaged"):
        assert songs_of(identify(versions, large)) == ["102", "107"]
    assert not large.check().ok
    large.check(repair=True)
    assert large.check().ok and layout(large) == ([5, 3], 0)


def flip_a_bit(path, name):
    """A high bit of the array's last number."""
    array, data = files.open_table(str(path)).arrays[name], bytearray(path.read_bytes())
    data[data.rindex(array.tobytes()) + array.nbytes - min(3, array.itemsize)] ^= 0x40
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("name", "verified"),
    [(name, 0) for name in ("first_ticks", "marks", "cell_sizes")]
    + [(name, tables.VERIFIED_BYTES) for name in ("codes", "ids", "buckets", "landmarks")],
)
def test_a_flipped_bit_in_any_array_costs_a_rebuild_and_says_so(large, monkeypatch, name, verified):
    monkeypatch.setattr(tables, "VERIFIED_BYTES", verified)
    flip_a_bit(max(table_files(large), key=lambda path: path.stat().st_size), name)
    with pytest.warns(MedleyWarning, match=r"builds it again in memory; no song is lost.*check --repair"):
        assert songs_of(identify([cut(recording(101), 20, 5)], large)) == ["101"]
    with pytest.warns(MedleyWarning, match="is built again"):
        large.upgrade()
    assert large.check().ok and layout(large) == ([5, 3], 0)


def test_an_albums_old_table_does_not_pass_for_that_of_a_rebuilt_catalogue(tmp_path):
    (music := tmp_path / "music").mkdir()
    write_wav(music / "album.wav", np.concatenate([cut(recording(n), 0, 20) for n in (101, 102, 103)]), RATE)
    tracks = (f'TRACK {n + 1} AUDIO\nTITLE "{101 + n}"\nINDEX 01 00:{20 * n:02}:00\n' for n in range(3))
    (music / "album.cue").write_text('FILE "album.wav" WAVE\n' + "".join(tracks))
    (old := Index(tmp_path / "old")).add(music, workers=1)
    # One more song comes first, so each track gets the key of the next.
    write_wav(music / "a.wav", cut(recording(104), 0, 20), RATE)
    (rebuilt := Index(tmp_path / "rebuilt")).add(music, workers=1)
    for path in table_files(rebuilt):
        path.unlink()
    shutil.copy(*table_files(old), rebuilt.paths[0])
    assert layout(rebuilt) == ([], 4)
    found = identify([cut(recording(seed), 5, 3) for seed in (102, 101, 103)], rebuilt)
    assert [one.title for one in found if one.same_recording] == ["102", "101", "103"]


def test_a_replaced_table_stays_on_the_disk_until_the_searches_have_ended(large, versions):
    def on_disk():
        return {path.stat().st_ino for path in Path(large.paths[0]).glob("*.table*")}

    before = on_disk()
    with large.frozen() as frozen:
        large.remove("101", "102", "106")
        assert before < on_disk() and not before & {path.stat().st_ino for path in table_files(large)}
        assert songs_of(identify(versions, frozen)) == ["102", "107"]
    large.upgrade()
    assert len(on_disk()) == len(table_files(large)) == 1


def test_a_full_disk_costs_only_the_table(index, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    large = Index(shutil.copytree(index.paths[0], tmp_path / "large"))
    monkeypatch.setattr(files.os, "fsync", full)
    with pytest.warns(MedleyWarning, match="No space left"):
        large.remove("101")
    assert len(large.songs()) == 7 and not list(Path(large.paths[0]).glob("*.table*"))
    with pytest.raises(LibraryError, match=r"tables cannot be written \(No space left.*free some space"):
        large.upgrade()
    assert run(["index", "upgrade", "--index", large.paths[0]]) == 1


def test_short_copies_are_found_through_the_table_which_spares_most_songs(large, monkeypatch, set_options):
    tried, of_songs = [], seeds._of_songs
    monkeypatch.setattr(seeds, "_of_songs", lambda *given: tried.extend(given[2]) or of_songs(*given))
    set_options(copies={"close_look_up": LookUp(24, 6, 3, depth=2)})
    found = identify([cut(recording(seed), 20, 3, 1.04) for seed in (108, 101)], large)
    assert [(one.song, one.same_recording) for one in found] == [("108", True), ("101", True)]
    assert 2 <= len(set(tried)) < len(SEEDS)


@pytest.fixture
def searched(monkeypatch):
    """The spans for which the index's shortlist was asked."""
    spans, shortlist_for = [], versions_source.shortlist_for

    def spying(*arguments, **options):
        shortlist = shortlist_for(*arguments, **options)
        return lambda chunk: spans.extend([] if chunk.tune_only else chunk.spans) or shortlist(chunk)

    monkeypatch.setattr(versions_source, "shortlist_for", spying)
    return spans


def test_the_index_is_not_searched_where_a_clean_copy_plays(large, versions, searched):
    assert songs_of(identify([cut(recording(101), 0, 40), versions[0]], large)) == ["101", "102"]
    assert [span.start for span in searched] == pytest.approx([38], abs=1.5)


def test_a_version_is_followed_into_the_next_chunk_until_it_fades(large, versions, searched, set_options):
    set_options(scan={"chunk_seconds": 50.0})
    long = render(song(104), 0.0, 60.0, transpose=-2, tempo_ratio=0.95)
    found = identify([long, versions[0]], large)
    assert songs_of(found) == ["104", "102"] and found[0].end == pytest.approx(len(long) / RATE, abs=1.5)
    assert not any(span.start < 52 < span.end for span in searched)


def test_a_folder_of_clips_opens_the_index_once(large, versions, tmp_path, monkeypatch, capsys):
    (clips := tmp_path / "clips").mkdir()
    for name, samples in zip("ab", versions, strict=True):
        write_wav(clips / f"{name}.wav", samples, RATE)
    (clips / "cover.jpg").write_bytes(b"")
    opened, saved_tables = [], tables.saved_tables
    monkeypatch.setattr(
        "medley.library.shard.saved_tables", lambda *given: opened.append(1) or saved_tables(*given)
    )
    assert run(["match", str(clips), "--index", large.paths[0], "--top", "1", "--format", "csv"]) == 0
    rows = capsys.readouterr().out.splitlines()[1:]
    assert len(opened) == 1 and len(rows) == 2 and '"102"' in rows[0] and '"107"' in rows[1]


def test_a_frozen_index_keeps_its_songs(large, versions):
    with large.frozen() as frozen:
        large.remove("102")
        assert medley.match(versions[0], frozen, rate=RATE).matches[0].song == "102"
    assert medley.match(versions[0], frozen, rate=RATE).matches[0].song != "102"
