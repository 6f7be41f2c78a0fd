"""Drafts: the texts that Whisper scores against a window. Each holds a passage of one song's words."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.library import Record
from medley.lyrics.matching import Hit
from medley.lyrics.sounds import UNSPACED, Sounds
from medley.results import Span
from medley.search.alignment import Alignment
from medley.search.context import SearchContext
from medley.whisper.types import Draft

_MARGIN_LETTERS = 20
"""A passage reaches this far beyond its hit, since Whisper may have misheard what it can still confirm."""
_SHEET_HABITS = re.compile(rf"(?<=[^\W\d])- ?(?=[^\W\d])|_|(?<=[{UNSPACED}])\s+")
"""A sheet has these hyphens and spaces, and a transcript does not."""


class Candidate(NamedTuple):
    record: Record
    text: int
    """The number of the transcript that fits best."""
    hit: Hit


class Proposal(NamedTuple):
    record: Record
    places: slice
    """The passage is here in the text of the song's words."""
    draft: Draft


def by_transcript(
    context: SearchContext, texts: Sequence[str], sounds: Sequence[Sounds], candidate: Candidate
) -> Proposal:
    """Propose the transcript with the song's words in place of the hit."""
    (lyrics, written), hit = context.words(candidate.record), candidate.hit
    transcript, heard, text = texts[candidate.text], sounds[candidate.text], lyrics.text
    before = min(_MARGIN_LETTERS, hit.heard.start)
    replaced = heard.characters(hit.heard.start - before, hit.heard.stop + _MARGIN_LETTERS, len(transcript))
    places = written.characters(hit.written.start - before, hit.written.stop + _MARGIN_LETTERS, len(text))
    draft = Draft(
        transcript[: replaced.start].rstrip(), _as_heard(text[places]), _as_heard(transcript[replaced.stop :])
    )
    return Proposal(candidate.record, places, draft)


def by_notes(context: SearchContext, window: Span, notes: Alignment) -> Proposal | None:
    """Propose the words that are timed where the notes place the window. Whisper need not have caught any."""
    lyrics, _ = context.words(notes.record)
    if not lyrics or lyrics[0].start is None:
        return None
    middle, tempo = len(notes.steps) // 2, notes.tempo()
    waits = np.array([window.start, window.end]) - (notes.first + middle) / ALIGN_FPS
    places = lyrics.places(*(notes.steps["song_time"][middle] + tempo * waits))
    passage = _as_heard(lyrics.text[places])
    return Proposal(notes.record, places, Draft("", passage, "")) if passage else None


def _as_heard(text: str) -> str:
    """Write the words as Whisper would."""
    text = " ".join(_SHEET_HABITS.sub("", text).split())
    text = text.capitalize() if text.isupper() else text
    return " " * bool(re.match(f"[^{UNSPACED}]", text)) + text
