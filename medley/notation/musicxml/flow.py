"""Read a score's bar numbers, repeats, endings and jumps. music21 drops the jumps that programs play."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from medley.notation.piece import MOST_BARS, Bar
from medley.notation.signs import Sign, passes_in, sign_in
from medley.notation.unfolding import settle_codas

_SOUNDS = {
    "segno": Sign.SEGNO,
    "coda": Sign.CODA,
    "tocoda": Sign.TO_CODA,
    "fine": Sign.FINE,
    "dacapo": Sign.DA_CAPO,
    "dalsegno": Sign.DAL_SEGNO,
}
_SYMBOLS = {"segno": Sign.SEGNO, "coda": Sign.CODA}


def mark_flow(bars: Sequence[Bar], parts: Sequence[Element]) -> None:
    """Programs write endings and jumps in the top part, or in each, so all parts are read."""
    at_ends = set[int]()
    measures = [part.findall("measure") for part in parts]
    for own in measures:
        _mark_repeats(bars, own)
        for at, measure in enumerate(own):
            if _mark_signs(bars[at], measure):
                at_ends.add(at)
    _mend_endings(bars)
    settle_codas(bars, at_ends)
    _number(bars, max(measures, key=len, default=[]))


def _mark_repeats(bars: Sequence[Bar], measures: Sequence[Element]) -> None:
    passes = frozenset[int]()
    for at, measure in enumerate(measures):
        bar, has_ended = bars[at], False
        for line in measure.iterfind("barline"):
            side = line.get("location")
            for repeat in line.iterfind("repeat"):
                if repeat.get("direction") != "forward":
                    bars[max(0, at - (side == "left"))].times = _times(repeat.get("times", ""))
                    has_ended |= side != "left"
                elif side != "right":
                    bar.opens_repeat, passes = (
                        True,
                        passes if line.find("ending") is not None else frozenset(),
                    )
                elif at + 1 < len(bars):
                    bars[at + 1].opens_repeat = True
            for ending in line.iterfind("ending"):
                if ending.get("type") == "start":
                    passes = passes_in(ending.get("number", "")) or passes_in(ending.text or "")
                has_ended |= ending.get("type") != "start"
        bar.endings = bar.endings or passes
        passes = frozenset() if has_ended else passes


def _mend_endings(bars: Sequence[Bar]) -> None:
    """Make each ending as long as it is played, which is not always the length of its bracket."""
    latest = None
    for at, bar in enumerate(bars):
        follows_repeat = at > 0 and bars[at - 1].times > 0
        if bar.endings and follows_repeat and latest is not None and min(bar.endings) > 1:
            for earlier in bars[latest:at]:
                earlier.endings = bars[latest].endings
        if bar.opens_repeat and follows_repeat:  # the last ending is the start of the next passage
            passes, later = bar.endings, at
            while passes and later < len(bars) and bars[later].endings == passes:
                bars[later].endings, later = frozenset(), later + 1
        if bar.endings or bar.opens_repeat or follows_repeat:
            latest = at if bar.endings else None


def _times(text: str) -> int:
    digits = re.fullmatch(r"\s*([0-9]+)\s*", text)
    return max(1, min(int(digits[1][:9]), MOST_BARS + 1)) if digits else 2


def _mark_signs(bar: Bar, measure: Element) -> bool:
    """Mark the measure's signs, and return whether a coda sign follows a note."""
    is_begun = is_late = False
    for element in measure:
        is_begun |= element.tag == "note"
        if element.tag in ("direction", "sound", "barline"):
            signs = _signs_of(element)
            is_late |= is_begun and Sign.CODA in signs
            bar.signs |= {sign: name or bar.signs.get(sign, "") for sign, name in signs.items()}
    return is_late


def _signs_of(element: Element) -> dict[Sign, str]:
    """Return the signs that are meant to be played, or else those that are printed."""
    sounds = [(one.get(key), sign) for one in element.iter("sound") for key, sign in _SOUNDS.items()]
    if played := {sign: name for name, sign in sounds if name and name != "no"}:
        return played
    if sign := sign_in(" ".join(one.text or "" for one in element.iter("words"))):
        return {sign: ""}
    return {_SYMBOLS[one.tag]: "" for one in element.iter() if one.tag in _SYMBOLS}


def _number(bars: Sequence[Bar], measures: Sequence[Element]) -> None:
    """Take the printed numbers. A file that gives all its measures the same number has its bars counted."""
    found = (re.match(r"\s*([0-9]{1,6})", measure.get("number", "")) for measure in measures)
    numbers = [int(one[1]) if one else 0 for one in found]
    is_numbered, last = len(set(numbers)) > 1, 0
    for at, (bar, measure) in enumerate(zip(bars, measures, strict=True)):
        is_uncounted = measure.get("implicit") == "yes" or (is_numbered and numbers[at] in (0, last))
        is_second_half = at > 0 and not bars[at - 1].is_upbeat and bar.completes(bars[at - 1])
        bar.is_upbeat = bar.is_short and len(bars) > 1 and (at == 0 or is_uncounted or is_second_half)
        if bar.is_upbeat and (is_uncounted or not is_numbered):
            continue
        bar.number = last = (numbers[at] or last or 1) if is_numbered else last + 1
