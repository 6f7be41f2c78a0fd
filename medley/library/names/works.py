"""Settle each song's work from the user's word, ISWC tags and listening, in that order."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from medley_index.records import APART, Record

_ISWC = re.compile(r"T(\d{3})(\d{3})(\d{3})(\d)")


def iswc_of(record: Record) -> str:
    """Return the song's ISWC in its standard form, or "" if its tag is missing, mistyped or a placeholder."""
    if "iswc" not in record.tags:
        return ""
    code = _ISWC.fullmatch(re.sub(r"^ISWC|[\W_]", "", record.tag_values().get("iswc", "").upper()))
    if code is None or not int("".join(code.groups()[:3])):
        return ""
    *digits, check = map(int, "".join(code.groups()))
    is_valid = (1 + sum(place * digit for place, digit in enumerate(digits, 1)) + check) % 10 == 0
    return "T-{}.{}.{}-{}".format(*code.groups()) if is_valid else ""


def is_iswc(work: str) -> bool:
    """Return whether a work's id is an ISWC in its standard form."""
    return bool(re.fullmatch(r"T-\d{3}\.\d{3}\.\d{3}-\d", work))


def leading(records: Iterable[Record]) -> Record:
    """Return the song whose id a work takes. The shortest id has no ending such as ".2" or "(live)"."""
    return min(records, key=lambda one: (one.is_learned, len(one.song), one.song))


def settled_works(songs: Mapping[str, Record]) -> dict[str, str]:
    """Return the work of each song that may have one besides its own id. `songs` has them all by id."""
    known = [one for one in songs.values() if one.work or one.heard or "iswc" in one.tags]
    known += {songs[one.work] for one in known if one.work in songs} - set(known)
    works = {
        one.song: _Work([one], _given_name(one, songs), iswc_of(one) * (one.heard != APART))
        for one in sorted(known)
    }
    by_name, by_code, by_mark = (
        _sharing((label(work), work.songs[0]) for work in works.values())
        for label in (lambda work: work.name, lambda work: work.code, lambda work: _mark(work.songs[0]))
    )
    linked = [[one, songs[one.work]] for one in known if one.work in songs]
    for groups, heeded in (([*linked, *by_name], ()), (by_code, ("name",)), (by_mark, ("name", "code"))):
        for members in groups:
            first = leading(members)
            for one in members:
                _join(works, works[first.song], works[one.song], heeded)
    ids, taken = dict[str, str](), set[str]()
    for work in dict.fromkeys(works.values()):
        # Works that the user has told apart may have one ISWC, and need different ids.
        taken.add(name := work.name or (work.code not in taken and work.code) or leading(work.songs).song)
        ids |= dict.fromkeys((one.song for one in work.songs), name)
    return ids


@dataclass(eq=False)
class _Work:
    songs: list[Record]
    name: str
    """The name that the user gave it, or ""."""
    code: str


def _given_name(song: Record, songs: Mapping[str, Record]) -> str:
    """The id of another song is a link to that song, and no name."""
    return "" if song.work in songs and song.work != song.song else song.work


def _mark(song: Record) -> str:
    return "" if song.heard == APART else song.heard


def _sharing(labelled: Iterable[tuple[str, Record]]) -> list[list[Record]]:
    groups = defaultdict(list)
    for label, song in labelled:
        groups[label].append(song)
    return [songs for label, songs in groups.items() if label]


def _join(works: dict[str, _Work], ours: _Work, theirs: _Work, heeded: tuple[str, ...]) -> None:
    """Make two works one, unless they differ in a field that must be heeded."""
    if ours is theirs or any(len({getattr(ours, one), getattr(theirs, one)} - {""}) > 1 for one in heeded):
        return
    ours.songs += theirs.songs
    ours.name, ours.code = ours.name or theirs.name, ours.code or theirs.code
    works.update(dict.fromkeys((one.song for one in theirs.songs), ours))
