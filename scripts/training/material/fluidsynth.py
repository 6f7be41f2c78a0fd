"""Play a score with a sound font."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from symusic import Score


def render_score(score: Score, font: Path, rate: int, *options: str) -> np.ndarray:
    """Return mono samples, without the chorus effect. `options` are passed to FluidSynth."""
    with tempfile.TemporaryDirectory() as folder:
        score.dump_midi(f"{folder}/in.mid")
        fixed = ["-niq", "-C0", f"-r{rate}", "-Ofloat", "-Traw", "-osynth.dynamic-sample-loading=1"]
        command = ["fluidsynth", *fixed, *options, "-F", f"{folder}/out", font, f"{folder}/in.mid"]
        subprocess.run(command, check=True, capture_output=True, timeout=120)
        stereo = np.fromfile(f"{folder}/out", np.float32)
    return stereo[::2] + stereo[1::2]
