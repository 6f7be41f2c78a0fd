"""Decode a track into long chunks, with silence in place of what is damaged so that times stay right."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import av
import numpy as np
from numpy.typing import NDArray

from medley.audio.container import Opened
from medley.audio.limits import check_duration, check_format
from medley.audio.parts import NewPart, Parts

CHUNK_SECONDS = 5.0
# Timestamps jitter by less than this in a whole file. WMA stamps only some of its frames.
GAP_SECONDS = 0.08
WMA_GAP_SECONDS = 0.5
# A longer jump is taken for a clock reset, not for lost sound, unless the stated duration has room for it.
MAX_UNSTATED_GAP_SECONDS = 60.0
KEPT_BYTES = 16 << 20
SAMPLE_TYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}


@dataclass(frozen=True)
class Chunk:
    channels: Sequence[NDArray[Any]]
    """An array per channel, all of equal length, in the sample type that the codec gives."""
    rate: float

    @property
    def samples(self) -> NDArray[Any]:
        """Return a copy of the samples as (channels, samples)."""
        return np.stack(self.channels)

    @property
    def seconds(self) -> float:
        return len(self.channels[0]) / self.rate


class Decoder:
    """A decoder reads a track of the file `name` in one pass.

    Afterwards `damaged_at` is the time of the first damage, and `lost` the seconds replaced by silence.
    """

    def __init__(self, name: str, opened: Opened, stated: float | None) -> None:
        self._name = name
        self.parts = Parts(name, opened)
        self._container, self._track, self._view = opened
        self._stated = stated
        self._seconds = 0.0
        self.damaged_at: float | None = None
        self.lost = 0.0

    def chunks(self) -> Iterator[Chunk]:
        _keep_freed_memory()
        # This loop runs for every 20 ms of sound, so all that can wait is done a chunk at a time.
        tolerance = WMA_GAP_SECONDS if self._container.format.name == "asf" else GAP_SECONDS
        fifo, held, rate = av.AudioFifo(), 0.0, 0
        due: float | None = None
        gap, failed, holes = self._late_start(), False, 0
        for frames, skipped in self.parts:
            gap += skipped
            if isinstance(frames, NewPart):  # a new part has its own timestamps
                self._view, due, holes, failed = frames.view, None, 0, False
                continue
            if frames is None:
                failed = True
                continue
            for frame in frames:
                time = frame.time
                if time is not None:
                    if due is not None and time - due > (0 if failed else tolerance):
                        is_hole, holes = self._view.holes > holes and self._stated is None, self._view.holes
                        gap += time - due if is_hole else self._plausible_gap(time - due, held)
                    due = time
                if failed or gap:
                    yield from self._drain(fifo)
                    yield from self._fill_with_silence(gap, rate or frame.rate, damaged=bool(rate) or failed)
                    held, gap, failed = 0.0, 0.0, False
                frame.pts = None
                try:
                    fifo.write(frame)
                except ValueError:  # the rate, the channels or the sample type changed
                    yield from self._drain(fifo)
                    fifo, held = av.AudioFifo(), 0.0
                    fifo.write(frame)
                rate = frame.rate
                seconds = frame.samples / (rate or 1)
                held += seconds
                if due is not None:
                    due += seconds
                if held >= CHUNK_SECONDS:
                    yield from self._drain(fifo)
                    held = 0.0
        yield from self._drain(fifo)

    def _late_start(self) -> float:
        """Return the seconds by which the sound starts after the picture, from which a player counts."""
        track, start = self._track, self._container.start_time
        if start is None or track.start_time is None or track.time_base is None:
            return 0.0
        late = float(track.start_time * track.time_base) - start / av.time_base
        return self._plausible_gap(late, 0.0) if late > GAP_SECONDS else 0.0

    def _plausible_gap(self, gap: float, held: float) -> float:
        room = (self._stated or 0.0) - self._seconds - held
        return gap if gap <= max(room, MAX_UNSTATED_GAP_SECONDS) else 0.0

    def _fill_with_silence(self, seconds: float, rate: int, *, damaged: bool) -> Iterator[Chunk]:
        if damaged:
            self.lost += seconds
            if self.damaged_at is None:
                self.damaged_at = self._seconds
        check_format(self._name, rate, 1)
        check_duration(self._name, self._seconds + seconds)
        self._seconds += seconds
        yield from silence(seconds, rate)

    def _drain(self, fifo: av.AudioFifo) -> Iterator[Chunk]:
        frame = fifo.read()
        if frame is None:
            return
        chunk = chunk_of(self._name, frame)
        self._seconds += chunk.seconds
        check_duration(self._name, self._seconds)
        yield chunk


def silence(seconds: float, rate: float) -> Iterator[Chunk]:
    total, step = round(seconds * rate), round(CHUNK_SECONDS * rate)
    for start in range(0, total, step):
        yield Chunk([np.zeros(min(step, total - start), np.float32)], rate)


def chunk_of(name: str, frame: av.AudioFrame) -> Chunk:
    channels, dtype = frame.layout.nb_channels, SAMPLE_TYPES[frame.format.packed.name]
    check_format(name, frame.rate, channels)
    planes: Sequence[Any] = frame.planes
    if frame.format.is_planar:
        return Chunk([np.frombuffer(plane, dtype, frame.samples) for plane in planes], frame.rate)
    interleaved = np.frombuffer(planes[0], dtype, frame.samples * channels)
    return Chunk([interleaved[first::channels] for first in range(channels)], frame.rate)


def _keep_freed_memory() -> None:
    """Stop glibc from handing each chunk's memory back to the system and faulting it in again.

    It keeps twice the largest block that it has seen freed (mallopt(3), M_MMAP_THRESHOLD).
    """
    np.empty(KEPT_BYTES, np.uint8)
