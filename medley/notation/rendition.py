"""Play written pieces into a MIDI file, and note where each written bar falls."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate, groupby
from typing import Any, NamedTuple, TypeVar

from medley.notation.piece import (
    DEFAULT_TEMPO,
    QUARTER,
    Bar,
    Instrument,
    Metre,
    NotationError,
    Note,
    Piece,
    Syllable,
    require_playable,
)
from medley.notation.unfolding import unfold

_Value = TypeVar("_Value")

VELOCITY = 80
TEMPOS = (4.0, 2000.0)
"""A tempo outside these quarter notes a minute is a mistake, and is ignored."""
_MOST_TICKS = 1 << 30
_UNITS, _MOST_BEATS = (1, 2, 4, 8, 16, 32, 64), 255
"""A MIDI time signature can hold only these."""
_HELD_BARS = 2
"""A verse that lacks words in up to this many bars is holding a syllable, and has not reached a refrain."""
_TIE_SLACK = 2
"""Rounding to ticks may part tied tuplets by this much."""


class PlayedBar(NamedTuple):
    start: int
    stop: int
    number: int | None
    is_upbeat: bool
    metre: Metre | None


class Rendition(NamedTuple):
    midi: bytes
    bars: tuple[PlayedBar, ...]
    """The bars in the order of playing, with times in the MIDI file's ticks."""
    title: str
    composer: str
    collection: str
    syllables: tuple[Syllable, ...]
    """The words as they are sung, then the verses that no pass reaches, timed where they are written."""
    more_words: str
    """The verses that are printed below the music."""


def render(pieces: Iterable[Piece]) -> Rendition:
    """Play the pieces one after another. Their bars are then numbered through, and the first names them."""
    player, first = _Player(), None
    for piece in pieces:
        player.play(piece)
        first = first or piece
    if first is None or not player.note_count:
        raise NotationError("the score has no notes that can be read; name a file with a tune")
    names, words = (first.title, first.composer, first.collection), "\n".join(player.more_words).strip()
    return Rendition(player.midi(), tuple(player.bars), *names, (*player.sung, *player.unsung), words)


class _Player:
    def __init__(self) -> None:
        self.bars: list[PlayedBar] = []
        self.sung: list[Syllable] = []
        self.unsung: list[Syllable] = []
        self.more_words: list[str] = []
        self.note_count = self._now = self._last_number = 0
        self._notes = defaultdict[Instrument, list[list[int]]](list)
        self._latest: dict[tuple[Instrument, int], list[int]] = {}
        self._tempos: dict[int, float] = {}
        self._metres: dict[int, Metre] = {}

    def play(self, piece: Piece) -> None:
        played, sung, starts = unfold(piece), set[int](), dict[int, int]()
        events = sum(_event_count(piece.bars[one.bar]) for one in played)
        require_playable(len(self.bars) + len(played), self.note_count + len(self.sung) + events)
        tempos = list(accumulate(piece.bars, _tempo_after, initial=DEFAULT_TEMPO))
        for at, turn in played:
            bar = piece.bars[at]
            starts.setdefault(at, self._now)
            # A jump goes back to the tempo of the place that it reaches.
            self._play_bar(bar, tempos[at])
            if verse := _verse(piece.bars, at, turn):
                self.sung += (Syllable(self._now + start, text) for start, text in bar.verses[verse])
                sung.add(verse)
            number = None if bar.number is None else self._last_number + bar.number
            self.bars.append(PlayedBar(self._now, self._now + bar.length, number, bar.is_upbeat, bar.metre))
            self._now += bar.length
        self._last_number += max((bar.number or 0 for bar in piece.bars), default=0)
        unsung = defaultdict[int, list[Syllable]](list)
        for at, first in starts.items():
            for verse in piece.bars[at].verses.keys() - sung:
                unsung[verse] += (
                    Syllable(first + start, text) for start, text in piece.bars[at].verses[verse]
                )
        self.unsung += (syllable for verse in sorted(unsung) for syllable in unsung[verse])
        self.more_words.append(piece.more_words)

    def _play_bar(self, bar: Bar, tempo: float) -> None:
        if self._now + max([bar.length, *(one.start + one.length for one in bar.notes)]) > _MOST_TICKS:
            raise NotationError("has notes or rests that last for days; check their lengths")
        self._tempos[self._now] = tempo
        self._tempos |= {self._now + tick: one for tick, one in _usable_tempos(bar)}
        if metre := _midi_metre(bar):
            self._metres[self._now] = metre
        for note in sorted(bar.notes, key=lambda one: one.start):
            self._strike(note)

    def _strike(self, note: Note) -> None:
        start, held = self._now + note.start, self._latest.get((note.instrument, note.pitch))
        if note.is_tied and held and abs(held[1] - start) <= _TIE_SLACK:
            held[1] = start + note.length
        elif 0 <= note.pitch < 128 and note.length > 0:
            self._latest[note.instrument, note.pitch] = held = [start, start + note.length, note.pitch]
            self._notes[note.instrument].append(held)
            self.note_count += 1

    def midi(self) -> bytes:
        import symusic

        score: Any = symusic.Score(QUARTER)
        for tick, tempo in _changes(self._tempos):
            score.tempos.append(symusic.Tempo(tick, tempo))
        for tick, metre in _changes(self._metres):
            score.time_signatures.append(symusic.TimeSignature(tick, *metre))
        for instrument, notes in self._notes.items():
            track: Any = symusic.Track(instrument.name, instrument.program, instrument.is_drum)
            for start, stop, pitch in notes:
                track.notes.append(symusic.Note(start, stop - start, pitch, VELOCITY))
            score.tracks.append(track)
        for tick, text in self.sung:
            score.tracks[0].lyrics.append(symusic.TextMeta(tick, text))
        return bytes(score.dumps_midi())


def _event_count(bar: Bar) -> int:
    return len(bar.notes) + len(bar.tempos) + sum(map(len, bar.verses.values()))


def _changes(values: dict[int, _Value]) -> list[tuple[int, _Value]]:
    return [next(run) for _, run in groupby(sorted(values.items()), key=lambda item: item[1])]


def _usable_tempos(bar: Bar) -> list[tuple[int, float]]:
    within = ((min(max(tick, 0), bar.length), one) for tick, one in sorted(bar.tempos.items()))
    return [(tick, one) for tick, one in within if TEMPOS[0] <= one <= TEMPOS[1]]


def _tempo_after(tempo: float, bar: Bar) -> float:
    return changes[-1][1] if (changes := _usable_tempos(bar)) else tempo


def _verse(bars: Sequence[Bar], at: int, turn: int) -> int | None:
    """Return the verse that a pass sings in this bar. A refrain has one line of words for every pass."""
    if turn in (bar := bars[at]).verses:
        return turn
    before, after = bars[max(0, at - _HELD_BARS) : at], bars[at + 1 : at + 1 + _HELD_BARS]
    is_held = all(any(turn in one.verses for one in side) for side in (before, after))
    first = min(bar.verses, default=None)
    return first if first and (bar.endings or (first < turn and not is_held)) else None


def _midi_metre(bar: Bar) -> Metre | None:
    """Return a time signature of the bar's real length, so that a sequencer's bar lines stay in step."""
    wholes = Fraction(bar.length, 4 * QUARTER)
    units = (unit for unit in _UNITS if unit >= (bar.metre.unit if bar.metre else 4))
    unit = next((unit for unit in units if (wholes * unit).denominator == 1), None)
    return Metre(int(wholes * unit), unit) if unit and 0 < wholes * unit <= _MOST_BEATS else None
