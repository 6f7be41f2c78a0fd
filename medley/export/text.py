"""Turn users' text, times and documents into text that every format can hold."""

import json
import re
from typing import Any

_CLOCK = re.compile(r"(?:(\d{1,7}):)?(\d{1,9}):([0-5]\d(?:\.\d+)?)|(\d{1,11}(?:\.\d+)?)", re.ASCII)
_LINE_BREAKS = re.compile(r"[\t\n\v\f\r\x1c-\x1e\x85\u2028\u2029]+")
# This matches terminal controls, marks that reorder text, and a name's bytes that are not UTF-8.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_UNPRINTABLE_IN_JSON = re.compile(r"[\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def one_line(text: str) -> str:
    """Return `text` without tabs, line breaks or anything that a terminal would act on."""
    return _UNPRINTABLE.sub("\ufffd", _LINE_BREAKS.sub(" ", text)).strip()


def printable(text: str) -> str:
    """Clean `text` as `one_line` does, but keep its tabs and line breaks."""
    return _UNPRINTABLE.sub("\ufffd", re.sub(r"\r\n?", "\n", text))


def as_bytes(content: str | bytes) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content


def clock(seconds: float, *, decimals: int = 0) -> str:
    """Format seconds as `m:ss`, or as `h:mm:ss` from one hour on."""
    whole, fraction = divmod(round(max(seconds, 0) * 10**decimals), 10**decimals)
    hours, minutes, rest = whole // 3600, whole // 60 % 60, whole % 60
    text = f"{hours}:{minutes:02}:{rest:02}" if hours else f"{minutes}:{rest:02}"
    return f"{text}.{fraction:0{decimals}}" if decimals else text


def seconds_of(text: str) -> float | None:
    """Parse `m:ss`, `h:mm:ss` or plain seconds, with any decimals. Return None for other text."""
    if not (found := _CLOCK.fullmatch(text.strip())):
        return None
    hours, minutes, seconds, plain = found.groups("0")
    return int(hours) * 3600 + int(minutes) * 60 + float(seconds) + float(plain)


def to_json(document: Any, *, indent: int | None = 2) -> str:
    """Return JSON in which printable text stays readable, and unprintable characters are escaped."""
    text = json.dumps(document, indent=indent, ensure_ascii=False, allow_nan=False)
    return _UNPRINTABLE_IN_JSON.sub(lambda found: f"\\u{ord(found[0]):04x}", text) + "\n"
