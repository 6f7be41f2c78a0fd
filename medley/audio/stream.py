"""Read a source as mono blocks at one rate, and say what was wrong with it."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import av
import numpy as np
import soxr
from av.container import InputContainer
from numpy.typing import NDArray

from medley.audio.container import Track, container_tags, open_sound
from medley.audio.decode import CHUNK_SECONDS, Chunk, Decoder, silence
from medley.audio.headers import ends_early, ends_in_a_hole, mp3_states_length
from medley.audio.lengths import wav_links
from medley.audio.limits import check_duration, check_format
from medley.audio.mixdown import Mixer
from medley.audio.source import Source, open_bytes, source_name
from medley.audio.tags import Tags
from medley.errors import InputError, MedleyWarning
from medley.threads import read_ahead

Samples = NDArray[np.float32]

# FFmpeg estimates the length of these formats from the bit rate, or from a clock that may restart.
GUESSED_LENGTH_FORMATS = ("aac", "ac3", "eac3", "dts", "amr", "mpeg", "mpegts")
# Codec delay and padding make a whole file differ from its stated length by less than this.
LENGTH_SLACK_SECONDS = 0.5
# A whole MP3 may lose one frame where it was cut or joined.
NOTICEABLE_LOSS_SECONDS = 0.06
# A file that is cut short ends in part of a page or frame, which gives no sound either.
LONGEST_PAGE_SECONDS = 3.0
CHUNKS_AHEAD = 4
_MEASURING_RATE = 8000


class AudioStream:
    """One pass over a recording. `duration` is the seconds read so far."""

    def __init__(
        self,
        name: str,
        rate: int,
        chunks: Iterable[Chunk],
        expected_duration: float | None,
        tags: Callable[[], Tags] = Tags,
        *,
        is_stated: bool = False,
    ) -> None:
        self.name = name
        self.rate = rate
        self._read_tags = tags
        self.stated_duration = expected_duration if is_stated else None
        self.expected_duration = expected_duration
        self.duration = 0.0
        self._chunks = chunks

    @property
    def tags(self) -> Tags:
        return self._read_tags()

    def blocks(self) -> Iterator[Samples]:
        """Yield finite mono samples at `rate`, several seconds at a time. No block is empty."""
        return (block for block in self._resampled() if len(block))

    @contextmanager
    def decoding_ahead(self) -> Iterator[None]:
        """Decode on a second thread for the duration of the `with` block."""
        with closing(read_ahead(self._chunks, CHUNKS_AHEAD)) as self._chunks:
            yield

    def _resampled(self) -> Iterator[Samples]:
        mixer = Mixer()
        resampler, source_rate = None, float(self.rate)
        for chunk in self._chunks:
            if chunk.rate != source_rate:
                yield _flush(resampler)
                source_rate = chunk.rate
                resampler = _resampler(source_rate, self.rate)
            mono = mixer.mix(chunk.channels)
            self.duration += chunk.seconds
            yield mono if resampler is None else resampler.resample_chunk(mono)
        yield _flush(resampler)
        if mixer.mended:
            _warn(f"{self.name}: {mixer.mended:,} samples are not usable numbers and were read as silence")


@contextmanager
def open_audio(source: Source, rate: int, *, source_rate: float | None = None) -> Iterator[AudioStream]:
    """Open a path, "-" for standard input, or samples at `source_rate`, to be read at `rate`.

    Samples are (samples,), (channels, samples) or (samples, channels), floats or integers.
    """
    name = source_name(source)
    if isinstance(source, np.ndarray):
        if source_rate is None:
            raise InputError(f"{name}: their sample rate is not known; pass rate=")
        channels = as_channels(name, source, source_rate)
        step = round(CHUNK_SECONDS * source_rate)
        chunks = (
            Chunk(list(channels[:, at : at + step]), source_rate) for at in range(0, channels.shape[1], step)
        )
        yield AudioStream(name, rate, chunks, channels.shape[1] / source_rate, is_stated=True)
        return
    with open_sound(source) as opened:
        container, track, _ = opened
        expected = expected_duration(container, track)
        with open_bytes(source) as file:
            kind = container.format.name
            guessed = not mp3_states_length(file) if kind == "mp3" else kind in GUESSED_LENGTH_FORMATS
            cut = ends_early(file) or (guessed and ends_in_a_hole(file))
            guessed |= len(wav_links(file)) > 1
        stated = None if guessed else expected
        check_duration(name, stated or 0.0)
        decoder = Decoder(name, opened, stated)
        checked = _checked_chunks(name, decoder, stated, cut=cut)
        yield AudioStream(
            name,
            rate,
            checked,
            expected,
            partial(container_tags, source, container, track),
            is_stated=not guessed,
        )


def load(source: Source, rate: int, *, source_rate: float | None = None) -> Samples:
    """Return the whole recording as mono samples at `rate`."""
    with open_audio(source, rate, source_rate=source_rate) as stream:
        return np.concatenate([np.zeros(0, np.float32), *stream.blocks()])


def length_of(path: str) -> float:
    """Return the recording's seconds. It is decoded only if it does not state them."""
    with open_audio(path, _MEASURING_RATE) as stream:
        for _ in () if stream.stated_duration else stream.blocks():
            pass
        return round(stream.stated_duration or stream.duration, 3)


