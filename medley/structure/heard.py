"""A recording or a score, ready for the default methods. Its silences are cut out, and later put back."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from medley.features import extract
from medley.features.midi.bars import Beats, written_beats
from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import Features, Floats
from medley.files import StrPath
from medley.structure.pulse.metre import Metre, written_metre
from medley.structure.pulse.spectrogram import spectrogram
from medley.structure.results import Bars, ChordChanges, instant
from medley.structure.silences import Result, Silences
from medley.structure.song import Song


@dataclass(frozen=True)
class Heard:
    features: Features
    fine: Floats | None = None
    """The `spectrogram` of a recording."""
    written: Beats | None = None
    """The beats of a score, if they are to be trusted."""

    @classmethod
    def of_samples(cls, samples: Floats) -> Self:
        """`samples` are mono at SAMPLE_RATE."""
        features = extract(samples, rate=SAMPLE_RATE)
        return cls(features, spectrogram(samples, len(features.chroma)))

    @classmethod
    def of_score(cls, path: StrPath) -> Self:
        return cls(extract(path), written=written_beats(path))

    @cached_property
    def silences(self) -> Silences:
        return Silences.of(self.features)

    @cached_property
    def song(self) -> Song:
        """The song in joined time."""
        fine = None if self.fine is None else self.silences.joined_frames(self.fine)
        return Song(self.silences.joined(self.features), self._written_metre, fine)

    def restored(self, result: Result) -> Result:
        """Move a result for `song` to the source's own time."""
        moved: Any = self.silences.restored(result)
        if self.written and self._written_metre:  # the way back from joined time rounds written beats
            times, lines = (
                tuple(map(instant, some)) for some in self.silences.of_sounding_bars(self.written)
            )
            moved = replace(moved, bars=lines) if isinstance(moved, Bars | ChordChanges) else moved
            moved = replace(moved, beats=times) if isinstance(moved, Bars) else moved
        return moved

    @cached_property
    def _written_metre(self) -> Metre | None:
        if self.written is None:
            return None
        sounding = self.silences.of_sounding_bars(self.written)
        return written_metre(Beats(*map(self.silences.joined_times, sounding)), self.written)
