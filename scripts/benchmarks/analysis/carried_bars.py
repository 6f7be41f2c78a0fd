"""Carry the beats and bar lines of MIDI sequences over to real recordings. The result is model-labelled.

medley's alignment places a sequence to a few tenths of a second. The sequence is then rendered at those
times, and moved until its onsets meet the recording's. No beat tracker takes part.
"""

import csv
import json
import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import librosa
import numpy as np
import symusic
from scipy.ndimage import gaussian_filter1d
from scipy.signal import savgol_filter

from medley import Index, InputError
from medley.audio import load
from medley.features import extract
from medley.features.embedding import ALIGN_FPS
from medley.features.midi.notes import parts_of, read_score
from medley.features.spectrum import SAMPLE_RATE
from medley.loops import best_sequence
from medley.search import pipeline
from medley.search.alignment import Alignment
from medley.search.context import open_search
from medley.search.frame_decoder import resolve
from medley.search.options import FILE
from medley.similarity.detrending import detrended, running_mean
from scripts.corpus.datasets import Folders
from scripts.corpus.works import table, versions
from scripts.training.material.fluidsynth import render_score
from scripts.training.material.songs import benchmark_titles, title_of
from scripts.training.structure import labels

ONSET_FPS, FRAMES_PER_STEP = 100, 10
REACH, RIVAL_DISTANCE = 50, 8
"""The rendering may move by REACH frames. A rival path stays RIVAL_DISTANCE frames away from the best."""
DRIFT_COST = 0.08
SHORTEST_SECONDS, SMOOTHED_SECONDS = 12, 8
LEAST_FIT, MOST_RIVAL_SHARE = 0.15, 0.9
"""A passage is kept if its onsets correlate this well, and no rival path reaches this share of that."""
MOST_SEQUENCES = 4
COVERS80_CLIPS = ("066", "106", "275", "335", "527", "781", "830")
"""These clips of the mood set hold works of covers80, and are left out."""


class Pair(NamedTuple):
    group: str
    work: str
    recording: Path
    sequence: Path


def pairs(folders: Folders) -> Iterator[Pair]:
    for work in table()["scores"]:
        for file in work.versions if work.reference else ():
            yield Pair("scores", work.song, folders.find(file), folders.find(work.reference))
    recordings = {work.song: work.music for work in table()["covers"]}
    for work in table()["remade"]:
        for file in recordings[work.song]:
            for sequence in (one for one in work.versions if one.startswith("lakh/")):
                yield Pair("remade", work.song, folders.find(file), folders.find(sequence))
    yield from named_pairs(folders)


def named_pairs(folders: Folders) -> Iterator[Pair]:
    """Pair the mood set's other clips with Lakh's files of the same title."""
    taken, sequences = benchmark_titles(), {}
    for path in sorted(folders.folder("lakh").glob("*/*.mid")):
        sequences.setdefault(title_of(path.name), []).append(path)
    for clip, title in mood_clips(folders.folder("mood")):
        for path in sequences.get(title, [])[:MOST_SEQUENCES] if title not in taken else ():
            yield Pair("named", title, clip, path)


def mood_clips(mood: Path) -> Iterator[tuple[Path, str]]:
    """Yield each clip and its title. Other benchmarks' works are left out, except those of `scores`."""
    scored = {Path(file).stem for file in versions("scores")}
    for row in csv.DictReader((mood / "dataset info.csv").read_text("utf-16").splitlines(), delimiter=";"):
        clip = mood / "Audio" / row["Filename"]
        if clip.stem in scored or not (
            clip.stem in COVERS80_CLIPS or (mood / f"MIDIs/{clip.stem}.mid").exists()
        ):
            yield clip, title_of(row["Title"])


def aligned_runs(recording: Path, sequence: Path) -> Iterator[Alignment]:
    """Yield the long stretches of the recording that follow the sequence without a jump."""
    with tempfile.TemporaryDirectory() as folder:
        (index := Index(Path(folder) / "index")).add(sequence)
        with (
            index.snapshot() as songs,
            open_search(extract(recording), songs, FILE.as_asked(exhaustive=True)) as context,
        ):
            alignments = pipeline.find_evidence(context).alignments
    for core in (segment.core for segment in resolve(alignments)):
        for first, stop in pairwise([core.first, *core.jumps(), core.stop]):
            if stop - first >= SHORTEST_SECONDS * ALIGN_FPS:
                yield core.within(first, stop)


