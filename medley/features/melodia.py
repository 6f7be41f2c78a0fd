"""Chroma of the melody that Melodia hears (Salamon and Gómez, as in essentia), for the published method."""

from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from medley.audio import Source, open_audio
from medley.errors import MedleyError

NAME = "melodia"
"""The array's name in the index."""

# Sato et al. give these three.
VOICING_TOLERANCE = 0.2
LOWEST_HZ = 55.0
HIGHEST_HZ = 1760.0
# These are Melodia's defaults. A longer hop is quicker, but finds a markedly different melody.
RATE = 44_100
WINDOW = 2048
HOP = 128
# Sato et al. give no frame rate. This is that of Serrà et al., whose method they build on.
PITCHES_PER_FRAME = 160
FRAME_SECONDS = PITCHES_PER_FRAME * HOP / RATE
# Melodia keeps its whole input in memory, so a long recording goes in pieces of about six minutes.
PIECE_SAMPLES = 800 * PITCHES_PER_FRAME * HOP
FULL = 255


def melodia_chroma(source: Source, *, rate: float | None = None) -> NDArray[np.uint8]:
    """Return the melody's chroma as (frames, 12), C first.

    Frame `i` starts at `i * FRAME_SECONDS`. Its peak is FULL, or 0 if it is unvoiced.
    """
    return read_melodia(source, rate=rate)[0]


def read_melodia(source: Source, *, rate: float | None = None) -> tuple[NDArray[np.uint8], float]:
    """Return the chroma and the recording's duration in seconds."""
    essentia = _import_essentia()
    pitches, waiting, held = [], [], 0
    with open_audio(source, RATE, source_rate=rate) as stream:
        for block in stream.blocks():
            waiting.append(block)
            held += len(block)
            if held > PIECE_SAMPLES:
                piece, rest = np.split(np.concatenate(waiting), [PIECE_SAMPLES])
                pitches.append(_track_pitch(essentia, piece))
                waiting, held = [rest], len(rest)
        pitches.append(_track_pitch(essentia, np.concatenate([np.zeros(0, np.float32), *waiting])))
    return pitch_chroma(np.concatenate(pitches)), stream.duration


def pitch_chroma(hertz: NDArray[np.float32]) -> NDArray[np.uint8]:
    """Return how long each pitch class is held in each frame, given a pitch per hop. 0 Hz is unvoiced."""
    counts = np.zeros((-(-len(hertz) // PITCHES_PER_FRAME), 12))
    voiced = np.flatnonzero(hertz > 0)
    notes = np.rint(69 + 12 * np.log2(hertz[voiced] / 440)).astype(int)
    np.add.at(counts, (voiced // PITCHES_PER_FRAME, notes % 12), 1)
    return np.rint(FULL * counts / np.maximum(counts.max(axis=1, keepdims=True), 1)).astype(np.uint8)


def _track_pitch(essentia: ModuleType, samples: NDArray[np.float32]) -> NDArray[np.float32]:
    hertz = np.zeros(len(samples) // HOP, np.float32)
    if len(samples) >= WINDOW and samples.any():
        melodia = essentia.PredominantPitchMelodia(
            sampleRate=RATE,
            frameSize=WINDOW,
            hopSize=HOP,
            voicingTolerance=VOICING_TOLERANCE,
            minFrequency=LOWEST_HZ,
            maxFrequency=HIGHEST_HZ,
        )
        found = melodia(essentia.EqualLoudness(sampleRate=RATE)(samples))[0][: len(hertz)]
        hertz[: len(found)] = found
    return hertz


def _import_essentia() -> ModuleType:
    try:
        import essentia

        essentia.log.infoActive = essentia.log.warningActive = False
        import essentia.standard
    except ImportError:
        raise MedleyError(
            "the published method needs essentia, which is not installed and has no build for some systems; "
            "use the default method"
        ) from None
    algorithms: ModuleType = essentia.standard
    return algorithms
