"""A voice alone: rank songs by warping the sung pitch on to their melodies.

Chroma rounds a singer to one grid of semitones, and few keep to one.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from medley.align.warp import best_warp
from medley.features import stored
from medley.features.types import CHROMA_FPS, MELODY, Floats
from medley.library import Record
from medley.models.perceptron import classify
from medley.search.alignment import STEP, Alignment
from medley.search.context import SearchContext
from medley.search.evidence.source import Evidence, Source
from medley.search.frame_decoder import resolve_each_song, total_q
from medley.search.retrieve.chunks import tempo_of
from medley.search.score.rivals import LEAST_VERSION_Q, Rivals
from medley.search.spans import frame_count
from medley.similarity.keys import wrapped

MODEL = "singing"
SUNG_SONGS, _ALL_WARPED_HOURS = 100, 8.0
"""In an index of more hours, this many songs are aligned, and only those are warped."""
_SUNG_PHRASE = 12.0
_SUNG_TEMPO_STEPS = (-3, -2, -1, 0, 1, 2, 3)
_SUNG_SPREAD, _SUNG_STRAY = 0.5, 0.1
"""A sung note is off by about this many semitones, and this share of frames may be anything."""
_SUNG_SKEW, _SUNG_DRIFT = 1.0, 3.0
_SUNG_WEIGHTS = (0.2, 0.3)
"""These weigh the warp's log likelihood and Q in a song's score."""
_STEPS = 24
"""An octave has this many pitches, and keys."""
_SOUNDING = 0.25
"""Melody chroma that sums to less than this is a rest."""
_SOFT = 5.0
"""Scores about this small count as little different."""


class Tune(NamedTuple):
    """How one song fits the singing."""

    score: float
    """The warp's log likelihood and the song's Q together, on the scale of Q."""
    q: float
    semitones: float
    record: Record


class Voice(Source):
    """If the query is one voice alone, each song's fit to it replaces the song's alignments."""

    name = "voice"

    def propose(self, context: SearchContext, known: Evidence) -> Evidence:
        if context.mix.voice is None or known.fixed:
            return known
        rivals, tunes = Rivals(context, known.alignments), fit_tunes(context, known.alignments)
        return replace(
            known,
            alignments=[
                _as_alignment(
                    context, tune, {self.name: float(classify(MODEL, describe_tune(rivals, tune, tunes)))}
                )
                for tune in tunes[: context.options.scan.songs_at_least]
            ],
        )


def _as_alignment(context: SearchContext, tune: Tune, scores: dict[str, float]) -> Alignment:
    """The warp keeps no path, so the score is spread over the whole query and the song's times stay 0."""
    steps = np.zeros(frame_count(context.mix), STEP)
    # Softplus keeps the order of the songs that fit badly, with a Q just above 0.
    steps["gain"] = np.logaddexp(0, tune.score) / len(steps)
    steps["shift"], steps["tempo"] = tune.semitones, 1
    return Alignment(tune.record, 0, steps, scores)


def fit_tunes(context: SearchContext, alignments: Sequence[Alignment]) -> list[Tune]:
    """Return the songs' fits, best first. A large index warps only the songs that have an alignment."""
    q_by_song = {record.song: total_q(own) for record, own in resolve_each_song(alignments).items()}
    assert context.mix.voice is not None
    records = context.index.songs
    if sum(record.duration for record in records) > _ALL_WARPED_HOURS * 3600:
        records = [record for record in records if record.song in q_by_song]
    fit = partial(_fit_tune, context, _phrases(context.mix.voice), q_by_song)
    tunes = (tune for tune in context.pool.map(fit, records) if tune)
    return sorted(tunes, key=lambda tune: (-tune.score, tune.record.song))


