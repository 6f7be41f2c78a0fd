"""A rough spectrum of a score, so that its envelope can be compared with that of a recording."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from medley.features.envelope import envelope_of
from medley.features.levels import over_local_loudness
from medley.features.midi.notes import Part
from medley.features.spectrum import LOWEST_NOTE, NOTES
from medley.features.types import CHROMA_FPS, Floats
from medley.jit import kernel

_PITCHES = 128
_KICK, _SKIN, _CYMBAL = range(_PITCHES, _PITCHES + 3)
"""Each pitch is one sound, and the drums are three more."""
_HIGHEST_KICK, _SKINS = 36, (38, 39, 40, 41, 43, 45, 47, 48, 50)
"""These are General MIDI's keys of the bass drums, and of the snares, the clap and the toms."""
_STRUCK_DECAY, _HELD_DECAY, _DRUM_DECAY = 2.5, 0.3, 17.0
"""A note loses this much log power a second."""
_DRUM_SECONDS, _RELEASE, _LONGEST_NOTE = 0.2, 0.05, 16.0
_PARTIALS, _PARTIAL_SLOPE = 12, 1.7
_NOISE_SHARE = 0.02
_SUBFRAMES = 4


def score_envelope(parts: list[Part], frames: int) -> Floats:
    rate, power = CHROMA_FPS * _SUBFRAMES, np.zeros((frames, _CYMBAL + 1), np.float32)
    for part in parts:
        if part.is_drum:
            sounds = np.select(
                [part.pitches <= _HIGHEST_KICK, np.isin(part.pitches, _SKINS)], [_KICK, _SKIN], _CYMBAL
            )
            ends, decay = part.starts + _DRUM_SECONDS, _DRUM_DECAY
        else:
            ends = np.minimum(part.pedalled_ends + _RELEASE, part.starts + _LONGEST_NOTE)
            sounds, decay = part.pitches, _STRUCK_DECAY if part.is_struck else _HELD_DECAY
        first, stop = (np.rint(at * rate + _SUBFRAMES / 2).astype(np.int64) for at in (part.starts, ends))
        _paint(first, stop, sounds.astype(np.int64), part.loudness**3, np.exp(-decay / rate), power)
    spectrum = power @ _sounds()
    magnitudes = np.sqrt(spectrum + _NOISE_SHARE * spectrum.mean(axis=1, keepdims=True))
    return envelope_of(over_local_loudness(magnitudes[:, None])[:, 0])


@cache
def _sounds() -> Floats:
    """Return the power spectrum of each sound, over the NOTES."""
    notes, numbers = LOWEST_NOTE + np.arange(NOTES), np.arange(1, _PARTIALS + 1)[:, None, None]
    partials = np.arange(_PITCHES)[:, None] + 12 * np.log2(numbers)
    # A short window smears a low partial over several notes.
    widths = 1 + np.maximum(0, 55 - partials) / 15
    pitched = (np.maximum(0, 1 - np.abs(notes - partials) / widths) / numbers**_PARTIAL_SLOPE).sum(axis=0)
    kick = 0.5 * np.exp(-0.5 * ((notes - 36) / 6) ** 2) + 0.002
    skin = 0.1 * np.exp(-0.5 * ((notes - 56) / 5) ** 2) + 0.03 * (notes > 50)
    cymbal = 0.02 * np.exp((notes - notes[-1]) / 8)
    return np.vstack([pitched, kick, skin, cymbal]).astype(np.float32)


@kernel
def _paint(
    first: NDArray[np.int64],
    stop: NDArray[np.int64],
    sounds: NDArray[np.int64],
    strengths: NDArray[np.float64],
    kept_share: float,
    power: Floats,
) -> None:
    for note in range(len(first)):
        strength = strengths[note]
        for step in range(max(0, first[note]), min(stop[note], len(power) * _SUBFRAMES)):
            power[step // _SUBFRAMES, sounds[note]] += strength
            strength *= kept_share
