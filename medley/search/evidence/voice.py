"""Singing: rank songs for a voice alone, by warping its pitch on to their melodies.

Chroma rounds a singer to one grid of semitones, and few keep to one.
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from medley.align.warp import best_warp
from medley.features import stored
from medley.features.types import CHROMA_FPS, MELODY, Floats
from medley.library import Record
from medley.models.perceptron import classify
from medley.results import Match
from medley.search import settings
from medley.search.context import SearchContext
from medley.search.retrieve.chunks import tempo_of
from medley.search.score.rivals import Rivals
from medley.search.segment import chance
from medley.similarity.keys import wrapped

MODEL = "singing"
_STEPS = 24
"""Pitches and keys in an octave."""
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


def rank_tunes(context: SearchContext, rivals: Rivals, q_by_song: dict[str, float], top: int) -> list[Match]:
    tunes, ceiling, matches = fit_tunes(context, q_by_song), 1.0, []
    for tune in tunes[:top]:
        ceiling = min(ceiling, chance(float(classify(MODEL, describe_tune(rivals, tune, tunes)))))
        record, score = tune.record, round(max(0.0, tune.score), 1)
        matches.append(Match(record.song, record.title, record.artist, score, ceiling, tune.semitones))
    return matches


def fit_tunes(context: SearchContext, q_by_song: dict[str, float]) -> list[Tune]:
    """Best first. In a large index, only the songs that the search has aligned."""
    assert context.mix.voice is not None
    records = context.index.songs
    if sum(record.duration for record in records) > settings.ALL_WARPED_HOURS * 3600:
        records = [record for record in records if record.song in q_by_song]
    fit = partial(_fit_tune, context, _phrases(context.mix.voice), q_by_song)
    tunes = (tune for tune in context.pool.map(fit, records) if tune)
    return sorted(tunes, key=lambda tune: (-tune.score, tune.record.song))


def describe_tune(rivals: Rivals, tune: Tune, tunes: list[Tune]) -> dict[str, float]:
    """The inputs of the model that gives the confidence."""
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
    is_strong = min(one.q, other.q) >= settings.LEAST_VERSION_Q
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
    score = settings.SUNG_WEIGHTS[0] * sum(scores) + settings.SUNG_WEIGHTS[1] * q
    return Tune(score, q, round(wrapped(semitones, lowest=-6), 2) + 0.0, record)


def _warp(phrase: Floats, table: Floats) -> tuple[float, int]:
    """The best score at any tempo, and its key."""
    found = []
    for tempo in map(tempo_of, settings.SUNG_TEMPO_STEPS):
        pitches = np.rint(
            phrase[np.arange(0, len(phrase) - 0.5, 1 / tempo).round().astype(int)] * _STEPS / 12
        )
        score, key = best_warp(
            pitches.astype(np.int64), table, settings.SUNG_SKEW, settings.SUNG_DRIFT * tempo
        )
        # Slowing the singer down gives more frames to sum, which is no more evidence.
        found.append((score * len(phrase) / len(pitches), key))
    return max(found)


def _phrases(voice: Floats) -> list[Floats]:
    """Pieces that are placed in a song each by itself, since a singer may skip a part or start again."""
    is_voiced = ~np.isnan(voice)
    first, last = np.flatnonzero(is_voiced)[[0, -1]]
    pitch = voice[_held(is_voiced)][first : last + 1]
    return np.array_split(pitch, -(-len(pitch) // round(settings.SUNG_PHRASE * CHROMA_FPS)))


def _held(is_sounding: np.ndarray) -> np.ndarray:
    """For each frame, the latest that sounds. Singers breathe where they like, so rests say little."""
    return np.maximum.accumulate(np.where(is_sounding, np.arange(len(is_sounding)), is_sounding.argmax()))


@cache
def _pitch_odds() -> Floats:
    """(_STEPS, 12): how much likelier than by chance each pitch is sung for each written pitch class."""
    errors = (np.arange(_STEPS)[:, None] * 12 / _STEPS - np.arange(12) + 6) % 12 - 6
    near = np.exp(-0.5 * np.square(errors / settings.SUNG_SPREAD))
    return (settings.SUNG_STRAY + (1 - settings.SUNG_STRAY) * near / near.mean()).astype(np.float32)
