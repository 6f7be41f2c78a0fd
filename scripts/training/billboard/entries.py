"""Read McGill Billboard's labels and chroma."""

import argparse
import re
import zlib
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scripts.training.material.songs import benchmark_titles, title_of

COVERS80_TITLES = (
    *("Addicted to Love", "Cecilia", "Come Together", "Lady", "Red Red Wine", "Straight from the Heart"),
    *("Summertime Blues", "Walk This Way"),
)
"""These works are in covers80 too, and are left out."""
WITH_A_CLIP = (
    33,
    71,
    106,
    188,
    256,
    284,
    369,
    383,
    425,
    439,
    542,
    549,
    654,
    691,
    777,
    807,
    842,
    887,
    1106,
    1290,
)
"""The mood set has clips of these entries' songs. They are held out, since they can test a model on audio."""
HELD_OUT_SHARE = 0.3
NOT_MUSIC = ("silence", "end", "Z")
_SECTION = re.compile(r"[A-Z]'*,\s*([a-z -]*)")
_BARS = re.compile(r"\|(.*)\|\s*(?:x(\d+))?")


class Entry(NamedTuple):
    folder: Path
    number: str
    title: str
    """The title as `title_of` spells it."""
    is_held_out: bool
    tonics: tuple[str, ...]
    lines: list[tuple[float, str]]

    @property
    def chords(self) -> list[tuple[float, float, str]]:
        text = (self.folder / "billboard-2.0.1-lab" / self.number / "full.lab").read_text()
        rows = (line.split() for line in text.splitlines() if line.strip())
        return [(float(start), float(end), label) for start, end, label in rows]

    @property
    def chord_changes(self) -> list[float]:
        return [after[0] for before, after in pairwise(self.chords) if before[2] != after[2]]

    @property
    def sections(self) -> list[dict[str, Any]]:
        """A line that starts with a letter starts a section."""
        sections: list[dict[str, Any]] = []
        for (start, text), (end, _) in pairwise(self.lines):
            if found := _SECTION.match(text):
                name = found[1].strip()
                sections.append(
                    {
                        "start": start,
                        "end": end,
                        "name": name,
                        "chorus": name.startswith(("chorus", "refrain")),
                    }
                )
            elif sections and not text.startswith(NOT_MUSIC):
                sections[-1]["end"] = end
        return sections

    @property
    def bars(self) -> np.ndarray:
        """Only the start of a line of the chart is timed, so its bars are spaced evenly."""
        starts = []
        for (start, text), (end, _) in pairwise(self.lines):
            if found := _BARS.search(text):
                count = (found[1].count("|") + 1) * int(found[2] or 1)
                starts.append(np.linspace(start, end, count, endpoint=False))
        return np.concatenate(starts)

    @property
    def silences(self) -> list[tuple[float, float]]:
        return [(start, end) for (start, text), (end, _) in pairwise(self.lines) if text == "silence"]

    def nnls_chroma(self) -> np.ndarray:
        path = self.folder / "billboard-2.0-chordino" / self.number / "bothchroma.csv"
        return np.loadtxt(path, "f4", delimiter=",", usecols=range(2, 26)).reshape(-1, 2, 12)


def billboard_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--billboard", type=Path, required=True, help="the folder with billboard-2.0-chordino"
    )
    return parser


def entries(folder: Path) -> Iterator[Entry]:
    """Yield each recording once. The titles of the benchmark are among those that are held out."""
    seen, left_out, benchmark = set(), set(map(title_of, COVERS80_TITLES)), benchmark_titles()
    for path in sorted(folder.glob("billboard-2.0-salami_chords/*/salami_chords.txt")):
        text = path.read_text()
        (name, *_), (artist, *_), tonics = (
            re.findall(f"# {key}: (.*)", text) for key in ("title", "artist", "tonic")
        )
        title = title_of(name.replace("/", " "))
        if title in left_out or (title, artist.lower()) in seen:
            continue
        seen.add((title, artist.lower()))
        lines = [(float(time), rest.strip()) for time, rest in re.findall(r"^([\d.e-]+)\t(.*)", text, re.M)]
        is_reserved = title in benchmark or int(path.parent.name) in WITH_A_CLIP
        is_held_out = is_reserved or zlib.crc32(title.encode()) % 100 < 100 * HELD_OUT_SHARE
        yield Entry(folder, path.parent.name, title, is_held_out, tuple(map(str.strip, tonics)), lines)
