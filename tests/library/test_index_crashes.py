"""Real processes that are killed, interrupted, out of space, or at work on one index together."""

import multiprocessing.forkserver
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from unittest import mock

import pytest
from index_support import (
    MEDLEY,
    POOL_USERS,
    catalogue_file,
    contents,
    ids,
    pool_in_this_process,
    wait_for,
    write_scores,
)

from medley import Index
from medley.workers import open_pool
from medley.workers.process import Task

pytest.importorskip("resource")
pytest_plugins = ["index_support"]

SONGS = 8
SEEDS = range(int(os.environ.get("MEDLEY_KILL_TRIALS", "6")))
PROCESSES = multiprocessing.get_context("forkserver")


@pytest.fixture(scope="module", autouse=True)
def _fork_server():
    # The server looks for its modules without this process's sys.path.
    with mock.patch.dict(os.environ, PYTHONPATH=os.pathsep.join(sys.path)):
        PROCESSES.set_forkserver_preload(["medley.cli.app", "index_child_support", __name__])
        multiprocessing.forkserver.ensure_running()


def start(commands, log, byte_limit=None, on_limit=signal.SIG_IGN):
    from index_child_support import run_commands

    waiting, ready = PROCESSES.Pipe(duplex=False)
    process = PROCESSES.Process(target=run_commands, args=(commands, log, ready, byte_limit, on_limit))
    process.start()
    ready.close()
    waiting.poll(120)
    return process


def finish(process):
    process.join(120)
    return process.exitcode


def reported(text, verb):
    return {line.split()[1] for line in text.splitlines() if line.startswith(f"{verb} ")}


def kill_at_a_seeded_moment(process, log, journal, seed):
    """After some lines of output, a moment into the next transaction."""
    chance = random.Random(seed)
    lines = chance.randrange(SONGS - 2)
    wait_for(lambda: log.read_text().count("\n") >= lines, pause=0.001)
    wait_for(lambda: journal.exists() or not process.is_alive(), pause=0.0001)
    time.sleep(chance.expovariate(1 / 0.003))
    with suppress(ProcessLookupError):
        os.kill(process.pid, signal.SIGINT if seed % 4 == 3 else signal.SIGKILL)
    finish(process)


@pytest.fixture(scope="module")
def songs(tmp_path_factory):
    return write_scores(tmp_path_factory.mktemp("songs"), range(SONGS))


@pytest.fixture(scope="module")
def complete(songs, tmp_path_factory):
    index = Index(tmp_path_factory.mktemp("complete"))
    with mock.patch(POOL_USERS[0], pool_in_this_process):
        assert index.add(songs).added == SONGS
    return index


def assert_recovers(index, output, songs, complete):
    assert "Traceback" not in output
    assert index.check().ok
    assert reported(output, "added") <= set(ids(index))
    held = len(ids(index))
    report = index.add(songs)
    assert (report.unchanged, report.added) == (held, SONGS - held)
    assert contents(index) == contents(complete)


@pytest.mark.parametrize("seed", SEEDS)
def test_killed_while_adding(songs, complete, tmp_path, no_workers, seed):
    refs, log = tmp_path / "refs", tmp_path / "log"
    process = start([["add", songs, "--index", refs]], log)
    kill_at_a_seeded_moment(process, log, refs / "medley-index.sqlite-journal", seed)
    assert_recovers(Index(refs), log.read_text(), songs, complete)


@pytest.mark.parametrize("seed", SEEDS)
def test_killed_while_removing(complete, tmp_path, seed):
    refs, log = shutil.copytree(complete.paths[0], tmp_path / "refs"), tmp_path / "log"
    kept, *doomed = ids(complete)
    process = start([["remove", song, "--index", refs] for song in doomed], log)
    kill_at_a_seeded_moment(process, log, refs / "medley-index.sqlite-journal", seed)
    index = Index(refs)
    assert index.check().ok
    assert contents(index).items() <= contents(complete).items()
    assert not reported(log.read_text(), "removed") & set(ids(index))
    index.remove(*ids(index)[1:])
    assert ids(index) == [kept]


@pytest.mark.parametrize("share", [0.1, 0.55, 0.9])
def test_a_full_disk_while_adding(songs, complete, tmp_path, no_workers, share):
    refs, log = tmp_path / "refs", tmp_path / "log"
    assert finish(start([["add", songs, "--index", refs]], log, int(share * complete.info().bytes))) == 1
    assert "free some space" in log.read_text().splitlines()[-1]
    assert_recovers(Index(refs), log.read_text(), songs, complete)


def test_a_full_disk_while_removing(complete, tmp_path):
    refs, log = shutil.copytree(complete.paths[0], tmp_path / "refs"), tmp_path / "log"
    assert finish(start([["remove", "song03", "--index", refs]], log, 8192)) == 1
    assert "free some space" in log.read_text()
    assert contents(Index(refs)) == contents(complete)


