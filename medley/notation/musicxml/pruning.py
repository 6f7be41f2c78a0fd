"""Reduce a MusicXML document to what sounds.

music21 spends much of its time on layout and ornaments, and a fault in one of them stops the whole score.
"""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement

from medley.notation.piece import NotationError, require_playable

MOST_PARTS = 500
_PLAIN_METRE, _MOST_METRES = re.compile(r"[1-9][0-9]?(?:\+[1-9][0-9]?){0,7}/[1-9][0-9]{0,2}"), 4
"""music21 makes an object for each beat, so any other time signature is dropped."""
_KEPT = {
    "attributes": {"divisions", "time", "transpose"},
    "note": {"grace", "chord", "pitch", "unpitched", "rest", "duration", "tie", "voice", "lyric"},
    "harmony": {"root", "kind", "bass", "degree", "offset"},
    "backup": {"duration"},
    "score-part": {"part-name", "score-instrument", "midi-instrument"},
}


def parts_of(root: Element) -> list[Element]:
    """Return the parts, each with its measures, whether the document is ordered by parts or by time."""
    if root.tag == "score-partwise":
        parts = root.findall("part")
    elif root.tag == "score-timewise":
        by_id: dict[str, Element] = {}
        for measure in root.iterfind("measure"):
            for part in measure.iterfind("part"):
                whole = by_id.setdefault(part.get("id", ""), Element("part", part.attrib))
                SubElement(whole, "measure", measure.attrib).extend(part)
        parts = list(by_id.values())
    else:
        raise NotationError("holds no MusicXML score; export the score again")
    if len(parts) > MOST_PARTS:
        raise NotationError(f"has more than {MOST_PARTS} parts; split the score")
    require_playable(max(map(len, parts), default=0), sum(len(one.findall("measure/note")) for one in parts))
    return parts


def pruned(part: Element, listed: Element | None) -> Element:
    """Return a score of this one part. `listed` is its entry in the list of parts."""
    score = Element("score-partwise")
    entry = Element("score-part") if listed is None else _only_kept(listed)
    entry.set("id", "P")
    SubElement(score, "part-list").append(entry)
    kept = SubElement(score, "part", id="P")
    for number, measure in enumerate(part.iterfind("measure"), 1):
        # music21 would fill a short measure with rests, unless it is marked as implicit.
        own = SubElement(kept, "measure", number=str(number), implicit="yes")
        own.extend(one for child in measure for one in _sounding(child))
    return score


def _sounding(element: Element) -> Iterator[Element]:
    if element.tag in ("direction", "sound"):
        yield from _tempo(element)
    elif element.tag == "forward" or (element.tag == "note" and element.find("cue") is not None):
        if element.find("chord") is None and element.find("duration") is not None:
            rest = Element("note")
            rest.extend([Element("rest"), *element.findall("duration"), *element.findall("voice")])
            yield rest
    elif element.tag == "harmony" and element.find("root") is None:
        return
    elif element.tag in _KEPT:
        yield _only_kept(element)


def _only_kept(element: Element) -> Element:
    kept = Element(element.tag)
    kept.extend(child for child in element if child.tag in _KEPT[element.tag] and _is_usable(child))
    for rest in kept.iterfind("rest"):
        rest.clear()
    return kept


def _is_usable(element: Element) -> bool:
    if element.tag != "time":
        return True
    pairs = zip(element.iterfind("beats"), element.iterfind("beat-type"), strict=False)
    metres = [f"{beats.text}/{unit.text}".replace(" ", "") for beats, unit in pairs]
    return 0 < len(metres) <= _MOST_METRES and all(map(_PLAIN_METRE.fullmatch, metres))


def _tempo(element: Element) -> Iterator[Element]:
    """The tempo that the program played outranks the printed mark, which music21 would prefer."""
    sounds = [one for one in element.iter("sound") if _is_positive(one.get("tempo", ""))]
    marks = [one for one in element.iter("metronome") if _is_positive(one.findtext("per-minute", ""))]
    if sounds or marks:
        direction = Element("direction")
        SubElement(direction, "direction-type").extend([] if sounds else marks[:1])
        direction.extend(Element("sound", tempo=one.attrib["tempo"]) for one in sounds[:1])
        yield direction


def _is_positive(text: str) -> bool:
    try:
        return 0 < float(text) < float("inf")
    except ValueError:
        return False
