"""Read from a file's bytes what FFmpeg does not report: what kind of file it is, and whether it is whole."""

import os
import re
import struct
from typing import IO

from medley.audio.view import HOLE_BYTES

OTHER_KINDS = {
    "a MusicXML score": rb"(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?<(!DOCTYPE\s+)?score-(part|time)wise",
    "an ABC score": rb"(\xef\xbb\xbf)?\s*(%abc|X: *\d+\s+[A-Z]:)",
    "a web page or XML": rb"(\xef\xbb\xbf)?\s*<[!?a-zA-Z][ -~]{3}",
    "a playlist": rb"(?i)(\xef\xbb\xbf)?\s*(#EXTM3U|\[playlist\]|ffconcat |v=0\s)",
    "a picture": rb"\xff\xd8\xff|\x89PNG|GIF8[79]a",
    "a MIDI score": rb"MThd|RIFF....RMID",
    "a PDF document": rb"%PDF-",
    "an archive": rb"PK\x03\x04|Rar!\x1a|7z\xbc\xaf|\x1f\x8b\x08",
    "a macOS metadata file": rb"\x00\x05\x16\x07|\x00\x00\x00\x01Bud1",
}
RECORDING = rb"(RIFF|RIFX|RF64)....WAVE|FORM....AIF|fLaC|OggS|ID3|....ftyp|\x1aE\xdf\xa3|0&\xb2u|caff"
TRACKER_MODULE = (
    rb"Extended Module: |IMPM|MTM\x10|MMD[0-3]|OKTASONG|MO3[\0-\5]|DBM0"
    rb"|PSM[ \xfe]|FAR\xfe|MAS_UTrack|MT20|\xc1\x83\x2a\x9e"
    rb"|.{44}(SCRM|PTMF)|.{20}!Scream!|.{1080}(M\.K\.|M!K!|M&K!|FLT[48]|CD81|O[CK]TA|[1-9]CHN|[1-3][0-9]C[HN])"
)
PROTECTED = (
    rb"CTENFDAM|\x7c\xd5\x32\xeb|....\x57\x90\x75\x36|ea3.{0,4000}OMG_LSI"  # NetEase, KuGou, Audible, Sony
    rb"|0&\xb2u.*?(\xfb\xb3\x11\x22\x23\xbd\xd2\x11|\x14\xe6\x8a\x29\x22\x26\x17\x4c)"  # Windows Media
    rb"|\x1aE\xdf\xa3.{0,8000}?\x50\x35.{1,8}\x47\xe1\x81\x05"  # Matroska
)
PROTECTED_TRACK = rb"stsd.{12}(enca|drms|aavd)"
MOST_CONTENTS_BYTES = 1 << 26
TAG_BLOCK = re.compile(rb"ID3[\x02-\x04]\x00|APETAGEX|LYRICSBEGIN")
MP3_COUNTS = rb"(?:(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f].{4}|VBRI.{6})(?P<bytes>.{4})"
# FFmpeg takes a file for several joined ones if it is this much larger than its header says.
MP3_TRUSTED_EXCESS = 17 / 16

ID3_HEADER_BYTES, ID3_FOOTER = 10, 0x10
FIRST_FRAME_BYTES = 2048
OGG_MAX_PAGE_BYTES = 65_307
OGG_HEADER_BYTES = 27
OGG_FIRST_PAGE = b"OggS\0\x02"
OGG_LAST_PAGE = 0x04
SCAN_BYTES = 1 << 20
# Programs that write to a pipe cannot go back to fill in the size, and leave a placeholder near these values.
UNKNOWN_SIZES = (2**31, 2**32)
UNKNOWN_SIZE_SLACK = 2**25
# Many programs miscount their own header by a few bytes.
SIZE_SLACK = 1024


def describe_other(head: bytes) -> str | None:
    """Return what kind of file this is, if its first bytes show that it is not a recording."""
    return next((kind for kind, start in OTHER_KINDS.items() if re.match(start, head, re.DOTALL)), None)


def looks_like_recording(head: bytes) -> bool:
    return re.match(RECORDING, head, re.DOTALL) is not None


def is_tracker_module(head: bytes) -> bool:
    return re.match(TRACKER_MODULE, head, re.DOTALL) is not None and not looks_like_recording(head)


