"""Decide which of the truth's songs each row of a timeline means: by id, by work, or by a typed name."""

import re
import warnings
from collections import defaultdict
from enum import IntEnum
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from rapidfuzz.fuzz import ratio

from medley.errors import MedleyWarning
from medley.evaluation.measure import Playing
from medley.evaluation.reading import Naming, Row, Side
from medley.export.text import one_line
from medley.library.names.from_files import title_and_artist
from medley.library.names.parts import folded, people_in
from medley.lists.entries import DASH
from medley.lists.text import BRACKETED

_UNKNOWN = re.compile(r"[(\[]?(\?+|unknown( song)?|no music|id( - id)?)[)\]]?", re.IGNORECASE)
"""People type these for what they cannot name."""
_NEAR_SPELLING = 85
"""Titles that agree by this percentage may be one title with a typo."""
_NAMES_KEPT = 4096


class Likeness(IntEnum):
    NONE = 0
    BARE_TITLE = 1
    """One title is the other without its brackets."""
    TITLE = 2
    WHOLE_NAME = 3
    ID = 4


class _Spellings(NamedTuple):
    """The ways to write a song's name, each reduced to the letters that everyone types alike."""

    wholes: frozenset[str]
    titles: frozenset[str]
    bare_titles: frozenset[str]
    people: frozenset[str]


def as_songs(truth: Side, timeline: Side) -> tuple[list[Playing], list[Playing]]:
    """Return both sides' rows, with a row of the timeline under the true song that it means, if any."""
    namings = list(dict.fromkeys(row.naming for row in timeline.rows))
    songs = _true_songs(truth.rows, namings)
    meant = _meant_songs(songs, namings)
    true_rows = defaultdict(list)
    for row in truth.rows:
        if row.naming in songs:
            true_rows[songs[row.naming]].append(row)

    def song_of(row: Row) -> str | tuple[str]:
        # A song that the truth lacks is wrapped, so that it cannot pass for a true song of the same name.
        stray = (row.naming.song,)
        return max(meant[row.naming], key=lambda song: _overlap(row, true_rows[song]), default=stray)

    _warn_of_near_names(truth.path, songs, meant)
    return (
        [(song, row.start, row.end) for song, rows in true_rows.items() for row in rows],
        [
            (song_of(row), row.start, row.end)
            for row in timeline.rows
            if meant[row.naming] or not _is_unknown(row.naming)
        ],
    )


def likeness(first: Naming, second: Naming) -> Likeness:
    """Two ids must be equal, because two songs may share a title. A typed name need only read alike."""
    if first.song == second.song and (
        first.artist == second.artist or not (first.is_typed and second.is_typed)
    ):
        return Likeness.ID
    if not (first.is_typed or second.is_typed):
        return Likeness.NONE
    one, other = _spellings(first), _spellings(second)
    if one.wholes & other.wholes:
        return Likeness.WHOLE_NAME
    if one.people and other.people and not one.people & other.people:
        return Likeness.NONE
    if one.titles & other.titles:
        return Likeness.TITLE
    is_bare = one.titles & other.bare_titles or one.bare_titles & other.titles
    return Likeness.BARE_TITLE if is_bare else Likeness.NONE


def _true_songs(rows: list[Row], found: list[Naming]) -> dict[Naming, str]:
    """Return the song of each naming in the truth. Versions of a work, and spellings of a name, are one."""
    songs, by_work = dict[Naming, str](), dict[str, str]()
    # The fuller names come first, so that a title alone can join the one song that has it.
    for naming in sorted(
        dict.fromkeys(row.naming for row in rows), key=lambda one: (one.is_typed, not one.artist)
    ):
        if _is_unknown(naming) and not any(likeness(naming, one) for one in found if not one.is_typed):
            continue
        alike = _likest(naming, songs, Likeness.TITLE)
        song = alike[0] if len(alike) == 1 else _label(naming)
        songs[naming] = by_work.setdefault(naming.work, song) if naming.work else song
    return songs


