"""Read the words of a MIDI or karaoke file, with their times."""

import os

import numpy as np

from medley.features.midi.events import FIRST, TICK, TRACK
from medley.features.midi.mending import TEMPO, TEXT, conductor_events, in_sequence, metas
from medley.features.midi.notes import file_events
from medley.lists.code_pages import mended
from medley.lyrics.types import Lyrics, Phrase

LYRIC = 0x05
_FEWEST_SYLLABLES = 12
"""A track with text at fewer times than this holds credits or notes."""
_DEFAULT_BEAT_MICROSECONDS = 500_000
_LINE_BREAKS = str.maketrans(dict.fromkeys("/\\\r<", "\n") | dict.fromkeys("^%>", " ") | {"\0": ""})


def midi_lyrics(path: str | os.PathLike[str]) -> Lyrics:
    """Return the track with most words. Karaoke files keep them as text events, and not as lyrics."""
    events = in_sequence(file_events(path))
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
    return Lyrics(map(Phrase, texts, _seconds(*conductor_events(events), rows[:, TICK]).round(2).tolist()))


def _seconds(division: int, conductor: list[tuple[int, int, bytes]], ticks: np.ndarray) -> np.ndarray:
    tempos = [(tick, int.from_bytes(body)) for tick, kind, body in conductor if kind == TEMPO]
    changes, beats = np.array([(0, _DEFAULT_BEAT_MICROSECONDS), *tempos], np.float64).T
    reached = np.r_[0, np.cumsum(np.diff(changes) * beats[:-1])]
    last = changes.searchsorted(ticks, "right") - 1
    return np.asarray((reached[last] + (ticks - changes[last]) * beats[last]) / division / 1e6)
