"""Find the passages that two sequencers' versions of one title share, beat for beat."""

import json
from itertools import combinations

import numpy as np
from scipy.ndimage import uniform_filter1d

from medley.features.midi.score import note_chroma
from scripts.training.material.arranging import Band, passage, read_song
from scripts.training.material.songs import versions_by_title
from scripts.training.work import arguments

PASSAGE_SECONDS = 30
LEAST_LIKENESS = 0.33
COPY_LIKENESS = 0.96
MOST_VERSIONS = 6
STEPS_PER_BEAT = 2


def beat_chroma(song: Band, beats_per_beat: float) -> np.ndarray:
    """Return (steps, 2, 12) chroma of all pitches and of the bass, less their running mean."""
    step_seconds = 0.1
    beat = STEPS_PER_BEAT * step_seconds / beats_per_beat
    band = passage(song, 0, beat, song.length * beat, 0)
    parts = [part for part in (band.tune, *band.backing) if not part.is_drum]
    chroma = note_chroma(parts, np.zeros(len(parts)), int(song.length * beat / step_seconds))[:, 1:]
    chroma = chroma - uniform_filter1d(chroma, 32, axis=0)
    return chroma / (np.linalg.norm(chroma, axis=(1, 2), keepdims=True) + 0.1)


def shared_passages(first: Band, second: Band) -> list[dict[str, float]]:
    ratio = 2.0 ** np.clip(np.rint(np.log2(first.beat / second.beat)), -1, 1)
    ours, theirs = beat_chroma(first, 1), beat_chroma(second, ratio)
    steps = int(PASSAGE_SECONDS / first.beat * STEPS_PER_BEAT)
    if min(len(ours), len(theirs)) <= steps:
        return []
    size = len(ours) + len(theirs)
    their_transform = np.fft.rfft2(theirs, (size, 12), axes=(0, 2))
    found = []
    for start in range(16, len(ours) - steps, steps):
        ours_transform = np.fft.rfft2(ours[start : start + steps], (size, 12), axes=(0, 2))
        fit = np.fft.irfft2((their_transform * ours_transform.conj()).sum(axis=1), (size, 12))
        at, shift = np.unravel_index(fit[: len(theirs) - steps].argmax(), (len(theirs) - steps, 12))
        agreement = (ours[start : start + steps] * np.roll(theirs[at : at + steps], -shift, 2)).sum(
            axis=(1, 2)
        )
        likeness = agreement.sum() / (np.square(ours[start : start + steps]).sum() + 1e-6)
        holds = min(part.mean() for part in np.array_split(agreement, 4)) > LEAST_LIKENESS / 2
        if holds and likeness > LEAST_LIKENESS:
            beats = {"first_beat": start / STEPS_PER_BEAT, "second_beat": at / STEPS_PER_BEAT * ratio}
            found.append(beats | {"ratio": ratio, "shift": int(shift), "likeness": float(likeness)})
    return found if found and np.median([row["likeness"] for row in found]) < COPY_LIKENESS else []


def main() -> None:
    work = arguments(__doc__).work
    pairs = {}
    for title, paths in versions_by_title(work).items():
        if len(paths) < 2:
            continue
        songs = {path: song for path in paths[:MOST_VERSIONS] if (song := read_song(path))}
        rows = [
            row | {"first": first, "second": second}
            for first, second in list(combinations(songs, 2))[::-1][:4]
            for row in shared_passages(songs[first], songs[second])
        ]
        if rows:
            pairs[title] = rows
    (work / "pairs.json").write_text(json.dumps(pairs))
    print(f"{sum(map(len, pairs.values()))} passages of {len(pairs)} titles")


if __name__ == "__main__":
    main()
