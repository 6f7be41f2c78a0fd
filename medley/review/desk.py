"""What the served page can ask for, apart from how it asks."""

import os
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from medley.api import render_timeline, with_indexed_paths
from medley.errors import InputError, MedleyWarning
from medley.export.doubts import doubtful_rows, why_doubtful
from medley.export.extensions import FORMATS, extension_of, format_of
from medley.export.naming import mix_name
from medley.export.page import figures, page_of
from medley.export.page.sound import Clip
from medley.export.rows import with_each_song
from medley.export.text import one_line
from medley.features import Features, extract
from medley.features.types import CHROMA_FPS
from medley.files import safe_stem
from medley.library import Index, IndexSnapshot, Record
from medley.results import SHORTEST_SECONDS, Alternative, Fragment, Span
from medley.review.sounds import Sounds
from medley.review.timeline_file import TimelineFile
from medley.search import options, second_look
from medley.search.context import SearchContext, open_search
from medley.search.plots import recurrence_plot
from medley.threads import one_blas_thread

_MIXES_KEPT = 2
"""The features of this many mixes stay in memory."""


@dataclass(frozen=True)
class Mix:
    file: TimelineFile
    audio: str
    """The recording's path, or "" if it is missing."""


class Desk:
    """The mixes under review and the index. `index` must be frozen, so that songs keep their numbers."""

    def __init__(self, mixes: Sequence[Mix], index: Index | None, sounds: Sounds) -> None:
        self.mixes, self.sounds, self._index = mixes, sounds, index
        self._snapshot: IndexSnapshot | None = None
        if index is not None:
            with index.snapshot() as self._snapshot:
                pass
        self.songs: Sequence[Record] = self._snapshot.songs_and_sheets if self._snapshot else ()
        self._features = lru_cache(_MIXES_KEPT)(extract)
        # A search uses every core, and matplotlib is not made for threads.
        self._busy = threading.Lock()

    def page(self, wanted: Mix | None) -> str:
        """Return the page of this mix, or else of the first one that needs an ear."""
        for other in self.mixes:
            with suppress(InputError):  # a spoilt file stops only its own page
                other.file.refresh()
        mix = wanted or next((one for one in self.mixes if doubtful_rows(one.file.timeline)), self.mixes[0])
        mix.file.refresh()
        number, (timeline, state), sound, waveform = self.mixes.index(mix) + 1, mix.file.state(), None, None
        try:
            if mix.audio:
                sound, waveform = Clip(f"mixes/{number}/sound"), self.sounds.of_mix(timeline, mix.audio)[1]
        except InputError as error:
            warnings.warn(str(error), MedleyWarning, stacklevel=2)
        review = state | {
            "number": number,
            "file": one_line(mix.file.path),
            "canSearch": bool(sound and self._snapshot),
            "formats": [(format, download_name(mix, format)) for format in FORMATS],
            "queue": [_queued(place, one) for place, one in enumerate(self.mixes, 1)],
        }
        return page_of(timeline, sound, waveform, self.songs, {"sounds": [], "plots": [], "review": review})

    def rendered(self, mix: Mix, format: str) -> str | bytes:
        mix.file.refresh()
        timeline = mix.file.timeline
        if format == "html":  # the page embeds its songs' files, so only the index may name those
            timeline = with_each_song(timeline, lambda song: replace(song, path=None))
        if self._snapshot:
            timeline = with_indexed_paths(timeline, self._snapshot)
        with self._busy:
            return render_timeline(timeline, format, audio=mix.audio, index=self._index)

    def aligned(self, mix: Mix, span: Span, record: Record) -> dict[str, Any] | None:
        with self._search(mix, span) as (context, origin):
            found = second_look.aligned(context, record)
        return _shifted(found, origin) if found else None

    def searched(self, mix: Mix, span: Span) -> list[dict[str, Any]]:
        with self._search(mix, span) as (context, origin):
            return [_shifted(song, origin) for song in second_look.candidates(context)]

    def plot(self, mix: Mix, fragment: Fragment) -> dict[str, Any] | None:
        with self._search(mix, None) as (context, _):
            plot = recurrence_plot(context, fragment)
        return figures.plot_data(plot) if plot else None

    @contextmanager
    def _search(self, mix: Mix, span: Span | None) -> Iterator[tuple[SearchContext, float]]:
        """Yield a search of the span, and the time of the mix at which that search begins."""
        if self._snapshot is None or not mix.audio:
            raise InputError("A search needs the recording, and --songs or --index.")
        with self._busy, one_blas_thread():
            features: Features = self._features(mix.audio)
            origin = round(span.start * CHROMA_FPS) / CHROMA_FPS if span else 0.0
            features = features.between(origin, span.end) if span else features
            if features.duration < SHORTEST_SECONDS:
                raise InputError(f"A search needs at least {SHORTEST_SECONDS:.0f} s of the mix.")
            with open_search(features, self._snapshot, options.SECOND_LOOK) as context:
                yield context, origin


def download_name(mix: Mix, format: str) -> str:
    """Formats that share an extension are told apart by their names."""
    name = f"{safe_stem(Path(mix_name(mix.file.timeline)).stem)}.{extension_of(format)}"
    return (
        name if format_of(name) == format else f"{os.path.splitext(name)[0]}.{format}.{extension_of(format)}"
    )


def _queued(number: int, mix: Mix) -> dict[str, Any]:
    doubts = [{"start": row.start, "reason": why_doubtful(row)} for row in doubtful_rows(mix.file.timeline)]
    return {"number": number, "name": mix_name(mix.file.timeline), "doubts": doubts}


def _shifted(song: Fragment | Alternative, seconds: float) -> dict[str, Any]:
    start, end = (round((time or 0) + seconds, 3) for time in (song.start, song.end))
    return asdict(song) | {"start": start, "end": end, "alternatives": []}
