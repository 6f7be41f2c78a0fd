"""Turn a MusicXML document into a piece."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from medley.notation.musicxml.document import parse_xml
from medley.notation.musicxml.flow import mark_flow
from medley.notation.musicxml.pruning import parts_of, pruned
from medley.notation.piece import (
    MELODY,
    QUARTER,
    Bar,
    Instrument,
    Metre,
    NotationError,
    Note,
    Piece,
    Syllable,
)

CHORDS = Instrument("Chords", program=48)
"""Chord symbols are held by strings, whose sound does not fade."""
_LOWEST_CHORD_NOTE, _LOWEST_BASS_NOTE = 52, 36
_ANY_DRUM = 38
_PLACEHOLDER = re.compile(r"(?i)untitled( score)?|title|composer( / arranger)?|music21( fragment)?|\[.*\]")
_VERSE_NUMBER = re.compile(r"^\d{1,2}[.)]\s*")

Verses = dict[int, dict[int, list[Syllable]]]
"""A part's syllables, by the bar's index and by verse."""


def read_musicxml(data: bytes) -> Piece:
    root = parse_xml(data)
    parts = parts_of(root)
    bars = [Bar() for _ in range(max((len(part.findall("measure")) for part in parts), default=0))]
    _fill(bars, parts, {one.get("id"): one for one in root.iter("score-part")})
    for earlier, bar in zip([Bar(), *bars], bars, strict=False):
        bar.metre = bar.metre or earlier.metre
        bar.length = bar.length or (bar.metre or Metre(4, 4)).length
    mark_flow(bars, parts)
    work, movement = _name(root, "work/work-title"), _name(root, "movement-title")
    composer = _name(root, "identification/creator[@type='composer']") or _credit(root, "composer")
    title = movement or work or _credit(root, "title")
    return Piece(bars, title, composer, work if work != title else "")


def _fill(bars: Sequence[Bar], parts: Sequence[Element], listed: dict[str | None, Element]) -> None:
    from music21.musicxml.xmlToM21 import MusicXMLImporter

    sung, has_chords = list[Verses](), False
    for place, element in enumerate(parts):
        try:
            with warnings.catch_warnings(action="ignore"):
                score = MusicXMLImporter().xmlRootToScore(pruned(element, listed.get(element.get("id"))))
                reader = _PartReader(score.parts[0], element, place)
                reader.fill(bars, with_chords=not has_chords)
        except Exception as error:  # music21 meets bad values with errors of every kind
            cause = " ".join(str(error).split())[:80] or type(error).__name__
            raise NotationError(
                f"part {place + 1} cannot be read ({cause}); export the score again"
            ) from None
        sung.append(reader.verses)
        has_chords |= element.find("measure/harmony/root") is not None
    # Where several parts sing at once, the part with words in the most bars is taken.
    for verses in sorted(sung, key=len, reverse=True):
        numbers = sorted({number for own in verses.values() for number in own})
        ranks = {number: rank for rank, number in enumerate(numbers, 1)}
        for at, own in verses.items():
            bars[at].verses = bars[at].verses or {ranks[number]: sorted(own[number]) for number in own}


class _PartReader:
    def __init__(self, part: Any, element: Element, place: int) -> None:
        self.verses: Verses = defaultdict(lambda: defaultdict(list))
        self._part, self._measures = part, element.findall("measure")
        first = part.getInstrument()
        name = MELODY if element.find("measure/note/lyric/text") is not None else part.partName or ""
        self._instrument = Instrument(name, (first.midiProgram or 0) % 128, first.midiChannel == 9, place)
        self._chord: list[int] = []

    def fill(self, bars: Sequence[Bar], *, with_chords: bool) -> None:
        instruments, shift = list(self._part.getElementsByClass("Instrument")), 0
        for at, measure in enumerate(self._part.getElementsByClass("Measure")):
            while instruments and instruments[0].offset <= measure.offset:
                interval = instruments.pop(0).transposition
                shift = round(interval.semitones) if interval else 0
            bar, symbols, length = bars[at], {}, 0
            for offset, event in _events(measure):
                kinds = event.classSet
                if "ChordSymbol" in kinds:
                    symbols[offset] = _voiced(event, shift)
                elif "GeneralNote" in kinds:
                    length = max(length, offset + _ticks(event.quarterLength))
                    bar.notes += self._notes(event, offset, shift)
                    self._add_words(at, event, offset)
                elif "MetronomeMark" in kinds and (tempo := event.getQuarterBPM()):
                    bar.tempos.setdefault(offset, float(tempo))
                elif "TimeSignature" in kinds and event.numerator > 0:
                    bar.metre = bar.metre or Metre(event.numerator, event.denominator)
            if self._measures[at].find("*/duration") is not None:  # music21 fills an empty measure
                bar.length = max(bar.length, length)
            if with_chords:
                bar.notes += self._held_chords(symbols, max(bar.length, length))

    def _notes(self, event: Any, offset: int, shift: int) -> Iterator[Note]:
        length = _ticks(event.quarterLength)
        for note in getattr(event, "notes", [event]) if length and not event.isRest else ():
            is_tied = note.tie is not None and note.tie.type in ("stop", "continue")
            if hasattr(note, "pitch"):
                yield Note(self._instrument, offset, length, round(note.pitch.ps) + shift, is_tied)
            else:
                yield Note(self._instrument._replace(is_drum=True), offset, length, _ANY_DRUM, is_tied)

    def _add_words(self, at: int, event: Any, offset: int) -> None:
        for lyric in event.lyrics:
            last = lyric.components[-1] if lyric.isComposite else lyric
            if text := _VERSE_NUMBER.sub("", " ".join((lyric.text or "").replace("\u203f", " ").split())):
                goes_on = last.syllabic in ("begin", "middle") or text.endswith("-")
                self.verses[at][lyric.number].append(Syllable(offset, text.rstrip("-") + " " * (not goes_on)))

    def _held_chords(self, symbols: dict[int, list[int]], length: int) -> Iterator[Note]:
        """A chord lasts until the next symbol, and is struck again in each bar."""
        changes = sorted(({0: self._chord} | {max(0, tick): one for tick, one in symbols.items()}).items())
        for (start, pitches), (stop, _) in zip(changes, [*changes[1:], (length, [])], strict=True):
            yield from (Note(CHORDS, start, min(stop, length) - start, pitch) for pitch in pitches)
        self._chord = changes[-1][1]


def _events(measure: Any) -> Iterator[tuple[int, Any]]:
    for stream in (measure, *measure.voices):
        yield from ((_ticks(stream.elementOffset(event)), event) for event in stream.elements)


def _voiced(symbol: Any, shift: int) -> list[int]:
    if not symbol.pitches:
        return []
    upper = {(one.midi + shift - _LOWEST_CHORD_NOTE) % 12 + _LOWEST_CHORD_NOTE for one in symbol.pitches}
    return [(symbol.bass().midi + shift) % 12 + _LOWEST_BASS_NOTE, *sorted(upper)]


def _ticks(quarters: float) -> int:
    return max(0, round(quarters * QUARTER))


def _name(element: Element, path: str) -> str:
    text = " ".join(element.findtext(path, "").split())
    return "" if _PLACEHOLDER.fullmatch(text) else text


def _credit(root: Element, kind: str) -> str:
    credits = (one for one in root.iterfind("credit") if one.findtext("credit-type") == kind)
    return next((_name(one, "credit-words") for one in credits), "")
