"""Medleys that are MIDI files: random cuts from other people's sequences of the indexed recordings."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import symusic

from medley.features.midi.notes import read_score

MEDLEYS, CUTS = 36, 7
CUT_SECONDS = (8, 20)
CUT_WITHIN = (0.08, 0.88)
"""These shares of a sequence's length keep a cut out of its opening and its ending."""


def score_medleys(sequences: Mapping[str, Sequence[Path]], indexed: set[str], folder: Path) -> list[Path]:
    """Write each medley with its truth beside it. `sequences` has the MIDI files of each work."""
    folder.mkdir(parents=True, exist_ok=True)
    scores = {
        song: [read_score(str(path)).to("second") for path in paths] for song, paths in sequences.items()
    }
    mixes, rng = [], np.random.default_rng(0)
    for number in range(MEDLEYS):
        medley, truth, now = symusic.Score(ttype="second"), [], 0.0
        for song in map(str, rng.choice(sorted(scores), CUTS, replace=False)):
            score, seconds = scores[song][rng.integers(len(scores[song]))], rng.uniform(*CUT_SECONDS)
            start = rng.uniform(CUT_WITHIN[0] * score.end(), CUT_WITHIN[1] * score.end() - seconds)
            _append(medley, score.clip(start, start + seconds, clip_end=True).shift_time(now - start))
            truth.append(
                {"song": song if song in indexed else None, "start": now, "end": (now := now + seconds)}
            )
        mixes.append(folder / f"{number:02}.mid")
        medley.to("tick").dump_midi(mixes[-1])
        mixes[-1].with_suffix(".truth.json").write_text(json.dumps({"duration": now, "fragments": truth}))
    return mixes


def _append(medley: symusic.Score, cut: symusic.Score) -> None:
    """Only the notes are kept, since the cuts' controllers would act on each other's channels."""
    for track in (one for one in cut.tracks if len(one.notes)):
        own = symusic.Track(track.name, track.program, track.is_drum, ttype="second")
        own.notes = track.notes
        medley.tracks.append(own)