def onsets(samples: np.ndarray) -> np.ndarray:
    """Return (frames, bands) rises in level, scaled so that the product of two frames is a correlation."""
    power = librosa.feature.melspectrogram(
        y=samples,
        sr=SAMPLE_RATE,
        n_fft=640,
        hop_length=SAMPLE_RATE // ONSET_FPS,
        n_mels=120,
        fmin=30,
        power=1,
    ).T
    levels = np.log1p(power / (running_mean(power, 4 * ONSET_FPS) + 0.05 * power.mean()))
    rises = np.pad(levels[3:] - levels[:-3], [(3, 0), (0, 0)]).clip(0)
    rises = detrended(gaussian_filter1d(rises, 1.5, axis=0), ONSET_FPS)
    return rises / np.sqrt(running_mean(np.square(rises).sum(axis=1, keepdims=True), 2 * ONSET_FPS) + 1e-6)


def rendered(
    score: symusic.Score, written: np.ndarray, played: np.ndarray, key: int, font: Path
) -> np.ndarray:
    """Render the notes between the `written` seconds at the `played` ones, `key` semitones higher."""
    moved = symusic.Score(480, ttype="second")
    for part in parts_of(score):
        track = symusic.Track(program=part.program, is_drum=part.is_drum, ttype="second")
        starts, ends = (np.interp(times, written, played) for times in (part.starts, part.pedalled_ends))
        pitches = np.clip(part.pitches + key * (not part.is_drum), 0, 127)
        for note in np.flatnonzero((part.starts > written[0]) & (part.starts < written[-1])):
            length, velocity = max(0.02, ends[note] - starts[note]), max(1, int(127 * part.loudness[note]))
            track.notes.append(symusic.Note(starts[note], length, pitches[note], velocity, ttype="second"))
        moved.tracks.append(track)
    return render_score(moved, font, 2 * SAMPLE_RATE, "-R0")[::2]


def best_lags(heard: np.ndarray, made: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Return each step's lag in seconds, the mean fit along that path, and the mean fit of its best rival.

    `heard` has REACH more frames than `made` at either end.
    """
    products = np.stack(
        [(heard[lag : lag + len(made)] * made).sum(axis=1) for lag in range(2 * REACH + 1)], 1
    )
    fits = products.reshape(-1, FRAMES_PER_STEP, 2 * REACH + 1).mean(axis=1, dtype=float)
    steps, never = np.arange(len(fits)), np.full(len(fits), np.inf)
    path = best_sequence(fits, never, DRIFT_COST)
    others = np.where(np.abs(np.arange(2 * REACH + 1) - path[:, None]) < RIVAL_DISTANCE, -1, fits)
    rival = best_sequence(others, never, DRIFT_COST)
    return (path - REACH) / ONSET_FPS, fits[steps, path].mean(), others[steps, rival].mean()


def passages(pair: Pair, font: Path) -> Iterator[dict[str, Any]]:
    """Yield each aligned passage's beats, their places in the bar, and how well it fits."""
    try:
        score = read_score(pair.sequence)
    except InputError:
        return
    if not labels.has_true_bars(score):
        return
    ticks, places = labels.beat_ticks(score)
    beats = labels.seconds(score, ticks)
    heard = np.pad(onsets(load(pair.recording, SAMPLE_RATE)), [(REACH, REACH + ONSET_FPS), (0, 0)])
    for run in aligned_runs(pair.recording, pair.sequence):
        written = savgol_filter(
            run.steps["song_time"].astype(float), round(SMOOTHED_SECONDS * ALIGN_FPS) + 1, 1
        )
        played, first = np.arange(len(written)) / ALIGN_FPS, round(run.span.start * ONSET_FPS)
        frames = round(played[-1] * ONSET_FPS)
        sound = rendered(score, written, played, int(run.steps["key"][0]), font)
        made = onsets(librosa.util.fix_length(sound, size=round(played[-1] * SAMPLE_RATE)))[:frames]
        lags, fit, rival = best_lags(heard[first : first + frames + 2 * REACH], made)
        inside = (beats > written[0] + 0.5) & (beats < written[-1] - 0.5)
        times = np.interp(beats[inside], written, played)
        times += np.interp(times * ONSET_FPS / FRAMES_PER_STEP - 0.5, np.arange(len(lags)), lags)
        yield {
            "beats": (times + first / ONSET_FPS).round(3).tolist(),
            "places": places[inside].tolist(),
            "fit": fit,
            "rival": rival,
        }


def aligns_well(passage: dict[str, Any]) -> bool:
    return passage["fit"] >= LEAST_FIT and passage["rival"] <= MOST_RIVAL_SHARE * passage["fit"]


def labelled(folders: Folders, work: Path) -> Iterator[tuple[Pair, list[dict[str, Any]]]]:
    """Yield every pair with its passages, which `work` keeps for later runs."""
    work.mkdir(parents=True, exist_ok=True)
    for pair in pairs(folders):
        saved = work / f"{pair.recording.stem} {pair.sequence.parent.name} {pair.sequence.stem}.json"
        if not saved.exists():
            saved.write_text(json.dumps(list(passages(pair, folders.find("fonts/TimGM6mb.sf2")))))
        yield pair, json.loads(saved.read_text())
