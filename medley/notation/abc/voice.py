"""Divide one voice of a tune into bars, and write its notes out for abc2midi.

abc2midi gets the notes once through, with nothing that it could repeat, include or write. It reports neither
bars nor the notes that words belong to, so each of these gets a mark, whose time is read back.
"""

import re
from dataclasses import dataclass, field

from medley.notation.abc.fields import metre_in, tempo_in
from medley.notation.abc.text import aligned
from medley.notation.piece import Bar, Metre, NotationError, require_playable
from medley.notation.signs import Sign, passes_in, sign_in

_LENGTH = r"[0-9]*+/*+[0-9]*+"
_NOTE = rf"(?:[_^=]{{1,2}}[0-9/]{{0,7}})?[A-Ga-g][,']*{_LENGTH}"
_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"'
    r"|\[(?P<field>[A-Za-z]):(?![|:])(?P<value>[^\]\[]*)\]"
    rf"|(?P<chord>\[(?![|0-9])[^\]\[|]*\]{_LENGTH}|\+(?!f+\+)(?:{_NOTE}){{2,8}}\+)"
    r"|(?P<decoration>![^!\s|]*!|\+[^+\s|]*\+|[SO])"
    r"|\{[^{}|]*\}"
    r"|(?P<line>(?:\[|:{1,9} ?)?\|[|\]]*:*|::+)"
    r"|(?:\[|(?<=\|))(?P<ending>[0-9](?:[,-]?[0-9])*)"
    rf"|(?P<note>{_NOTE})|(?P<rest>[zx]{_LENGTH})|[ZX](?P<bars>[0-9]*)"
    r"|(?P<other>\([2-9](?::[0-9]?){0,2}|<{1,3}|>{1,3}|[&-])"
)
_ORNAMENT = re.compile(r'"[^"]*"|![^!]*!')
_MICROTONE = re.compile(r"(?<=[_^=])[0-9/]+")
_CHORD_SYMBOL = re.compile(r"[A-G][#b]?(?:maj|min|dim|aug|sus|add|[mM0-9+#b-]){0,6}(?:/[A-Ga-g][#b]?)?")
_CHORD_SPELLINGS = str.maketrans({"\u266f": "#", "\u266d": "b", "\u00b0": "dim", " ": None})
_DIRECTIVE = re.compile(
    r"MIDI[ =]+((?:program|channel|r?transpose|chordprog|bassprog)(?: +-?[0-9]{1,3}){1,2}|gchordo(?:n|ff))\b"
)
_ACCIDENTALS = re.compile(r"propagate-accidentals (not|octave|pitch)")
_SHORTHANDS = {"S": "segno", "O": "coda"}
MOST_VERSES = 50
_LONGEST_VALUE = 200
_IMPOSSIBLE_LENGTH = re.compile(r"[0-9]{4}|/{9}|/0")
_SPARE_SYLLABLES = 4
"""A line of words may be this much too long for its line of music by mistake."""


