"""Draw songs and medleys from the held-out titles, for fitting the verifier and the edge model."""

import argparse
import pickle
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from medley.features import features_of
from medley.features.levels import Levels
from medley.features.midi.notes import Part
from medley.features.midi.score import score_features
from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import CHROMA_FPS, Features
from scripts.training.material import studio
from scripts.training.material.arranging import Band, new_backing, passage, read_song, rearrange
from scripts.training.material.render import material
from scripts.training.work import arguments

PARTS = 7
KINDS = {"version": 0.5, "one band": 0.12, "restyled": 0.2, "same": 0.08, "solo": 0.1}
"""A medley is of other sequencers' versions, one band's, new chords, the recordings, or the tunes alone."""
NOISE_SHARE = 0.04
LONGEST_PARTS = (10, 16, 16, 24, 24, 36, 36)
"""Each medley draws one of these as the length of its longest part, in seconds."""


COPIED_SHARE = 0.6
"""This share of a mixed medley's parts are the recordings themselves."""
Truth = list[tuple[str, float, float]]
"""Each part has a title, a start and an end."""
Songs = dict[str, tuple[str, list[dict]]]


class Medley(NamedTuple):
    kind: str
    mix: Features
    truth: Truth


def heard(levels: Levels) -> Features:
    return features_of(levels, len(levels.peaks) / CHROMA_FPS)


def record_song(work: Path, path: str, seed: int) -> np.ndarray:
    song, rng = read_song(path), np.random.default_rng(seed)
    assert song is not None
    seconds = min(song.length * song.beat, 270)
    band = passage(song, 0, song.beat, seconds, 0)
    return studio.record(work, band, int(seconds * CHROMA_FPS), rng, live=rng.random() < 0.6)[0]


def choose_songs(work: Path, count: int) -> Songs:
    """Map each title to its reference file and the passages that other versions share with that file."""
    titles, pairs = material(work, True)
    songs = {}
    for title, rows in pairs.items():
        path = rows[0]["first"]
        songs[title] = path, [row for row in rows if row["first"] == path]
    # POP909 comes first, because its tunes are reliably labelled.
    for number, title in enumerate(sorted(titles, key=lambda title: not title.isdigit())):
        if (
            len(songs) < count
            and title not in songs
            and read_song(titles[title][0])
            and (number < 80 or not title.isdigit())
        ):
            songs[title] = titles[title][0], []
    return songs


