"""A set list without an order says which songs play. Each entry that is heard leaves fewer for the rest.

The mix is parted into items. The entries that no sure segment takes are then shared out among the others.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain

import numpy as np

from medley.features.embedding import ALIGN_FPS
from medley.library import Record
from medley.results import Span
from medley.search.decode.order.anchors import Anchors, Block
from medley.search.decode.order.clues import FIRST_SONG, OTHER_MUSIC, PAUSE, pause_arc, running_order
from medley.search.decode.order.decoder import Arc, Item
from medley.search.decode.order.entries import ListDecoder, as_listed, songs_listed
from medley.search.decode.order.items import Contest
from medley.search.decode.order.pairing import pairing_chances
from medley.search.decode.verification import examine
from medley.search.evidence import SOURCES, Evidence, gather
from medley.search.segment import Segment, logit
from medley.search.spans import frame_count, span_of

IN_ANY_ORDER = "set list, in any order"
"""This score is the log odds of the song, over all the ways to share out the entries."""
_HALVINGS = 5


class AnyOrderDecoder(ListDecoder):
    def _find_anchors(self) -> Anchors:
        return Anchors({}, {})

    def _listed_segments(self) -> list[Segment]:
        """An entry's song may also play again, so there may be more segments than entries."""
        rivals, waiting = self._rivals, [entry.songs for entry in self._entries]
        whole = Block(range(len(waiting)), range(frame_count(self._context.mix)))
        clues = self._likely + self._clues_in(whole, self._entries, self._likely, self._sure)[1]
        segments, unsettled = [], []
        for item in self._parted(whole.frames, clues):
            contest = Contest(rivals, item.first, item.stop)
            if sure := next(filter(contest.holds, self._sure), None):
                if own := next((songs for songs in waiting if sure.record in songs), None):
                    waiting.remove(own)
                segments += [contest.segment_of(sure.record, clues)] * (item.arc.track >= FIRST_SONG)
            else:
                unsettled.append(item)
        if sought := sorted(set(chain(*waiting))):
            segments += self._shared_out([self._contest(item, sought) for item in unsettled], waiting)
        return segments

    @cached_property
    def _listed(self) -> list[Record]:
        return sorted(songs_listed(self._entries))

    def _parted(self, frames: range, clues: Sequence[Segment]) -> list[Item]:
        """Return the items that are music. Their cost is sought at which they are as many as the entries."""
        options, tracks = self._context.options.order, {record: list[Segment]() for record in self._listed}
        unlisted = list[Segment]()
        for clue in clues:
            tracks.get(clue.record, unlisted).append(clue)
        heard = [unlisted, *filter(None, tracks.values())]
        order = running_order(self._context, frames, heard, [], self._usual_seconds, self._sure)
        low, high = -options.skipped_cost, options.unlisted_cost
        for _ in range(_HALVINGS):
            cost = (low + high) / 2
            arcs = [Arc(0, 0, OTHER_MUSIC + row, cost, options.spread) for row in range(len(heard))]
            items = [
                one
                for one in replace(order, arcs=[pause_arc(0), *arcs]).best_items()
                if one.arc.track != PAUSE
            ]
            if len(items) == len(self._entries):
                break
            low, high = (cost, high) if len(items) > len(self._entries) else (low, cost)
        return items

    def _contest(self, item: Item, sought: Sequence[Record]) -> Contest:
        """Search the item for these songs, so that even the faint ones get a Q."""
        options, span = self._context.options, span_of(item.first, item.stop)
        context = self._context.with_options(options.changed(scan={"songs_at_least": options.order.compared}))
        within = Span(span.start, min(span.end, context.mix.duration))
        found = gather(context, SOURCES, Evidence([within], only=sought))
        return Contest(self._rivals, item.first, item.stop, found.alignments)

    def _shared_out(
        self, contests: Sequence[Contest], waiting: Sequence[tuple[Record, ...]]
    ) -> list[Segment]:
        options, rivals, listed, segments = self._context.options.order, self._rivals, self._listed, []
        clues = [*self._likely, *(examine(rivals, Segment.of(one)) for one in rivals.sung.alignments)]
        odds = [self._song_odds(contest, clues, listed) for contest in contests]
        # An item that is no waiting entry plays a listed song again, or another song.
        again = np.array([[own[record] for record in listed] for own in odds]) - options.reprise_cost
        again = again.reshape(len(contests), len(listed)) - np.log(len(listed))
        other = np.array([own[None] for own in odds])
        spare = np.logaddexp(np.logaddexp.reduce(again, axis=1), other - options.unlisted_cost)
        table = [[max(own[one] for one in songs or [None]) for songs in waiting] for own in odds]
        stretches = np.log([(one.stop - one.first) / ALIGN_FPS / self._usual_seconds for one in contests])
        gains = options.skipped_cost - 0.5 * np.square(np.minimum(stretches, 0) / options.spread) - spare
        chances = pairing_chances(np.reshape(table, (len(contests), len(waiting))) + gains[:, None])
        reprises = (1 - chances.sum(axis=1, keepdims=True)) * np.exp(again - spare[:, None])
        for contest, own, by_entry, by_song in zip(contests, odds, chances, reprises, strict=True):
            totals = dict(zip(listed, by_song, strict=True))
            for songs, chance in zip(waiting, by_entry, strict=True):
                if songs:
                    totals[max(songs, key=own.__getitem__)] += chance
            record = max(totals, key=totals.__getitem__)
            if record in contest.ranking or any(one.record == record and contest.holds(one) for one in clues):
                segment = contest.segment_of(record, clues)
                segments.append(as_listed(segment, {IN_ANY_ORDER: logit(totals[record])}))
        return segments

    def _song_odds(
        self, contest: Contest, clues: Sequence[Segment], listed: Sequence[Record]
    ) -> dict[Record | None, float]:
        """Return the log odds that the sound gives each listed song. None stands for any other music."""
        options, seconds = self._context.options.order, (contest.stop - contest.first) / ALIGN_FPS
        even = options.even_q * np.log(seconds)
        odds = defaultdict[Record | None, float](float)
        for record in listed:
            heard = options.odds_per_q * (contest.q_of(record) - even)
            odds[record] = float(np.logaddexp(heard, np.log(options.unheard_share)))
        for clue in filter(contest.holds, clues):
            if clue.record in odds:
                odds[clue.record] = max(odds[clue.record], clue.log_odds + options.clue_bonus)
            else:
                odds[None] = max(odds[None], clue.log_odds)
        return odds
