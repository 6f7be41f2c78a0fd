"""The recordings that the window benchmark cuts up and searches, analysed once and kept in a folder."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from medley.errors import InputError
from medley.features import Features, extract
from medley.features.midi.notes import read_score
from medley.features.types import CHROMA_FPS
from scripts.benchmarks.material.crowd import filler
from scripts.corpus.datasets import Folders
from scripts.corpus.medleys import WITHIN
from scripts.corpus.works import table, versions
from scripts.training.material.fluidsynth import render_score
from scripts.training.work import save_arrays

FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
RENDER_RATE = 16000
SPEEDS = (0.94, 1.4)
FILLER_SECONDS = 60
"""The filler is the middle of each score. Songs repeat, so more songs give more rivals than longer ones."""
SECONDS = (6, 10, 14, 20)
KINDS = {
    "cover in original": ("cover", "original"),
    "original in cover": ("original", "cover"),
    "sequence in recording": ("sequence", "original"),
    "recording in sequence": ("original", "sequence"),
    "clip in score": ("clip", "score"),
}
"""Each pair has the kind of recording that is cut, and the kind in which it must be found."""


@dataclass(frozen=True)
class Take:
    work: str
    role: str
    """It is "original", "cover", "sequence", "clip", "score" or "filler"."""
    features: Features


@dataclass(frozen=True)
class Window:
    kind: str
    take: int
    start: float
    seconds: int


def takes(corpus: Path, folders: Folders, fillers: int, folder: Path) -> list[Take]:
    makers: list[tuple[str, str, str, Callable[[], Features]]] = [
        (path.stem, role, path.stem, partial(extract, path))
        for role, group in (("original", "songs"), ("cover", "versions"))
        for path in sorted((corpus / "covers" / group).iterdir())
    ]
    for source, work in sorted(versions("remade").items()):
        makers.append((work, "sequence", source, partial(_played, folders.find(source))))
    for one in (one for one in table()["scores"] if one.indexed):
        for role, file in (("clip", one.versions[0]), ("score", one.reference)):
            makers.append((one.song, role, file, partial(extract, folders.find(file))))
    lakh = folders.folder("lakh")
    for path in filler(lakh)[:fillers]:
        name = str(path.relative_to(lakh))
        makers.append((name, "filler", name, partial(_middle, path)))
    found = []
    for work, role, name, make in makers:
        try:
            found.append(Take(work, role, _kept(folder / f"{role}-{zlib.crc32(name.encode())}.npz", make)))
        except InputError:
            continue
    return found


def draw_windows(all_takes: list[Take], count: int, seed: int) -> list[Window]:
    """Draw about `count` windows, as many of each kind, length and work. Some fall on solos."""
    rng, windows = np.random.default_rng(seed), []
    for kind, (cut, sought) in KINDS.items():
        works = {take.work for take in all_takes if take.role == sought}
        sources: dict[str, list[int]] = {}
        for number, take in enumerate(all_takes):
            if take.role == cut and take.work in works:
                sources.setdefault(take.work, []).append(number)
        for numbers in sources.values():
            for seconds in SECONDS * round(count / len(KINDS) / len(SECONDS) / len(sources)):
                number = int(rng.choice(numbers))
                within = WITHIN["clip" if cut == "clip" else "recording"]
                first, last = np.multiply(within, all_takes[number].features.duration)
                windows.append(Window(kind, number, round(rng.uniform(first, last - seconds), 1), seconds))
    return windows


def spliced(cuts: list[tuple[Features, float, float]]) -> Features:
    """Return one mix of these cuts, each given as a recording, a start and a length."""
    parts = [
        (whole, slice(first := round(start * CHROMA_FPS), first + round(seconds * CHROMA_FPS)))
        for whole, start, seconds in cuts
    ]
    chroma, tuning, bands = (
        np.concatenate([getattr(whole, name)[frames] for whole, frames in parts])
        for name in ("chroma", "tuning", "bands")
    )
    return Features(chroma, tuning, bands, len(chroma) / CHROMA_FPS)


def _played(path: Path) -> Features:
    score = read_score(path)
    speed = np.random.default_rng(zlib.crc32(path.name.encode())).uniform(*SPEEDS)
    for tempo in score.tempos:
        tempo.qpm *= speed
    return extract(render_score(score, FONT, RENDER_RATE), rate=RENDER_RATE)


def _middle(path: Path) -> Features:
    whole = extract(path)
    first = max(0, len(whole.chroma) // 2 - FILLER_SECONDS * CHROMA_FPS // 2)
    kept = slice(first, first + FILLER_SECONDS * CHROMA_FPS)
    chroma = whole.chroma[kept]
    return Features(chroma, whole.tuning[kept], whole.bands[kept], len(chroma) / CHROMA_FPS)


def _kept(path: Path, make: Callable[[], Features]) -> Features:
    if not path.exists():
        save_arrays(path, {name: value for name, value in vars(make()).items() if value is not None})
    with np.load(path) as arrays:
        return Features(arrays["chroma"], arrays["tuning"], arrays["bands"], float(arrays["duration"]))
