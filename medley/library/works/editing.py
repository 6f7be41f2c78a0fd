"""Write down what the user says about works, and what listening has found."""

from collections.abc import Iterable, Mapping, Sequence

from medley.errors import LibraryError
from medley.library.names.from_files import as_text
from medley.library.names.works import leading
from medley.library.removing import entry_of, look_up, unknown_songs
from medley.library.shard import as_library_errors
from medley.library.snapshot import IndexSnapshot, open_snapshot
from medley_index.records import APART, Record
from medley_index.writer import open_writer

_MARK_LETTERS = 16


def join_songs(folders: Sequence[str], names: Sequence[str], work: str | None) -> list[str]:
    """Make the songs one work, and return their ids. Without a name, it keeps the first one that it had."""
    with open_snapshot(folders, with_damaged=True) as snapshot:
        songs = _named(snapshot, names)
        if work is None and len(songs) < 2:
            raise LibraryError(f"{', '.join(folders)}: one song is a work already; name two, or give --work")
        namesake = snapshot.find(as_text(work or ""))
        works = dict.fromkeys(song.work_id for song in (*songs, *filter(None, [namesake])))
        members = [one for own in works for one in _stored(snapshot, own)]
        ids = {one.song for one in members}
        names_had = (one.work for one in members if one.work == one.song or one.work not in ids)
        name = " ".join(as_text(work or "").split()) or next(filter(None, names_had), "")
    # Every version is told, so that the others stay together when one leaves. A learned one follows its song.
    told = [one for one in members if not (one.is_learned and one.work in ids - {one.song})]
    _change(folders, {one: {"work": name} for one in told} if name else _linked(told))
    return [one.song for one in songs]


def _linked(songs: Sequence[Record]) -> dict[Record, dict[str, str]]:
    """Return the changes that make a work with no name of its own."""
    return {one: {"work": "" if one == leading(songs) else leading(songs).song} for one in songs}


def separate_songs(folders: Sequence[str], names: Sequence[str]) -> list[str]:
    """Make each song a work of its own, whatever its tags or its sound say. Return their ids."""
    with open_snapshot(folders, with_damaged=True) as snapshot:
        songs, changes = _named(snapshot, names), dict[Record, dict[str, str]]()
        leaving = {one.song for one in songs}
        for song in songs:
            # The songs that the user had joined to it stay one work. What was learned of it goes with it.
            joined = [
                one
                for one in _stored(snapshot, song.work_id)
                if one.work == song.song and one.song not in leaving and not one.is_learned
            ]
            changes |= _linked(joined)
    _change(folders, changes | {song: {"work": "", "heard": APART} for song in songs})
    return [one.song for one in songs]


def keep_groups(folders: Sequence[str], heard: Iterable[Record], groups: Iterable[Sequence[Record]]) -> None:
    """Replace what is kept of listening to the songs `heard`. A group's mark is the same in every shard."""
    marks: dict[Record, str] = {}
    for group in groups:
        first = leading(group)
        marks |= dict.fromkeys(group, first.digest[:_MARK_LETTERS] + first.track)
    changed = (one for one in heard if one.heard not in (APART, marks.get(one, "")))
    _change(folders, {one: {"heard": marks.get(one, "")} for one in changed}, overrules=False)


def _named(snapshot: IndexSnapshot, names: Sequence[str]) -> list[Record]:
    found = look_up(snapshot, names)
    if unknown := [name for name, records in found.items() if not records]:
        raise unknown_songs([shard.folder for shard in snapshot.shards], unknown)
    return list(dict.fromkeys(one for records in found.values() for one in records))


def _stored(snapshot: IndexSnapshot, work: str) -> list[Record]:
    """Return the work's songs, each with the `work` that is stored and not the one that is settled."""
    members = [one for one in snapshot.songs_and_sheets if one.work_id == work]
    own = (snapshot.store_of(one).by_key(one.key) for one in members)
    return [one._replace(work=entry.work) for one, entry in zip(members, own, strict=True) if entry]


def _change(
    folders: Sequence[str], changes: Mapping[Record, Mapping[str, str]], *, overrules: bool = True
) -> None:
    for folder in folders if changes else ():
        with as_library_errors(), open_writer(folder) as writer, writer.database.transaction():
            for song, fields in changes.items():
                if (own := entry_of(writer, song)) and (overrules or own.heard != APART):
                    work, heard = fields.get("work", own.work), fields.get("heard", own.heard)
                    writer.put_record(own._replace(work=work, heard=heard))
