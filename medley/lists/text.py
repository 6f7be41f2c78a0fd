"""Decode a text file's bytes, whatever program saved it."""

import codecs
import json
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress

from medley.errors import InputError
from medley.files import STANDARD_STREAM, StrPath, on_disk

BRACKETED = r"\([^()]*\)|\[[^\[\]]*\]"
"""The innermost round or square brackets, with their text."""
MAX_BYTES = 50_000_000
MAX_TIMELINE_BYTES = 4_000_000_000
"""The size limit of a timeline file. A stream's timeline grows by about 0.5 MB a day."""
CODE_PAGES = (
    *("cp1252", "cp1251", "cp1250", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("gb18030", "big5hkscs", "cp932", "euc_jis_2004", "cp949", "koi8-r", "cp866", "cp850", "mac-roman"),
)
_WESTERN = ("cp1252", "mac-roman", "cp850")
_AFTER_WORDS = "\u2019\u201d\u2013\u2014\u2026\u00bb\u00a0"
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_WESTERN_MARKS = "\u2018\u2019\u201c\u201d\u2013\u2014\u00b4\u00a0…«»¡¿©®°·½"
_FEW_ACCENTS = 16
"""Text with fewer non-ASCII bytes than this is too short for statistical detection of its code page."""
_SAMPLED_BYTES = 200_000
_STRAY, _SOUND_PER_STRAY = re.compile("[\udc80-\udcff]"), 3
"""Text is still UTF-8 if it has more than _SOUND_PER_STRAY valid non-ASCII characters per stray byte."""
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_BINARY_SHARE = 0.01


def shown_name(path: StrPath) -> str:
    return "standard input" if path == STANDARD_STREAM else str(path)


def read_bytes(path: StrPath, most: int = MAX_BYTES) -> bytes:
    """Read a file of up to `most` bytes.

    Only text is read beyond `MAX_BYTES`, so that a recording named by mistake is refused at once.
    """
    try:
        with nullcontext(sys.stdin.buffer) if path == STANDARD_STREAM else open(on_disk(path), "rb") as file:
            parts = [file.read(MAX_BYTES + 1)]
            most = MAX_BYTES if starts_binary(parts[0][:_SAMPLED_BYTES]) else most
            while MAX_BYTES < sum(map(len, parts)) <= most and parts[-1]:
                parts.append(file.read(MAX_BYTES))
    except OSError as error:
        cause = str(error.strerror).lower()
        raise InputError(f"{shown_name(path)}: cannot be read ({cause}); check the path") from None
    if sum(map(len, parts)) > most:
        raise InputError(f"{shown_name(path)}: is too large to be a list or a timeline; check the path")
    return b"".join(parts)


def decode(data: bytes, fit: Callable[[str], float] = lambda _: 0) -> str:
    """Return the text, with plain line ends. Of several code pages, use that which `fit` rates highest."""
    # Joined files leave byte-order marks inside, and old Windows tools an end-of-file mark.
    texts = (text.replace("\ufeff", "").rstrip("\x1a\0") for text in readings(data))
    first, *others = (re.sub(r"\r+\n|[\r\x85\u2028\u2029]", "\n", text) for text in texts)
    return max([first, *others], key=fit) if others else first


def is_unicode(data: bytes) -> bool:
    return _as_unicode(data) is not None


def is_binary(text: str) -> bool:
    return len(_CONTROL.findall(text)) > _BINARY_SHARE * len(text)


def starts_binary(head: bytes) -> bool:
    """Return whether a file that starts with these bytes is no text, in any Unicode encoding."""
    return is_binary(head.decode(json.detect_encoding(head), "replace"))


def readings(data: bytes) -> Iterator[str]:
    """Yield the possible decodings, the likeliest first. Valid Unicode has only one."""
    if (text := _as_unicode(data)) is not None:
        yield text
        return
    mixed = data.decode(errors="surrogateescape")
    if len(re.findall("[\x80-\ud7ff]", mixed)) > _SOUND_PER_STRAY * len(_STRAY.findall(mixed)):
        yield _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), mixed)
    import chardet

    words = b" ".join(re.findall(rb"[^\x00-\x2f]{0,20}[\x80-\xff][^\x00-\x2f]*", data[:_SAMPLED_BYTES]))
    guesses = chardet.detect_all(words, ignore_threshold=True, include_encodings=CODE_PAGES)
    names = [guess["encoding"] or "" for guess in guesses]
    if sum(byte > 127 for byte in words) < _FEW_ACCENTS and is_western(words.decode("cp1252", "replace")):
        names.insert(0, "cp1252")
    if names and names[0] and codecs.lookup(names[0]).name in _WESTERN:  # statistics confuse these three
        names.insert(0, min((names[0], *_WESTERN), key=lambda name: _oddness(data.decode(name, "replace"))))
    for name in dict.fromkeys([*names, *CODE_PAGES]):
        with suppress(UnicodeDecodeError, LookupError):
            yield data.decode(name)


def is_western(text: str) -> bool:
    """Return whether the text looks Western: accents come singly or in pairs, seldom as a whole word."""
    for found in _NOT_ASCII.finditer(text):
        run, beside = found[0], text[max(0, found.start() - 1) : found.end() + 1]
        if len(run) > 2 or not all(letter.isalpha() or letter in _WESTERN_MARKS for letter in run):
            return False
        if len(run) == 2 and not re.search("[A-Za-z]", beside):
            return False
    return True


def _oddness(text: str) -> int:
    """Count the non-ASCII symbols and capitals that follow a lower-case letter."""
    return sum(
        not (sign.islower() or sign in _AFTER_WORDS) for sign in re.findall(r"(?<=[a-z])[^\x00-\x7f]", text)
    )


def _as_unicode(data: bytes) -> str | None:
    # The json module detects UTF-16 and UTF-32 without a byte-order mark, by the zeros of the first letters.
    for encoding in (json.detect_encoding(data), "utf-8"):
        with suppress(UnicodeDecodeError):
            return data.decode(encoding)
    return None
