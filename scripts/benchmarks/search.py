"""Time `identify` beside essentia, a first run beside a warm one, long mixes, and the kernels."""

import argparse
import json
import os
import re
import tempfile
import time
import wave
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import cycle, product
from pathlib import Path
from unittest.mock import patch

import numpy as np

from scripts.benchmarks.processes import run_medley

PEER_RATE = 5
PEER_SONGS = 4
"""essentia's time grows with the cells it fills, so it is run on this many songs and scaled up."""
ROWS, COLUMNS = 600, 1000
ROUNDS = 3
REGISTER_BITS = {"xmm": 128, "ymm": 256, "zmm": 512}


def quickest(job: Callable[[], object], rounds: int = 5) -> float:
    times = []
    for _ in range(rounds):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return min(times)


def against_essentia(corpus: Path, work: Path) -> None:
    """The two sides take turns, since a shared machine's speed drifts. The quickest round of each counts."""
    from medley import Index
    from scripts.benchmarks import peers

    mix, index = short_medley(corpus, work)
    songs, ours, theirs = Index(index).songs(), [], []
    query, *chromas = (
        peers.hpcp(str(path), PEER_RATE) for path in (mix, *(one.path for one in songs[:PEER_SONGS]))
    )
    scale = sum(song.duration for song in songs) / sum(song.duration for song in songs[:PEER_SONGS])
    for _ in range(ROUNDS):
        ours.append(run_medley("identify", mix, "--index", index, rounds=ROUNDS).seconds)
        began = time.perf_counter()
        for chroma, key in product(chromas, range(12)):
            peers.distance(query, np.roll(chroma, key, axis=1), find_key=False)
        theirs.append(scale * (time.perf_counter() - began))
    print(f"essentia, aligning: {min(theirs):.0f} s, {min(theirs) / min(ours):.0f} times {min(ours):.2f} s")


def short_medley(corpus: Path, work: Path) -> tuple[Path, Path]:
    run_medley("index", "add", corpus / "arranged/songs", "--index", work / "arranged")
    return corpus / "arranged/medleys/01.wav", work / "arranged"


def first_run(corpus: Path, work: Path) -> None:
    """A first run has an empty cache of kernels."""
    mix, index = short_medley(corpus, work)
    firsts, warm = [], []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
            firsts.append(run_medley("identify", mix, "--index", index))
            warm.append(run_medley("identify", mix, "--index", index, rounds=ROUNDS))
    first, later = min(firsts), min(warm)
    print(f"--help: {run_medley('--help', rounds=5).seconds:.2f} s")
    print(f"identify: {later.seconds:.2f} s, {later.megabytes:.0f} MB")
    print(
        f"its first run: {first.seconds:.1f} s ({first.seconds / later.seconds:.1f} times), "
        f"{first.megabytes:.0f} MB"
    )


def whole_songs(corpus: Path, work: Path) -> None:
    run_medley("index", "add", corpus / "cuts/songs", "--index", work / "cuts")
    costs = []
    for minutes in (10, 100):
        long_mix(sorted(corpus.glob("gig/medleys/*.wav")), minutes, work / "long.wav")
        costs.append(
            run_medley("identify", work / "long.wav", "--index", work / "cuts", "--whole-songs", rounds=2)
        )
        print(f"--whole-songs, {minutes} minutes: {costs[-1].seconds:.1f} s, {costs[-1].megabytes:.0f} MB")
    print(f"the longer takes {costs[1].seconds / costs[0].seconds:.1f} times as long")


def kernels(corpus: Path, work: Path) -> None:
    import librosa
    from threadpoolctl import threadpool_limits

    from medley.align import scan
    from medley.features import embedding, stored
    from medley.features.embedding import WIDTH
    from medley.models.quantised import quantised
    from medley.models.runtime import fitted
    from scripts.benchmarks import peers

    rng = np.random.default_rng(0)
    song, mix = (rng.normal(0, WIDTH**-0.5, (count, WIDTH)).astype(np.float32) for count in (ROWS, COLUMNS))
    columns, plot = scan.Columns.of([mix], 0.2), (rng.random((ROWS, COLUMNS)) < 0.1).astype(np.float32)
    chroma = [np.abs(side[:, :12]).copy() for side in (song, mix)]
    jobs = {
        "medley: similarity, Q and starts": (12, lambda: scan.scan(columns, stored.to_embedding(song), 0.2)),
        "essentia: similarity and Q": (1, lambda: peers.distance(*chroma, find_key=False)),
        "librosa: Q alone": (1, lambda: librosa.sequence.rqa(plot, backtrack=False)),
        f"matrix product alone, {WIDTH} wide": (1, lambda: song @ mix.T),
    }
    with threadpool_limits(1):
        for name, (keys, job) in jobs.items():
            print(f"{name:36}{keys * ROWS * COLUMNS / quickest(job) / 1e6:8.0f} M cells/s a core")
        frames = rng.random((ROWS, 3, 12), np.float32)
        floats, ints = (
            quickest(partial(embedding.embedding_network, network(embedding.MODEL), frames))
            for network in (fitted, quantised)
        )
    print(f"the embedding network in integers: {floats / ints:.1f} times as fast as in numpy's float32")
    vector_widths()


def vector_widths() -> None:
    """Read from the machine code how wide the arithmetic of the busiest kernels is, on x86."""
    from medley.align import scan, trace
    from medley.features import windows
    from medley.jit.compiler import assembly
    from medley.models import quantised

    for one in (scan._scan, trace._fill, windows._best_keys, quantised._multiply):
        code = assembly(one.function, fastmath=one.fastmath)
        used = Counter(re.findall(r"(?:pmaddwd|pdpwssd|pmaxsd|maxps)\s.*%([xyz]mm)", code))
        print(
            f"{one.name}:",
            ", ".join(f"{count} of {REGISTER_BITS[kind]} bits" for kind, count in used.items()),
        )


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
    # A child's peak memory starts from its parent's, so the parts that make this process grow come last.
    parts = {one.__name__: one for one in (first_run, long_mixes, whole_songs, against_essentia, kernels)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as work:
        for part in args.parts:
            parts[part](args.corpus, Path(work))


if __name__ == "__main__":
    main()
