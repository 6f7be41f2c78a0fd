"""Time `identify` and its kernel beside essentia, librosa and a matrix product, and time long mixes."""

import argparse
import json
import re
import tempfile
import time
import wave
from collections.abc import Callable
from itertools import cycle
from pathlib import Path

import numpy as np

from scripts.benchmarks.processes import run_medley

PEER_RATE = 5
PEER_SONGS = 4
"""essentia's time grows with the cells it fills, so it is run on this many songs and scaled up."""
ROWS, COLUMNS = 600, 1000


def quickest(job: Callable[[], object], rounds: int = 5) -> float:
    times = []
    for _ in range(rounds):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return min(times)


def against_essentia(mix: Path, index: Path, ours: float) -> None:
    from medley import Index
    from scripts.benchmarks import peers

    songs = Index(index).songs()
    query, spent = peers.hpcp(str(mix), PEER_RATE), 0.0
    for song in songs[:PEER_SONGS]:
        chroma = peers.hpcp(song.path, PEER_RATE)
        began = time.perf_counter()
        for key in range(12):
            peers.distance(query, np.roll(chroma, key, axis=1), find_key=False)
        spent += time.perf_counter() - began
    theirs = spent * sum(song.duration for song in songs) / sum(song.duration for song in songs[:PEER_SONGS])
    print(f"essentia, alignment alone: {theirs:.0f} s, {theirs / ours:.0f} times identify's whole process")


def kernels() -> None:
    import librosa
    import numba
    from threadpoolctl import threadpool_limits

    from medley.align import scan
    from medley.features.embedding import WIDTH
    from scripts.benchmarks import peers

    rng = np.random.default_rng(0)
    song, mix = (rng.normal(0, WIDTH**-0.5, (count, WIDTH)).astype(np.float32) for count in (ROWS, COLUMNS))
    columns, plot = scan.Columns.of([mix], 0.2), (rng.random((ROWS, COLUMNS)) < 0.1).astype(np.float32)
    chroma = [np.abs(side[:, :12]).copy() for side in (song, mix)]
    jobs = {
        "medley: similarity, Q and starts": (12, lambda: scan.scan(columns, song, 0.2)),
        "essentia: similarity and Q": (1, lambda: peers.distance(*chroma, find_key=False)),
        "librosa: Q alone": (1, lambda: librosa.sequence.rqa(plot, backtrack=False)),
        f"matrix product alone, {WIDTH} wide": (1, lambda: song @ mix.T),
    }
    with threadpool_limits(1):
        for name, (keys, job) in jobs.items():
            print(f"{name:36}{keys * ROWS * COLUMNS / quickest(job) / 1e6:8.0f} M cells/s a core")
    for name in ("_correlate", "_in_all_keys", "_advance", "_keep_best"):
        # A cached kernel cannot be inspected, so it is compiled afresh for the types that `_scan` gives it.
        floats, ints = numba.float32[::1], numba.int32[::1]
        signature = {
            "_correlate": (floats,) * 3,
            "_in_all_keys": (floats, numba.float32[:, ::1], floats, floats),
            "_advance": (floats, *(ints,) * 4, numba.int32),
            "_keep_best": (*(ints,) * 3, numba.int32),
        }[name]
        code = numba.njit(signature, fastmath=True)(getattr(scan, name).py_func).inspect_llvm(signature)
        lanes = max(map(int, re.findall(r"(?:fmul|fadd|smax|icmp)[^\n]*<(\d+) x", code)), default=1)
        print(f"{name}: {lanes} cells an instruction")


def long_mix(medleys: list[Path], minutes: float, out: Path) -> list[dict]:
    """Chain medleys until they last `minutes`, and return the truth."""
    truth, now = [], 0.0
    with wave.open(str(out), "wb") as joined:
        for path in cycle(medleys):
            with wave.open(str(path)) as part:
                if not now:
                    joined.setparams(part.getparams())
                frames = min(part.getnframes(), round((60 * minutes - now) * part.getframerate()))
                if frames <= 0:
                    break
                joined.writeframes(part.readframes(frames))
                rows = json.loads(path.with_suffix(".truth.json").read_text())["fragments"]
                truth += [row | {"start": now + row["start"], "end": now + row["end"]} for row in rows]
                now += frames / part.getframerate()
    return [row for row in truth if row["song"] and row["end"] <= now]


def long_mixes(corpus: Path, work: Path) -> None:
    run_medley("index", "add", corpus / "dj/songs", "--index", work / "dj")
    costs = []
    for minutes in (12, 120):
        truth = long_mix(sorted(corpus.glob("dj/medleys/*.wav")), minutes, work / "long.wav")
        costs.append(
            run_medley(
                "identify",
                work / "long.wav",
                "--index",
                work / "dj",
                "--output",
                work / "long.json",
                rounds=2,
            )
        )
        found = json.loads((work / "long.json").read_text())["fragments"]
        hits = sum(
            any(
                f["song"] == row["song"] and f["start"] < (row["start"] + row["end"]) / 2 < f["end"]
                for f in found
            )
            for row in truth
        )
        cost = costs[-1]
        print(
            f"{minutes} minutes: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB, {hits} of {len(truth)} found"
        )
    print(f"the longer takes {costs[1].seconds / costs[0].seconds:.1f} times as long")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    corpus = parser.parse_args().corpus
    with tempfile.TemporaryDirectory() as folder:
        work, mix = Path(folder), corpus / "arranged/medleys/01.wav"
        print(f"--help: {run_medley('--help', rounds=5).seconds:.2f} s")
        run_medley("index", "add", corpus / "arranged/songs", "--index", work / "arranged")
        ours = run_medley("identify", mix, "--index", work / "arranged", rounds=5)
        print(f"identify: {ours.seconds:.2f} s, {ours.megabytes:.0f} MB")
        # Before this process grows: a child's peak memory starts from its parent's.
        long_mixes(corpus, work)
        against_essentia(mix, work / "arranged", ours.seconds)
        kernels()


if __name__ == "__main__":
    main()