def as_channels(name: str, samples: NDArray[Any], rate: float) -> NDArray[Any]:
    if samples.dtype.kind not in "fiu" or samples.ndim not in (1, 2):
        raise InputError(
            f"{name}: got {samples.ndim} dimensions of {samples.dtype}; pass real numbers in one or two"
        )
    if not samples.size:
        raise InputError(f"{name}: the array is empty; pass some sound")
    channels = np.atleast_2d(samples)
    if channels.shape[0] > channels.shape[1]:
        channels = channels.T
    check_format(name, rate, len(channels))
    check_duration(name, channels.shape[1] / rate)
    return channels


def expected_duration(container: InputContainer, track: Track) -> float | None:
    # Matroska's own duration is that of its longest track, which may be the picture.
    if tagged := re.fullmatch(r"(\d{1,6}):(\d\d):(\d\d\.\d+)", track.metadata.get("DURATION", "")):
        return 3600 * int(tagged[1]) + 60 * int(tagged[2]) + float(tagged[3]) or None
    if track.duration and track.time_base:
        return max(0.0, float(track.duration * track.time_base)) or None
    return max(0.0, (container.duration or 0) / av.time_base) or None


def _checked_chunks(name: str, decoder: Decoder, stated: float | None, *, cut: bool) -> Iterator[Chunk]:
    seconds = rate = 0.0
    for chunk in decoder.chunks():
        seconds, rate = seconds + chunk.seconds, chunk.rate
        yield chunk
    if not seconds:
        cause = "cut off or damaged before its first sound" if stated or cut else "holds no samples"
        raise InputError(f"{name}: {cause}; copy or save it again")
    if decoder.lost > NOTICEABLE_LOSS_SECONDS:
        _warn(f"{name}: damaged from {decoder.damaged_at:.1f} s; {decoder.lost:.1f} s were read as silence")
    parts = decoder.parts
    is_short = stated is not None and not parts.is_chained and seconds < stated - LENGTH_SLACK_SECONDS
    cut = cut and not parts.changes_format  # `cut` was judged by the first format alone
    if parts.unread > (LONGEST_PAGE_SECONDS if is_short or cut else 0):
        check_duration(name, seconds + parts.unread)
        yield from undecoded(name, seconds, parts.unread, rate)
    elif is_short:
        _warn(f"{name}: cut short or damaged; only {seconds:.1f} s of {stated:.1f} s could be read")
    elif cut:
        _warn(f"{name}: cut short; only the first {seconds:.1f} s could be read")


def undecoded(name: str, start: float, seconds: float, rate: float) -> Iterator[Chunk]:
    """Warn of undecodable bytes and return silence in their place, so that they count as unidentified."""
    _warn(f"{name}: from {start:.1f} s, about {seconds:.1f} s could not be decoded and were read as silence")
    return silence(seconds, rate)


def _resampler(source_rate: float, rate: int) -> Any:
    return None if source_rate == rate else soxr.ResampleStream(source_rate, rate, 1, quality="MQ")


def _flush(resampler: Any) -> Samples:
    nothing = np.zeros(0, np.float32)
    return nothing if resampler is None else resampler.resample_chunk(nothing, last=True)


def _warn(message: str) -> None:
    warnings.warn(message, MedleyWarning, stacklevel=2)
