"""A real Dask scheduler and two workers, all on loopback."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
import words_support
from index_support import MEDLEY, contents, short_song, wait_for, write_scores
from search_support import RATE, cut, index_of, recording, song, songs_of

from medley import Index, InputError, MedleyError, MedleyWarning, identify
from medley.cli import run
from medley.cluster import identify_batch
from medley.demo import join, render, write_wav
from medley.errors import ClusterError
from medley.workers import open_pool
from medley.workers.holders import Holders
from medley.workers.process import Task

distributed = pytest.importorskip("distributed")
pytest_plugins = ["index_support"]

# Without its dashboard a Dask process still serves HTTP, by default on every interface.
LOOPBACK_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler, and a function that starts a worker for it."""
    with ExitStack() as stack:

        def dask(*arguments, **variables):
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *LOOPBACK_ONLY],
                stderr=subprocess.DEVNULL,
                env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)} | variables,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        file = tmp_path / "scheduler.json"
        scheduler = dask("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        yield SimpleNamespace(
            address=address,
            scheduler=scheduler,
            start_worker=lambda name, *more, **variables: dask(
                "worker", address, "--name", name, "--nthreads", "1", "--no-nanny", *more, **variables
            ),
        )


def test_workers_transcribe_and_search_the_words(cluster, tmp_path):
    cluster.start_worker("only")
    voice = words_support.sung(words_support.LYRICS[words_support.GARDEN], 201)
    song = write_wav(tmp_path / "garden.wav", voice, words_support.RATE)
    index, options = Index(tmp_path / "refs"), {"words_model": words_support.MODEL}
    assert index.add(song, transcribe=True, scheduler=cluster.address, **options).added == 1
    assert index.songs()[0].lyrics == "transcribed"
    cover = words_support.sung(words_support.LYRICS[words_support.GARDEN], 202, voice="en-gb+f3", pace=120)
    with index.frozen(scheduler=cluster.address) as remote:  # at this speed, the voice is no copy
        [row] = identify(cover, remote, rate=20_000, words=True, **options).fragments
    assert (row.song, row.evidence) == ("garden", ("words",))


def test_the_results_equal_the_local_ones_though_a_worker_is_killed(cluster, tmp_path, no_workers):
    workers = {name: cluster.start_worker(name) for name in ("doomed", "spared")}
    songs = write_scores(tmp_path / "songs", range(12))
    write_wav(songs / "song03.wav", render(short_song(30)))
    (songs / "broken.mp3").write_text("<html></html>")
    local, remote = Index(tmp_path / "local"), Index(tmp_path / "remote")
    local.add(songs)

    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        [doomed] = (
            at for at, about in client.scheduler_info()["workers"].items() if about["name"] == "doomed"
        )
        command = [*MEDLEY, "index", "add", "songs", "--index", "remote", "--scheduler", cluster.address]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as adding:
            wait_for(lambda: client.processing()[doomed])
            workers["doomed"].kill()
            output, _ = adding.communicate(timeout=300)
    assert output.splitlines()[-1] == "13 added, 0 updated, 0 unchanged, 0 skipped, 1 failed"
    assert contents(remote) == contents(local)

    mix = str(write_wav(tmp_path / "mix.wav", join([render(short_song(n), 0.0, 20.0) for n in (30, 5)])))
    missing = str(tmp_path / "missing.wav")
    results = dict(identify_batch([missing, mix, "-"], remote, cluster.address, min_confidence=0.2))
    assert list(results) == [missing, mix, "-"]
    assert results[mix] == identify(mix, local, min_confidence=0.2)
    assert [fragment.song for fragment in results[mix].fragments] == ["song03.wav", "song05"]
    assert isinstance(results[missing], InputError) and isinstance(results["-"], InputError)

    for name, where in {"far.json": ["--scheduler", cluster.address], "near.json": []}.items():
        assert (
            run(["identify", mix, "--index", remote.paths[0], "--output", str(tmp_path / name), *where]) == 0
        )
    assert (tmp_path / "far.json").read_text() == (tmp_path / "near.json").read_text()


