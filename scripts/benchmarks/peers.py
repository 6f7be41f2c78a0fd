"""essentia's cover song pipeline, which the benchmarks compare with."""

import essentia
import numpy as np

from medley.audio import load

essentia.log.infoActive = False
from essentia import standard  # noqa: E402

RATE = 22050
WINDOW = 4096


def hpcp(path: str, frames_per_second: float) -> np.ndarray:
    """Return the mean HPCP of each frame's half-overlapping windows."""
    window, spectrum = standard.Windowing(type="blackmanharris62"), standard.Spectrum()
    peaks = standard.SpectralPeaks(
        sampleRate=RATE, minFrequency=100, maxFrequency=3500, magnitudeThreshold=1e-5
    )
    whiten = standard.SpectralWhitening(sampleRate=RATE, maxFrequency=3500)
    profile = standard.HPCP(sampleRate=RATE, minFrequency=100, maxFrequency=3500, harmonics=4)
    rows = []
    for frame in standard.FrameGenerator(load(path, RATE), frameSize=WINDOW, hopSize=RATE // 10):
        magnitudes = spectrum(window(frame))
        frequencies, heights = peaks(magnitudes)
        rows.append(profile(frequencies, whiten(magnitudes, frequencies, heights)))
    group = round(10 / frames_per_second)
    return np.array(rows[: len(rows) // group * group], np.float32).reshape(-1, group, 12).mean(axis=1)


def distance(query: np.ndarray, song: np.ndarray, *, find_key: bool = True) -> float:
    """Return CoverSongSimilarity's Qmax distance, on the plot of ChromaCrossSimilarity."""
    plot = standard.ChromaCrossSimilarity(oti=find_key)(query, song)
    qmax = standard.CoverSongSimilarity(alignmentType="serra09", distanceType="asymmetric")
    return float(qmax(plot)[1])


def chords(path: str) -> list[tuple[float, float, str]]:
    """Return each start, end and Harte label of ChordsDetection, with its default window of 2 s."""
    names, _ = standard.ChordsDetection(sampleRate=RATE, hopSize=RATE // 10)(hpcp(path, 10))
    labels = (f"{name.removesuffix('m')}:{'min' if name.endswith('m') else 'maj'}" for name in names)
    return [(max(0, frame - 0.5) / 10, (frame + 0.5) / 10, label) for frame, label in enumerate(labels)]
