"""Turn channels of any sample type into one finite float channel that has all of the music."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Statistics use every so-many-th sample; a prime, so that no steady note is always met at one phase.
STRIDE = 61
# Channels are in opposite phase when their sum keeps less than the first share of their power, and are
# so until it keeps more than the second. Unrelated channels keep 1, equal ones 2.
CANCELLING = 0.2
NO_LONGER_CANCELLING = 0.6
# A mean above this share of the spread is an offset; music's own is far smaller.
OFFSET_SHARE = 0.2
# Float files may be scaled like 24-bit integers. Past that a sample is damage.
MAX_SAMPLE = 2.0**24


class Mixer:
    """Mixes successive chunks, and counts in `mended` the samples that were no numbers."""

    def __init__(self) -> None:
        self.mended = 0
        self._signs = np.ones(0)

    def mix(self, channels: NDArray[Any]) -> NDArray[np.float32]:
        """(channels, samples) to (samples,), with full scale at 1 and no offset."""
        with np.errstate(all="ignore"):
            mono = self._mix(channels)
            if not (mono.min() >= -MAX_SAMPLE and mono.max() <= MAX_SAMPLE):
                sound = np.abs(channels) <= MAX_SAMPLE
                self.mended += int(sound.size - np.count_nonzero(sound))
                mono = self._mix(np.where(sound, channels, 0))
        return mono

    def _mix(self, channels: NDArray[Any]) -> NDArray[np.float32]:
        kind, half_range = channels.dtype.kind, 2.0 ** (8 * channels.dtype.itemsize - 1)
        scale = (1.0 if kind == "f" else 1 / half_range) / len(channels)
        sample = channels[:, ::STRIDE].astype(np.float64)
        self._choose_signs(sample)
        mono = channels[0].astype(np.float32)
        for channel, sign in zip(channels[1:], self._signs[1:], strict=True):
            combine = np.add if sign == self._signs[0] else np.subtract
            combine(mono, channel, out=mono, casting="unsafe")
        mono *= np.float32(scale)
        glimpse = mono[::STRIDE]
        # The glimpse is cheap but can be fooled, so the whole chunk has the last word.
        if abs(glimpse.mean()) > OFFSET_SHARE * glimpse.std() / 2:
            offset = mono.mean(dtype=np.float64)
            if abs(offset) > OFFSET_SHARE * mono.std():
                mono -= np.float32(offset)
        return mono

    def _choose_signs(self, sample: NDArray[np.float64]) -> None:
        if len(self._signs) != len(sample):
            self._signs = np.ones(len(sample))
        sample -= sample.mean(axis=1, keepdims=True)
        covariance = np.einsum("in,jn->ij", sample, sample)
        power = covariance.trace()
        if not 0 < power < np.inf:
            return
        if covariance.sum() > NO_LONGER_CANCELLING * power:
            self._signs = np.ones(len(sample))
        elif self._signs @ covariance @ self._signs < CANCELLING * power:
            self._signs = np.where(covariance[covariance.diagonal().argmax()] < 0, -1.0, 1.0)
