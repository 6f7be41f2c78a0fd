"""Write the corpus's files, so that each appears whole or not at all."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from medley.audio.encode import Encoder, Encoding
from medley.files import atomic_write
from scripts.corpus.datasets import CorpusError
from scripts.corpus.joining import RATE

PEAK = 0.9
ENCODINGS = {
    ".wav": Encoding("wav", "pcm_s16le", RATE, "mono", "s16"),
    ".flac": Encoding("flac", "flac", RATE, "mono", "s16"),
}
SEED_FILE = "seed.txt"
_DRAFTS = "*/.medley-*.part"


def write_bytes(path: Path, data: bytes) -> None:
    with atomic_write(path) as file:
        file.write(data)


def write_audio(path: Path, samples: np.ndarray, truth: dict[str, Any] | None) -> None:
    """Write the truth and then the audio, so that audio that exists always has its truth."""
    if truth is not None:
        write_bytes(path.with_suffix(".truth.json"), json.dumps(truth, indent=1).encode())
    with atomic_write(path) as file, Encoder(file, ENCODINGS[path.suffix]) as encoder:
        encoder.add(samples * (PEAK / (np.abs(samples).max() or 1)))


def copy_once(source: Path, path: Path, copies: dict[Path, Path]) -> None:
    """Copy a file unless it exists. Sets that share a file get hard links, if the file system has them."""
    if not path.exists() and source in copies:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            os.link(copies[source], path)
    if not path.exists():
        write_bytes(path, source.read_bytes())
    copies.setdefault(source, path)


def remove_drafts(folder: Path) -> None:
    """Delete the drafts that a killed run has left in a set's folders."""
    for draft in folder.glob(_DRAFTS):
        draft.unlink()


def check_seed(medleys: Path, seed: int) -> None:
    """Refuse to resume medleys that were drawn with another seed."""
    note = medleys / SEED_FILE
    if any(medleys.glob("*.wav")) and not (note.is_file() and note.read_text().strip() == str(seed)):
        raise CorpusError(f"{medleys}: was not drawn with --seed {seed}; remove it, or build elsewhere")


def note_seed(medleys: Path, seed: int) -> None:
    write_bytes(medleys / SEED_FILE, f"{seed}\n".encode())
