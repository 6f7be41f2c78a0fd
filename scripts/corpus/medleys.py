"""Make each kind of medley from its works. Lengths are seconds of the medley."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from medley.features.midi.notes import read_score
from scripts.corpus import recordings, restyling, venue
from scripts.corpus.datasets import Folders
from scripts.corpus.drawing import Random, Range, draw_bars, draw_speed
from scripts.corpus.joining import RATE, Mix, Piece, Place, at_level, join, overlay
from scripts.corpus.sequences import RINGING_SECONDS, Sequence, read_sequence
from scripts.corpus.works import Work
from scripts.training.structure.labels import bar_ticks, seconds

MEDLEY_FONT = "fonts/TimGM6mb.sf2"
SECONDS = {
    "dj": (25, 50),
    "covers": (20, 35),
    "remade": (8, 20),
    "scores": (10, 20),
    "arranged": (12, 30),
    "restyled": (8, 22),
    "cuts": (2, 6),
    "upper": (22, 30),
    "lower": (18, 26),
    "room": (15, 30),
    "talk": (15, 30),
    "pause": (6, 30),
}
SPEEDS = {"dj": (0.92, 1.1), "remade": (0.94, 1.41), "arranged": (0.84, 1.26), "restyled": (0.87, 1.46)}
FADES = {"dj": (0.05, 2, 4, 8), "covers": (0.5,), "scores": (0, 0, 0.5, 1.5)}
WITHIN = {"recording": (0.08, 0.88), "clip": (0.03, 0.97), "sequence": (0.1, 0.75)}
"""These shares of a length keep cuts out of the opening and the end."""
TRANSPOSITIONS = range(-5, 7)
KEY_LOCK_SHARE = 0.5
LEAST_NOTES_A_SECOND = 3.0
UPPER_PIECES = 5
LOWER_DB = (-6.0, 0.0)
UNDER_SPEECH_DB = (-18.0, -10.0)
SPEAKER_SPEEDS = (0.65, 1.0)
ANNOUNCER_SPEED, ANNOUNCER_DB = 0.7, -8.0
CROWD_IN_PAUSE_DB, CROWD_IN_SONG_DB = -14.0, -22.0


def dj(works: list[Work], folders: Folders, rng: Random) -> Mix:
    pieces = [_spun(work, SECONDS["dj"], folders, rng) for work in works]
    return join(pieces, rng.choice(FADES["dj"], len(works) - 1))


def covers(works: list[Work], folders: Folders, rng: Random) -> Mix:
    return _real_versions("covers", WITHIN["recording"], works, folders, rng)


def scores(works: list[Work], folders: Folders, rng: Random) -> Mix:
    return _real_versions("scores", WITHIN["clip"], works, folders, rng)


def remade(works: list[Work], folders: Folders, rng: Random) -> Mix:
    return join([_sequenced("remade", work, folders, rng) for work in works])


def arranged(works: list[Work], folders: Folders, rng: Random) -> Mix:
    return join([_sequenced("arranged", work, folders, rng) for work in works])


def restyled(works: list[Work], folders: Folders, rng: Random) -> Mix:
    pieces = []
    for work in works:
        lengths, speed, transpose = _treatment("restyled", rng)
        path = folders.find(work.reference)
        sequence, start = restyling.restyled(path, lengths, WITHIN["sequence"], speed, transpose, rng)
        pieces.append(_played(work, sequence, folders, Place(start, transpose, speed)))
    return join(pieces)


def cuts(works: list[Work], folders: Folders, rng: Random) -> Mix:
    return join([_spun(work, SECONDS["cuts"], folders, rng) for work in works])


def layered(works: list[Work], folders: Folders, rng: Random) -> Mix:
    upper = join([_spun(work, SECONDS["upper"], folders, rng) for work in works[:UPPER_PIECES]])
    lower = join([_spun(work, SECONDS["lower"], folders, rng) for work in works[UPPER_PIECES:]])
    delay = int(rng.integers(len(upper.samples) - len(lower.samples) + 1))
    return overlay(upper, lower, delay, rng.uniform(*LOWER_DB))


def room(works: list[Work], folders: Folders, rng: Random) -> Mix:
    mix = join([_spun(work, SECONDS["room"], folders, rng) for work in works])
    return replace(mix, samples=venue.from_the_floor(mix.samples, folders.folder("speech"), rng))


def talk(works: list[Work], folders: Folders, rng: Random) -> Mix:
    pieces = []
    for work in works:
        length = rng.uniform(*SECONDS["talk"])
        samples, start = recordings.cut(folders.find(work.reference), length, WITHIN["recording"], rng)
        pieces.append(Piece(at_level(samples), _name(work), Place(start, 0, 1)))
    mix = join(pieces)
    voice = venue.speaker(folders.folder("speech"), len(mix.samples), rng.uniform(*SPEAKER_SPEEDS), rng)
    return replace(mix, samples=voice + at_level(mix.samples, rng.uniform(*UNDER_SPEECH_DB)))


def gig(works: list[Work], folders: Folders, rng: Random) -> Mix:
    """Return a concert of whole songs. A pause comes before each song, and has a row in the truth."""
    speech, pieces = folders.folder("speech"), []
    for work in works:
        pause = round(rng.uniform(*SECONDS["pause"]) * RATE)
        announcer = at_level(venue.speaker(speech, pause, ANNOUNCER_SPEED, rng), ANNOUNCER_DB)
        pieces.append(Piece(announcer + at_level(venue.crowd(speech, pause, rng), CROWD_IN_PAUSE_DB), None))
        music = recordings.without_silent_ends(_version(work, folders, rng))
        murmur = at_level(venue.crowd(speech, len(music), rng), CROWD_IN_SONG_DB)
        pieces.append(Piece(music + murmur, _name(work)))
    return join(pieces)


def _name(work: Work) -> str | None:
    return work.song if work.indexed else None


def _version(work: Work, folders: Folders, rng: Random) -> Path:
    return folders.find(work.versions[rng.integers(len(work.versions))])


def _spun(work: Work, lengths: Range, folders: Folders, rng: Random) -> Piece:
    """Return a cut of the indexed recording itself, at a DJ's speed."""
    speed, path = draw_speed(SPEEDS["dj"], rng), folders.find(work.reference)
    samples, start = recordings.cut(path, speed * rng.uniform(*lengths), WITHIN["recording"], rng)
    if rng.random() < KEY_LOCK_SHARE:
        samples, transpose = recordings.with_key_lock(samples, speed), 0.0
    else:
        samples, transpose = recordings.as_turntable(samples, speed), 12 * np.log2(speed)
    return Piece(at_level(samples), _name(work), Place(start, transpose, speed))


