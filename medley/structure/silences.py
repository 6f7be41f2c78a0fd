"""A song is analysed with its silences cut out, and the findings are then put back on its own clock."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from medley.features.midi.bars import Beats
from medley.features.types import CHROMA_FPS, Features, Floats
from medley.results import Span
from medley.similarity.runs import runs
from medley.structure.chord_names import NO_CHORD_LABEL
from medley.structure.results import (
    Analysis,
    Bars,
    Chord,
    ChordChanges,
    Chorus,
    Choruses,
    Evidence,
    Repeats,
    Section,
    Sections,
    instant,
)
from medley.structure.rhythm import sounding

SHORTEST_AT_AN_END, SHORTEST_INSIDE = 0.5, 3.0
"""The shortest silences that are cut, in seconds. A shorter silence inside a song is a rest in the music."""
DRUM_LEVEL = 0.5
PART_SNAP, BEAT_SNAP = 1.5, 0.3
"""Within these seconds of a cut, a part's edge (PART_SNAP) or a bar line or chord change snaps to it."""

Result = TypeVar("Result", bound=Analysis)
Stretch = TypeVar("Stretch", Span, Chorus, Section, Chord)


class Silences:
    """A song's silences. They map between its own time and joined time, in which they are cut out."""

    def __init__(self, is_sounding: NDArray[np.bool_], duration: float) -> None:
        frames = len(is_sounding)
        self._is_kept = np.ones(frames, bool)
        for first, stop in runs(~is_sounding):
            is_at_an_end = first == 0 or stop == frames
            self._is_kept[first:stop] = stop - first < CHROMA_FPS * (
                SHORTEST_AT_AN_END if is_at_an_end else SHORTEST_INSIDE
            )
        self._sounds, self.spans = (
            tuple(
                Span(first / CHROMA_FPS, instant(duration) if stop == frames else stop / CHROMA_FPS)
                for first, stop in runs(mask)
            )
            for mask in (self._is_kept, ~self._is_kept)
        )
        self._cuts = np.cumsum([0.0, *(sound.end - sound.start for sound in self._sounds)])
        has_silence = np.ones(len(self._cuts), bool)
        has_silence[[0, -1]] = ~self._is_kept[:1].all(), ~self._is_kept[-1:].all()
        self._seams = self._cuts[has_silence]

    @classmethod
    def of(cls, features: Features) -> "Silences":
        """Find the silences. The bands count as sound too, since a score's drums are not in its chroma."""
        return cls(sounding(features) | (features.bands.max(axis=1) > DRUM_LEVEL), features.duration)

    @property
    def sounding_seconds(self) -> float:
        return float(self._cuts[-1])

    def joined(self, features: Features) -> Features:
        kept = self._is_kept
        return Features(
            features.chroma[kept], features.tuning[kept], features.bands[kept], self.sounding_seconds
        )

    def joined_frames(self, values: Floats) -> Floats:
        return values[self._is_kept]

    def joined_samples(self, samples: Floats, rate: int) -> Floats:
        return np.concatenate(
            [samples[round(one.start * rate) : round(one.end * rate)] for one in self._sounds]
        )

    def joined_times(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        own = [time for sound in self._sounds for time in (sound.start, sound.end)]
        return np.interp(times, own, np.repeat(self._cuts, 2)[1:-1])

    def of_sounding_bars(self, written: Beats) -> Beats:
        """Return the beats, in the song's own time, less those of bars that are wholly silent."""
        starts, stops = np.r_[0, written.lines], np.r_[written.lines, np.inf]
        is_heard = np.zeros(len(starts), bool)
        for sound in self._sounds:
            is_heard |= (starts < sound.end - BEAT_SNAP) & (stops > sound.start + BEAT_SNAP)
        return Beats(
            written.times[is_heard[written.lines.searchsorted(written.times, "right")]],
            written.lines[is_heard[1:]],
        )

    def restored(self, result: Result) -> Result:
        """Move a result from joined time to the song's own time. A span across a silence is split in two."""
        changes: dict[str, Any] = {"silences": self.spans}
        if result.evidence:
            changes["evidence"] = self._evidence(result.evidence)
        if isinstance(result, Choruses):
            changes["choruses"] = self._parts(result.choruses, PART_SNAP)
        if isinstance(result, Sections):
            changes["sections"] = self._parts(result.sections, PART_SNAP)
        if isinstance(result, Choruses | Bars):
            changes["repeats"] = self._repeats(result.repeats)
        if isinstance(result, Bars | ChordChanges):
            changes["bars"] = self._beats(result.bars)
        if isinstance(result, Bars):
            changes["beats"] = self._beats(result.beats)
        if isinstance(result, ChordChanges):
            entries = [cut for cut, sound in zip(self._cuts, self._sounds, strict=False) if sound.start]
            changes["chord_changes"] = self._starts(
                self._snapped(time, BEAT_SNAP) for time in (*result.chord_changes, *entries)
            )
            changes["chords"] = self._chords(result.chords) if result.chords else ()
        return replace(result, **changes)

    def _snapped(self, time: float, reach: float) -> float:
        near = self._seams[np.abs(self._seams - time) <= reach]
        return float(near[np.abs(near - time).argmin()]) if len(near) else time

    def _beats(self, times: tuple[float, ...]) -> tuple[float, ...]:
        """A beat is placed more exactly than a silence's end, so it snaps only if it comes before the cut."""
        return self._starts(max(time, self._snapped(time, BEAT_SNAP)) for time in times)

    def _starts(self, snapped: Iterable[float]) -> tuple[float, ...]:
        own = {
            instant(sound.start + time - first)
            for time in snapped
            for sound, (first, stop) in zip(self._sounds, pairwise(self._cuts), strict=True)
            if first <= time < stop
        }
        return tuple(sorted(own))

    def _parts(self, parts: tuple[Stretch, ...], reach: float) -> tuple[Stretch, ...]:
        pieces = (
            replace(
                part,
                start=instant(sound.start + max(first, self._snapped(part.start, reach)) - first),
                end=instant(sound.start + min(stop, self._snapped(part.end, reach)) - first),
            )
            for part in parts
            for sound, (first, stop) in zip(self._sounds, pairwise(self._cuts), strict=True)
        )
        return tuple(piece for piece in pieces if piece.end > piece.start)

    def _repeats(self, groups: Repeats) -> Repeats:
        return tuple(kept for group in groups if len(kept := self._parts(group, PART_SNAP)) > 1)

    def _chords(self, chords: tuple[Chord, ...]) -> tuple[Chord, ...]:
        """Return chords that cover the whole song, with "no chord" in its silences."""
        rests = (Chord(one.start, one.end, NO_CHORD_LABEL) for one in self.spans)
        joined: list[Chord] = []
        for chord in sorted([*self._parts(chords, BEAT_SNAP), *rests], key=lambda chord: chord.start):
            goes_on = joined and joined[-1].label == chord.label
            joined.append(replace(joined.pop(), end=chord.end) if goes_on else chord)
        return tuple(joined)

    def _evidence(self, evidence: Evidence) -> Evidence:
        """Return the evidence on the song's own clock, with a blank step for each inner silence."""
        inner = np.abs(evidence.edges[:, None] - self._cuts[1:-1]).argmin(axis=0)
        gaps = np.array([later.start - earlier.end for earlier, later in pairwise(self._sounds)])
        lengths, values = np.insert(np.diff(evidence.edges), inner, gaps), evidence.values
        for axis in range(values.ndim):
            values = np.insert(values, inner, values.min(), axis)
        edges = self._sounds[0].start + evidence.edges[0] + np.append(0, lengths.cumsum())
        return Evidence(evidence.name, edges, values)