def describe_tune(rivals: Rivals, tune: Tune, tunes: list[Tune]) -> dict[str, float]:
    """Return the inputs of the model that gives the log odds."""
    pitch = rivals.context.mix.voice
    assert pitch is not None
    pitch = pitch[~np.isnan(pitch)]
    others = (one for one in tunes if one is not tune and not _are_versions(rivals, one, tune))
    first, _, third = (max(0.0, next((one.score for one in others), 0.0)) for _ in range(3))
    return {
        "score": np.arcsinh(tune.score / _SOFT),
        "score_a_second": tune.score / len(pitch) * CHROMA_FPS,
        "q": np.arcsinh(tune.q / _SOFT),
        "lead_over_first": np.arcsinh((tune.score - first) / _SOFT),
        "lead_over_third": np.arcsinh((tune.score - third) / _SOFT),
        "log_seconds": np.log(len(pitch) / CHROMA_FPS),
        "log_pitch_spread": np.log(0.2 + np.subtract(*np.percentile(pitch, [85, 15]))),
        "log_index_size": np.log(len(rivals.context.index.songs)),
    }


def _are_versions(rivals: Rivals, one: Tune, other: Tune) -> bool:
    is_strong = min(one.q, other.q) >= LEAST_VERSION_Q
    return is_strong and rivals.match_as_wholes(one.record, other.record)


def _fit_tune(
    context: SearchContext, phrases: list[Floats], q_by_song: dict[str, float], record: Record
) -> Tune | None:
    melody = stored.chroma_from(context.read(record, stored.CHROMA)[:, MELODY])
    is_sounding = melody.sum(axis=1) >= _SOUNDING
    if not is_sounding.any():
        return None
    melody = melody[_held(is_sounding)]
    table = np.log(_pitch_odds() @ (melody / melody.sum(axis=1, keepdims=True)).T)
    scores, keys = zip(*(_warp(phrase, table) for phrase in phrases), strict=True)
    semitones = keys[np.argmax(scores)] * 12 / _STEPS - float(np.median(context.tuning(record)))
    q = q_by_song.get(record.song, 0.0)
    score = _SUNG_WEIGHTS[0] * sum(scores) + _SUNG_WEIGHTS[1] * q
    return Tune(score, q, round(wrapped(semitones, lowest=-6), 2) + 0.0, record)


def _warp(phrase: Floats, table: Floats) -> tuple[float, int]:
    """Return the best score at any tempo, and its key."""
    found = []
    for tempo in map(tempo_of, _SUNG_TEMPO_STEPS):
        pitches = np.rint(
            phrase[np.arange(0, len(phrase) - 0.5, 1 / tempo).round().astype(int)] * _STEPS / 12
        )
        score, key = best_warp(pitches.astype(np.int64), table, _SUNG_SKEW, _SUNG_DRIFT * tempo)
        # Slowing the singer down gives more frames to sum, which is no more evidence.
        found.append((score * len(phrase) / len(pitches), key))
    return max(found)


def _phrases(voice: Floats) -> list[Floats]:
    """Return pieces that are each placed by themselves, since a singer may skip a part or start again."""
    is_voiced = ~np.isnan(voice)
    first, last = np.flatnonzero(is_voiced)[[0, -1]]
    pitch = voice[_held(is_voiced)][first : last + 1]
    return np.array_split(pitch, -(-len(pitch) // round(_SUNG_PHRASE * CHROMA_FPS)))


def _held(is_sounding: np.ndarray) -> np.ndarray:
    """Return for each frame the latest frame that sounds. Singers breathe anywhere, so rests say little."""
    return np.maximum.accumulate(np.where(is_sounding, np.arange(len(is_sounding)), is_sounding.argmax()))


@cache
def _pitch_odds() -> Floats:
    """Return (_STEPS, 12) odds against chance that each pitch is sung for each written pitch class."""
    errors = (np.arange(_STEPS)[:, None] * 12 / _STEPS - np.arange(12) + 6) % 12 - 6
    near = np.exp(-0.5 * np.square(errors / _SUNG_SPREAD))
    return (_SUNG_STRAY + (1 - _SUNG_STRAY) * near / near.mean()).astype(np.float32)