def _real_versions(kind: str, within: Range, works: list[Work], folders: Folders, rng: Random) -> Mix:
    pieces = []
    for work in works:
        samples, _ = recordings.cut(_version(work, folders, rng), rng.uniform(*SECONDS[kind]), within, rng)
        pieces.append(Piece(at_level(samples), _name(work)))
    return join(pieces, rng.choice(FADES[kind], len(works) - 1))


def _treatment(kind: str, rng: Random) -> tuple[Range, float, int]:
    """Return a cut's range of lengths in seconds of its score, with a random speed and transposition."""
    speed, (least, most) = draw_speed(SPEEDS[kind], rng), SECONDS[kind]
    return (least * speed, most * speed), speed, int(rng.choice(TRANSPOSITIONS))


def _sequenced(kind: str, work: Work, folders: Folders, rng: Random) -> Piece:
    """Return a piece made of whole bars of another person's MIDI sequence."""
    lengths, speed, transpose = _treatment(kind, rng)
    path = _version(work, folders, rng)
    score, sequence = read_score(path), read_sequence(path)
    lines = seconds(score, bar_ticks(score))
    lines = lines[lines <= sequence.length]
    first, last = draw_bars(lines, sequence.onsets(), lengths, WITHIN["sequence"], LEAST_NOTES_A_SECOND, rng)
    return _played(work, sequence.excerpt(lines[first], lines[last], speed, transpose), folders, None)


def _played(work: Work, sequence: Sequence, folders: Folders, place: Place | None) -> Piece:
    samples = at_level(sequence.play(folders.find(MEDLEY_FONT)))
    return Piece(samples, _name(work), place, round(RINGING_SECONDS * RATE))
