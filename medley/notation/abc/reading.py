"""Turn an ABC tune into a piece."""

import re
from bisect import bisect
from collections.abc import Sequence
from itertools import pairwise

from medley.notation.abc.abc2midi import hear
from medley.notation.abc.book import FIELD, TuneText
from medley.notation.abc.fields import metre_in, order_in
from medley.notation.abc.text import plain_text
from medley.notation.abc.voice import Voice, settings_in
from medley.notation.piece import MELODY, QUARTER, Bar, Instrument, NotationError, Note, Piece, Syllable
from medley.notation.unfolding import settle_codas

MOST_VOICES = 64
REEL_TEMPO = 180.0
"""Reels seldom state a tempo. They are played at nearly twice the default, which a search barely reaches."""
_INLINE_VOICE = re.compile(r"\[V:([^\]\[]*)\]")
_LATENESS = 1
"""abc2midi starts each note this many ticks late, and so shortens it."""
_SHORT_UNIT_BELOW = 3 * QUARTER
"""Without an L: field, a note is a sixteenth in bars shorter than this, and an eighth in others."""


def read_tune(tune: TuneText) -> Piece:
    key = next((at for at, line in enumerate(tune.lines) if line.startswith("K:")), None)
    if key is None:
        raise NotationError("has no K: line before its music; add one")
    header = [(line[0], line[2:].strip()) for line in tune.lines[: key + 1]]
    voices = [voice for voice in _Voices(header).read(tune.lines[key + 1 :]) if voice.bars]
    if not voices:
        raise NotationError("the score has no notes that can be read; name a file with a tune")
    # The first voice gives the bars and their order, unless it ends before another.
    lead = max(voices, key=lambda voice: len(voice.bars))
    singer = max([lead, *voices], key=lambda voice: len(voice.syllables))
    starts: list[int] = []
    for voice in sorted(voices, key=lambda voice: voice is not lead):
        is_tune = voice is singer and (len(voices) == 1 or bool(voice.syllables))
        starts = _fill(
            lead.bars, starts, voice, voices.index(voice), is_tune=is_tune, is_sung=voice is singer
        )
    settle_codas(lead.bars, lead.late_codas)
    _number(lead.bars)
    fields = dict(header)
    if lead.bars[0].metre == (2, 2) or "reel" in fields.get("R", "").lower():
        lead.bars[0].tempos.setdefault(0, REEL_TEMPO)
    composers = [plain_text(line[2:]) for line in tune.lines[: key + 1] if line.startswith("C:")]
    words = "\n".join(plain_text(line[2:]) for line in tune.lines if line.startswith("W:")).strip()
    order = _order(order_in(fields.get("P", "")), lead)
    return Piece(lead.bars, tune.title, next(iter(composers), ""), order=order, more_words=words)


