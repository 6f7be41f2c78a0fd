"""Put a piece's bars in the order in which they are played.

The libraries unfold only the notes, but bar numbers and verses depend on the written bar and on the pass.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

from medley.notation.piece import MOST_BARS, Bar, NotationError, Piece, require_playable
from medley.notation.signs import Sign

MOST_SIGNS = 200
_JUMPS = {Sign.DA_CAPO, Sign.DAL_SEGNO}
_EXITS = {Sign.FINE, Sign.TO_CODA}


class Played(NamedTuple):
    bar: int
    """The bar's index in the piece."""
    turn: int
    """This is 1 when the passage is played for the first time."""


class _Passage(NamedTuple):
    body: range
    endings: list[range]
    times: int


def unfold(piece: Piece) -> list[Played]:
    if sum(bool(bar.signs) for bar in piece.bars) > MOST_SIGNS:
        raise NotationError(f"has signs for jumps in more than {MOST_SIGNS} bars; split the score")
    parts = piece.order or [range(len(piece.bars))]
    unfolded = cache(lambda part: _bounded(_with_jumps(piece.bars[part.start : part.stop])))
    order = _bounded(part[at] for part in parts for at in unfolded(part))
    played, counts = list[Played](), Counter[int]()
    for at in order:
        counts[at] += 1
        played.append(Played(at, played[-1].turn if played and piece.bars[at].endings else counts[at]))
    return played


def _bounded(order: Iterator[int]) -> list[int]:
    bars = list(islice(order, MOST_BARS + 1))
    require_playable(len(bars))
    return bars


def _with_jumps(bars: Sequence[Bar]) -> Iterator[int]:
    """Each jump is taken once, after the repeats around it. On the way back to it, nothing is repeated."""
    passages = list(_passages(bars))
    repeated = _bounded(at for passage in passages for at in _with_repeats(passage, bars))
    straight = [at for passage in passages for at in _once(passage, bars)]
    last_places = {at: place for place, at in enumerate(repeated)}
    first_places = {at: place for place, at in reversed(list(enumerate(repeated)))}
    reached = sorted(first_places)
    signed, place = [at for at, bar in enumerate(bars) if bar.signs], 0
    while place < len(repeated):
        yield (jump := repeated[place])
        is_due, place = last_places[jump] == place, place + 1
        if not is_due or (target := _target(bars, signed, jump)) is None:
            continue
        resume = jump + 1
        for at in islice(straight, bisect_left(straight, target), None):
            if at > jump and at in first_places:
                break
            yield at
            if coda := _coda(bars, signed, at, jump):
                resume = coda
            if coda or Sign.FINE in bars[at].signs:
                break
        # Music after the jump is played even after a Fine, since it can only be the next piece.
        following = bisect_left(reached, resume)
        place = max(place, first_places[reached[following]]) if following < len(reached) else len(repeated)


def _target(bars: Sequence[Bar], signed: list[int], jump: int) -> int | None:
    signs = bars[jump].signs
    if Sign.DAL_SEGNO in signs:
        return _nearest(
            bars, signed[: bisect_left(signed, jump + 1)][::-1], Sign.SEGNO, signs[Sign.DAL_SEGNO]
        )
    return 0 if Sign.DA_CAPO in signs else None


def _coda(bars: Sequence[Bar], signed: list[int], at: int, jump: int) -> int | None:
    """Return the coda to which bar `at` leads after the jump, if it does."""
    if Sign.TO_CODA not in bars[at].signs:
        return None
    return _nearest(bars, signed[bisect_left(signed, jump + 1) :], Sign.CODA, bars[at].signs[Sign.TO_CODA])


def _nearest(bars: Sequence[Bar], among: list[int], sign: Sign, name: str) -> int | None:
    marked = [at for at in among if sign in bars[at].signs]
    return min(marked, key=lambda at: bars[at].signs[sign] != name, default=None)


def _passages(bars: Sequence[Bar]) -> Iterator[_Passage]:
    """Divide the bars into passages that are repeated as a whole, or played once."""
    start = at = 0
    while at < len(bars):
        bar = bars[at]
        if at > start and (bar.opens_repeat or (bar.opens_section and _may_restart(bars[start], bar))):
            yield _Passage(range(start, at), [], 1)
            start = at
        if bar.endings:
            endings = _endings(bars, at)
            last = max(max(bars[one.start].endings) for one in endings)
            times = last + (len(endings) == 1 and bars[endings[0][-1]].times > 0)
            yield _Passage(range(start, at), endings, times)
            start = at = endings[-1].stop
            continue
        at += 1
        if bar.times:
            yield _Passage(range(start, at), [], bar.times)
            start = at
    yield _Passage(range(start, at), [], 1)


def _may_restart(first: Bar, bar: Bar) -> bool:
    return not first.opens_repeat and not bar.endings


def _endings(bars: Sequence[Bar], at: int) -> list[range]:
    endings, taken = list[range](), set[int]()
    while at < len(bars) and (passes := bars[at].endings) and not passes <= taken:
        stop = at + 1
        while stop < len(bars) and bars[stop].endings == passes and not bars[stop - 1].times:
            stop += 1
        endings.append(range(at, stop))
        taken, at = taken | passes, stop
    # A last ending is often left open, and would then swallow the next passage and its repeat sign.
    if len(endings) > 1 and bars[at - 1].times:
        for later in endings[-1][len(endings[0]) :]:
            bars[later].endings = frozenset()
        endings[-1] = endings[-1][: len(endings[0])]
    return endings


def _with_repeats(passage: _Passage, bars: Sequence[Bar]) -> Iterator[int]:
    is_lone = len(passage.endings) == 1 and not bars[passage.endings[0][-1]].times
    if is_lone:  # nothing leads back from it
        yield from range(passage.body.start, passage.endings[0].stop)
        return
    for turn in range(1, passage.times + 1):
        yield from passage.body
        for ending in passage.endings:
            if turn in bars[ending.start].endings:
                yield from ending
                if not bars[ending[-1]].times and _has(bars, ending, _JUMPS):
                    return  # the other endings are for the way back
                break


def _once(passage: _Passage, bars: Sequence[Bar]) -> Iterator[int]:
    yield from passage.body
    if endings := passage.endings:
        leaving = next((one for one in endings if _has(bars, one, _EXITS)), None)
        if leaving or len(endings) > 1 or not bars[endings[0][-1]].times:
            yield from leaving or endings[-1]


def _has(bars: Sequence[Bar], among: range, signs: set[Sign]) -> bool:
    return any(signs & bars[at].signs.keys() for at in among)


def settle_codas(bars: Sequence[Bar], at_ends: set[int]) -> None:
    """Read a coda sign before a jump as "To Coda", since one symbol marks both ends of that leap.

    `at_ends` has the bars whose sign follows a note. Any other sign stands on the bar line before its bar.
    """
    codas = [at for at, bar in enumerate(bars) if bar.signs.get(Sign.CODA) == ""]
    for at in codas:
        del bars[at].signs[Sign.CODA]
    jumps = [at for at, bar in enumerate(bars) if _JUMPS & bar.signs.keys()]
    answered = set[int]()
    for at in codas:
        has_jump = at in at_ends and bool(_JUMPS & bars[at].signs.keys())
        passed = bisect_left(jumps, at + has_jump)
        if passed and passed not in answered:
            answered.add(passed)
            bars[min(at + has_jump, len(bars) - 1)].signs[Sign.CODA] = ""
        else:
            bars[max(0, at - (at not in at_ends))].signs.setdefault(Sign.TO_CODA, "")
