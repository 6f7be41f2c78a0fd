"""Passages: transcripts and notes propose places in songs' words, and Whisper scores each of them."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import closing
from itertools import islice

import numpy as np

from medley.library.shard import Shard
from medley.lyrics.matching import Hit
from medley.lyrics.sounds import Sounds, spell
from medley.results import Span
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.search.listener import Listener
from medley.search.words.drafts import Candidate, by_notes, by_transcript
from medley.search.words.gains import best_passage

STAGE = "hearing the words"
_WINDOWS_AT_ONCE = 6


def listen(
    context: SearchContext,
    listener: Listener,
    round_: int,
    windows: Sequence[Span],
    suspects: Callable[[Span], list[Alignment]],
) -> None:
    """Tell the listener what each window holds. `suspects` returns the best notes within a window."""
    with closing(listener.samples(windows)) as samples:
        for first in range(0, len(windows), _WINDOWS_AT_ONCE):
            context.progress(STAGE, first, len(windows))
            some = windows[first : first + _WINDOWS_AT_ONCE]
            hearings = listener.ear.hear(list(islice(samples, len(some))))
            queries = [[spell(text) for text in hearing.texts] for hearing in hearings]
            for window, hearing, own, found in zip(
                some, hearings, queries, _candidates(context, queries), strict=True
            ):
                proposals = [
                    by_transcript(context, hearing.texts, own, one) for one in _leading(context, found)
                ]
                proposals += filter(None, (by_notes(context, window, one) for one in suspects(window)))
                forced = listener.ear.force([(hearing, one.draft) for one in proposals])
                passages = (
                    best_passage(record, context.words(record)[0], places, words)
                    for (record, places, _), words in zip(proposals, forced, strict=True)
                )
                listener.add(round_, window, hearing.voiced_words, [one for one in passages if one])


def _candidates(context: SearchContext, queries: list[list[Sounds]]) -> list[list[Candidate]]:
    """Return for each window the songs whose words sound most like its transcripts."""
    letters, songs = [[one.letters for one in own] for own in queries], context.index.songs_and_sheets
    candidates: list[list[Candidate]] = [[] for _ in queries]
    count = context.options.words.aligned
    for found, places in context.index.on_each_shard(_search_shard, context.pool, letters, count):
        for own, hits in zip(candidates, found, strict=True):
            own += (Candidate(songs[places[key]], text, hit) for key, text, hit in hits if places[key] >= 0)
    return candidates


def _search_shard(
    shard: Shard, pool: Executor, queries: list[list[np.ndarray]], count: int
) -> list[list[tuple[int, int, Hit]]]:
    keys, songbook = shard.sounds
    found = pool.map(lambda own: songbook.best(own, count), queries)
    return [[(int(keys[song]), text, hit) for song, text, hit in own] for own in found]


def _leading(context: SearchContext, found: list[Candidate]) -> list[Candidate]:
    """Return the candidates that are among the best few at the middle of their hits."""
    options, kept = context.options.words, list[Candidate]()
    for one in sorted(found, key=lambda one: (-one.hit.score, one.record.song)):
        middle = (one.hit.heard.start + one.hit.heard.stop) / 2
        better = [
            other.hit.score for other in kept if other.hit.heard.start <= middle <= other.hit.heard.stop
        ]
        if len(better) < options.depth and one.hit.score >= max(
            [options.least_hit, *np.multiply(better, options.close_share)]
        ):
            kept.append(one)
    return kept[: options.most_forced]
