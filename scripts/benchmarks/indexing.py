"""Time `medley index add` against only decoding the same files on the same cores.

    python -m scripts.benchmarks.indexing FOLDER [--workers N] [--rounds N]

FOLDER holds 44.1 kHz stereo MP3s. Both sides are whole processes, start-up included, and take turns;
the quickest round of each counts. Processor time is given too, since it suffers less from other load.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import av

from scripts.benchmarks.processes import MEDLEY

PEERS = ("decode", "to arrays")
"""The first throws the frames away unread; the second hands their samples to numpy."""


def decode(file: Path, *, to_arrays: bool) -> None:
    with av.open(str(file)) as container:
        for frame in container.decode(audio=0):
            if to_arrays:
                frame.to_ndarray()


def timed(command: list[str]) -> tuple[float, float]:
    """Return the seconds on the clock, and the processor time of the command and its children."""
    clock, processor = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - clock, sum(os.times()[2:4]) - processor


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--decode-only", choices=PEERS, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.decode_only:
        with ProcessPoolExecutor(options.workers) as pool:
            list(
                pool.map(
                    partial(decode, to_arrays=options.decode_only == PEERS[1]),
                    sorted(options.folder.rglob("*.mp3")),
                )
            )
        return

    from medley import Index

    shared = [str(options.folder), "--workers", str(options.workers)]
    rounds = []
    for _ in range(options.rounds):
        with tempfile.TemporaryDirectory() as index:
            add = [*MEDLEY, "index", "add", *shared, "--index", index]
            peers = [
                timed([sys.executable, "-m", __spec__.name, *shared, "--decode-only", peer]) for peer in PEERS
            ]
            rounds.append((*peers, timed(add), timed(add)))
            info = Index(index).info()
    quickest = [min(column) for column in zip(*rounds, strict=True)]
    decoding = quickest[0]
    print(f"{info.songs} songs, {info.duration / 60:.0f} minutes, {options.workers} workers")
    for name, (clock, processor) in zip((*PEERS, "index", "index again"), quickest, strict=True):
        ratios = f"{clock / decoding[0]:.2f} and {processor / decoding[1]:.2f} times decoding"
        print(f"{name:12}{clock:7.2f} s clock {processor:7.2f} s processor   {ratios}")
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(
        f"largest process {peak / 1e6:.0f} MB; {info.bytes / info.duration * 240 / 1e3:.0f} kB per 4 minutes"
    )


if __name__ == "__main__":
    main()
