"""The page's drawings: the waveform and the recurrence plots."""

import io
from base64 import b64encode
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
from PIL import Image

from medley.export.waveform import Waveform

if TYPE_CHECKING:
    from medley.search.plots import RecurrencePlot

MAX_PLOT_PIXELS = 360
PLOT_SHADES = 16
MAX_PATH_POINTS = 300
JUMP_SECONDS = 2.0
"""The traced path is drawn with a break where it moves more than this in one step."""


def waveform_data(waveform: Waveform) -> dict[str, str]:
    """Return the peak and RMS levels in base64, with a byte for each level."""
    return {
        name: b64encode(np.rint(levels * 255).astype(np.uint8).tobytes()).decode()
        for name, levels in vars(waveform).items()
    }


def plot_data(plot: "RecurrencePlot") -> dict[str, Any]:
    return {
        "image": plot_image(plot),
        "path": traced_path(plot),
        "mix": asdict(plot.mix),
        "song": asdict(plot.song),
    }


def plot_image(plot: "RecurrencePlot", pixels: int = MAX_PLOT_PIXELS) -> str:
    """Return the matrix as the data URL of a translucent PNG, with the song running upwards."""
    image = Image.fromarray(np.ascontiguousarray(np.clip(plot.matrix[::-1], 0, 1), np.float32))
    size = min(image.width, pixels), min(image.height, pixels)
    shades = np.round(np.asarray(image.resize(size, Image.Resampling.BOX)) * (PLOT_SHADES - 1))
    inked = Image.frombytes("P", size, shades.astype(np.uint8).tobytes())
    inked.putpalette([0, 0, 0] * PLOT_SHADES)
    file = io.BytesIO()
    inked.save(file, "PNG", transparency=np.linspace(0, 255, PLOT_SHADES).astype(np.uint8).tobytes())
    return "data:image/png;base64," + b64encode(file.getvalue()).decode()


def traced_path(plot: "RecurrencePlot") -> str:
    """Return the alignment as an SVG path in a box of 100 by 100."""
    points = np.asarray(plot.path, float).reshape(-1, 2)
    jumps = np.flatnonzero(np.abs(np.diff(points, axis=0)).max(axis=1, initial=0) > JUMP_SECONDS) + 1
    x = (points[:, 0] - plot.mix.start) / (plot.mix.end - plot.mix.start) * 100
    y = (plot.song.end - points[:, 1]) / (plot.song.end - plot.song.start) * 100
    step = len(points) // MAX_PATH_POINTS + 1
    runs = [run for run in np.split(np.arange(len(points)), jumps) if len(run)]
    return "".join(
        "M" + " ".join(f"{x[at]:.1f},{y[at]:.1f}" for at in [*run[:-1:step], run[-1]]) for run in runs
    )
