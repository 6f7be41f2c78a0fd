"""Indexes that earlier versions wrote, under models that have changed since."""

import shutil
import signal
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
from index_support import (
    MEDLEY,
    catalogue_file,
    contents,
    flip_a_bit,
    ids,
    json_of,
    obey_file_modes,
    posix_only,
    run_medley,
    sql,
    wait_for,
    write_recording,
    write_score,
    write_scores,
)

import medley
from medley import Index, LibraryError, MedleyWarning, models
from medley.library.recipe import current_recipe
from medley.models import runtime
from medley_index.database import FORMAT_VERSION

pytest_plugins = ["index_support"]
pytestmark = pytest.mark.filterwarnings("ignore::medley.MedleyWarning")

FIXTURE = Path(__file__).parents[1] / "data" / "index-v1"
MIX = FIXTURE / "mix.opus"


@pytest.fixture
def old(tmp_path):
    return Index(shutil.copytree(FIXTURE, tmp_path / "old"))


@pytest.fixture
def change_model(tmp_path, monkeypatch):
    """Alters a model, for this process and its children, so that it is as good as before but incompatible."""
    folder = tmp_path / "models"
    folder.mkdir()

    def forget():
        runtime.forget_models()
        current_recipe.cache_clear()

    def change(name):
        weights = dict(runtime.load(name))
        if name == "embedding":  # every vector turns round, so stored ones would match nothing
            weights["out"] = -weights["out"]
        else:
            weights["out_bias"] = weights["out_bias"] + 0.3
        np.savez(folder / f"{name}.npz", **weights)
        monkeypatch.setenv(models.OVERRIDE_VARIABLE, str(folder))
        forget()

    yield change
    monkeypatch.undo()
    forget()


def found(index):
    return [(part.song, round(part.transpose)) for part in medley.identify(MIX, index).fragments]


RIGHT = [("scored", 0), ("recorded", 2)]


@pytest.mark.parametrize("shortlist_from", [0, 100])
@pytest.mark.parametrize("model", ["embedding", "chroma"])
def test_the_first_release_is_searched_unchanged_under_another_model(
    old, change_model, set_options, model, shortlist_from
):
    set_options(shortlist={"from_hours": shortlist_from})
    change_model(model)
    assert found(old) == RIGHT
    assert old.check().ok
    assert catalogue_file(old).read_bytes() == (FIXTURE / "medley-index.sqlite").read_bytes()


@posix_only
def test_a_read_only_old_index_is_searched_and_a_batch_is_advised_once(old, change_model, tmp_path):
    change_model("embedding")
    folder = Path(old.paths[0])
    for path in (*folder.iterdir(), folder):
        path.chmod(0o555)
    outputs = ["--format", "html", "--output-dir", tmp_path / "out"]
    done = run_medley(
        "identify", MIX, folder / "mix.opus", "-i", folder, *outputs, preexec_fn=obey_file_modes
    )
    refused = run_medley("index", "upgrade", "-i", folder, preexec_fn=obey_file_modes)
    folder.chmod(0o755)
    assert (done.returncode, done.stderr.count("quicker after `medley index upgrade`")) == (0, 1)
    assert [page.read_text().count("data:image/png") for page in (tmp_path / "out").iterdir()] == [2, 2]
    assert (refused.returncode, "read-only" in refused.stderr) == (1, True)


def test_an_old_shard_beside_a_new_one(old, change_model, tmp_path, no_workers):
    change_model("embedding")
    new = Index(tmp_path / "new")
    new.add(write_score(tmp_path / "other.mid", 9))
    both = Index(*new.paths, *old.paths)
    with pytest.warns(MedleyWarning, match=rf"^{old.paths[0]}: .*upgrade"):
        assert found(both) == RIGHT
    assert (both.info().outdated_songs, both.info().format_version) == (2, 1)


def test_songs_are_added_to_and_removed_from_an_old_index(old, change_model, tmp_path, no_workers):
    change_model("embedding")
    assert old.add(write_scores(tmp_path / "songs", (1, 2))).added == 2
    old.remove("song01")
    assert (ids(old), old.info().outdated_songs) == (["recorded", "scored", "song02"], 2)
    assert found(old) == RIGHT
    assert old.check().ok


