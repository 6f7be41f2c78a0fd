"""Find where a recording begins inside other bytes, as when a stream fails over to another codec."""

import re
from collections.abc import Callable, Collection
from functools import cache
from itertools import pairwise
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

Places = NDArray[np.int64]

SIGNATURES = {
    "wav": rb"(?:RIFF|RF64).{4}WAVE",
    "aiff": rb"FORM.{4}AIF[FC]",
    "ogg": rb"OggS\x00\x02",
    "flac": rb"fLaC[\x00\x80]\x00\x00\x22",
    "matroska": rb"\x1aE\xdf\xa3.{1,8}\x42\x86\x81",
    "mp4": rb"ftyp(?:M4[AB] |mp4[12]|iso[m2-6]|dash)",
    # This matches only the first block of the first channels.
    "wv": rb"wvpk.{4}[\x02-\x10]\x04.{6}\x00{4}.{5}[\x08-\x0f\x18-\x1f\x28-\x2f\x38-\x3f]",
    "id3": rb"ID3[\x02-\x04]\x00[\x00\x40\x80\xc0][\x00-\x7f]{4}",
}
"""The formats that begin with a header. The others are known by a run of frames."""
PACKET_BYTES = 188
"""The size of a packet in an MPEG transport stream."""
RUN_FRAMES = 6
LOOKAHEAD_BYTES = RUN_FRAMES * 8192
"""The size of a run of the longest frames."""
_PREFIXES = {
    **{"wav": [b"RI", b"RF"], "aiff": [b"FO"], "ogg": [b"Og"], "flac": [b"fL"], "matroska": [b"\x1aE"]},
    **{"mp4": [b"ft"], "wv": [b"wv"], "id3": [b"ID"], "ac3": [b"\x0b\x77"], "mpegts": [b"\x47\x40"]},
    "mp3": [bytes([0xFF, one]) for one in range(0xE2, 0x100) if one & 0x18 != 0x08 and one & 6 in (2, 4)],
    "aac": [bytes([0xFF, one]) for one in (0xF0, 0xF1, 0xF8, 0xF9)],
}
_FRAMED_AS = {"mp1": "mp3", "mp2": "mp3", "mp3": "mp3", "aac": "aac", "ac3": "ac3", "eac3": "ac3"}
_BOX_SIZE_BYTES = 4
_HEAD_BYTES = 6
_WINDOW_BYTES = 1 << 20
_MPEG_KBITS = np.array(
    [
        [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0],  # MPEG-2 and 2.5
        [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0],  # MPEG-1 layer III
        [0, 32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 0],  # MPEG-1 layer II
    ]
)
_AC3_KBITS = np.array(
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640, 0]
)


class Start(NamedTuple):
    place: int
    format: str
    """FFmpeg's name for the format, or "id3" for the tag before a recording."""


def framing(codec: str) -> str | None:
    """Return the format of a bare run of this codec's frames, or None if it has no such format."""
    return _FRAMED_AS.get(codec.removesuffix("float").removesuffix("_fixed"))


def framing_at(data: bytes) -> str | None:
    """Return the format of the frame with which `data` seems to begin."""
    return next((format for format in ("mp3", "aac", "ac3") if data[:2] in _PREFIXES[format]), None)


def first_start(data: bytes, formats: Collection[str]) -> Start | None:
    """Return the first offset at which any of `formats` begins. A run of frames must lie wholly in `data`."""
    values = np.frombuffer(data, np.uint8)
    pairs: NDArray[np.uint16] = np.ndarray(max(0, len(data) - 1), "<u2", data, strides=(1,))
    places = np.flatnonzero(_prefix_table(frozenset(formats)).take(pairs))
    starts = []
    for format in formats if len(places) else ():
        own = places[_prefix_table(frozenset([format])).take(pairs[places])]
        if format in SIGNATURES:
            signature, lead = re.compile(SIGNATURES[format], re.DOTALL), _BOX_SIZE_BYTES * (format == "mp4")
            found = (at - lead for at in own.tolist() if at >= lead and signature.match(data, at))
        else:
            found = (
                run[0] for run in _runs(values, own, _LENGTHS[format]).tolist() if _is_real_run(data, run)
            )
        if (place := next(found, None)) is not None:
            starts.append(Start(place, format))
    return min(starts, default=None)


