"""Print what `--words` costs on one core, beside the notes alone and Whisper transcribing the whole mix."""

import argparse
import os
import resource
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import soundfile

from medley.whisper.files import model_name
from scripts.benchmarks.processes import MEDLEY
from scripts.benchmarks.scoring import show
from scripts.benchmarks.words.cases import parse

POLL_SECONDS = 0.1
TRANSCRIBE = """
import sys, soundfile
from medley.whisper.transcribe import transcribe
for path in sys.argv[2:]:
    transcribe(path, 0, soundfile.info(path).duration, sys.argv[1])
"""


def measured(*command: object) -> tuple[float, float]:
    """Return the core-seconds and the peak megabytes of a command, together with its child processes."""
    began, peak = resource.getrusage(resource.RUSAGE_CHILDREN), 0
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children(True))))
        time.sleep(POLL_SECONDS)
    if process.returncode:
        raise SystemExit(f"{command[3:]} failed")
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    return ended.ru_utime + ended.ru_stime - began.ru_utime - began.ru_stime, peak / 1e6


def show_costs(name: str, mixes: list[Path], shards: tuple[str, ...], model: str) -> None:
    indexes = [word for shard in shards for word in ("--index", shard)]
    plain, seconds = [*MEDLEY, "identify", *indexes], sum(soundfile.info(mix).duration for mix in mixes)
    words = [*plain, "--words", "--words-model", model]
    runs = {
        "Whisper on all of it": [(sys.executable, "-c", TRANSCRIBE, model, *mixes)],
        "notes alone": [] if name.startswith("sheets") else [(*plain, mix) for mix in mixes],
        "--words": [(*words, mix) for mix in mixes],
        "--words --follow": [(*words, "--follow", mix) for mix in mixes],
    }
    peer = 0.0
    for label, commands in runs.items():
        if costs := [measured(*command) for command in commands]:
            spent = sum(cost[0] for cost in costs)
            peer = peer or spent
            figures = {"core_seconds_a_second": spent / seconds, "of_whisper": spent / peer}
            show(f"{name}, {label}", figures | {"megabytes": max(cost[1] for cost in costs)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--medleys", type=int, default=4, help="use this many medleys of each case")
    args, cases = parse(parser, ("scores", "dj", "sheets"))
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for name in args.cases:
        medleys, index = cases.case(name)
        show_costs(name, medleys[: args.medleys], index.paths, model_name(cases.model))


if __name__ == "__main__":
    main()
