"""Third stage: weigh what speaks for a passage, and turn it into a confidence."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from medley import models
from medley.align.scan import MAX_COLUMNS, Columns, scan
from medley.features import stored
from medley.features.types import HARMONY, MELODY, Features, Floats
from medley.search import settings
from medley.search.gather import vectors_of
from medley.search.mix import RATE
from medley.search.tracks import Track
from medley.similarity.chroma import agreement, centred, chroma_at, detrended, running_mean

if TYPE_CHECKING:
    from medley.library.catalogue import Catalogue, Record

_BLOCK = round(3 * RATE)
_RIVALS_CHECKED = 6


class Judge:
    """Compares one mix's tracks with the index and with each other."""

    def __init__(self, mix: Features, catalogue: Catalogue, tracks: list[Track]) -> None:
        self.mix, self._catalogue, self._tracks = mix, catalogue, tracks
        self._spans = np.array([(track.first, track.last) for track in tracks]).reshape(-1, 2)
        self.are_versions = cache(self._are_versions)

    def aligned_chroma(self, track: Track) -> tuple[Floats, Floats]:
        """The mix's and the song's chroma at each of the track's frames, in the mix's key."""
        song = stored.chroma_from(
            chroma_at(self._catalogue.read(track.record, stored.CHROMA), track.steps["song_time"])
        )
        turned = (np.arange(12) - track.steps["key"].astype(np.int64)[:, None, None]) % 12
        return chroma_at(self.mix.chroma, np.arange(track.first, track.last) / RATE), np.take_along_axis(
            song, turned, 2
        )

    def rivals(self, core: Track) -> list[Track]:
        """Each other song's best showing in the same frames, best first."""
        best: dict[str, Track] = {}
        for number in np.flatnonzero((self._spans[:, 0] < core.last) & (self._spans[:, 1] > core.first)):
            part = self._tracks[number].within(core.first, core.last).best_part()
            song = part.record.song
            if song != core.record.song and part.q > (best[song].q if song in best else 0):
                best[song] = part
        return sorted(best.values(), key=lambda track: -track.q)

    def confidence(self, core: Track, rivals: list[Track]) -> float:
        logit = float(models.perceptron("verifier", self.describe(core, rivals)))
        logit -= settings.CROWDING * max(
            0.0, np.log(len(self._catalogue.songs) / settings.LARGEST_FITTED_INDEX)
        )
        return float(0.5 + 0.5 * np.tanh(logit / 2))

    def describe(self, core: Track, rivals: list[Track]) -> np.ndarray:
        """The verifier's inputs."""
        steps, seconds, q = core.steps, len(core.steps) / RATE, max(core.q, 0.1)
        others = [
            rival.q
            for place, rival in enumerate(rivals)
            if place >= _RIVALS_CHECKED or rival.q < q / 2 or not self.are_versions(core.record, rival.record)
        ]
        first_rival, _, third_rival = [*others, 0.0, 0.0, 0.0][:3]
        ours, theirs = self.aligned_chroma(core)
        our_changes, their_changes = detrended(ours, RATE), detrended(theirs, RATE)
        streams = agreement(our_changes, their_changes)
        blocks = running_mean(steps["similarity"], _BLOCK)
        presence = [
            side[:, stream].max(axis=1).mean() for stream in (MELODY, HARMONY) for side in (ours, theirs)
        ]
        return np.array(
            [
                np.log(q),
                np.log(seconds),
                steps["similarity"].mean(),
                steps["clarity"].mean(),
                steps["tune_only"].mean(),
                *np.percentile(blocks, [15, 85]),
                steps["cost"].sum() / seconds,
                abs(np.log(steps["tempo"]).mean()),
                np.log((q + 3) / (first_rival + 3)),
                np.log((q + 3) / (third_rival + 3)),
                np.arcsinh((q - first_rival) / 3),
                np.log(len(self._catalogue.songs)),
                *streams,
                *(streams * np.sqrt(min(seconds, 40))),
                *agreement(centred(ours), centred(theirs)),
                *np.sqrt(np.square(our_changes).mean(axis=(0, 2))),
                *np.sort(presence[:2]),
                *np.sort(presence[2:]),
                _monotony(our_changes),
            ]
        )

    def _are_versions(self, one: Record, other: Record) -> bool:
        ours = vectors_of(self._catalogue, one)[: MAX_COLUMNS // 2]
        columns = Columns.of([ours], settings.VERSION_THRESHOLD)
        theirs = vectors_of(self._catalogue, other)
        best = scan(columns, theirs, settings.SCAN_SKEW).q.max()
        return best >= min(settings.VERSION_Q, settings.VERSION_SHARE * min(len(ours), len(theirs)))


def _monotony(changes: np.ndarray) -> float:
    """How well a passage repeats itself within ten seconds. A looped riff proves less than it sums to."""
    frames = changes.reshape(len(changes), -1)[: round(60 * RATE)]
    lags = range(round(RATE), min(round(10 * RATE), len(frames) // 2))
    energy = np.square(frames).mean() + 1e-4
    return max((float((frames[lag:] * frames[:-lag]).mean() / energy) for lag in lags), default=0.0)
