"""Small songs, ways to run the index commands, and ways to harm an index. PYTEST_DONT_REWRITE"""

import ctypes
import json
import os
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import Future
from contextlib import closing, nullcontext
from pathlib import Path

import pytest

from medley import Index
from medley.demo import compose, render, write_midi, write_wav
from medley.workers.pool import Pool
from medley.workers.process import perform
from medley_index.database import CATALOGUE_FILE

MEDLEY = [sys.executable, "-c", "from medley.cli import main; main()"]
POOL_USERS = (
    "medley.library.index.open_pool",
    "medley.library.checking.open_pool",
    "medley.library.upgrading.open_pool",
)
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and file modes")


def short_song(seed):
    return compose(seed, form=("verse", "chorus"))


def write_score(path, seed):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return write_midi(path, short_song(seed))


def write_scores(folder, seeds):
    for seed in seeds:
        write_score(folder / f"song{seed:02}.mid", seed)
    return folder


def write_recording(path, seed):
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_wav(path, render(short_song(seed), 0.0, 12.0))


def pool_in_this_process(*_):
    """The real analysis without the second that a worker takes to start."""

    def submit(task):
        future = Future()
        future.set_result(perform(task))
        return future

    return nullcontext(Pool(submit, 1))


@pytest.fixture
def no_workers(monkeypatch):
    for name in POOL_USERS:
        monkeypatch.setattr(name, pool_in_this_process)


@pytest.fixture
def library(tmp_path, no_workers):
    """An index in `refs` of song01 to song03 in `songs`."""
    index = Index(tmp_path / "refs")
    index.add(write_scores(tmp_path / "songs", (1, 2, 3)))
    return index


@pytest.fixture
def command(capsys):
    """Runs `medley index ...` in this process, and returns the exit status and both streams."""
    from medley.cli import run

    def run_command(*arguments):
        status = run(["index", *map(str, arguments)])
        return status, *capsys.readouterr()

    return run_command


def run_medley(*arguments, **options):
    options = {"capture_output": True, "text": True, "timeout": 300} | options
    return subprocess.run([*MEDLEY, *map(str, arguments)], check=False, **options)


def wait_for(condition, pause=0.02):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(pause)


def json_of(finished):
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout)


def ids(index):
    return [song.song for song in index.songs()]


def contents(index):
    """Every song with the bytes of all its arrays."""
    with index.snapshot() as snapshot:
        return {
            (record.song, record.title, record.path, record.duration): {
                name: snapshot.read(record, name).tobytes() for name in record.arrays.split()
            }
            for record in snapshot.songs
        }


def catalogue_file(index):
    return Path(index.paths[0], CATALOGUE_FILE)


def sql(index, statement, *values):
    with closing(sqlite3.connect(catalogue_file(index))) as connection, connection:
        return connection.execute(statement, values).fetchall()


def flip_a_bit(index, song, name):
    which = "WHERE name = ? AND key = (SELECT key FROM songs WHERE song = ?)"
    [(data,)] = sql(index, f"SELECT data FROM arrays {which}", name, song)
    sql(index, f"UPDATE arrays SET data = ? {which}", data[:-1] + bytes([data[-1] ^ 1]), name, song)


def obey_file_modes():
    """As a `preexec_fn`, takes from the child root's power to read and write any file."""
    drop_from_bounding_set, dac_override, dac_read_search = 24, 1, 2
    if os.geteuid() == 0:
        for capability in (dac_override, dac_read_search):
            ctypes.CDLL(None).prctl(drop_from_bounding_set, capability, 0, 0, 0)
