"""Find the table's files in the folders that the user names."""

import argparse
from pathlib import Path

DATA_SETS = {
    "covers80": "the folder with covers80's MP3 files",
    "lakh": "Lakh's clean_midi folder",
    "pop909": "POP909's POP909 folder",
    "mood": "the mood set's folder with Audio, Lyrics and MIDIs",
    "emotify": "Emotify's folder with classical, electronic, pop and rock",
    "rwc": "the RWC 2.0 annotations' folder with 01_annotations_preprocessed",
    "speech": "a folder with WAV files of speech",
    "fonts": "the folder with FluidR3_GM.sf2 and TimGM6mb.sf2",
}


class CorpusError(SystemExit):
    """The corpus cannot be built. The script ends with this error's one-line message."""


def data_set_of(file: str) -> str:
    return file.partition("/")[0]


class Folders:
    """The folder of each data set that is at hand."""

    def __init__(self, **folders: Path | None) -> None:
        self.given = {name: folder for name, folder in folders.items() if folder}

    def folder(self, name: str) -> Path:
        if name not in self.given:
            raise CorpusError(f"this needs --{name}, {DATA_SETS[name]}")
        if not self.given[name].is_dir():
            raise CorpusError(f"{self.given[name]}: no such folder; give {DATA_SETS[name]}")
        return self.given[name]

    def find(self, file: str) -> Path:
        name, _, inside = file.partition("/")
        if not (path := self.folder(name) / inside).is_file():
            raise CorpusError(f"{path}: no such file; is {self.given[name]} {DATA_SETS[name]}?")
        return path


def add_folder_options(parser: argparse.ArgumentParser, *names: str) -> None:
    for name in names:
        parser.add_argument(f"--{name}", type=Path, metavar="FOLDER", help=DATA_SETS[name])


def given_folders(args: argparse.Namespace) -> Folders:
    return Folders(**{name: getattr(args, name, None) for name in DATA_SETS})