def test_death_halfway_through_writing_the_file_is_undone_by_the_next_reader(
    songs, complete, tmp_path, no_workers
):
    index, log = Index(tmp_path / "refs"), tmp_path / "log"
    limit = int(0.8 * complete.info().bytes)
    process = start([["add", songs, "--index", index.paths[0]]], log, limit, signal.SIG_DFL)
    assert finish(process) == -signal.SIGXFSZ
    assert catalogue_file(index).stat().st_size == limit
    assert set(ids(index)) == reported(log.read_text(), "added")
    assert_recovers(index, log.read_text(), songs, complete)


def test_writers_at_once_all_succeed(songs, complete, tmp_path):
    refs, logs = tmp_path / "refs", [tmp_path / f"log{number}" for number in range(3)]
    rivals = write_scores(tmp_path / "rivals", range(20, 20 + SONGS))
    for number, file in enumerate(sorted(rivals.iterdir())):
        file.rename(rivals / f"song{number:02}.mid")
    folders = (songs, songs, rivals)
    writers = [
        start([["add", folder, "--index", refs]], log) for folder, log in zip(folders, logs, strict=True)
    ]
    assert list(map(finish, writers)) == [0, 0, 0]
    assert sum(len(reported(log.read_text(), "added")) for log in logs) == 2 * SONGS
    assert {song.path for song in Index(refs).songs()} == set(map(str, (*songs.iterdir(), *rivals.iterdir())))
    assert Index(refs).check().ok


def test_a_search_sees_one_state_and_holds_up_no_writer(songs, complete, tmp_path):
    refs = shutil.copytree(complete.paths[0], tmp_path / "refs")
    churn = [["remove", *ids(complete)[1:], "--index", refs], ["add", songs, "--index", refs]]
    with Index(refs).snapshot() as snapshot:
        before = [array.tobytes() for array in snapshot.read_all("chroma")]
        assert finish(start(churn[:1], tmp_path / "log")) == 0
        assert [array.tobytes() for array in snapshot.read_all("chroma")] == before

    expected, sizes = contents(complete), set()
    writer = start(churn[::-1] * 2, tmp_path / "log")
    while writer.is_alive():
        seen = contents(Index(refs))
        assert seen.items() <= expected.items()
        sizes.add(len(seen))
    assert (writer.exitcode, len(sizes) > 1) == (0, True)


@pytest.mark.parametrize("kill", [signal.SIGINT, signal.SIGKILL])
def test_the_real_command_takes_its_workers_with_it(songs, tmp_path, kill):
    many = tmp_path / "many"
    for number in range(100):
        shutil.copytree(songs, many / str(number), copy_function=os.symlink)
    with subprocess.Popen(
        [*MEDLEY, "index", "add", many, "--index", tmp_path / "refs"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        env=os.environ | {"MEDLEY_DEBUG": "1"},  # the workers now hold standard error open as well
    ) as process:
        output = process.stdout.readline()
        # A terminal sends Ctrl-C to the whole group; `kill -9` hits the one process.
        (os.killpg if kill == signal.SIGINT else os.kill)(process.pid, kill)
        output += process.stdout.read()
        errors = process.stderr.read()
    assert process.returncode == (130 if kill == signal.SIGINT else -kill)
    assert "Traceback" not in errors
    assert ("Run the command again" in errors) == (kill == signal.SIGINT)
    assert set() < reported(output, "added") <= set(ids(Index(tmp_path / "refs")))
    assert Index(tmp_path / "refs").check().ok


def test_adding_goes_on_quietly_when_nobody_reads_its_output(songs, complete, tmp_path):
    command = [*MEDLEY, "index", "add", songs, "--index", tmp_path, "--workers", "1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)
    assert contents(Index(tmp_path)) == contents(complete)


def test_a_crash_in_a_worker_costs_only_its_file(tmp_path):
    mark = repr(str(tmp_path / "seen"))
    once = f"import os; os.path.exists({mark}) or (os.mkdir({mark}), os._exit(9))"
    tasks = {
        "crashes.mp3": (signal.raise_signal, signal.SIGKILL),
        "chatters.mp3": (os.write, 1, b"noise"),
        "unlucky.mp3": (exec, once),
        "bug.mp3": (int, "x"),
        "fine.mp3": (abs, -1),
    }
    with open_pool(1) as pool:
        jobs = ((name, Task(name, function, tuple(rest))) for name, (function, *rest) in tasks.items())
        results = dict(filter(None, pool.in_order(jobs)))
    assert list(results) == list(tasks)
    assert str(results["crashes.mp3"]).startswith("crashes.mp3: crashed the process that read it (Killed")
    assert str(results["bug.mp3"]).startswith("bug.mp3: unexpected ValueError")
    assert (results["chatters.mp3"], results["unlucky.mp3"], results["fine.mp3"]) == (5, None, 1)


def test_only_a_bounded_number_of_files_is_under_way():
    taken = []
    with open_pool(1) as pool:
        jobs = ((taken.append(number), Task("", time.sleep, (0.01,))) for number in range(100_000))
        next(filter(None, pool.in_order(jobs)))
    assert len(taken) < 100
