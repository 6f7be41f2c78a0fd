"""Resolve overlaps: give each frame to one track or to none, so that the summed Q is highest."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from medley.align.trace import Indices
from medley.features.types import Floats
from medley.jit import kernel
from medley.loops import argmax
from medley.search import settings
from medley.search.tracks import Track

_NOTHING = -1


@dataclass(frozen=True)
class Passage:
    """Frames `first` to `last` that one song won. `track` goes on beyond both."""

    track: Track
    first: int
    last: int

    @property
    def core(self) -> Track:
        return self.track.within(self.first, self.last)

    def joined(self, later: "Passage") -> "Passage":
        """One passage from this one's start to the later one's end. Their tracks must meet."""
        seam = int(np.clip((self.last + later.first) // 2, later.track.first, self.track.last))
        parts = self.track.within(0, seam).steps, later.track.within(seam, later.track.last).steps
        return Passage(
            Track(self.track.record, self.track.first, np.concatenate(parts)), self.first, later.last
        )


def resolve(tracks: list[Track]) -> list[Passage]:
    if not tracks:
        return []
    tracks = sorted(tracks, key=lambda track: (track.first, track.record.song))
    songs = np.unique([track.record.song for track in tracks], return_inverse=True)[1].astype(np.int64)
    firsts = np.array([track.first for track in tracks], np.int64)
    offsets = np.cumsum([0, *(len(track.steps) for track in tracks)], dtype=np.int64)
    gains = np.concatenate([track.open_gains() for track in tracks])
    owners = _best_owners(gains, offsets, firsts, songs, settings.ENTRY_COST, settings.PATH_COSTS.jump / 2)
    passages: list[Passage] = []
    last = 0
    for owner, run in groupby(owners):
        first, last = last, last + len(list(run))
        if owner != _NOTHING:
            passage = Passage(tracks[owner], first, last)
            if passages and passages[-1].last == first and passages[-1].track.record == passage.track.record:
                passage = passages.pop().joined(passage)
            passages.append(passage)
    return passages


@kernel
def _best_owners(
    gains: Floats, offsets: Indices, firsts: Indices, songs: Indices, entry: float, switch: float
) -> Indices:
    """Viterbi. Starting a song costs `entry`; changing between two tracks of one song costs `switch`."""
    lasts = firsts + offsets[1:] - offsets[:-1]
    frames, song_count = lasts[argmax(lasts)], songs[argmax(songs)] + 1
    totals, came_from = np.zeros(len(gains)), np.zeros(len(gains), np.int64)
    leaders = np.full(frames + 1, _NOTHING)
    song_best, song_leader = np.full(song_count, -np.inf), np.zeros(song_count, np.int64)
    best, low, high = 0.0, 0, 0
    for frame in range(frames):
        for track in range(low, high):
            song_best[songs[track]] = -np.inf
        for track in range(low, high):
            if frame <= lasts[track]:
                total = totals[offsets[track] + frame - 1 - firsts[track]]
                if total > song_best[songs[track]]:
                    song_best[songs[track]], song_leader[songs[track]] = total, track
        while high < len(firsts) and firsts[high] <= frame:
            high += 1
        before = best
        for track in range(low, high):
            if frame < lasts[track]:
                cell, total, source = offsets[track] + frame - firsts[track], before - entry, leaders[frame]
                if song_best[songs[track]] - switch > total:
                    total, source = song_best[songs[track]] - switch, song_leader[songs[track]]
                if frame > firsts[track] and totals[cell - 1] >= total:
                    total, source = totals[cell - 1], track
                totals[cell], came_from[cell] = total + gains[cell], source
                if totals[cell] > best:
                    best, leaders[frame + 1] = totals[cell], track
        while low < high and lasts[low] <= frame:
            song_best[songs[low]] = -np.inf
            low += 1
    owners, owner = np.empty(frames, np.int64), leaders[frames]
    for frame in range(frames - 1, -1, -1):
        owners[frame] = owner
        owner = leaders[frame] if owner == _NOTHING else came_from[offsets[owner] + frame - firsts[owner]]
    return owners
