"""The truth of single songs: sections from a sequencer's markers, bars and chords from RWC's annotations."""

import csv
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from symusic import Score

from scripts.corpus.datasets import CorpusError
from scripts.training.structure.labels import NOT_CHORUS, SECTION_SECONDS, seconds

CHORUS = re.compile("chorus")
"""Every song of the set has this word in its markers.

If a song also has a "refrain", that is another part.
"""
DECIMALS = 3


def section_truth(score: Score) -> dict[str, Any]:
    """Return the sections, each from its marker to the next. Very short sections are left out as remarks."""
    times = seconds(score, [*(marker.time for marker in score.markers), score.end()]).round(DECIMALS)
    labels = [marker.text.strip("\0 ").lower() for marker in score.markers]
    sections = [
        {"start": start, "end": end, "label": label, "chorus": _is_chorus(label)}
        for label, (start, end) in zip(labels, pairwise(times.tolist()), strict=True)
        if end - start >= SECTION_SECONDS[0]
    ]
    return {"sections": sections}


def _is_chorus(label: str) -> bool:
    return bool(CHORUS.search(label) and not NOT_CHORUS.search(label))


def rwc_annotations(sequence: str) -> list[str]:
    """Return the files with the beats and the chords of an aligned MIDI file."""
    return [sequence.replace("MIDI_aligned", kind).replace(".mid", ".csv") for kind in ("beats", "chords")]


def chord_truth(beats: Path, chords: Path) -> dict[str, Any]:
    downbeats = [time for time, beat in _timed(beats, "t", "beat") if beat == "1"]
    if len(downbeats) < 2:
        raise CorpusError(f"{beats}: has no whole bar; fetch the RWC 2.0 annotations again")
    spans = _timed(chords, "t_start", "chord")
    return {
        "bar_length": round(float(np.median(np.diff(downbeats))), DECIMALS),
        "chord_changes": [start for (_, before), (start, chord) in pairwise(spans) if chord != before],
    }


def _timed(path: Path, time: str, value: str) -> list[tuple[float, str]]:
    try:
        rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines(), delimiter=";")
        return [(float(row[time]), row[value]) for row in rows]
    except (KeyError, TypeError, ValueError):
        raise CorpusError(
            f"{path}: is no table of `{time}` and `{value}`; fetch the RWC 2.0 annotations again"
        ) from None