def test_each_shard_is_searched_by_a_worker_that_holds_it(cluster, tmp_path, monkeypatch, set_options):
    shards = [
        index_of(tmp_path / name, {seed: recording(seed) for seed in seeds}).paths[0]
        for name, seeds in {"a": (101, 102), "b": (103, 104, 101)}.items()
    ]
    holdings = {"has-a": shards[0], "has-b": shards[1]}
    workers = {name: cluster.start_worker(name, MEDLEY_SHARDS=held) for name, held in holdings.items()}
    pieces = [render(song(103), 0.0, 20.0, transpose=2, rate=RATE), cut(recording(101), 9, 12)]
    mixes = [str(write_wav(tmp_path / f"{way}.wav", join(pieces[::way], rate=RATE), RATE)) for way in (1, -1)]
    index = Index(*shards)
    local = {mix: identify(mix, index) for mix in mixes}
    assert songs_of(local[mixes[0]].fragments) == ["103", "101"]

    with distributed.Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        assert dict(identify_batch(mixes, index, cluster.address)) == local
        assert dict(identify_batch(mixes[:1], index, cluster.address)) == {mixes[0]: local[mixes[0]]}

        set_options(shortlist={"from_hours": 0})
        shortlisted = identify(mixes[0], index)
        with index.where(title=["102", "103"]).frozen(scheduler=cluster.address) as some:
            assert songs_of(identify(mixes[0], some).fragments) == ["103"]
        monkeypatch.setattr("medley.library.snapshot.open_store", None)  # the caller needs no shard
        with index.frozen(scheduler=cluster.address) as spread:
            opened = client.run(lambda: [name[1] for name in sys.modules["medley.library.remote"]._opened])
            assert sorted(opened.values()) == [[shard] for shard in shards]
            spare = cluster.start_worker("spare", MEDLEY_SHARDS=shards[1])
            client.wait_for_workers(3, timeout=120)

            def kill(stage, *_):
                if stage == "searching":
                    workers["has-b"].kill()
                    workers["has-b"].wait()

            assert identify(mixes[0], spread, progress=kill) == shortlisted
            assert workers["has-b"].poll() is not None
            spare.kill()
            monkeypatch.setattr("medley.workers.holders.PATIENCE_SECONDS", 0)
            with pytest.raises(ClusterError, match=r"b: no worker of .* holds this index"):
                identify(mixes[0], spread)


def test_a_worker_that_restarts_at_the_same_address_is_used_again(cluster, tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        port = str(reserved.getsockname()[1])
    (tmp_path / "sign").touch()
    first = cluster.start_worker("only", "--worker-port", port)
    with distributed.Client(cluster.address, set_as_default=False) as client, ThreadPoolExecutor() as threads:
        client.wait_for_workers(1, timeout=120)
        holders = Holders(client, cluster.address, [str(tmp_path)], "sign")
        assert holders.call(str(tmp_path), os.getpid) == first.pid
        first.kill()
        wait_for(lambda: not client.nthreads())
        with pytest.warns(MedleyWarning, match="no workers") as told:
            call = threads.submit(holders.call, str(tmp_path), os.getpid)
            wait_for(lambda: len(told))
        second = cluster.start_worker("only", "--worker-port", port)
        try:
            assert call.result(timeout=120) == second.pid
        finally:
            cluster.scheduler.kill()  # ends a call that would wait for ever


def test_a_scheduler_without_workers_is_warned_of_and_its_loss_is_an_error(cluster):
    with (
        pytest.warns(MedleyWarning, match="no workers"),
        pytest.raises(MedleyError, match="went away"),
        open_pool(scheduler=cluster.address) as pool,
    ):
        for _ in pool.in_order([("never run", Task("", abs, (1,)))]):
            cluster.scheduler.kill()


def test_no_scheduler_at_the_address(library, tmp_path, command, monkeypatch):
    monkeypatch.undo()  # the fixture's stand-in for the pool
    monkeypatch.setattr("medley.workers.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        status, _, error = command("add", tmp_path, "--index", tmp_path / "new", "--scheduler", address)
        results = list(identify_batch(["a.wav", "b.wav"], library, address))
    assert [(mix, type(result)) for mix, result in results] == [
        ("a.wav", ClusterError),
        ("b.wav", ClusterError),
    ]
    assert (status, error.count("\n")) == (1, 1)
    assert error.startswith(f"error: {address}: no Dask scheduler")
    assert not (tmp_path / "new").exists()


def test_without_dask_the_message_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(MedleyError, match="`cluster` extra"):
        Index(tmp_path).add(tmp_path, scheduler="never used")
