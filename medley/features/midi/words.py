"""Read the words of a score, a MIDI file or a karaoke file, with their times."""

import os
import re
from typing import TYPE_CHECKING

import numpy as np

from medley.features.midi.events import FIRST, TICK, TRACK, Events
from medley.features.midi.mending import TEXT, in_sequence, metas
from medley.features.midi.notes import file_events, notation_of
from medley.features.midi.timing import seconds_at
from medley.lists.code_pages import mended
from medley.lyrics.types import Lyrics, Phrase

if TYPE_CHECKING:
    from medley.notation.rendition import Rendition

LYRIC = 0x05
_FEWEST_SYLLABLES = 12
"""A track with text at fewer times than this holds credits or notes."""
_UNSPACED = re.compile(r"(?<=[\u3040-\u30ff\u4e00-\u9fff]) $")
"""Scores mark each Chinese or Japanese character as a word, but these scripts put no space between them."""
_LINE_BREAKS = str.maketrans(dict.fromkeys("/\\\r<", "\n") | dict.fromkeys("^%>", " ") | {"\0": ""})


def midi_lyrics(path: str | os.PathLike[str]) -> Lyrics:
    """Return the track with most words. Karaoke files keep them as text events, and not as lyrics."""
    events = in_sequence(file_events(path))
    if notation := notation_of(path):
        return _written_lyrics(notation, events)
    rows = metas(events, LYRIC, TEXT)
    rows = rows[[not events.body(row).startswith((b"@", b"%", b"{", b"$")) for row in rows]]
    tracks = 2 * rows[:, TRACK] + (rows[:, FIRST] == LYRIC)
    candidates = (rows[tracks == track] for track in np.unique(tracks)[::-1])
    rows = max(candidates, key=lambda own: len(np.unique(own[:, TICK])), default=rows)
    if len(np.unique(rows[:, TICK])) < _FEWEST_SYLLABLES:
        return Lyrics()
    # Text before the first beat is a heading.
    rows = rows[(rows[:, TICK] > 0) | ((rows[:, TICK] == 0).sum() == 1)]
    bodies = [events.body(row).replace(b"\n", b"\r").decode("latin-1") for row in rows]
    texts = (text.translate(_LINE_BREAKS) for text in mended(bodies, hint=os.fspath(path)))
    return Lyrics(map(Phrase, texts, seconds_at(events, rows[:, TICK]).round(2).tolist()))


def _written_lyrics(notation: "Rendition", events: Events) -> Lyrics:
    """Words are timed throughout or not at all, so verses below the music share the last syllable's time."""
    times = seconds_at(events, np.array([one.start for one in notation.syllables])).round(2).tolist()
    phrases = [
        Phrase(_UNSPACED.sub("", one.text), time) for one, time in zip(notation.syllables, times, strict=True)
    ]
    if notation.more_words:
        phrases.append(Phrase("\n" * bool(phrases) + notation.more_words, max(times, default=None)))
    return Lyrics(phrases)
