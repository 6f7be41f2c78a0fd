"""Read the values of ABC's fields for metre, tempo and the order of parts."""

import re
from fractions import Fraction

from medley.notation.piece import Metre, require_playable

_FRACTION = r"([0-9]{1,3})/([1-9][0-9]{0,2})"


def metre_in(value: str) -> Metre | None:
    if value.startswith("C"):
        return Metre(2, 2) if value.startswith("C|") else Metre(4, 4)
    found = re.match(r"\(?([0-9]{1,2}(?:\+[0-9]{1,2})*)\)? ?/ ?([1-9][0-9]?)", value)
    beats = sum(map(int, found[1].split("+"))) if found else 0
    return Metre(beats, int(found[2])) if found and beats else None


def length_in(value: str) -> Fraction:
    """Return the sum of the fractions in `value`, in whole notes."""
    return sum((Fraction(int(top), int(bottom)) for top, bottom in re.findall(_FRACTION, value)), Fraction())


def tempo_in(value: str) -> float | None:
    """Return quarter notes a minute. A bare number counts quarter notes, as abc2midi has it."""
    beat, _, rate = re.sub(r'"[^"]*"', "", value).rpartition("=")
    found = re.match(r"\s*([0-9]{1,4}(\.[0-9]+)?)(?![0-9/])", rate)
    return float(found[1]) * 4 * float(length_in(beat) or Fraction(1, 4)) if found else None


def order_in(value: str) -> str:
    """Spell out an order of parts such as "A(BC)2", or return "" if the value is only a remark."""
    value = re.sub(r"[\s.]", "", value)
    if not re.fullmatch(r"(?:[A-Z)][0-9]*|\()+", value):
        return ""
    groups = [""]
    for sign, digits in re.findall(r"(\D)([0-9]*)", value):
        if sign == "(":
            groups.append("")
        elif sign != ")" or len(groups) > 1:
            parts, times = groups.pop() if sign == ")" else sign, int(digits[:9] or 1)
            require_playable(sum(map(len, groups)) + len(parts) * times)
            groups[-1] += parts * times
    return "".join(groups)
