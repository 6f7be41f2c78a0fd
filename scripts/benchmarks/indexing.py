"""Time `medley index add` against only decoding the same files on the same cores.

    python -m scripts.benchmarks.indexing FOLDER [--workers N] [--rounds N]
    python -m scripts.benchmarks.indexing LAKH --midi 500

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
READ_MIDI = """
import contextlib, symusic, sys
for file in sys.argv[1:]:
    with contextlib.suppress(Exception):
        symusic.Score(file).to("second")
"""


def decode(file: Path, *, to_arrays: bool) -> None:
    with av.open(str(file)) as container:
        for frame in container.decode(audio=0):
            if to_arrays:
                frame.to_ndarray()


def timed(command: list[str], *, may_fail: bool = False) -> tuple[float, float]:
    """Return the seconds on the clock, and the processor time of the command and its children."""
    clock, processor = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run(command, check=not may_fail, capture_output=True)
    return time.perf_counter() - clock, sum(os.times()[2:4]) - processor


def midi_files(folder: Path, count: int, workers: int, rounds: int) -> None:
    """Index files from all over the folder. The peer only reads them, with symusic."""
    from medley import Index

    files = sorted(map(str, folder.rglob("*.mid")))
    files, ours, theirs = files[:: max(1, len(files) // count)][:count], [], []
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as index:
            add = [*MEDLEY, "index", "add", *files, "--index", index, "--workers", str(workers)]
            ours.append(timed(add, may_fail=True)[1])
            theirs.append(timed([sys.executable, "-c", READ_MIDI, *files])[1])
            info = Index(index).info()
    print(
        f"{info.songs} MIDI files of {info.duration / info.songs:.0f} s: {info.songs / min(ours):.1f} a "
        f"core-second, {min(ours) / min(theirs):.0f} times reading them"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--midi", type=int, metavar="N", help="index so many MIDI files instead")
    parser.add_argument("--decode-only", choices=PEERS, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.midi:
        return midi_files(options.folder, options.midi, options.workers, options.rounds)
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
