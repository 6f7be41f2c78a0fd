"""Search an index: `identify` for the timeline of a mix, `match` for the original of a cover."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TYPE_CHECKING

from medley.audio import Source, source_name
from medley.errors import InputError
from medley.features import Features, extract, stored
from medley.library import Index, as_index
from medley.results import Fragment, Progress, Ranking, Timeline
from medley.search import settings
from medley.search.gather import gather
from medley.search.judge import Judge
from medley.search.ranking import matches_of
from medley.search.timeline import fragments_of
from medley.threads import one_blas_thread

if TYPE_CHECKING:
    from medley.library.catalogue import Catalogue

__all__ = ["identify", "match"]

METHODS = ("default", "paper")


def identify(
    source: Source,
    index: Index | str | os.PathLike[str],
    *,
    rate: int | None = None,
    method: str = "default",
    min_confidence: float | None = None,
    exhaustive: bool = False,
    sections: bool = False,
    progress: Progress | None = None,
) -> Timeline:
    """Find which part of which indexed song plays when.

    `source` is an audio or MIDI file, or samples at `rate`. Fragments below `min_confidence` are left
    unidentified. `exhaustive` scans every song of a large index instead of a shortlist. `sections` names
    the part of its song that each fragment is. `method="paper"` needs an index made with `melodia=True`.
    """
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if min_confidence is not None and not 0 <= min_confidence <= 1:
        raise ValueError(f"min_confidence must be from 0 to 1, not {min_confidence}")
    with as_index(index).snapshot() as catalogue, one_blas_thread():
        if method == "paper":
            from medley.search.paper import identify_paper

            timeline = identify_paper(source, catalogue, rate=rate)
            fragments = [found for found in timeline.fragments if found.confidence >= (min_confidence or 0)]
            duration = timeline.duration
        else:
            mix = _listen(source, rate, progress)
            tracks = gather(mix, catalogue, exhaustive=exhaustive, progress=progress)
            least = settings.MIN_CONFIDENCE if min_confidence is None else min_confidence
            fragments, duration = fragments_of(Judge(mix, catalogue, tracks), least), mix.duration
        if sections:
            fragments = [_with_section(fragment, catalogue) for fragment in fragments]
    return Timeline(source_name(source), duration, tuple(fragments))


def match(
    source: Source,
    index: Index | str | os.PathLike[str],
    *,
    rate: int | None = None,
    top: int = 10,
    exhaustive: bool = False,
    progress: Progress | None = None,
) -> Ranking:
    """Rank up to `top` indexed songs as originals of a whole cover, a clip or an unaccompanied tune."""
    if top < 1:
        raise ValueError(f"top must be at least 1, not {top}")
    with as_index(index).snapshot() as catalogue, one_blas_thread():
        mix = _listen(source, rate, progress)
        tracks = gather(mix, catalogue, exhaustive=exhaustive, progress=progress, songs_at_least=top)
        return Ranking(
            source_name(source), mix.duration, tuple(matches_of(Judge(mix, catalogue, tracks), top))
        )


def _listen(source: Source, rate: int | None, progress: Progress | None) -> Features:
    mix = extract(source, rate=rate, progress=progress)
    if mix.duration < settings.SHORTEST_FRAGMENT:
        raise InputError(
            f"{source_name(source)}: {mix.duration:.1f} s is too short to match; "
            f"give at least {settings.SHORTEST_FRAGMENT:.0f} s"
        )
    return replace(mix, duration=round(mix.duration, 3))


def _with_section(fragment: Fragment, catalogue: Catalogue) -> Fragment:
    from medley.structure.parts import name_part

    record = catalogue.find(fragment.song)
    assert record is not None
    song = stored.from_arrays(lambda name: catalogue.read(record, name), record.duration)
    end = fragment.song_end
    if end <= fragment.song_start:  # it jumps back, so it is named as if it had played on
        end = min(
            record.duration, fragment.song_start + (fragment.end - fragment.start) * fragment.tempo_ratio
        )
    return replace(fragment, section=name_part(song, fragment.song_start, end))
