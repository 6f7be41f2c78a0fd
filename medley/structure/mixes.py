"""The beats of a mix: each row's tempo and key, and edges that lie on bar lines."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from medley.audio import Source
from medley.audio.spans import samples_of
from medley.features import names_a_score
from medley.features.midi.bars import Times
from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import CHROMA_FPS, Features
from medley.results import Fragment, Span, Timeline
from medley.structure import default
from medley.structure.changes import change_chances
from medley.structure.chord_names import are_related, key_name
from medley.structure.harmony import find_chords, find_key
from medley.structure.heard import Heard
from medley.structure.results import Bars
from medley.structure.rhythm import CHANGE, activations
from medley.threads import one_blas_thread

SHORTEST_HEARD_SECONDS, LONGEST_HEARD_SECONDS = 8.0, 600.0
"""A shorter row takes its tempo from its song. Of a longer one, only this much is heard."""
TEMPO_REACH, KEY_REACH = 10.0, 240.0
"""For its tempo and its key, the song is heard these seconds beyond the passage that a row plays."""
EVEN_BEAT_SPREAD = 0.1
"""Beats that are within this share of the median's length count for the tempo."""
PART_SECONDS, PART_MARGIN = 240.0, 20.0
"""Bar lines are found in parts of the mix, each with a margin, so that a long mix needs no more memory."""
SHORTEST_PIECE, FARTHEST_MOVE = 0.1, 3.0
"""A piece keeps at least the first number of seconds. A cut moves by at most the second, half a slow bar."""
END_REACH = 0.5
"""An edge within these seconds of the mix's start or end is no cut, and stays."""


@one_blas_thread()
def with_beats(
    timeline: Timeline, mix: Source, rate: int | None, song_of: Callable[[Fragment], Features | None]
) -> Timeline:
    """Give each row its `bpm` and `key`. `song_of` returns the indexed features of a row's song."""
    spans = [Span(row.start, min(row.end, row.start + LONGEST_HEARD_SECONDS)) for row in timeline.fragments]
    fragments = (
        _measured(row, song_of(row), features if len(features.chroma) else None, np.array(bars.beats))
        for row, (features, bars) in zip(timeline.fragments, _passages(mix, rate, spans), strict=True)
    )
    # A layer lies under another song, so the mix does not tell its tempo or key.
    layers = (_measured(row, song_of(row), None, np.zeros(0)) for row in timeline.layers)
    return replace(timeline, fragments=tuple(fragments), layers=tuple(layers))


def _measured(row: Fragment, song: Features | None, played: Features | None, beats: Times) -> Fragment:
    bpm, heard, songs_key = _tempo(beats), [played] if played else [], None
    if song and row.song_start is not None and row.tempo_ratio and row.transpose is not None:
        start = min(row.song_start, (len(song.chroma) - 1) / CHROMA_FPS)
        end = start + min(row.end - row.start, LONGEST_HEARD_SECONDS) * row.tempo_ratio
        passage, near, far = (
            song.between(max(0, start - by), end + by) for by in (0, TEMPO_REACH, KEY_REACH)
        )
        shift = round(row.transpose + np.median(far.tuning) - (np.median(played.tuning) if played else 0))
        heard.append(_raised(passage, shift))
        songs_key = _key([_raised(far, shift)])
        if bpm is None or row.end - row.start < SHORTEST_HEARD_SECONDS:
            bpm = row.tempo_ratio * own if (own := _tempo(np.array(_bars(Heard(near)).beats))) else bpm
    key = _key(heard) if heard else None
    # A passage cannot tell related keys apart as the whole song can. Only a modulation overrules the song.
    key = songs_key if key is None or (songs_key is not None and are_related(key, songs_key)) else key
    return replace(
        row, bpm=bpm and round(bpm, default.BPM_DECIMALS), key=None if key is None else key_name(key)
    )


