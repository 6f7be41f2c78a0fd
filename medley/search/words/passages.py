"""Passages: a transcript proposes places in songs' words, and Whisper scores each against the sound."""

import re
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from itertools import islice

import numpy as np

from medley.library import Record
from medley.library.shard import Shard
from medley.lyrics.matching import Hit, best_hit
from medley.lyrics.sounds import UNSPACED, Sounds, spell
from medley.results import Span
from medley.search.context import SearchContext
from medley.search.words.gains import best_passage
from medley.whisper.types import Draft, Hearing

STAGE = "hearing the words"
_WINDOWS_AT_ONCE = 6
_MARGIN_LETTERS = 20
"""A passage reaches this far beyond its hit, since Whisper may have misheard what it can still confirm."""
_SHEET_HABITS = re.compile(rf"(?<=[^\W\d])- ?(?=[^\W\d])|_|(?<=[{UNSPACED}])\s+")
"""A sheet has these hyphens and spaces, and a transcript does not."""


@dataclass(frozen=True)
class _Candidate:
    record: Record
    text: int
    """The number of the transcript that fits best."""
    hit: Hit


def listen(context: SearchContext, windows: Sequence[Span], suspects: Callable[[Span], list[Record]]) -> None:
    """Tell the listener what each window holds. `suspects` are the songs that the notes propose there."""
    listener = context.listener
    assert listener is not None
    with closing(listener.samples(windows)) as sounds:
        for first in range(0, len(windows), _WINDOWS_AT_ONCE):
            context.progress(STAGE, first, len(windows))
            some = windows[first : first + _WINDOWS_AT_ONCE]
            hearings = listener.ear.hear(list(islice(sounds, len(some))))
            queries = [[spell(text) for text in hearing.texts] for hearing in hearings]
            for window, hearing, own, found in zip(
                some, hearings, queries, _proposed(context, queries), strict=True
            ):
                candidates = _leading(
                    context, found, [_located(context, own, one) for one in suspects(window)]
                )
                drafts = [_draft(context, hearing, own, one) for one in candidates]
                forced = listener.ear.force([(hearing, draft) for draft, _ in drafts])
                passages = (
                    best_passage(one.record, context.words(one.record)[0], places, words, hearing.words)
                    for one, words, (_, places) in zip(candidates, forced, drafts, strict=True)
                )
                listener.add(window, hearing.voiced_words, [one for one in passages if one])


def _proposed(context: SearchContext, queries: list[list[Sounds]]) -> list[list[_Candidate]]:
    """Return for each window the songs whose words sound most like its transcripts."""
    letters, songs = [[one.letters for one in own] for own in queries], context.index.songs_and_sheets
    proposed: list[list[_Candidate]] = [[] for _ in queries]
    for found, places in context.index.on_each_shard(
        _search_shard, context.pool, letters, context.options.words.aligned
    ):
        for own, hits in zip(proposed, found, strict=True):
            own += (_Candidate(songs[places[key]], text, hit) for key, text, hit in hits if places[key] >= 0)
    return proposed


def _search_shard(
    shard: Shard, pool: Executor, queries: list[list[np.ndarray]], count: int
) -> list[list[tuple[int, int, Hit]]]:
    keys, songbook = shard.sounds
    found = pool.map(lambda own: songbook.best(own, count), queries)
    return [[(int(keys[song]), text, hit) for song, text, hit in own] for own in found]


def _located(context: SearchContext, queries: list[Sounds], record: Record) -> _Candidate:
    return _Candidate(record, *best_hit([one.letters for one in queries], context.words(record)[1].letters))


def _leading(context: SearchContext, found: list[_Candidate], suspects: list[_Candidate]) -> list[_Candidate]:
    """Return the suspects, and the candidates that are among the best few for most of their letters."""
    options, kept = context.options.words, list[_Candidate]()
    for one in sorted(found, key=lambda one: (-one.hit.score, one.record.song)):
        middle = (one.hit.heard.start + one.hit.heard.stop) / 2
        better = [other.hit for other in kept if other.hit.heard.start <= middle <= other.hit.heard.stop]
        is_close = not better or one.hit.score >= options.close_share * better[0].score
        if len(better) < options.depth and is_close and len(kept) < options.most_forced:
            kept.append(one)
    return list(
        {one.record: one for one in (*kept, *suspects) if one.hit.score >= options.least_hit}.values()
    )


def _draft(
    context: SearchContext, hearing: Hearing, queries: list[Sounds], candidate: _Candidate
) -> tuple[Draft, slice]:
    """Return the transcript with the song's words in place of the hit, and their place in its text."""
    (lyrics, written), hit = context.words(candidate.record), candidate.hit
    transcript, heard, text = hearing.texts[candidate.text], queries[candidate.text], lyrics.text
    before = min(_MARGIN_LETTERS, hit.heard.start)
    replaced = heard.characters(hit.heard.start - before, hit.heard.stop + _MARGIN_LETTERS, len(transcript))
    places = written.characters(hit.written.start - before, hit.written.stop + _MARGIN_LETTERS, len(text))
    passage = " ".join(_SHEET_HABITS.sub("", text[places]).split())
    passage = passage.capitalize() if passage.isupper() else passage
    space = " " * (not re.match(f"[{UNSPACED}]", passage))
    after = transcript[replaced.stop :]
    return Draft(transcript[: replaced.start].rstrip(), space + passage, after and space + after), places
