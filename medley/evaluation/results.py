"""The result of `evaluate`. Its fields are those of the JSON output."""

from dataclasses import asdict, dataclass
from typing import Any

from medley.results import SCHEMA


@dataclass(frozen=True)
class SongScore:
    """How well one song of the truth was found in one mix.

    Attributes:
        song: Its id, or the name that the truth gives it.
        seconds: How long it plays, by the truth.
        f: The F-measure of its time: 2 * right / (true + claimed).
        precision: The share of the time claimed for it that is right, or 0 if none was claimed.
        recall: The share of its time that was found.
    """

    song: str
    seconds: float
    f: float
    precision: float
    recall: float


@dataclass(frozen=True)
class PairScore:
    """The figures of one timeline against its truth. A figure is None if there is no true time to count.

    Attributes:
        name: The name that the two files share, or else the timeline's.
        truth: The truth's path, or "" if it was given as a `Timeline`.
        timeline: The timeline's path, or "" likewise.
        song_f: The mean `f` of the songs in the truth.
        precision: The share of the claimed time that has the right song, or 0 if none was claimed.
        recall: The share of the true songs' time that was found.
        unknown_claimed: The share of the time without a true song that was given a song.
        songs: Each song of the truth, in the order in which they first play.
    """

    name: str
    truth: str
    timeline: str
    song_f: float | None
    precision: float
    recall: float | None
    unknown_claimed: float | None
    songs: tuple[SongScore, ...]


@dataclass(frozen=True)
class Evaluation:
    """The figures of some timelines against their truth, from `evaluate`. Each is from 0 to 1.

    Attributes:
        song_f: The paper's F-measure: the mean `song_f` of the pairs. It is None if no truth names a song.
        precision: As in a `PairScore`, of all pairs' time together.
        recall: As in a `PairScore`, of all pairs' time together.
        unknown_claimed: As in a `PairScore`, of all pairs' time together.
        pairs: The figures of each pair, in the order of their names.
        unpaired: The files in the folders that have no partner. No figure counts them.
    """

    song_f: float | None
    precision: float
    recall: float | None
    unknown_claimed: float | None
    pairs: tuple[PairScore, ...]
    unpaired: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `--format json` writes."""
        return {"schema": SCHEMA, **asdict(self)}
