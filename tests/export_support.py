"""Timelines made by hand, sound whose place can be told from its pitch, and ways to run the command."""

import subprocess
import sys
from dataclasses import dataclass

import numpy as np

from medley import Alternative, Fragment, Timeline
from medley.cli import run
from medley.demo import write_wav

RATE = 16_000
COMMAND = [sys.executable, "-c", "from medley.cli import main; main()"]
AWKWARD_TITLES = [
    'Say "Hi" & it\'s done',
    "tab\there",
    "two\nlines",
    "ends in a backslash\\",
    "=1+2; #3",
    "<b>a --> b</b></script>",
    "[red]Alert[/red]",
    "上を向いて歩こう",
    "$1 or $2 {x}",
]


def fragment(start, end, title="Song", **fields):
    defaults = {
        "song": title.lower(),
        "artist": "",
        "song_start": 5.0,
        "song_end": 5.0 + end - start,
        "transpose": 0.0,
        "tempo_ratio": 1.0,
        "qmax": 50.0,
        "confidence": 0.9,
    }
    return Fragment(title=title, start=float(start), end=float(end), **defaults | fields)


def plain_timeline(source="mix.wav"):
    """A gap, two songs, and a gap."""
    first = fragment(
        12.4,
        40.2,
        "Waterloo",
        song="abba/waterloo",
        artist="ABBA",
        song_start=61.0,
        song_end=92.1,
        transpose=-2.0,
        tempo_ratio=1.12,
        confidence=0.97,
        alternatives=(Alternative("abba/sos", 0.02),),
    )
    return Timeline(str(source), 90.0, (first, fragment(40.2, 75, "Lodi")))


def titled_timeline(titles=AWKWARD_TITLES, seconds=20, source="mix.wav"):
    """One fragment a title, with no gaps."""
    fragments = [fragment(seconds * n, seconds * (n + 1), title) for n, title in enumerate(titles)]
    return Timeline(str(source), float(seconds * len(titles)), tuple(fragments))


def flattened(title):
    return title.replace("\t", " ").replace("\n", " ")


def write_steps(path, seconds, lowest=200):
    """A tone that starts at `lowest` Hz and rises by 20 Hz each second."""
    time = np.arange(seconds * RATE) / RATE
    return write_wav(path, 0.5 * np.sin(2 * np.pi * (lowest + 20 * np.floor(time)) * time), RATE)


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def run_here(capsys, *arguments):
    status = run([str(argument) for argument in arguments])
    return Outcome(status, *capsys.readouterr())


def run_process(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, check=False, **options)
