"""Concerts with their pauses cut out, so that each song runs straight into the next."""

import json
from pathlib import Path

import numpy as np

from medley.audio import load
from medley.demo import write_wav

RATE = 16000


def segue_medleys(gig: Path, folder: Path) -> list[Path]:
    """Write each concert with its truth beside it. In a concert's truth every other row is a pause."""
    folder.mkdir(parents=True, exist_ok=True)
    mixes = []
    for concert in sorted(gig.glob("medleys/*.wav")):
        samples, pieces, truth, now = load(concert, RATE), [], [], 0.0
        for row in json.loads(concert.with_suffix(".truth.json").read_text())["fragments"][1::2]:
            pieces.append(samples[round(row["start"] * RATE) : round(row["end"] * RATE)])
            truth.append({"song": row["song"], "start": now, "end": (now := now + len(pieces[-1]) / RATE)})
        mixes.append(write_wav(folder / concert.name, np.concatenate(pieces), RATE))
        mixes[-1].with_suffix(".truth.json").write_text(json.dumps({"duration": now, "fragments": truth}))
    return mixes
