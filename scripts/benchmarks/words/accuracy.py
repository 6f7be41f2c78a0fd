"""Print the accuracy of `--words`, and what it changes with an interval."""

import argparse
import io
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import Any

import soundfile

import medley
from medley import Index, Timeline
from medley.audio import load
from scripts.benchmarks.golden import show_change
from scripts.benchmarks.scoring import add_save_option, report, show, show_calibration
from scripts.benchmarks.words.cases import CASES, parse
from scripts.corpus.joining import RATE, at_level

PACES = (130, 175)
"""An announcer says this many words a minute."""
MUSIC_SECONDS = 6
BED_DECIBELS = -12


def announced_share(titles: list[str], index: Index, music: Path, model: str | None) -> float:
    """Return the share of titles that get a row when they are said between, or over, wordless music."""
    band, named = at_level(load(music, RATE)[: 30 * RATE]), 0
    for number, title in enumerate(titles):
        command = ["espeak-ng", "-ven-us", f"-s{PACES[number % 2]}", "--stdout"]
        wav = subprocess.run(
            command, input=f"And now, {title}.".encode(), check=True, capture_output=True
        ).stdout
        voice, mix, first = at_level(soundfile.read(io.BytesIO(wav))[0]), band.copy(), MUSIC_SECONDS * RATE
        mix[first : first + len(voice)] *= 10 ** (BED_DECIBELS / 20) * (number // 2 % 2)
        mix[first : first + len(voice)] += voice
        found = medley.identify(
            mix[: 2 * first + len(voice)], index, rate=RATE, words=True, words_model=model
        )
        named += bool(found.fragments)
    return named / len(titles)


def followed(mix: Path, index: Index, **options: Any) -> Timeline:
    list(stream := medley.follow(mix, index, **options))
    return stream.timeline


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--announcer", action="store_true", help="also let espeak-ng say each title of `scores`"
    )
    parser.add_argument("--follow", action="store_true", help="search each medley as a stream")
    add_save_option(parser)
    args, cases = parse(parser, CASES[:6])
    everything: list[Timeline] = []
    search, flags = (followed, "--words --follow") if args.follow else (medley.identify, "--words")
    for name in args.cases:
        medleys, index = cases.case(name)
        with index.frozen() as frozen:
            heard = [search(mix, frozen, words=True, words_model=cases.model) for mix in medleys]
            report(f"{name}, {flags}", heard, args.save)
            if not name.startswith("sheets"):
                show_change("  against the notes alone", [search(mix, frozen) for mix in medleys], heard)
        everything += heard
    for kinds in (("words",), ("notes", "words")):
        own = [
            replace(one, fragments=[row for row in one.fragments if row.evidence == kinds])
            for one in everything
        ]
        show_calibration(" and ".join(kinds), own)
    if args.announcer:
        titles = [song.title for song in cases.index("scores").songs()]
        with cases.case("sheets")[1].frozen() as index:
            show(
                "announced titles",
                {"named": announced_share(titles, index, cases.medleys("remade")[0], cases.model)},
            )


if __name__ == "__main__":
    main()
