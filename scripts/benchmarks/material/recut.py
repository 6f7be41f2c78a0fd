"""Draw many more medleys from the real cover versions, for figures that one fragment cannot sway."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from medley import Index
from medley.audio import load
from medley.demo import write_wav
from scripts.corpus.medleys import WITHIN

RATE = 16000
SHARDS = 6
MEDLEYS = 60
INDEXED_CUTS = 6
CUT_SECONDS = (20, 35)
CUT_WITHIN = WITHIN["recording"]


def recut_medleys(covers: Path, work: Path) -> Iterator[tuple[Path, Index]]:
    """Yield each medley, with its truth beside it, and an index that lacks one of its songs."""
    groups = [sorted((covers / "songs").iterdir())[first::SHARDS] for first in range(SHARDS)]
    shards = [work / f"shard-{number}" for number in range(SHARDS)]
    for shard, songs in zip(shards, groups, strict=True):
        Index(shard).add(*songs)
    versions = {path.stem: load(path, RATE) for path in (covers / "versions").iterdir()}
    rng = np.random.default_rng(0)
    for number in range(MEDLEYS):
        left_out = number % SHARDS
        strangers = [path.stem for path in groups[left_out]]
        indexed = sorted(set(versions) - set(strangers))
        cuts, truth, now = [], [], 0.0
        for song in rng.permutation([rng.choice(strangers), *rng.permutation(indexed)[:INDEXED_CUTS]]):
            whole, length = versions[song], round(rng.uniform(*CUT_SECONDS) * RATE)
            first = round(rng.uniform(CUT_WITHIN[0] * len(whole), CUT_WITHIN[1] * len(whole) - length))
            cuts.append(whole[first : first + length])
            end = now + len(cuts[-1]) / RATE
            truth.append({"song": song if song in indexed else None, "start": now, "end": end})
            now = end
        mix = write_wav(work / f"{number:02}.wav", np.concatenate(cuts), RATE)
        mix.with_suffix(".truth.json").write_text(json.dumps({"duration": now, "fragments": truth}))
        yield mix, Index(*shards[:left_out], *shards[left_out + 1 :])