class _Voices:
    """This hands each line to its voice. Every voice starts with the fields of the header."""

    def __init__(self, header: Sequence[tuple[str, str]]) -> None:
        self._header, self._voices = header, dict[str, Voice]()
        self._shared: list[tuple[str, str]] = []
        self._own: dict[str, list[tuple[str, str]]] = {}
        name = None
        for field, value in header:
            if field == "V":
                name = _name_of(value)
            if name is not None and field in "VI":
                self._own.setdefault(name, []).append((field, value))
            elif field in "MLQI":
                self._shared.append((field, value))
        self._name = next(iter(self._own), "1")

    def read(self, lines: Sequence[str]) -> list[Voice]:
        goes_on = False
        for line in lines:
            if field := FIELD.match(line):
                self._read_field(field[1], field[2])
                continue
            for place, piece in enumerate(_INLINE_VOICE.split(line)):
                if place % 2:
                    self._read_field("V", piece)
                elif piece.strip():
                    self._voice().start_line(goes_on=goes_on)
                    self._voice().read_music(piece)
            goes_on = line.endswith("\\")
        for voice in self._voices.values():
            voice.close_bar()
        return list(self._voices.values())

    def _read_field(self, field: str, value: str) -> None:
        if field == "V":
            self._name = _name_of(value)
        # A part's label applies to all voices, and mostly stands after the last voice of the part before.
        for voice in [self._voice(), *self._voices.values()][: None if field == "P" else 1]:
            _tell(voice, field, value)

    def _voice(self) -> Voice:
        if self._name not in self._voices:
            if len(self._voices) == MOST_VOICES:
                raise NotationError(f"has more than {MOST_VOICES} voices; split the score")
            fields = dict(self._header)
            metre = metre_in(fields.get("M", ""))
            unit = 16 if metre and metre.length < _SHORT_UNIT_BELOW else 8
            head = f"X:1\nM:4/4\nL:1/{unit}\nK:{settings_in(fields['K']).strip() or 'C'}\nV:1\n"
            voice = self._voices[self._name] = Voice(text=[head])
            for field, value in [*self._shared, *self._own.get(self._name, [])]:
                _tell(voice, field, value)
        return self._voices[self._name]


def _name_of(value: str) -> str:
    return next(iter(value.split()), "1")


def _tell(voice: Voice, field: str, value: str) -> None:
    if field != "V":
        voice.read_field(field, value)
    elif settings := settings_in(value.strip().removeprefix(_name_of(value))).strip():
        voice.text.append(f"\nV:1 {settings}\n")


def _fill(
    bars: Sequence[Bar], starts: list[int], voice: Voice, place: int, *, is_tune: bool, is_sung: bool
) -> list[int]:
    """Put the voice's notes into the bars, and return where these start. The first voice settles that."""
    syllables = voice.syllables if is_sung else []
    tracks, ticks = hear(voice.text, {*voice.ends, *voice.tempos, *(mark for mark, *_ in syllables)})
    if not starts:
        starts = [0, *(ticks[mark] for mark in voice.ends[:-1])]
        for bar, start, mark in zip(bars, starts, voice.ends, strict=True):
            bar.length = ticks[mark] - start

    def located(tick: int) -> tuple[Bar, int]:
        at = bisect(starts, tick) - 1
        return bars[at], tick - starts[at]

    for number, track in enumerate(tracks):
        name = MELODY if is_tune and number == 0 else ""
        instrument = Instrument(name, track.program, track.is_drum, place + number * MOST_VOICES)
        for note in track.notes:
            bar, start = located(max(0, note.time - _LATENESS))
            bar.notes.append(Note(instrument, start, note.duration + _LATENESS, note.pitch))
    for mark, tempo in voice.tempos.items():
        bar, start = located(ticks[mark])
        bar.tempos[start] = tempo
    for mark, verse, text in syllables:
        bar, start = located(ticks[mark])
        bar.verses.setdefault(verse, []).append(Syllable(start, text))
    return starts


def _number(bars: Sequence[Bar]) -> None:
    """Count the bars. A short bar that opens a section, or completes the bar before, is an upbeat."""
    count = 0
    for at, bar in enumerate(bars):
        if not bar.endings and at + 1 < len(bars):
            is_second_half = at > 0 and not bars[at - 1].is_upbeat and bar.completes(bars[at - 1])
            bar.is_upbeat = bar.is_short and (at == 0 or bar.opens_section or is_second_half)
        if not bar.is_upbeat:
            bar.number = count = count + 1


def _order(letters: str, voice: Voice) -> list[range]:
    """Return the bars of each part in turn. An order that names a missing part is ignored."""
    edges = [*sorted(voice.labels), len(voice.bars)]
    parts: dict[str, range] = {}
    for start, stop in pairwise(edges):
        parts.setdefault(voice.labels[start], range(start, stop))
    return (
        [range(edges[0]), *map(parts.__getitem__, letters)] if letters and set(letters) <= set(parts) else []
    )