def is_protected(file: IO[bytes]) -> bool:
    """Return whether the audio is encrypted. A decoder would take that for damage, or produce noise."""
    file.seek(0)
    head = file.read(SCAN_BYTES)
    if head[4:8] != b"ftyp":
        return re.match(PROTECTED, head, re.DOTALL) is not None
    at, size = 0, file.seek(0, os.SEEK_END)
    while at + 16 <= size:
        file.seek(at)
        length, name, long_length = struct.unpack(">I4sQ", file.read(16))
        length = long_length if length == 1 else length or size - at
        if name == b"moov":
            return (
                re.search(PROTECTED_TRACK, file.read(min(length, MOST_CONTENTS_BYTES)), re.DOTALL) is not None
            )
        at += length if length >= 8 else size
    return False


def after_id3(file: IO[bytes]) -> int:
    """Return the offset of the first byte after any leading ID3 tags."""
    start = file.seek(0)
    while re.fullmatch(rb"ID3[\x02-\x04]..[\x00-\x7f]{4}", head := file.read(ID3_HEADER_BYTES), re.DOTALL):
        size = sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:])))
        start = file.seek(size + ID3_HEADER_BYTES * bool(head[5] & ID3_FOOTER), os.SEEK_CUR)
    return start


def mp3_states_length(file: IO[bytes]) -> bool:
    """Return whether the first frame states the file's length. If not, FFmpeg's duration is a guess."""
    start = file.seek(after_id3(file))
    counts = re.search(MP3_COUNTS, file.read(FIRST_FRAME_BYTES), re.DOTALL)
    size = file.seek(0, os.SEEK_END) - start
    return counts is not None and size <= int.from_bytes(counts["bytes"], "big") * MP3_TRUSTED_EXCESS


def ends_early(file: IO[bytes]) -> bool:
    """Return whether a WAV, AIFF, WMA or Ogg file is truncated.

    FFmpeg takes their length from what is left.
    """
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    head = file.read(FIRST_FRAME_BYTES)
    if head.startswith(b"OggS"):
        file.seek(max(0, size - 2 * OGG_MAX_PAGE_BYTES))
        return not _has_last_page(file.read())
    return _stated_size(head) > size + SIZE_SLACK


def ends_in_a_hole(file: IO[bytes]) -> bool:
    """Return whether the file ends in zeros, as an unfinished download into preallocated space does."""
    file.seek(max(0, file.seek(0, os.SEEK_END) - HOLE_BYTES))
    return file.read() == bytes(HOLE_BYTES)


def _stated_size(head: bytes) -> int:
    head = head.ljust(FIRST_FRAME_BYTES, b"\0")
    if head.startswith(b"RF64"):
        return int(struct.unpack_from("<Q", head, 20)[0])
    if head.startswith(b"0&\xb2u"):
        properties = re.search(rb"\xa1\xdc\xab\x8c\x47\xa9\xcf\x11.{32}(.{8})", head, re.DOTALL)
        return int.from_bytes(properties[1], "little") if properties else 0
    if not head.startswith((b"RIFF", b"RIFX", b"FORM")):
        return 0
    size = int.from_bytes(head[4:8], "little" if head.startswith(b"RIFF") else "big")
    return 0 if is_unknown_size(size) else size


def is_unknown_size(size: int) -> bool:
    return any(abs(size - unknown) <= UNKNOWN_SIZE_SLACK for unknown in UNKNOWN_SIZES)


def ogg_links(file: IO[bytes]) -> list[int]:
    """Return the byte offset of each stream in a chained Ogg file."""
    links: list[int] = []
    previous_end = -1
    for start in range(0, file.seek(0, os.SEEK_END), SCAN_BYTES):
        file.seek(start)
        window = file.read(SCAN_BYTES + OGG_MAX_PAGE_BYTES)
        at = -1
        while 0 <= (at := window.find(OGG_FIRST_PAGE, at + 1)) < SCAN_BYTES:
            if start + at != previous_end:  # streams that play together begin together
                links.append(start + at)
            previous_end = start + at + _page_size(window[at : at + OGG_MAX_PAGE_BYTES])
    return links


def _page_size(page: bytes) -> int:
    body = OGG_HEADER_BYTES + sum(page[OGG_HEADER_BYTES - 1 : OGG_HEADER_BYTES])
    return body + sum(page[OGG_HEADER_BYTES:body])


def _has_last_page(tail: bytes) -> bool:
    page = tail[tail.rfind(b"OggS\0") :]
    return len(page) >= _page_size(page) and bool(page[5] & OGG_LAST_PAGE)
