"""The crowd of other songs in a large index: real recordings, and Lakh's MIDI files as filler.

None of them may hold a work that the medleys play, since naming it would be right and count as wrong. Titles
do not tell, so each work is sought in the crowd, and the songs that share its tune and backing are left out.
"""

import json
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from medley import Index
from medley.features import extract
from medley.features.types import MELODY
from medley.library import IndexSnapshot
from medley.search.alignment import aligned_chroma
from medley.search.context import open_search
from medley.search.frame_decoder import resolve_each_song
from medley.search.options import CLIP
from medley.search.retrieve import align_chunk
from medley.search.retrieve.chunks import chunk_runs
from medley.search.retrieve.shortlist import shortlist_for
from medley.similarity.chroma import agreement, note_changes
from scripts.corpus.datasets import Folders
from scripts.corpus.works import Work, table
from scripts.training.material.songs import benchmark_titles, is_benchmark_song, title_of

SIZES = (100, 1000, 10000)
_REAL_RIVALS = "real-rivals"
"""Training reads the folders named filler-*, and no model may be fitted on these recordings."""
OWN_SONGS = 60
"""A set has about this many songs of its own."""
HELD_BACK = ("066", "106", "275", "335", "527", "781", "830")
"""These clips of the mood set are held back, like its works that have a MIDI file."""
SAME_WORK_Q, SAME_TUNE = 60.0, 0.3
"""A song holds the work if one alignment reaches this Q, and the melodies along it agree this well."""
BEYOND_CHANCE_Q = 150.0
"""Above this Q the melodies need not agree, since a score may lack its tune. Shared chords stay below it."""


def filler(lakh: Path) -> list[Path]:
    """Return a file of every title, then other artists' songs of the same name, then second versions."""
    excluded, seen, ranked = benchmark_titles(), {}, []
    for path in sorted(lakh.glob("*/*.mid"), key=lambda path: zlib.crc32(bytes(path.relative_to(lakh)))):
        if not is_benchmark_song(path, excluded):
            artists = seen.setdefault(title_of(path.name), [])
            artist = frozenset(re.findall(r"\w+", path.parent.name.lower()))
            ranked.append((bool(artists) + (artist in artists), len(ranked), path))
            artists.append(artist)
    return [path for _, _, path in sorted(ranked)]


def played_clips() -> list[str]:
    return [Path(work.versions[0]).stem for work in table()["scores"]]


def free_files(mood: Path, pattern: str) -> list[Path]:
    """Return the mood set's clips or lyrics that are not held back."""
    taken = {*HELD_BACK, *(path.stem for path in mood.glob("MIDIs/*")), *played_clips()}
    return [path for path in sorted(mood.glob(pattern)) if path.stem not in taken]


def recordings(folders: Folders) -> list[Path]:
    emotify = sorted(folders.folder("emotify").glob("*/*.mp3"))
    return [*free_files(folders.folder("mood"), "Audio/*.mp3"), *emotify]


def crowd(work: Path, size: int, folders: Folders) -> Index:
    """Return a crowd that fills a set's index up to one of SIZES. The largest has the recordings too."""
    files, shards, held = filler(folders.folder("lakh")), [], OWN_SONGS
    for songs in SIZES[: SIZES.index(size) + 1]:
        shards.append(work / f"filler-{songs}")
        _grow(shards[-1], folders.folder("lakh"), files, songs - held)
        held = songs
    if size == SIZES[-1]:
        shards.append(work / _REAL_RIVALS)
        Index(shards[-1]).add(*recordings(folders))
    return Index(*shards)


def kept_crowd(work: Path, works: Iterable[Work]) -> Index:
    """Return the largest crowd as `scale` has left it, less the songs that hold these works."""
    shards = [*(work / f"filler-{songs}" for songs in SIZES), work / _REAL_RIVALS]
    if not all(map(Path.is_dir, shards)):
        raise SystemExit(f"{work}: has no crowd; run scripts.benchmarks.scale first")
    return without_works(Index(*shards), works, Folders(), work)


def _grow(shard: Path, lakh: Path, files: list[Path], songs: int) -> None:
    """Add from the front of `files`, and take them off it, until the shard holds `songs`.

    The whole folder is added, less the other files, so that each song's id has its act's folder.
    """
    added, everything = 0, {path for path in lakh.rglob("*") if path.is_file()}
    while added < songs and files:
        batch, files[:] = files[: songs - added], files[songs - added :]
        report = Index(shard).add(lakh, exclude=everything - set(batch))
        added += report.added + report.unchanged


def without_works(rivals: Index, works: Iterable[Work], folders: Folders, work: Path) -> Index:
    """Return the crowd, less the songs that hold these works.

    What was heard is kept in `work`, so that every later model is measured on the same crowd.
    """
    with rivals.snapshot() as songs:
        notes = work / f"holders-among-{len(songs.songs)}.json"
        heard = json.loads(notes.read_text()) if notes.exists() else {}
        files = [file for one in works for file in _telling_files(one)]
        for file in (file for file in files if file not in heard):
            heard[file] = sorted(set(holders(folders.find(file), songs)))
            notes.write_text(json.dumps(heard, indent=1))
    return rivals.without(*(path for file in files for path in heard[file]))


def _telling_files(work: Work) -> tuple[str, ...]:
    """Return the work's recordings, and one of its scores."""
    scores = [file for file in work.music if file.endswith(".mid")]
    return tuple(file for file in work.music if file not in scores[1:])


def holders(file: Path, songs: IndexSnapshot) -> Iterator[str]:
    """Yield the path of each song that holds the file's work. One chunk from the file's start is sought."""
    with open_search(extract(file).between(0, CLIP.scan.chunk_seconds), songs, CLIP) as context:
        [[chunk]] = chunk_runs(context)
        alignments = align_chunk(context, chunk, shortlist_for(context))
        for record, segments in resolve_each_song(alignments).items():
            for core in (segment.core for segment in segments if segment.core.q >= SAME_WORK_Q):
                tune = agreement(*map(note_changes, aligned_chroma(context, core)))[MELODY]
                if tune >= SAME_TUNE or core.q >= BEYOND_CHANCE_Q:
                    yield record.path
