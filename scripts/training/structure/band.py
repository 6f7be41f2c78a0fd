"""Give a POP909 piano arrangement other sounds, and a bass, a pad and drums."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
from symusic import ControlChange, Note, Score, Track

from scripts.training.structure.labels import annotated_chords, bar_ticks

LEADS = [0, 11, 22, 26, 40, 52, 53, 54, 56, 65, 71, 73, 80, 81, 85]
ACCOMPANIMENTS = [0, 0, 1, 2, 4, 5, 7, 16, 24, 25, 26, 27, 29, 46]
PADS = [17, 19, 29, 30, 48, 49, 50, 52, 61, 89, 90]
BASSES = [32, 33, 34, 35, 38, 39]
BASS_RHYTHMS = [(0,), (0, 3, 4), (0, 4), (0, 3, 4, 7), (0, 2, 4, 6), tuple(range(8))]
KICK_RHYTHMS = [(0, 4), (0, 3, 4), (0, 4, 5), (0, 2, 4, 6), (0, 3, 5), (0, 5)]
KICK, STICK, SNARE, HI_HAT, RIDE = 36, 37, 38, 42, 51
VIBRATO = 1


def arrange(corrected: Score, original: Score, rng: np.random.Generator) -> Score:
    """Return the song for a band.

    `corrected` has the checked chords but one merged track, so `original` says which notes are the tune.
    """
    tune, rest = _split_tune(corrected.tracks[0], original)
    chords = annotated_chords(corrected.tracks[1])
    eighth = corrected.tpq // 2
    tracks = [_track(tune, rng.choice(LEADS)), _track(rest, rng.choice(ACCOMPANIMENTS))]
    tracks[0].controls.append(ControlChange(0, VIBRATO, int(rng.integers(0, 127))))
    if rng.random() < 0.4:
        loudness = int(rng.integers(35, 70))
        held = [Note(at, end - at, pitch, loudness) for at, end, pitches in chords for pitch in pitches]
        tracks.append(_track(held, rng.choice(PADS)))
    if rng.random() < 0.7:
        rhythm = BASS_RHYTHMS[rng.integers(len(BASS_RHYTHMS))]
        line = []
        for start, end, pitches in chords:
            onsets = [at for at in range(start, end, eighth) if at == start or at // eighth % 8 in rhythm]
            for at, until in pairwise([*onsets, end]):
                pitch = rng.choice(pitches) if at > start and rng.random() < 0.25 else pitches[0]
                line.append(Note(at, until - at, 31 + (int(pitch) - 31) % 12, 90))
        tracks.append(_track(line, rng.choice(BASSES)))
    if rng.random() < 0.7:
        tracks.append(Track(is_drum=True, notes=_drums(corrected, rng)))
    band = corrected.copy()
    band.tracks = tracks
    return band


def _track(notes: list[Note], program: int) -> Track:
    return Track(program=int(program), notes=notes)


def _split_tune(merged: Track, original: Score) -> tuple[list[Note], list[Note]]:
    # The two files' clocks differ, but the nth note of a pitch is the same note in both.
    in_tune = defaultdict(list)
    played = [(note.time, note.pitch, t.name == "MELODY") for t in original.tracks for note in t.notes]
    for _, pitch, is_tune in sorted(played, reverse=True):
        in_tune[pitch].append(is_tune)
    tune, rest = [], []
    for note in merged.notes:
        (tune if in_tune[note.pitch] and in_tune[note.pitch].pop() else rest).append(note)
    return tune, rest


def _drums(score: Score, rng: np.random.Generator) -> list[Note]:
    eighth = score.tpq // 2
    kicks = KICK_RHYTHMS[rng.integers(len(KICK_RHYTHMS))]
    snare, cymbal = int(rng.choice([STICK, SNARE, SNARE])), int(rng.choice([HI_HAT, HI_HAT, RIDE]))
    cymbal_step = eighth // int(rng.choice([1, 1, 2]))
    notes = []
    for start, end in pairwise(bar_ticks(score).tolist()):
        notes += [Note(at, 30, cymbal, int(rng.integers(50, 80))) for at in range(start, end, cymbal_step)]
        for place, at in enumerate(range(start, end, eighth)):
            notes += [Note(at, 30, KICK, 100)] * (place in kicks) + [Note(at, 30, snare, 95)] * (
                place % 4 == 2
            )
    return notes
