"""The options of a search, by stage, and the presets for a file, a concert, a stream and a clip.

Times are seconds. Q is the summed similarity of an alignment, less its costs. A constant that a fitted model
depends on is no option: it stands at the top of the module that uses it.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

MARGIN = 20.0
"""An alignment reaches at most this far beyond its candidate."""


@dataclass(frozen=True)
class LookUp:
    """How closely the mix is looked up in the tables of landmarks."""

    rank: int
    """The look-up uses this many of the mix's peaks a second."""
    partners: int
    least_votes: int
    depth: int
    """It tries this many recordings in each slot of the mix."""
    seconds: float = 120.0
    """It takes this much of the mix through the tables at once."""


@dataclass(frozen=True)
class CopyOptions:
    quick_look_up: LookUp = LookUp(12, 3, 5, 1, 600.0)
    close_look_up: LookUp = LookUp(24, 6, 3, 4)
    """This second look-up runs where no copy is heard bare, unless the mix is clearly a band's."""
    hinting_q: float = 10.0
    """An alignment this strong is tested for being a copy, whatever its key and tempo."""


@dataclass(frozen=True)
class PruningOptions:
    """Time that a copy or a continuing version explains is not searched again."""

    enabled: bool = True
    sampled_seconds: float = 15.0
    """A small index is still searched for this much of each copied song, to find its other versions."""
    continued_q: float = 30.0
    """A song with this Q at the end of a chunk is aligned first in the next chunk."""
    continued_similarity: float = 0.42
    """That song settles the time for which it stays this similar."""
    continued_in_any_index: bool = False
    """Otherwise a song continues only in a large index, where it saves most."""
    sure_q: float = 20.0
    sure_similarity: float = 0.5
    sure_melody: float = 0.7
    """The melody alone is not sought where an alignment reaches all three."""


@dataclass(frozen=True)
class ShortlistOptions:
    from_hours: float = 30.0
    """A smaller index is scanned whole."""
    tempo_steps: tuple[int, ...] = (-3, -2, -1, 0, 1, 2, 3)
    neighbours: int = 16
    """Each window of the mix gets this many neighbours in each key."""
    probed_cells: int = 64
    depth: int = 40
    """The scan reads this many songs for any moment of the mix."""


@dataclass(frozen=True)
class ScanOptions:
    chunk_seconds: float = 200.0
    tempo_steps: tuple[int, ...] = (-2, 0, 2)
    depth: int = 5
    """This many candidates are aligned at any moment of the mix."""
    songs_at_least: int = 0
    """This many of the best songs get an alignment, however they rank at each moment."""
    own_key: bool = False
    """Songs are sought only in their own key."""


@dataclass(frozen=True)
class AlignOptions:
    margin: float = MARGIN
    song_reach: float = 240.0
    """A path may jump this far within its song."""
    rescoring_weight: float = 0.4
    """The comparer is fitted on rendered music. Real recordings gain most from a part of its correction."""


@dataclass(frozen=True)
class WordOptions:
    """Whisper listens where no segment is sure. Gains are nats, and hits are scores of aligned letters."""

    longest_windows: tuple[float, ...] = (22.0, 11.0, 7.0)
    """Each round hears what is still in doubt, in windows this long. Whisper fails on some cuts only."""
    border: float = 0.5
    """A window reaches this far into what is sure."""
    same_window: float = 2.0
    """A window is not heard again if both its edges are this near to those of an earlier one."""
    shortest_glance: float = 12.0
    """A stream waits for this much doubt before it listens, except in a review."""
    aligned: int = 100
    """This many songs of each shard are aligned with a window's transcripts."""
    least_hit: float = 8.0
    depth: int = 4
    """This many songs are scored against the sound for any word of a transcript."""
    close_share: float = 0.5
    """Each has at least this share of the best hit there."""
    most_forced: int = 8
    suspects: int = 3
    """So are the timed words of this many of the songs that the notes propose."""
    least_notes: float = -3.0
    """Notes with lower log odds than this are not trusted with the key and edges of a sung row."""
    boundary_weight: float = 2.0
    """The edges of a row that only words name weigh the odds of a change of sound this much."""
    wordless_seconds: float = 2.0
    """Such an edge loses one unit of log odds for this long beyond the words."""
    snap: float = 1.0
    """If it is then this near to another row, it moves there."""


@dataclass(frozen=True)
class TimelineOptions:
    """Three levels of confidence shape the timeline. `Options.min_confidence` only chooses rows from it."""

    doubtful: float = 0.25
    """A segment this likely keeps its time from its neighbours, and joins those of its own song."""
    likely: float = 0.6
    """A segment this likely is the default's row. It is above even odds: a wrong song is worse than none."""
    sure: float = 0.9
    """A set list takes no time from a segment this likely, and a stream announces it at once."""
    same_song_gap: float = 12.0
    """Two segments of one song are joined across a gap up to this long."""
    closed_gap: float = 6.0
    """Two songs that are this near share one edge."""
    snap_to_ends: float = 1.5
    """An edge this near to the start or the end of the mix moves there."""
    alternatives: int = 3


