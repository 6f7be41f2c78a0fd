"""Versions of one work take turns within a performance, as each fits a part best. They make one row."""

from dataclasses import replace

from medley.search.context import SearchContext
from medley.search.decode.sequels import are_near
from medley.search.segment import Segment, all_joined, surest_first


def as_one_version(context: SearchContext, segments: list[Segment]) -> list[Segment]:
    """Give each run of one work's segments to the version that explains most of it. Copies stay apart."""
    runs = [[one] for one in segments[:1]]
    for later in segments[1:]:
        earlier = runs[-1][-1]
        is_one_work = earlier.record.work_id == later.record.work_id and not (
            earlier.is_copy or later.is_copy
        )
        if not (is_one_work and are_near(context, earlier, later)):
            runs.append([])
        runs[-1].append(later)
    return [one for run in runs for one in (run if len({own.record for own in run}) == 1 else [_joined(run)])]


def _joined(run: list[Segment]) -> Segment:
    by_record = {one.record: [own for own in run if own.record == one.record] for one in run}
    parts = max(by_record.values(), key=lambda own: sum(one.core.q for one in own))
    joined = all_joined(part.spanning(part.first, part.stop) for part in parts)
    whole = joined.spanning(run[0].first, run[-1].stop)
    return replace(whole, scores=surest_first(run)[0].scores, crossfades=run[-1].crossfades)
