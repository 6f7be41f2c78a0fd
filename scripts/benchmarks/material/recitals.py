"""Recitals of whole recordings, in which every work is once indexed and once unknown.

Five concerts hold too few unindexed songs, and too few loose covers, to tell two decisions apart.
"""

import json
from collections.abc import Iterator
from itertools import permutations
from pathlib import Path

import numpy as np

from medley import Index
from medley.audio import load
from medley.demo import write_wav

RATE = 16000
SONGS = 6
PAUSE_SECONDS = 8


def recitals(covers: Path, work: Path) -> Iterator[tuple[Path, Index]]:
    """Yield the covers against each half of the originals, and then the other way round."""
    works = np.random.default_rng(0).permutation(sorted(path.name for path in (covers / "songs").iterdir()))
    for played, indexed in permutations(("versions", "songs")):
        for half in range(2):
            known, index = works[half::2], Index(work / f"{indexed}-{half}")
            index.add(*(covers / indexed / name for name in known))
            for number, names in enumerate(works.reshape(-1, SONGS)):
                mix = work / f"{played}-{half}-{number}.wav"
                if not mix.with_suffix(".truth.json").exists():
                    _write(mix, [covers / played / name for name in names], set(known))
                yield mix, index


def _write(mix: Path, songs: list[Path], known: set[str]) -> None:
    pieces, truth, now = [], [], 0.0
    for path in songs:
        pieces += [np.zeros(PAUSE_SECONDS * RATE, np.float32), load(path, RATE)]
        start, now = now + PAUSE_SECONDS, now + PAUSE_SECONDS + len(pieces[-1]) / RATE
        truth.append({"song": path.stem if path.name in known else None, "start": start, "end": now})
    write_wav(mix, np.concatenate(pieces), RATE)
    mix.with_suffix(".truth.json").write_text(json.dumps({"duration": now, "fragments": truth}))