@dataclass
class Voice:
    metre: Metre | None = None
    text: list[str | int] = field(default_factory=list)
    """The music for abc2midi. A number stands for the mark with that number."""
    marks: int = 0
    bars: list[Bar] = field(default_factory=list)
    ends: list[int] = field(default_factory=list)
    """The mark at the end of each bar."""
    tempos: dict[int, float] = field(default_factory=dict)
    syllables: list[tuple[int, int, str]] = field(default_factory=list)
    """The mark, the verse and the text of each syllable."""
    labels: dict[int, str] = field(default_factory=dict)
    """The letter of the part that starts at a bar."""
    late_codas: set[int] = field(default_factory=set)
    """The bars in which a coda sign follows a note."""
    _bar: Bar = field(default_factory=Bar)
    _is_begun: bool = False
    _is_overlaid: bool = False
    _unsung: list[tuple[int, int]] = field(default_factory=list)
    """The mark and the bar of each note since the last words."""
    _waiting: list[Sign] = field(default_factory=list)
    _line_start: int = 0
    _verse: int = 0

    def read_field(self, name: str, value: str) -> None:
        if name == "w":
            self._read_words(value)
            return
        value = value[:_LONGEST_VALUE].strip()
        if name == "M":
            self.metre = metre_in(value)
            self.text.append(f"[M:{'/'.join(map(str, self.metre or Metre(4, 4)))}]")
        elif name == "L" and re.fullmatch(r"1(/[1-9][0-9]{0,2})?", value := value.replace(" ", "")):
            self.text.append(f"[L:{value if '/' in value else '1/1'}]")
        elif name == "K" and value:
            self.text.append(f"[K:{settings_in(value)}]")
        elif name == "Q" and (tempo := tempo_in(value)):
            self.tempos[self._mark()] = tempo
        elif name == "P" and re.fullmatch(r"[A-Z]\b(?!\.[CS]).*", value):
            self.close_bar()
            self.labels[len(self.bars)] = value[0]
            self._bar.opens_section, self._bar.endings = True, frozenset()
        elif name == "P":
            self._read_sign(value)
            self._place_signs(is_before_note=False)
        elif name == "I" and (directive := _DIRECTIVE.match(value)):
            self.text.append(f"\n%%MIDI {directive[1]}\n")
        elif name == "I" and (directive := _ACCIDENTALS.match(value)):
            self.text.append(f"\n%%{directive[0]}\n")

    def start_line(self, *, goes_on: bool) -> None:
        if self._verse:
            self._unsung, self._verse, self._line_start = [], 0, 0
        elif not goes_on:
            self._line_start = len(self._unsung)
        if not self._is_begun:  # a sign after a line's last bar line
            self._place_signs(is_before_note=False)

    def read_music(self, line: str) -> None:
        for token in _TOKEN.finditer(line):
            if token["field"]:
                self.read_field(token["field"], token["value"])
            elif token["quoted"]:
                self._read_quoted(token["quoted"])
            elif token["decoration"]:
                self._read_sign(_SHORTHANDS.get(token[0], token[0].strip("!+")))
            elif token["line"]:
                self._read_bar_line(token[0])
            elif token["ending"]:
                self.close_bar()
                self._bar.endings = passes_in(token["ending"])
            elif token["bars"] is not None:
                self._rest_for(int(token["bars"][:9] or 1))
            elif token["chord"]:
                inside, _, length = _ORNAMENT.sub("", token[0][1:]).replace("+", "]").rpartition("]")
                if notes := "".join(re.findall(f"{_NOTE}-?", inside)):
                    self._add(f"[{notes}]{length}", is_sung=True)
            elif token["note"] or token["rest"]:
                self._add(token[0], is_sung=bool(token["note"]))
            elif token["other"]:
                self._is_overlaid |= token[0] == "&"
                self.text.append(token[0])

    def close_bar(self) -> None:
        self._place_signs(is_before_note=False)
        if self._is_begun:
            self.text.append("|")
            self.ends.append(self._mark())
            self.text.append("\n")
            self.bars.append(self._bar)
            self._bar, self._is_begun, self._is_overlaid = Bar(endings=self._bar.endings), False, False

    def _mark(self) -> int:
        require_playable(len(self.bars), self.marks)
        self.text.append(self.marks)
        self.marks += 1
        return self.marks - 1

    def _add(self, music: str, *, is_sung: bool = False) -> None:
        music = _MICROTONE.sub("", music)
        if _IMPOSSIBLE_LENGTH.search(music) or len(music) > _LONGEST_VALUE:
            raise NotationError(
                f"bar {len(self.bars) + 1} has a note of impossible length ({music[:20]}); mend it"
            )
        self._place_signs(is_before_note=True)
        if is_sung and not self._is_overlaid:
            self._unsung.append((self._mark(), len(self.bars)))
        self._bar.metre, self._is_begun = self.metre, True
        self.text.append(music)

    def _rest_for(self, bars: int) -> None:
        require_playable(len(self.bars) + bars)
        for bar in range(bars):
            if bar:
                self.close_bar()
            self._add("Z")

    def _read_bar_line(self, line: str) -> None:
        self.close_bar()
        before, after = (len(line) - len(rest) for rest in (line.lstrip(":"), line.rstrip(":")))
        if before and self.bars:
            self.bars[-1].times = before + 1 if "|" in line else 2
        if line != "|":
            self._bar.endings = frozenset()
            self._bar.opens_repeat |= after > 0
            self._bar.opens_section = True

    def _read_quoted(self, text: str) -> None:
        symbol = _CHORD_SYMBOL.fullmatch(text.translate(_CHORD_SPELLINGS).partition("(")[0].partition(";")[0])
        if symbol:
            self.text.append(f'"{symbol[0]}"')
        else:
            self._read_sign(text.lstrip("^_<>@"))

    def _read_sign(self, text: str) -> None:
        if sign := sign_in(text):
            self._waiting.append(sign)

    def _place_signs(self, *, is_before_note: bool) -> None:
        """A sign belongs to the note or the bar line that follows it."""
        waiting, self._waiting = self._waiting, []
        for sign in waiting:
            is_at_start = sign in (Sign.SEGNO, Sign.CODA)
            if sign is Sign.SEGNO and self._is_begun and not is_before_note:
                self._waiting.append(sign)
            elif self._is_begun or is_before_note or is_at_start or not self.bars:
                self._bar.signs[sign] = ""
                if sign is Sign.CODA and self._is_begun:
                    self.late_codas.add(len(self.bars))
            else:
                self.bars[-1].signs[sign] = ""

    def _read_words(self, line: str) -> None:
        """Words belong to the line of music above them. If too many, they follow the last words."""
        self._verse += 1
        if self._verse > MOST_VERSES:
            return
        for notes in (self._unsung[self._line_start :], self._unsung):
            syllables = list(aligned(line, [bar for _, bar in notes]))
            if len(syllables) <= len(notes) + _SPARE_SYLLABLES:
                break
        for place, text in syllables if notes else ():
            self.syllables.append((notes[min(place, len(notes) - 1)][0], self._verse, text))


def settings_in(value: str) -> str:
    """Return the value of a K: or V: field without names, and without signs that could end the field."""
    return re.sub(r'\w+="[^"]*"|[^\w #^=+,\'/-]', "", value[:_LONGEST_VALUE], flags=re.ASCII)
