"""Keep a POP909 song's tune, and give it new chords and a new band."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import symusic

from medley.features.midi.notes import Part, parts_of, read_score
from scripts.corpus.drawing import Random, Range, draw_bars
from scripts.corpus.sequences import Sequence, sequence_of
from scripts.training.material.arranging import Band, new_backing, passage, retime, select
from scripts.training.structure.labels import seconds

LEADS = (11, 22, 26, 40, 56, 65, 71, 73, 80, 81)
TUNE_LOUDNESS = 0.82
DROPPED_NOTES = 0.08
LEAST_NOTES_A_SECOND = 1.2
BEATS_A_BAR = 4
PHASES_A_BEAT = 12
HIGHEST_BASS_NOTE = 50


def restyled(
    path: Path, lengths: Range, within: Range, speed: float, transpose: int, rng: Random
) -> tuple[Sequence, float]:
    """Return a restyled passage of whole bars, and its start. Times are seconds of the song."""
    score = read_score(path)
    in_beats = score.copy()
    in_beats.tempos = [symusic.Tempo(0, 60.0)]
    tune, *_, piano = parts_of(in_beats)

    def clock(beats: np.ndarray) -> np.ndarray:
        return seconds(score, beats * score.tpq)

    lines = np.arange(first_downbeat(piano), piano.ends.max(), BEATS_A_BAR)
    first, last = draw_bars(clock(lines), clock(tune.starts), lengths, within, LEAST_NOTES_A_SECOND, rng)
    beats = np.arange((last - first) * BEATS_A_BAR + 1)
    band = passage(Band(tune, (piano,), 1.0), lines[first], 1.0, beats[-1], transpose)
    backing = new_backing(band, rng, same_chords=False).backing
    tune = select(band.tune, rng.random(len(band.tune.starts)) >= DROPPED_NOTES)
    tune = replace(tune, program=rng.choice(LEADS), loudness=np.full(len(tune.starts), TUNE_LOUDNESS))
    times = clock(lines[first] + beats)
    played = (times - times[0]) / speed
    return sequence_of([retime(part, beats, played) for part in (tune, *backing)], played[-1]), times[0]


def first_downbeat(piano: Part) -> float:
    """Return the beat at which bars start, judged by the long bass notes.

    POP909's ticks keep the beat's length but not its phase.
    """
    bass = select(piano, piano.pitches <= max(HIGHEST_BASS_NOTE, piano.pitches.min()))
    phases = np.rint(bass.starts * PHASES_A_BEAT).astype(int) % (BEATS_A_BAR * PHASES_A_BEAT)
    return np.bincount(phases, bass.pedalled_ends - bass.starts).argmax() / PHASES_A_BEAT