@dataclass(frozen=True)
class OrderOptions:
    """The running order parts a mix into whole songs or a list's entries. Costs and bonuses are log odds."""

    whole_songs: bool = False
    song_seconds: float = 230.0
    """A whole song usually lasts this long."""
    spread: float = 0.5
    """The standard deviation of the log of an item's length."""
    pause_weight: float = 1.5
    """A pause gains this much for each second that clearly has no music."""
    boundary_bonus: float = 1.5
    rarer_boundary_cost: float = 2.0
    """A boundary loses this for each factor of e by which items outlast those that its model has seen."""
    clue_bonus: float = 2.5
    clue_q_weight: float = 0.1
    clue_edge_bonus: float = 2.0
    unheard_cost: float = 2.0
    """A song loses this for an item's usual length in which nothing of it is heard."""
    naming_cost: float = 3.0
    """Without a list, an item pays this for having a song."""
    skipped_cost: float = 3.0
    """A list pays this for an entry that does not play."""
    unlisted_cost: float = 1.5
    """It pays this for a song that it lacks."""
    replaced_cost: float = 3.5
    """It pays this for an entry in whose place another song plays."""
    longest_break: float = 30.0
    """A performance may go on after a pause this long."""
    any_order: bool = False
    """The list says which songs play, and not when. The options below serve only that."""
    compared: int = 12
    """This many of the entries that are not yet heard are aligned with each item."""
    odds_per_q: float = 0.8
    even_q: float = 2.2
    """A song has even odds in an item if its Q is this times the log of the item's seconds."""
    unheard_share: float = 0.45
    """This share of the songs that play has no more Q than others have by chance."""
    reprise_cost: float = 1.5
    """A list pays this for a song that plays more often than it says."""


@dataclass(frozen=True)
class StreamOptions:
    """Glances at a stream's last seconds tell what is playing. Reviews of longer parts fix the timeline."""

    step: float = 3.0
    glance_seconds: float = 21.0
    copy_settling: float = 9.0
    """A copy's edges are final when this much has been heard after it."""
    version_settling: float = 20.0
    """The same holds for another version after this long."""
    lead_in: float = 10.0
    """A review hears this much again before its part."""
    open_end: float = 30.0
    """A review leaves this much undecided at its end."""
    shortest_wait: float = 9.0
    longest_review: float = 180.0


@dataclass(frozen=True)
class Options:
    min_confidence: float = TimelineOptions.likely
    is_excerpt: bool = False
    """The mix is a short part of a stream."""
    copies: CopyOptions = CopyOptions()
    pruning: PruningOptions = PruningOptions()
    shortlist: ShortlistOptions = ShortlistOptions()
    scan: ScanOptions = ScanOptions()
    align: AlignOptions = AlignOptions()
    words: WordOptions = WordOptions()
    timeline: TimelineOptions = TimelineOptions()
    order: OrderOptions = OrderOptions()
    stream: StreamOptions = StreamOptions()

    def changed(self, **stages: dict[str, Any]) -> "Options":
        """Return a copy with other values, as in `changed(scan={"depth": 8})`."""
        changes: dict[str, Any] = {name: replace(getattr(self, name), **own) for name, own in stages.items()}
        return replace(self, **changes)

    def for_a_glance(self) -> "Options":
        """Return a copy that prunes more. A glance announces no layer, and a review checks what it says."""
        hasty = {"continued_in_any_index": True, "sure_q": 10.0, "sure_similarity": 0.0, "sure_melody": 0.3}
        return self.changed(pruning=hasty, scan={"depth": 3}) if self.pruning.enabled else self

    def as_asked(self, *, min_confidence: float | None = None, exhaustive: bool = False) -> "Options":
        """Return a copy with the user's choices."""
        if min_confidence is not None and not 0 <= min_confidence <= 1:
            raise ValueError(f"min_confidence must be from 0 to 1, not {min_confidence}")
        options = self if min_confidence is None else replace(self, min_confidence=min_confidence)
        if exhaustive:
            return options.changed(pruning={"enabled": False}, shortlist={"from_hours": math.inf})
        return options


FILE = Options()
CONCERT = FILE.changed(order={"whole_songs": True})
STREAM = replace(FILE, is_excerpt=True)
CLIP = FILE.changed(pruning={"enabled": False})
"""`match` ranks a copied song's versions too, so a copy settles nothing."""
COMPARISON = replace(FILE, min_confidence=0.8)
"""One song has no rivals to show how well chance fits, so a passage must be surer."""
GROUPS = FILE.changed(
    shortlist={"tempo_steps": (-2, -1, 0, 1, 2), "neighbours": 8, "probed_cells": 5, "depth": 14}
)
"""A whole song has many windows, and each of two versions looks for the other, so a narrow look is enough."""
SECOND_LOOK = replace(CLIP, min_confidence=0.0).changed(scan={"depth": 10}, shortlist={"depth": 160})
"""A person judges what a second look at one span finds, so it looks wider and keeps every guess."""
