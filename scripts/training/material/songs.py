"""The MIDI files that models are fitted on, less every title that the benchmark uses."""

import argparse
import json
import re
import zlib
from collections import defaultdict
from pathlib import Path

from scripts.corpus.works import table
from scripts.training.work import arguments

HELD_OUT_SHARE = 0.15
"""The networks never see this share of the titles, which is kept for fitting the verifier."""
MISNAMED = (
    "Creedence Clearwater Revival/Suzie Q.2",
    "The Beatles/Mean Mr. Mustard",
    "UB40/I'll Be Your Baby Tonight",
)
"""These files hold a benchmark song. Each matches it as a whole, far better than different songs match."""
_TELLING_LETTERS = 8


def title_of(source: str) -> str:
    """Return one spelling for all versions of a title."""
    name = re.sub(r"(\.\d+)?\.(mid|mp3)$", "", source.rsplit("/", 1)[-1], flags=re.IGNORECASE)
    name = re.sub(r"^.*\+\d+-|\(.*?\)", "", name).lower()
    return re.sub(r"[^a-z0-9]", "", re.sub(r"^the\b", "", name)) or source


def benchmark_titles() -> set[str]:
    """The mood set numbers its files, so the names of the works count too."""
    works = (work for own in table().values() for work in own)
    return {title_of(name) for work in works for name in (work.song, *work.music)}


def is_benchmark_song(path: Path, titles: set[str]) -> bool:
    """Return whether the file holds a benchmark song.

    Lakh may add words, drop an article or misname a file.
    """
    title = title_of(path.name)
    if title in titles or f"a{title}" in titles or f"{path.parent.name}/{path.stem}" in MISNAMED:
        return True
    return any(title[:end] in titles for end in range(_TELLING_LETTERS, len(title)))


def is_held_out(title: str) -> bool:
    return zlib.crc32(title.encode()) % 100 < 100 * HELD_OUT_SHARE


def versions_by_title(work: Path) -> dict[str, list[str]]:
    return json.loads((work / "titles.json").read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lakh", type=Path, required=True, help="the clean_midi folder")
    parser.add_argument("--pop909", type=Path, required=True, help="the POP909 folder")
    args = arguments(parser)
    excluded = benchmark_titles()
    titles = defaultdict(list)
    for path in sorted([*args.lakh.glob("*/*.mid"), *args.pop909.glob("*/*.mid")]):
        if not is_benchmark_song(path, excluded):
            titles[title_of(path.name)].append(str(path))
    args.work.mkdir(parents=True, exist_ok=True)
    (args.work / "titles.json").write_text(json.dumps(titles))
    print(f"{len(titles)} titles, {sum(map(len, titles.values()))} files, {len(excluded)} titles left out")


if __name__ == "__main__":
    main()