def test_upgrading_stores_what_a_search_would_derive(old, change_model, no_workers):
    change_model("embedding")
    before, steps = contents(old), []
    report = old.upgrade(progress=lambda *step: steps.append(step))
    assert (report.listened, report.derived, report.unchanged, report.failures) == (0, 2, 0, ())
    assert ("upgrading", 2, 2) in steps
    assert contents(old) == before
    assert (old.info().format_version, old.check().ok) == (FORMAT_VERSION, True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert found(Index(*old.paths)) == RIGHT
    upgraded = catalogue_file(old).read_bytes()
    assert old.upgrade().unchanged == 2
    assert catalogue_file(old).read_bytes() == upgraded


def test_better_chroma_is_heard_from_the_files_that_are_still_the_same(tmp_path, change_model, no_workers):
    files = [write_recording(tmp_path / f"songs/{name}.wav", seed) for seed, name in enumerate("abc")]
    index = Index(tmp_path / "refs")
    index.add(*files)
    before = list(contents(index).values())
    files[1].unlink()
    write_recording(files[2], 9)
    change_model("chroma")
    report = index.upgrade()
    assert (report.listened, report.derived, report.unchanged, report.older_chroma) == (1, 0, 2, 2)
    fresh = Index(tmp_path / "fresh")
    fresh.add(files[0])
    assert list(contents(index).values()) == [*contents(fresh).values(), *before[1:]]
    assert list(contents(fresh).values()) != before[:1]

    write_recording(files[1], 1)
    assert (index.upgrade().listened, index.info().outdated_songs) == (1, 1)


def test_a_damaged_song_fails_alone(old, change_model, command, no_workers):
    change_model("embedding")
    flip_a_bit(old, "recorded", "chroma")
    status, out, err = command("upgrade", "--index", old.paths[0])
    assert (status, out.splitlines()[0]) == (
        1,
        "0 listened to again, 1 derived from their chroma, 0 unchanged, 1 failed",
    )
    assert "'recorded' is damaged" in err
    assert ids(old) == ["recorded", "scored"]


def test_a_repair_of_an_old_song_does_not_mix_two_models(old, change_model, no_workers):
    change_model("embedding")
    before = contents(old)
    flip_a_bit(old, "recorded", "windows")
    assert old.check(repair=True).ok
    assert contents(old) == before
    assert found(old) == RIGHT


def test_a_running_search_keeps_its_view(old, change_model, no_workers):
    change_model("embedding")
    with old.snapshot() as songs:
        before = songs.read_all("chroma")
        assert old.upgrade().derived == 2
        assert all(map(np.array_equal, songs.read_all("chroma"), before))


def test_chroma_from_a_later_version_is_refused(library):
    sql(library, "UPDATE songs SET recipe = 'chroma-99-0+vectors-1-0' WHERE song = 'song02'")
    for use in (library.upgrade, lambda: contents(library)):
        with pytest.raises(LibraryError, match=r"chroma-99.*upgrade medley"):
            use()


@posix_only
def test_an_upgrade_survives_being_killed(old, change_model, tmp_path):
    songs = 150
    score = write_score(tmp_path / "score.mid", 1).read_bytes()
    (tmp_path / "songs").mkdir()
    for number in range(songs):
        (tmp_path / f"songs/{number}.mid").write_bytes(score)
    old.add(tmp_path / "songs")
    change_model("embedding")
    before = contents(old)
    # Each song gets a commit of its own, so that the kill lands among them.
    program = "from medley.library import batches; batches.COMMIT_FILES = 1; " + MEDLEY[-1]
    command = [*MEDLEY[:-1], program, "index", "upgrade", "--workers", "1", "--index", old.paths[0]]
    with subprocess.Popen(command) as process:
        wait_for(lambda: old.info().outdated_songs < songs, pause=0.005)
        process.send_signal(signal.SIGKILL)
    left = old.info().outdated_songs
    assert 0 < left < songs
    assert old.check().ok
    assert contents(old) == before
    report = json_of(run_medley("index", "upgrade", "-i", old.paths[0], "-f", "json"))
    assert report["derived"] == left - report["older_chroma"]
    assert contents(old) == before
