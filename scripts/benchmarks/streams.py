"""Measure `--follow`: its timeline against the file's, how soon it announces, and a day of piped audio."""

import argparse
import json
import os
import subprocess
import threading
import time
from itertools import cycle
from pathlib import Path

import numpy as np

import medley
from medley import Event, Index, Timeline
from medley.audio import load
from scripts.benchmarks.material.sets import Sets
from scripts.benchmarks.processes import MEDLEY
from scripts.benchmarks.scoring import add_save_option, report, truth_of

PIPED_RATE = 8000
LIMITS = {True: 10.0, False: 20.0}
"""A copy, and another version, should be announced within this many seconds."""


def delays(timeline: Timeline, events: list[Event]) -> list[float]:
    """Return the seconds from each true start to its `playing`, if the timeline has that fragment."""
    found = []
    for row in truth_of(timeline):
        own = [one for one in events if one.fragment.song == row["song"] and one.heard > row["start"] - 10]
        if any(one.event == "ended" and not one.withdrawn for one in own):
            found.append(own[0].heard - row["start"])
    return found


def compare(name: str, mixes: list[Path], index: Index, saved: Path | None) -> None:
    timelines, waits, events, began = [], [], [], time.process_time()
    with index.frozen() as frozen:
        for mix in mixes:
            own = list(stream := medley.follow(mix, frozen))
            timelines.append(stream.timeline)
            waits += delays(stream.timeline, own)
            events += own
        spent = time.process_time() - began
        report(f"{name}, the file", [medley.identify(mix, frozen) for mix in mixes], saved)
    report(f"{name}, --follow", timelines, saved)
    ended = [one for one in events if one.event == "ended"]
    limit = LIMITS[np.mean([bool(one.fragment.same_recording) for one in ended]) > 0.5]
    print(
        f"  announced after {np.median(waits):.1f} s (median), "
        f"{np.mean(np.array(waits) <= limit):.2f} within "
        f"{limit:.0f} s; {sum(one.withdrawn for one in ended)} of {len(ended)} withdrawn; "
        f"{sum(one.duration for one in timelines) / spent:.1f} times real time on one core",
        flush=True,
    )


def radio_day(songs: list[Path], others: list[Path], hours: float, index: Index) -> None:
    """Pipe whole indexed songs as quickly as they are read, with 20 s of other music after every third."""
    command = [*MEDLEY, "identify", "-", "--follow", *(f"--index={path}" for path in index.paths)]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    starts: list[tuple[str, float]] = []

    def play() -> None:
        sounds = {
            path: (load(path, PIPED_RATE) * 32767).clip(-32767, 32767).astype("<i2")
            for path in songs + others
        }
        header = (
            b"RIFF\xff\xff\xff\xffWAVEfmt "
            + np.array([16, 0x10001, PIPED_RATE, 2 * PIPED_RATE, 0x100002], "<u4").tobytes()
        )
        now, breaks = 0.0, cycle(others)
        process.stdin.write(header + b"data\xff\xff\xff\xff")
        for number, song in enumerate(cycle(songs)):
            if now >= hours * 3600:
                break
            starts.append((song.stem, now))
            for samples in [sounds[song], *([] if number % 3 else [sounds[next(breaks)][: 20 * PIPED_RATE]])]:
                process.stdin.write(samples.tobytes())
                now += len(samples) / PIPED_RATE
        process.stdin.close()

    threading.Thread(target=play).start()
    waits, reported, used = [], 0, 0.0
    for event in map(json.loads, process.stdout):
        song, start = next(row for row in reversed(starts) if row[1] <= event["heard"])
        if event["event"] == "playing" and event["fragment"]["song"] == song:
            waits.append(event["heard"] - start)
        if event["heard"] >= (reported + 1) * 3600 and Path(f"/proc/{process.pid}/statm").exists():
            pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
            ticks = sum(map(int, Path(f"/proc/{process.pid}/stat").read_text().split()[13:15]))
            reported, spent, used = reported + 1, (ticks - used) / os.sysconf("SC_CLK_TCK"), ticks
            print(
                f"hour {reported}: {spent:.0f} core-seconds, "
                f"{pages * os.sysconf('SC_PAGE_SIZE') / 1e6:.0f} MB, "
                f"{len(waits)} announced after {np.median(waits):.1f} s (median)",
                flush=True,
            )
            waits = []
    process.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--filler", type=Path, nargs="*", default=[], help="further shards")
    parser.add_argument("--sets", nargs="*", default=["dj", "covers", "remade"])
    parser.add_argument("--every", type=int, default=1, help="use only every so-many-th medley")
    parser.add_argument("--hours", type=float, default=0, help="also pipe so long a radio programme (Linux)")
    add_save_option(parser)
    args = parser.parse_args()

    sets = Sets(args.corpus, args.work)

    def index_of(name: str) -> Index:
        return Index(*sets.index(name).paths, *args.filler)

    for name in args.sets:
        compare(name, sets.medleys(name)[:: args.every], index_of(name), args.save)
    if args.hours:
        songs, others = (sorted((args.corpus / name).glob("songs/*")) for name in ("covers", "restyled"))
        radio_day(songs, others[:5], args.hours, index_of("covers"))


if __name__ == "__main__":
    main()
