"""Render the songs that are indexed or analysed. They never depend on the seed."""

from pathlib import Path

from medley.features.midi.notes import read_score
from scripts.corpus.annotations import chord_truth, rwc_annotations, section_truth
from scripts.corpus.datasets import Folders
from scripts.corpus.drawing import generator
from scripts.corpus.output import write_audio
from scripts.corpus.sequences import read_sequence
from scripts.corpus.works import Work

SONG_FONT = "fonts/FluidR3_GM.sf2"
VOICES = (53, 54, 64, 68, 73)
"""POP909 is all piano, so one of these programs takes the tune."""
TUNE_CHANNEL = 0


def plain(work: Work, folders: Folders, path: Path) -> None:
    write_audio(path, read_sequence(folders.find(work.reference)).play(folders.find(SONG_FONT)), None)


def sung(work: Work, folders: Folders, path: Path) -> None:
    voice = generator(work.song).choice(VOICES)
    sequence = read_sequence(folders.find(work.reference)).with_program(TUNE_CHANNEL, voice)
    write_audio(path, sequence.play(folders.find(SONG_FONT)), None)


def with_sections(work: Work, folders: Folders, path: Path) -> None:
    source = folders.find(work.reference)
    truth = section_truth(read_score(source))
    write_audio(path, read_sequence(source).play(folders.find(SONG_FONT)), truth)


def with_chords(work: Work, folders: Folders, path: Path) -> None:
    truth = chord_truth(*map(folders.find, rwc_annotations(work.reference)))
    write_audio(path, read_sequence(folders.find(work.reference)).play(folders.find(SONG_FONT)), truth)
