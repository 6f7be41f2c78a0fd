"""Cut MusicXML medleys from scores, and measure whether `identify` finds their songs and their bar numbers.

Each passage is 16 written bars, in another key and at another tempo. Its truth comes from the XML alone.

    python -m scripts.benchmarks.notation.medleys FOLDER [--songs N] [--medleys N]
"""

import argparse
import copy
import random
import shutil
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import medley
from medley.library.bars import with_bars
from medley.notation.musicxml.archive import unpack
from medley.notation.musicxml.document import parse_xml

BARS, PASSAGES = 16, 5
TEMPO_RATIOS = (0.85, 1.2)


class Passage(NamedTuple):
    song: str
    bars: tuple[int, int]
    song_bars: tuple[int, int]


def cut(part: Element, first: int, shift: int, tempo: float) -> list[Element]:
    """Return a part's measures from `first` on, without repeats, and with the settings that hold there."""
    measures = part.findall("measure")
    taken, settings = copy.deepcopy(measures[first : first + BARS]), Element("attributes")
    for name in ("divisions", "time"):
        settings.extend([one for bar in measures[: first + 1] for one in bar.iter(name)][-1:])
    SubElement(SubElement(settings, "transpose"), "chromatic").text = str(shift)
    for measure in taken:
        measure[:] = [one for one in measure if one.tag not in ("barline", "direction", "sound")]
        for attributes in measure.iterfind("attributes"):
            attributes[:] = [one for one in attributes if one.tag != "transpose"]
    taken[0][:0] = [settings, Element("sound", tempo=str(tempo))]
    return taken


def is_plain(root: Element) -> bool:
    """Return whether the score has a voice and a piano, enough bars, and numbers that count them."""
    numbers = [one.get("number", "") for one in root.iterfind("part[1]/measure")]
    counted = ([str(start + at) for at in range(len(numbers))] for start in (0, 1))
    return len(root.findall("part")) == 2 and len(numbers) > BARS + 1 and numbers in counted


def write_medley(songs: dict[str, Element], path: Path, chance: random.Random) -> list[Passage]:
    score, truth = Element("score-partwise"), []
    parts = [SubElement(score, "part", id=name) for name in ("voice", "piano")]
    for song in chance.sample(sorted(songs), PASSAGES):
        measures = songs[song].findall("part[1]/measure")
        first, shift = chance.randint(1, len(measures) - BARS), chance.randint(-5, 6)
        before = (bar for own in songs[song].iterfind("part") for bar in own[: first + 1])
        tempos = [float(one.attrib["tempo"]) for bar in before for one in bar.iterfind(".//sound[@tempo]")]
        tempo = [120.0, *tempos][-1] * chance.uniform(*TEMPO_RATIOS)
        for part, own in zip(parts, songs[song].iterfind("part"), strict=True):
            part.extend(cut(own, first, shift, tempo))
        number, last = int(measures[first].attrib["number"]), len(parts[0])
        truth.append(Passage(song, (last - BARS + 1, last), (number, number + BARS - 1)))
    for part in parts:
        for number, measure in enumerate(part, 1):
            measure.attrib = {"number": str(number)}
    path.write_bytes(tostring(score))
    return truth


def judge(passage: Passage, rows: list[medley.Fragment]) -> list[str]:
    if not (own := [row for row in rows if row.song == passage.song and row.bars and row.song_bars]):
        return []
    outcomes = ["found"]
    for side in ("bars", "song_bars"):
        firsts, lasts = zip(*(getattr(row, side) for row in own), strict=True)
        first, last = getattr(passage, side)
        error = max(abs(min(firsts) - first), abs(max(lasts) - last))
        outcomes += [f"{side} exact"] * (error == 0) + [f"{side} within one"] * (error <= 1)
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--songs", type=int, default=100)
    parser.add_argument("--medleys", type=int, default=12)
    arguments, chance, counts = parser.parse_args(), random.Random(0), Counter[str]()
    files = chance.sample(sorted(arguments.folder.rglob("*.mxl")), arguments.songs)
    roots = {file.stem: parse_xml(unpack(file.read_bytes())) for file in files}
    plain = {song: root for song, root in roots.items() if is_plain(root)}
    with TemporaryDirectory() as folder:
        (songs := Path(folder, "songs")).mkdir()
        for file in files:
            shutil.copy(file, songs)
        index, mix = medley.Index(Path(folder, "index")), Path(folder, "medley.musicxml")
        index.add(songs, workers=1)
        for _ in range(arguments.medleys):
            truth = write_medley(plain, mix, chance)
            with index.snapshot() as snapshot:
                rows = list(with_bars(medley.identify(mix, index), mix, snapshot).fragments)
            counts["passages"] += len(truth)
            counts["rows of other songs"] += sum(row.song not in {one.song for one in truth} for row in rows)
            counts.update(outcome for passage in truth for outcome in judge(passage, rows))
    for name, count in counts.items():
        print(f"{name}: {count}")


if __name__ == "__main__":
    main()