def _meant_songs(songs: dict[Naming, str], found: list[Naming]) -> dict[Naming, list[str]]:
    """Return the true songs that each found naming may mean: those that it names, then those of its work."""
    named = {naming: _likest(naming, songs, Likeness.BARE_TITLE) for naming in found}
    by_work = defaultdict[str | None, list[str]](list)
    for naming, song in songs.items():
        by_work[naming.work or naming.song].append(song)
        by_work[naming.song].append(song)
    # The truth seldom states works, but a row that names a true song tells that song's work.
    for naming, own in named.items():
        if naming.work:
            by_work[naming.work] += own
    return {
        one: list(dict.fromkeys(own + by_work[one.song] + by_work[one.work])) for one, own in named.items()
    }


def _likest(naming: Naming, songs: dict[Naming, str], least: Likeness) -> list[str]:
    """Return the songs that are most like the naming, if they reach `least`."""
    fits = [(likeness(naming, other), song) for other, song in songs.items()]
    best = max([least, *(fit for fit, _ in fits)])
    return list(dict.fromkeys(song for fit, song in fits if fit == best))


@lru_cache(_NAMES_KEPT)
def _spellings(naming: Naming) -> _Spellings:
    # A slash in a typed name is no folder, and any dash parts the artist from the title.
    typed = re.sub(rf"\s{DASH}\s", " - ", _label(naming)).replace("/", "\N{DIVISION SLASH}")
    readings = {title_and_artist(typed if naming.is_typed else naming.song)}
    if naming.artist or naming.title != naming.song:
        readings.add((naming.title, naming.artist))
    with_artists = [(title, artist) for title, artist in readings if artist]
    wholes = {f"{one} {other}" for pair in with_artists for one, other in (pair, pair[::-1])}
    # A label tells two songs of one name apart by adding the id.
    wholes.add(typed if naming.is_typed else f"{naming.artist} {naming.title} {naming.song}")
    titles = {naming.title, *(title for title, _ in readings)}
    # "Help - Live" reads as an artist and a title, and "abba/help" as a title, but either may be whole.
    wholes |= {name for name in (naming.title, naming.song) if " - " in name or "/" in name}
    return _Spellings(
        _folded(wholes),
        _folded(titles),
        _folded({re.sub(BRACKETED, "", title) for title in titles}),
        frozenset(person for _, artist in with_artists for person in people_in(artist)),
    )


def _folded(names: set[str]) -> frozenset[str]:
    return frozenset(map(folded, names)) - {""}


def _label(naming: Naming) -> str:
    is_title_alone = naming.is_typed and naming.artist and naming.song == naming.title
    return f"{naming.artist} - {naming.title}" if is_title_alone else naming.song


def _is_unknown(naming: Naming) -> bool:
    return naming.is_typed and bool(_UNKNOWN.fullmatch(naming.song.strip()))


def _overlap(row: Row, others: list[Row]) -> float:
    return sum(max(0.0, min(row.end, other.end) - max(row.start, other.start)) for other in others)


def _warn_of_near_names(path: str, songs: dict[Naming, str], meant: dict[Naming, list[str]]) -> None:
    """A typo in the truth would otherwise look like a fault of the search."""
    settled = {song for own in meant.values() for song in own}
    strays = [naming for naming, own in meant.items() if not own]
    for naming, song in songs.items():
        if song not in settled and (stray := next((one for one in strays if _is_near(naming, one)), None)):
            message = (
                f"{path or 'the truth'}: '{song}' and the timeline's '{_label(stray)}' count as two songs; "
                "if they are one, write the timeline's name in the truth"
            )
            warnings.warn(one_line(message), MedleyWarning, stacklevel=2)
            settled.add(song)


def _is_near(first: Naming, second: Naming) -> bool:
    """Only a typed name can have a typo. An id may still be a title that was put in the wrong field."""
    least = _NEAR_SPELLING if first.is_typed or second.is_typed else 100
    return any(ratio(*pair) >= least for pair in product(_spellings(first).titles, _spellings(second).titles))
