"""Turn channels of any sample type into one finite float channel that has all of the music."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Statistics use every STRIDE-th sample. It is prime, so that no steady note is always sampled at one phase.
STRIDE = 61
# Channels count as out of phase once their sum keeps less than CANCELLING of their power, and until it keeps
# more than NO_LONGER_CANCELLING. Unrelated channels keep 1, and two equal channels keep 2.
CANCELLING = 0.2
NO_LONGER_CANCELLING = 0.6
# A mean above this share of the standard deviation is a DC offset. The mean of music is far smaller.
OFFSET_SHARE = 0.2
# Float files may be scaled like 24-bit integers. A larger sample counts as damage.
MAX_SAMPLE = 2.0**24


class Mixer:
    """A mixer downmixes successive chunks. `mended` counts the samples that were NaN or out of range."""

    def __init__(self) -> None:
        self.mended = 0
        self._signs: NDArray[np.float64] = np.ones(0)

    def mix(self, channels: Sequence[NDArray[Any]]) -> NDArray[np.float32]:
        """Mix the channels down to mono, with full scale at 1 and no DC offset."""
        with np.errstate(all="ignore"):
            mono = self._mix(channels)
            if not (mono.min() >= -MAX_SAMPLE and mono.max() <= MAX_SAMPLE):
                sound = np.abs(channels) <= np.float32(MAX_SAMPLE)
                self.mended += int(sound.size - np.count_nonzero(sound))
                mono = self._mix(list(np.where(sound, channels, 0)))
        return mono

    def _mix(self, channels: Sequence[NDArray[Any]]) -> NDArray[np.float32]:
        glimpse = np.array([channel[::STRIDE] for channel in channels], np.float64)
        means = glimpse.sum(axis=1) / glimpse.shape[1]
        glimpse -= means[:, None]
        covariance = glimpse @ glimpse.T / glimpse.shape[1]
        signs = self._choose_signs(covariance)

        mono = np.empty(len(channels[0]), np.float32)
        so_far = channels[0]
        for channel, sign in zip(channels[1:], signs[1:], strict=True):
            combine = np.add if sign == signs[0] else np.subtract
            so_far = combine(so_far, channel, out=mono, dtype=np.float32)
        if so_far is not mono:
            mono[:] = so_far
        # A check on a few samples can be wrong, so the whole chunk is checked before anything is changed.
        if abs(signs @ means) > OFFSET_SHARE / 2 * abs(signs @ covariance @ signs) ** 0.5:
            offset = mono.mean(dtype=np.float64)
            if abs(offset) > OFFSET_SHARE * mono.std():
                mono -= np.float32(offset)
        dtype = channels[0].dtype
        full_scale = 1.0 if dtype.kind == "f" else 2.0 ** (8 * dtype.itemsize - 1)
        mono *= np.float32(1 / full_scale / len(channels))
        return mono

    def _choose_signs(self, covariance: NDArray[np.float64]) -> NDArray[np.float64]:
        power = covariance.trace()
        if len(self._signs) != len(covariance) or covariance.sum() > NO_LONGER_CANCELLING * power:
            self._signs = np.ones(len(covariance))
        if self._signs @ covariance @ self._signs < CANCELLING * power:
            self._signs = np.where(covariance[covariance.diagonal().argmax()] < 0, -1.0, 1.0)
        return self._signs