def first_start_in(file: IO[bytes], start: int, end: int, formats: Collection[str]) -> Start | None:
    """Apply `first_start` to the bytes of a file from `start` to `end`."""
    for first in range(start, end, _WINDOW_BYTES):
        file.seek(first)
        found = first_start(file.read(min(_WINDOW_BYTES + LOOKAHEAD_BYTES, end - first)), formats)
        if found and found.place < _WINDOW_BYTES:
            return found._replace(place=first + found.place)
    return None


@cache
def _prefix_table(formats: frozenset[str]) -> NDArray[np.bool_]:
    table = np.zeros(1 << 16, bool)
    table[[int.from_bytes(prefix, "little") for format in formats for prefix in _PREFIXES[format]]] = True
    return table


def _runs(
    values: NDArray[np.uint8], places: Places, read: Callable[[Places], tuple[Places, Places]]
) -> Places:
    """Return the offsets of each run's frames and of its end.

    `read` gives a frame's length or 0, and kind.
    """
    runs, kinds = places[:, None], None
    for _ in range(RUN_FRAMES):
        if not len(runs):
            break
        lengths, own = read(
            values.take(runs[:, -1] + np.arange(_HEAD_BYTES)[:, None], mode="clip").astype(int)
        )
        ends = runs[:, -1] + lengths
        goes_on = (lengths > _HEAD_BYTES) & (ends <= len(values)) & (own == (own if kinds is None else kinds))
        runs, kinds = np.column_stack([runs, ends])[goes_on], own[goes_on]
    return runs


def _is_real_run(data: bytes, run: list[int]) -> bool:
    """Return whether a run is made of real frames.

    A steady tone's samples can pass for frames, but are all equal. A run of tiny frames may lie inside a
    transport packet.
    """
    return run[-1] - run[0] > PACKET_BYTES and len({data[first:stop] for first, stop in pairwise(run)}) > 1


def _mpeg(head: Places) -> tuple[Places, Places]:
    version, layer, rate = head[1] >> 3 & 3, head[1] >> 1 & 3, head[2] >> 2 & 3
    is_first, is_layer_2 = version == 3, layer == 2
    kbits = _MPEG_KBITS[is_first * (1 + is_layer_2), head[2] >> 4]
    hertz = np.array([44100, 48000, 32000, 44100])[rate] >> np.array([2, 0, 1, 0])[version]
    lengths = np.where(is_first | is_layer_2, 144_000, 72_000) * kbits // hertz + (head[2] >> 1 & 1)
    return lengths * ((head[0] == 0xFF) & (rate < 3)), head[1] << 2 | rate


def _adts(head: Places) -> tuple[Places, Places]:
    lengths = (head[3] & 3) << 11 | head[4] << 3 | head[5] >> 5
    return lengths * ((head[0] == 0xFF) & (head[2] >> 2 & 15 < 13)), head[1] << 8 | head[2]


def _ac3(head: Places) -> tuple[Places, Places]:
    rate, code = head[4] >> 6, head[4] & 63
    words = _AC3_KBITS.take(code >> 1, mode="clip") * 96_000 // np.array([48000, 44100, 32000, 48000])[rate]
    words = np.where(head[5] >> 3 > 10, ((head[2] & 7) << 8 | head[3]) + 1, words + (code & (rate == 1)))
    return 2 * words * (head[0] == 0x0B), head[1]


def _transport(head: Places) -> tuple[Places, Places]:
    return PACKET_BYTES * (head[0] == 0x47), head[0]


_LENGTHS = {"mp3": _mpeg, "aac": _adts, "ac3": _ac3, "mpegts": _transport}
FRAMED = frozenset(_LENGTHS)
ALL_FORMATS = FRAMED | SIGNATURES.keys()