def _fragment(
    path: str, rows: list[dict], kind: str, seconds: float, rng: np.random.Generator
) -> Band | None:
    speed, key = np.exp(np.clip(rng.normal(0, 0.2), -0.68, 0.68)), int(rng.integers(-5, 7))
    row = rows[rng.integers(len(rows))] if kind == "version" else None
    song = read_song(row["second"] if row else path)
    assert song is not None
    beat = song.beat / speed
    latest = min(song.length, 270 / song.beat) - seconds / beat
    # Half of the cuts stray from the shared passage, into solos and endings that the other version may lack.
    start = (
        row["second_beat"] + rng.integers(2) * rng.normal(0, 40) if row else rng.uniform(0, max(0, latest))
    )
    band = passage(song, 4 * (min(max(0, start), max(0, latest)) // 4), beat, seconds, key)
    if kind == "version":
        return rearrange(band, rng.choice(["plain", "reorchestrated", "strummed"], p=(0.45, 0.4, 0.15)), rng)
    if len(band.tune.starts) < 1.1 * seconds:
        return None
    return new_backing(band, rng, same_chords=True) if kind == "one band" else rearrange(band, kind, rng)


def _as_one_band(bands: list[Band], starts: list[float]) -> Band:
    """Join the fragments part by part on the first fragment's instruments, so that timbre shows no edge."""

    def chained(parts: list[tuple[Part, float]]) -> Part:
        times = {
            field: np.concatenate([getattr(part, field) + start for part, start in parts])
            for field in ("starts", "ends", "pedalled_ends")
        }
        rest = {
            field: np.concatenate([getattr(part, field) for part, _ in parts])
            for field in ("pitches", "loudness")
        }
        return replace(parts[0][0], **times, **rest)

    roles = [
        [(band.backing[role], at) for band, at in zip(bands, starts, strict=True) if role < len(band.backing)]
        for role in range(3)
    ]
    tune = chained([(band.tune, at) for band, at in zip(bands, starts, strict=True)])
    return Band(tune, tuple(chained(parts) for parts in roles if parts), bands[0].beat)


def _noise(samples: int, rng: np.random.Generator) -> np.ndarray:
    """Return a sound that is no song: a drone, or noise that may pulse."""
    time = np.arange(samples) / SAMPLE_RATE
    if rng.random() < 0.5:
        hz = 55 * 2 ** rng.uniform(0, 4)
        return sum(
            np.sin(2 * np.pi * hz * partial * time) / partial for partial in range(1, rng.integers(2, 6))
        )
    return rng.standard_normal(samples) * (1 + rng.random() * np.sin(time * rng.uniform(3, 30)))


def draw_medley(
    work: Path, songs: Songs, rng: np.random.Generator, kind: str | None = None
) -> tuple[str, Levels, Truth]:
    kind = kind or str(rng.choice(list(KINDS), p=list(KINDS.values())))
    titles = [title for title, (_, rows) in songs.items() if rows or kind not in ("version", "mixed")]
    live, longest = rng.random() < 0.55, rng.choice(LONGEST_PARTS)
    fades = [0.0] if kind == "one band" else [0.05, 2, 4, 8] if kind == "same" else [0.05, 0.05, 0.5, 1]
    mix, now, fade_in = np.zeros(400 * SAMPLE_RATE, np.float32), 0.0, 0.0
    truth, bands = [], []
    while len(truth) < PARTS:
        title, fade_out = titles[rng.integers(len(titles))], rng.choice(fades) * (len(truth) < PARTS - 1)
        seconds = round(rng.uniform(0.45 * longest, longest) + fade_in + fade_out, 1)
        samples = round(seconds * SAMPLE_RATE)
        if title in [name for name, _, _ in truth]:
            continue
        if kind != "one band" and rng.random() < NOISE_SHARE:
            title, sound = "", _noise(samples, rng)
        elif kind == "same" or (kind == "mixed" and rng.random() < COPIED_SHARE):
            whole, speed = record_song(work, songs[title][0], list(songs).index(title)), rng.uniform(0.9, 1.1)
            first = rng.uniform(0, max(0, len(whole) - samples * speed))
            sound = np.interp(first + np.arange(samples) * speed, np.arange(len(whole)), whole)
        elif (band := _fragment(*songs[title], kind.replace("mixed", "version"), seconds, rng)) is None:
            continue
        elif kind == "one band":
            bands.append(band)
            sound = np.zeros(samples)
        else:
            frames = round(seconds * CHROMA_FPS)
            sound = studio.record(work, band, frames, rng, live=live, tuning=live * rng.normal(0, 0.12))[0]
        time = np.arange(samples) / SAMPLE_RATE
        ramp = np.minimum(time / (fade_in + 1e-3), (seconds - time) / (fade_out + 1e-3)).clip(0, 1)
        mix[round(now * SAMPLE_RATE) :][:samples] += sound / (sound.std() + 1e-9) * np.sin(np.pi / 2 * ramp)
        truth.append((title, now + fade_in / 2, now + seconds - fade_out / 2))
        now, fade_in = now + seconds - fade_out, fade_out
    if bands:
        band = _as_one_band(bands, [start for _, start, _ in truth])
        mix = studio.record(work, band, int(now * CHROMA_FPS), rng, live=live)[0]
    return kind, Levels.measure([mix[: round(now * SAMPLE_RATE)]]), truth


def draw_score(work: Path, songs: Songs, rng: np.random.Generator) -> Medley:
    """Return a medley of other sequencers' versions, as a MIDI file gives it."""
    titles, longest = [title for title, (_, rows) in songs.items() if rows], rng.choice(LONGEST_PARTS)
    pieces, truth, now = [], [], 0.0
    for title in map(str, rng.choice(titles, PARTS, replace=False)):
        band = _fragment(*songs[title], "version", rng.uniform(0.45 * longest, longest), rng)
        if band and (parts := [part for part in (band.tune, *band.backing) if len(part.starts)]):
            pieces.append(score_features(parts))
            truth.append((title, now, now := now + len(pieces[-1].chroma) / CHROMA_FPS))
    fields = (
        np.concatenate([getattr(one, name) for one in pieces]) for name in ("chroma", "tuning", "bands")
    )
    return Medley("score", Features(*fields, now), truth)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--songs", type=int, default=300)
    parser.add_argument("--medleys", type=int, default=480)
    args = arguments(parser)
    songs, rng = choose_songs(args.work, args.songs), np.random.default_rng(0)
    recordings = {
        title: Levels.measure([record_song(args.work, path, seed)])
        for seed, (title, (path, _)) in enumerate(songs.items())
    }
    medleys = [draw_medley(args.work, songs, rng) for _ in range(args.medleys)]
    drawn = {"paths": {title: path for title, (path, _) in songs.items()}, "songs": recordings}
    drawn["medleys"] = [{"kind": kind, "levels": levels, "truth": truth} for kind, levels, truth in medleys]
    (args.work / "medleys.pickle").write_bytes(pickle.dumps(drawn))


if __name__ == "__main__":
    main()
