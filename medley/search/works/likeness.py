"""How alike two whole songs are, from what an index stores of them."""

from typing import NamedTuple

import numpy as np

from medley.align.scan import Columns, scan
from medley.align.trace import Costs, best_path
from medley.features import embedding, stored
from medley.features.embedding import ALIGN_FPS, SCAN_FPS
from medley.features.frames import resampled
from medley.features.types import MELODY, Floats
from medley.library import Record
from medley.library.analysis import MIDI
from medley.search.context import SearchContext
from medley.search.itself import overall_agreement
from medley.search.retrieve.align import PATH_COSTS, tempo_along
from medley.search.retrieve.scan import SCAN_SKEW, SCAN_THRESHOLD
from medley.similarity.chroma import agreement, note_changes, tune_vectors
from medley.similarity.detrending import running_mean
from medley.similarity.keys import transposed
from medley.similarity.resampling import chroma_at

LONGEST_COMPARED = 600.0
"""This many seconds of a song are compared, since the plot grows with the square."""
_LONGEST_ROWS = round(LONGEST_COMPARED * SCAN_FPS)
_SCANNED_ROWS = round(300 * SCAN_FPS)
_TUNE_WEIGHT = 0.4
_COSTS = Costs(threshold=0.33, skew=PATH_COSTS.skew, jump=PATH_COSTS.jump)
"""The tune adds to the similarity, so the threshold is higher than the search's."""
_VISITED_FRAMES = round(2 * ALIGN_FPS)
_CLEAR_SHARE = 0.5
"""A path visits a place only if it fits there at least this share as well as in its best parts."""


class Lock(NamedTuple):
    """Two songs' best passage. The first song is `key` semitones higher there, and `tempo` times as fast."""

    q: float
    key: int
    tempo: float


class Likeness(NamedTuple):
    score: float
    """The Q of all that each song explains of the other, over the spread that chance would give it."""
    agreement: Floats
    """The cosine similarity of the note changes along the paths, for each stream."""
    share: float
    """How much of each song the other goes through, as a share of the shorter one."""
    longer_share: float
    """How much of the longer song plays any part of the shorter one."""
    notes_agree: float
    """The agreement in all streams at once, along the shorter song's path."""
    scores: int
    """How many of the two are scores, and not recordings."""
    lock: Lock


class _Side(NamedTuple):
    vectors: Floats
    with_tune: Floats
    """The vectors, and after them those of the plain melody."""
    changes: Floats


class _Path(NamedTuple):
    """Our song's path through theirs."""

    score: float
    changes: tuple[Floats, Floats]
    """Both sides' note changes along it."""
    explained: int
    visited: int
    """It clearly explains this many of our frames, and visits this many of theirs."""


def locks_of(context: SearchContext, record: Record, others: list[Record], tempo: float) -> list[Lock]:
    """Scan the song, taken to be about `tempo` times as fast, against each of the others in every key."""
    ours = _vectors(context, record)
    ours = resampled(ours, np.arange(0, len(ours), 1 / tempo)[:_SCANNED_ROWS])
    columns, step, locks = Columns.of([ours], SCAN_THRESHOLD), SCAN_FPS / ALIGN_FPS, []
    for theirs in context.index.read_many(others, stored.EMBEDDING):
        paths = scan(columns, theirs[:_LONGEST_ROWS], SCAN_SKEW)
        end = int(paths.q.argmax())
        key, row, count = int(paths.keys[end]), paths.end_rows[end], max(1, end + 1 - paths.starts[end])
        passage = resampled(ours, paths.starts[end] - columns.firsts[0] + np.arange(0, count, step))
        song = stored.vectors_from(resampled(theirs, np.arange(max(0, row - 2 * count - 2), row + 2, step)))
        # Slowing the song down gives a path more frames to sum, which is no more evidence.
        q = float(paths.q[end] / np.sqrt(tempo))
        locks.append(Lock(q, key, tempo_along(transposed(passage, -key) @ song.T, tempo)))
    return locks


def _vectors(context: SearchContext, record: Record) -> Floats:
    return context.vectors(record, slice(_LONGEST_ROWS))


def likeness_of(context: SearchContext, one: Record, other: Record, lock: Lock) -> Likeness:
    """Align each song, with jumps, to the other. A loop fits often by chance, so it counts for less."""
    pace = np.sqrt(lock.tempo)
    sides = _side(context, one, 1 / pace, 0), _side(context, other, pace, lock.key)
    shorter, longer = sorted(sides, key=lambda side: len(side.vectors))
    there, back = _explained(shorter, longer), _explained(longer, shorter)
    return Likeness(
        2 * float(np.sqrt(there.score * back.score)),
        (agreement(*there.changes) + agreement(*back.changes)) / 2,
        min(1.0, (there.visited + back.visited) / 2 / len(shorter.vectors)),
        back.explained / len(longer.vectors),
        overall_agreement(*there.changes),
        (one.kind == MIDI) + (other.kind == MIDI),
        lock,
    )


def _explained(ours: _Side, theirs: _Side) -> _Path:
    plot = ours.with_tune @ theirs.with_tune.T
    first, rows, paid = best_path(plot, _COSTS)
    frames = first + np.arange(len(rows))
    q, passed = max(0.0, float((plot[frames, rows] - _COSTS.threshold - paid).sum())), ours.vectors[frames]
    steady = running_mean(plot[frames, rows], 2 * _VISITED_FRAMES)
    # This is the mean squared similarity of the path's frames with each other.
    sameness = np.square(passed.T @ passed).sum() / len(passed) ** 2
    is_clear = steady >= _CLEAR_SHARE * np.percentile(steady, 90)
    return _Path(
        q / np.sqrt(len(plot) * sameness + 1e-6),
        (ours.changes[frames], theirs.changes[rows]),
        int(is_clear.sum()),
        len(np.unique(rows[is_clear] // _VISITED_FRAMES)) * _VISITED_FRAMES,
    )


def _side(context: SearchContext, record: Record, pace: float, key: int) -> _Side:
    times = np.arange(0, max(1.0, min(record.duration, LONGEST_COMPARED)), pace / ALIGN_FPS)
    vectors = resampled(context.vectors(record), (times - embedding.OFFSET) * SCAN_FPS)
    chroma = np.roll(chroma_at(stored.chroma_from(context.read(record, stored.CHROMA)), times), key, axis=2)
    vectors, tune = transposed(vectors, key), np.float32(_TUNE_WEIGHT**0.5) * tune_vectors(chroma[:, MELODY])
    return _Side(vectors, np.hstack([vectors, tune]), note_changes(chroma))
