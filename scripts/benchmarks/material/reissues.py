"""Make a second release of each indexed recording, since real libraries hold many songs twice."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from medley import Index
from medley.audio import load
from medley.demo import write_wav

REISSUE = "-reissue"
"""A second release has its song's id with this ending, and counts as that song."""
RATE = 22050
LEAD_IN_SECONDS = 0.13
"""With this much silence before it, no frame of the release equals one of the song."""


def reissues(index: Index, folder: Path) -> Path:
    """Index the second releases in `folder`, and return it."""
    if not folder.exists():
        with tempfile.TemporaryDirectory() as sounds:
            for song in index.songs():
                samples = np.pad(load(song.path, RATE), (round(LEAD_IN_SECONDS * RATE), 0))
                write_wav(Path(sounds, f"{song.song}{REISSUE}.wav"), samples, RATE)
            Index(Path(sounds, "index")).add(*Path(sounds).glob("*.wav"))
            shutil.move(Path(sounds, "index"), folder)
    return folder