def _key(parts: list[Features]) -> int | None:
    """Return the key that `chords` would give the parts, played one after another."""
    chroma, bands = (np.concatenate([getattr(part, name) for part in parts]) for name in ("chroma", "bands"))
    changes = activations(replace(parts[0], chroma=chroma, bands=bands))[:, CHANGE]
    return find_key(chroma, find_chords(chroma, change_chances(changes)))


def _raised(features: Features, semitones: int) -> Features:
    return replace(features, chroma=np.roll(features.chroma, semitones, axis=2))


def _tempo(beats: Times) -> float | None:
    if not len(gaps := np.diff(beats)):
        return None
    usual = np.quantile(gaps, 0.5, method="lower")
    return float(60 / gaps[np.abs(gaps / usual - 1) < EVEN_BEAT_SPREAD].mean())


@one_blas_thread()
def on_bars(timeline: Timeline, mix: Source) -> tuple[Timeline, list[float]]:
    """Move each fragment's edges to the nearest bar lines. Also return the edges that could not be moved."""
    edges = sorted({time for row in timeline.fragments for time in (row.start, row.end)})
    parts = {at: list(own) for at, own in groupby(edges, lambda time: time // PART_SECONDS * PART_SECONDS)}
    spans = [Span(max(0, start - PART_MARGIN), start + PART_SECONDS + PART_MARGIN) for start in parts]
    cuts, moves = [], {}
    for span, own, (features, bars) in zip(spans, parts.values(), _passages(mix, None, spans), strict=True):
        # A label track does not state the mix's length, so only the sound tells where that ends.
        end, lines = span.start + features.duration, np.array([*bars.bars, np.inf])
        for time in (time for time in own if END_REACH < time < end - END_REACH):
            cuts.append(time)
            if abs((line := lines[np.abs(lines - time).argmin()]) - time) <= FARTHEST_MOVE:
                moves[time] = float(line)
    # A fragment that is shorter than a bar would vanish, so it keeps its edges.
    while lost := _edges_of_lost(timeline.fragments, moves):
        moves = {time: line for time, line in moves.items() if time not in lost}
    fragments = (
        replace(row, start=moves.get(row.start, row.start), end=moves.get(row.end, row.end))
        for row in timeline.fragments
    )
    return replace(timeline, fragments=tuple(fragments)), [time for time in cuts if time not in moves]


def _edges_of_lost(rows: Sequence[Fragment], moves: dict[float, float]) -> set[float]:
    """Return the moved edges that leave a row no length, or that pass the edge of the next row."""
    edges = [time for row in rows for time in (row.start, row.end)]
    least = np.resize([SHORTEST_PIECE, 0], max(0, len(edges) - 1))
    crossed = np.flatnonzero(np.diff([moves.get(time, time) for time in edges]) < least)
    return {edges[at + side] for at in crossed for side in (0, 1)} & moves.keys()


def _passages(mix: Source, rate: int | None, spans: list[Span]) -> Iterator[tuple[Features, Bars]]:
    """Yield each span's features, and its beats and bar lines in the mix's time."""
    if names_a_score(mix):
        bars = _bars(whole := Heard.of_score(mix))
        for span in spans:
            yield whole.features.between(span.start, span.end), _within(bars, span, 0)
    elif spans:
        for span, samples in zip(spans, samples_of(mix, SAMPLE_RATE, spans, source_rate=rate), strict=True):
            # A span past the mix's end has no samples.
            heard = Heard.of_samples(samples if len(samples) else np.zeros(1, np.float32))
            yield heard.features, _within(_bars(heard), span, span.start)


def _within(bars: Bars, span: Span, origin: float) -> Bars:
    kept: dict[str, Any] = {
        name: tuple(round(origin + time, 3) for time in times if span.start <= origin + time <= span.end)
        for name, times in (("bars", bars.bars), ("beats", bars.beats))
    }
    return replace(bars, **kept)


def _bars(heard: Heard) -> Bars:
    """Return the beats and bar lines, or none if there is no pulse."""
    if not heard.silences.sounding_seconds or not heard.song.metre.has_pulse:
        return Bars()
    return heard.restored(default.find_beats(heard.song))
