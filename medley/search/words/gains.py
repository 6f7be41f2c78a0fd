"""Gains: how much a place in a song's words gains by the sound, and which of its words were really sung."""

from itertools import accumulate

import numpy as np

from medley.library import Record
from medley.loops import best_run
from medley.lyrics.matching import Hit, align
from medley.lyrics.sounds import spell
from medley.lyrics.types import Lyrics, Word, text_of
from medley.search.listener import Passage

_WORD_COST, _REST_COST = 0.3, 0.3
"""A run of words pays these nats for a word and for a second of rest, so it ends where its words fade."""
_MOST_GAIN_A_SECOND = 8.0
"""A few words that are spoken in a moment are so clear that they would outweigh a sung verse."""
_TITLE_GAIN = 6.0
"""The song's title gains at most this, since an announcer may have said it."""
_TITLE_SHARE = 0.6
"""Words are the title if they hold this share of it, or it this share of them."""
_SUNG_SECONDS_A_CHARACTER = 0.2
"""A timed line is taken to be sung at this pace at the slowest, with a rest after it."""

Words = tuple[Word, ...]


def best_passage(record: Record, lyrics: Lyrics, places: slice, forced: Words) -> Passage | None:
    """Return the run of words that gains most. `forced` are the words at these `places` of the lyrics."""
    words, shares = _best_run(forced)
    if (gain := _gain(words)) <= 0:
        return None
    gain -= _announced_gain(record, words)
    times = _song_times(lyrics, places.start + shares * (places.stop - places.start))
    ahead = None if times is None else float(np.median(times - [word.onset for word in words]))
    return Passage(record, words, min(gain, _MOST_GAIN_A_SECOND * _seconds(words)), ahead)


def _sounding_like(words: Words, text: str) -> tuple[Words, Hit]:
    sounds = spell(whole := text_of(words), beside=text)
    if not (hit := align(sounds.letters, spell(text, beside=whole).letters)).score:
        return (), hit
    places = sounds.characters(hit.heard.start, hit.heard.stop, len(whole))
    ends = accumulate(len(word.text) for word in words)
    return tuple(
        word for word, end in zip(words, ends, strict=True) if places.start < end <= places.stop
    ), hit


def _best_run(words: Words) -> tuple[Words, np.ndarray]:
    """Return the best run's words, and how far into all the words each is, 0 to 1."""
    worth = [word.gain - _WORD_COST - _REST_COST * (word.onset - word.start) for word in words]
    _, first, stop = best_run(np.array(worth, np.float32))
    starts = np.cumsum([0, *(len(word.text) for word in words)])
    return words[first:stop], starts[first:stop] / max(1, starts[-1])


def _announced_gain(record: Record, words: Words) -> float:
    """Return the gain that the words lose for being the song's title."""
    title, hit = _sounding_like(words, record.title)
    letters = hit.written.stop - hit.written.start
    texts = record.title, text_of(words)
    is_whole = letters * hit.likeness >= _TITLE_SHARE * min(
        len(spell(one, "".join(texts)).letters) for one in texts
    )
    return max(0.0, _gain(title) - _TITLE_GAIN) if is_whole else 0.0


def _gain(words: Words) -> float:
    return sum(word.gain for word in words)


def _seconds(words: Words) -> float:
    return sum(word.end - word.onset for word in words)


def _song_times(lyrics: Lyrics, characters: np.ndarray) -> np.ndarray | None:
    if lyrics[0].start is None:
        return None
    starts, lengths = np.array([(start, len(text)) for text, start in lyrics], np.float64).T
    firsts = lengths.cumsum() - lengths
    pace = (np.diff(starts, append=np.inf) / lengths.clip(1)).clip(0, _SUNG_SECONDS_A_CHARACTER)
    own = firsts.searchsorted(characters, "right") - 1
    return np.asarray(starts[own] + pace[own] * (characters - firsts[own]))
