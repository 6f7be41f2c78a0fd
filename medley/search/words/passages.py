"""Passages: a transcript proposes places in songs' words, and Whisper scores each against the sound."""

import re
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass
from itertools import accumulate, islice

import numpy as np

from medley.library import Record
from medley.library.shard import Shard
from medley.loops import best_run
from medley.lyrics.matching import Hit, align, best_hit
from medley.lyrics.sounds import UNSPACED, Sounds, spell
from medley.lyrics.types import Lyrics, Word, text_of
from medley.results import Span
from medley.search.context import SearchContext
from medley.search.listener import Passage
from medley.whisper.types import Draft, Hearing

STAGE = "hearing the words"
_WINDOWS_AT_ONCE = 6
_MARGIN_LETTERS = 20
"""A passage reaches this far beyond its hit, since Whisper may have misheard what it can still confirm."""
_SUNG_SECONDS_A_CHARACTER = 0.2
"""A timed line is taken to be sung at this pace at the slowest, with a rest after it."""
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
                    _passage(context, one.record, hearing, words, places)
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
    replaced = _characters(heard, hit.heard.start - before, hit.heard.stop + _MARGIN_LETTERS, len(transcript))
    places = _characters(written, hit.written.start - before, hit.written.stop + _MARGIN_LETTERS, len(text))
    passage = " ".join(_SHEET_HABITS.sub("", text[places]).split())
    passage = passage.capitalize() if passage.isupper() else passage
    space = " " * (not re.match(f"[{UNSPACED}]", passage))
    after = transcript[replaced.stop :]
    return Draft(transcript[: replaced.start].rstrip(), space + passage, after and space + after), places


def _characters(sounds: Sounds, first: int, stop: int, length: int) -> slice:
    """Return the whole words that hold these letters."""
    places = np.append(sounds.places, length)
    last = places[min(stop, len(places)) - 1]
    return slice(int(places[first]) if first > 0 else 0, int(places[places > last].min(initial=length)))


def _passage(
    context: SearchContext, record: Record, hearing: Hearing, forced: tuple[Word, ...], places: slice
) -> Passage | None:
    """Return the run of words that gains most, as the song spells them or as Whisper does."""
    lyrics, _ = context.words(record)
    options = context.options.words
    gain, words, placed = max(
        (
            _best_words(words, share)
            for words, share in ((forced, 1.0), _heard_alike(hearing.words, lyrics.text[places]))
        ),
        key=lambda found: found[0],
    )
    if not words:
        return None
    # An announcer says a title in a moment, and so clearly that it would outweigh a sung verse.
    gain = min(gain, options.most_gain_a_second * sum(word.end - word.onset for word in words))
    times = _song_times(lyrics, places.start + placed * (places.stop - places.start))
    ahead = None if times is None else float(np.median(times - [word.onset for word in words]))
    return Passage(record, words, gain, ahead)


def _heard_alike(heard: tuple[Word, ...], passage: str) -> tuple[tuple[Word, ...], float]:
    """Return the heard words that sound like the passage, and the share of their gain that it earns.

    A sheet in another script or spelling, such as kana for kanji, gains little when it is forced.
    """
    sounds = spell(text := text_of(heard))
    if not (hit := align(sounds.letters, spell(passage).letters)).score:
        return (), 0.0
    places = _characters(sounds, hit.heard.start, hit.heard.stop, len(text))
    ends = accumulate(len(word.text) for word in heard)
    return tuple(
        word for word, end in zip(heard, ends, strict=True) if places.start < end <= places.stop
    ), hit.likeness**2


def _best_words(words: tuple[Word, ...], share: float) -> tuple[float, tuple[Word, ...], np.ndarray]:
    """Return the best run's gain, its words, and how far into all the words each begins, from 0 to 1."""
    gain, first, stop = best_run(np.array([word.gain for word in words], np.float32))
    starts = np.cumsum([0, *(len(word.text) for word in words)])
    return share * gain, words[first:stop], starts[first:stop] / max(1, starts[-1])


def _song_times(lyrics: Lyrics, characters: np.ndarray) -> np.ndarray | None:
    if lyrics[0].start is None:
        return None
    starts, lengths = np.array([(start, len(text)) for text, start in lyrics], np.float64).T
    firsts = lengths.cumsum() - lengths
    pace = (np.diff(starts, append=np.inf) / lengths.clip(1)).clip(0, _SUNG_SECONDS_A_CHARACTER)
    own = firsts.searchsorted(characters, "right") - 1
    return np.asarray(starts[own] + pace[own] * (characters - firsts[own]))
