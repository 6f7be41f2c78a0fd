"""Medleys of one act's songs, and mixed ones, cut from other sequences of the songs in the Lakh filler."""

import json
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

from medley import Index
from scripts.corpus import medleys, output
from scripts.corpus.datasets import Folders
from scripts.corpus.drawing import generator
from scripts.corpus.works import Work
from scripts.training.material.arranging import read_song
from scripts.training.material.pairs import shared_passages
from scripts.training.material.songs import title_of

PIECES = 7
MEASURING, FITTING = range(2)
"""Each act serves only one of these, by a hash of its name."""


def acts(filler: Index, lakh: Path, use: int) -> Iterator[list[Work]]:
    """Yield PIECES works of each act that has so many indexed songs with another person's sequence."""
    by_act = defaultdict[Path, dict](dict)
    for song in filler.songs():
        if (path := Path(song.path)).parent.parent == lakh.resolve():
            by_act[path.parent].setdefault(title_of(path.name), (song.song, path))
    for folder, songs in sorted(by_act.items(), key=lambda act: zlib.crc32(act[0].name.encode()[::-1])):
        others = {title_of(path.name): path for path in sorted(folder.glob("*.*.mid"))}
        pairs = [(*songs[title], others[title]) for title in sorted(songs.keys() & others)]
        if zlib.crc32(folder.name.encode()) % 2 != use or len(pairs) < PIECES:
            continue
        works = []
        for song, indexed, other in pairs:
            if (
                (first := read_song(str(indexed)))
                and (second := read_song(str(other)))
                and shared_passages(first, second)
            ):
                works.append(Work(song, True, str(indexed), (f"lakh/{folder.name}/{other.name}",)))
            if len(works) == PIECES:
                yield works
                break


def medleys_of_acts(
    filler: Index, folders: Folders, work: Path, use: int, count: int
) -> dict[str, list[tuple[Path, Index]]]:
    """Return each kind's medleys with their index. Both kinds play the same works, and each lacks one."""
    if not (table := work / f"acts-{use}-{count}.json").exists():
        found = islice(acts(filler, folders.folder("lakh"), use), count)
        work.mkdir(parents=True, exist_ok=True)
        table.write_text(json.dumps([[vars(one) for one in works] for works in found]))
    found_acts = [[Work(**fields) for fields in works] for works in json.loads(table.read_text())]
    # Few acts have so many versions, so each is cut several times.
    own = list(islice(cycle(found_acts), count))
    mixed = [[own[(number + at) % len(own)][at] for at in range(PIECES)] for number in range(len(own))]
    songs, searches = filler.songs(), defaultdict(list)
    for kind, lineups in {"one act": own, "mixed": mixed}.items():
        for number, lineup in enumerate(lineups):
            lineup = [replace(one, indexed=at != number % PIECES) for at, one in enumerate(lineup)]
            if not (mix := work / f"{kind}-{use}-{count}" / f"{number:02}.wav").exists():
                made = medleys.remade(lineup, folders, generator(kind, use, number))
                output.write_audio(mix, made.samples, made.truth())
            titles, kept = (
                {title_of(one.reference) for one in lineup},
                {one.song for one in lineup if one.indexed},
            )
            twins = (song.path for song in songs if song.song not in kept and title_of(song.path) in titles)
            searches[kind].append((mix, filler.without(*twins)))
    return searches
