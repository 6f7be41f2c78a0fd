"""The results of `find_groups` and `compare`. The fields are those of the JSON output."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from medley.results import SCHEMA, Fragment

if TYPE_CHECKING:
    from medley.search.plots import RecurrencePlot

Verdict = Literal["same recording", "versions", "shared passages", "unrelated"]


@dataclass(frozen=True)
class Group:
    """Indexed songs that were heard to belong together.

    Attributes:
        kind: "duplicates" for one recording or one sequence, "versions" for one work. A group of versions
            has the duplicates of its songs too.
        songs: Their ids, sorted.
        confidence: 0 to 1, for the weakest link that holds the group together. It is no calibrated chance.
    """

    kind: Literal["duplicates", "versions"]
    songs: tuple[str, ...]
    confidence: float


@dataclass(frozen=True)
class Comparison:
    """What two files, A and B, have in common.

    Attributes:
        source: A's path as it was given, or "samples".
        other: The same for B.
        duration: A's length in seconds.
        other_duration: B's length in seconds.
        verdict: "same recording", "versions", "shared passages" or "unrelated".
        passages: The fragments of B in A, in order. `start` and `end` are times in A, and `song_start` and
            `song_end` are times in B.
        plot: Their cross-recurrence plot, which `save_comparison` draws.
    """

    source: str
    other: str
    duration: float
    other_duration: float
    verdict: Verdict
    passages: tuple[Fragment, ...]
    plot: "RecurrencePlot" = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `--format json` writes."""
        names = ("source", "other", "duration", "other_duration", "verdict")
        passages = [one.to_dict() for one in self.passages]
        return {"schema": SCHEMA, **{name: getattr(self, name) for name in names}, "passages": passages}
