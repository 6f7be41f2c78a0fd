"""Render medleys in which one song's tune is played over another's backing, in its key and on its beat."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import symusic

from medley.demo import write_wav
from medley.features.midi.notes import Part
from scripts.training.material.arranging import Band, passage, read_song, scale_of
from scripts.training.material.fluidsynth import render_score

RATE = 16000
FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
MEDLEYS = 12
KINDS = ("alone", "alone", "new tune", "new tune", "new tune", "both tunes")
SECONDS = (14, 28)
LEADS = (11, 22, 40, 56, 65, 71, 73, 80)
LEAST_NOTES_A_SECOND = 1.2


def mashup_medleys(scores: dict[str, Path], folder: Path, seed: int = 0) -> list[Path]:
    """Write each medley with its truth beside it. `scores` are the indexed songs' MIDI files."""
    bands = {song: band for song, path in scores.items() if (band := read_song(str(path)))}
    folder.mkdir(parents=True, exist_ok=True)
    mixes = [folder / f"{number:02}.wav" for number in range(MEDLEYS)]
    for number, mix in enumerate(mixes):
        if mix.exists():
            continue
        rng, pieces, truth, now = np.random.default_rng([seed, number]), [], [], 0.0
        pairs = rng.choice(list(bands), (len(KINDS), 2), replace=False).tolist()
        for kind, (under, over) in zip(rng.permutation(KINDS), pairs, strict=True):
            seconds = round(rng.uniform(*SECONDS))
            pieces.append(_piece(kind, bands[under], bands[over], seconds, rng))
            songs = [under] if kind == "alone" else [under, over]
            truth += [{"song": song, "start": now, "end": now + seconds, "kind": kind} for song in songs]
            now += seconds
        mix.with_suffix(".truth.json").write_text(json.dumps({"duration": now, "fragments": truth}))
        write_wav(mix, np.concatenate(pieces), RATE)
    return mixes


def _piece(kind: str, under: Band, over: Band, seconds: int, rng: np.random.Generator) -> np.ndarray:
    band = _sung_passage(under, under.beat * rng.uniform(0.9, 1.1), seconds, int(rng.integers(-3, 4)), rng)
    sound = _played([*band.backing, *[band.tune] * (kind != "new tune")], seconds)
    if kind != "alone":
        beat = band.beat * 2.0 ** np.rint(np.log2(over.beat / band.beat))
        other = _sung_passage(over, beat, seconds, 0, rng)
        shift = (scale_of(band)[0] - scale_of(other)[0] + 6) % 12 - 6
        tune = replace(other.tune, pitches=other.tune.pitches + shift, program=int(rng.choice(LEADS)))
        sound = sound + _played([tune], seconds) * 10 ** (rng.uniform(-6, 0) / 20)
    return 0.06 * sound


def _sung_passage(song: Band, beat: float, seconds: int, key: int, rng: np.random.Generator) -> Band:
    starts = rng.permutation(np.arange(0, max(1, song.length - seconds / beat), 4))
    passages = (passage(song, start, beat, seconds, key) for start in starts)
    sung = (band for band in passages if len(band.tune.starts) >= LEAST_NOTES_A_SECOND * seconds)
    return next(sung, None) or passage(song, song.tune.starts[0] // 4 * 4, beat, seconds, key)


def _played(parts: list[Part], seconds: int) -> np.ndarray:
    score = symusic.Score(ttype="second")
    for part in parts:
        track = symusic.Track(program=part.program, is_drum=part.is_drum, ttype="second")
        for start, end, pitch, loudness in zip(
            part.starts, part.pedalled_ends, part.pitches, part.loudness, strict=True
        ):
            track.notes.append(symusic.Note(start, end - start, pitch, int(1 + 126 * loudness), "second"))
        score.tracks.append(track)
    sound = np.pad(render_score(score.to("tick"), FONT, RATE), (0, seconds * RATE))[: seconds * RATE]
    return sound / (sound.std() + 1e-9)
