"""Decide which passages a timeline claims."""

from itertools import pairwise

from medley.features.types import FRAME_RATE, Features
from medley.search import settings
from medley.search.judge import Judge
from medley.search.mix import RATE
from medley.search.overlaps import Passage, resolve
from medley.search.tracks import Track
from medley.search.verifier import Case, chance, examine

Claim = tuple[Passage, float]
"""A passage and its confidence."""


def contenders(judge: Judge, tracks: list[Track]) -> list[Passage]:
    """The winners of the overlaps, with each song kept whole where a version of it took over for a while."""
    while True:
        passages = resolve(tracks)
        neighbours = [pair for pair in pairwise(passages) if _are_near(judge.mix, *pair)]
        ranked = (sorted((one.core for one in pair), key=lambda core: core.q) for pair in neighbours)
        losers = [weaker for weaker, stronger in ranked if _stands_in(judge, stronger, weaker)]
        if not losers:
            return [one for one in passages if one.last - one.first >= settings.SHORTEST_FRAGMENT * RATE]
        for loser in losers:
            tracks = _without(tracks, loser.first, loser.last, loser.record.song)


def _stands_in(judge: Judge, stronger: Track, weaker: Track) -> bool:
    """Whether a version fits the weaker one's frames too. A song that merely quotes the other does not."""
    there = next((rival for rival in judge.rivals(weaker) if rival.record == stronger.record), None)
    return (
        there is not None
        and there.q >= settings.STAND_IN_SHARE * weaker.q
        and judge.are_versions(stronger, weaker)
    )


def cases(judge: Judge) -> list[Case]:
    """Every contender, examined. What a match had only run on into is then contested again without it."""
    passages, tracks = contenders(judge, judge.tracks), judge.tracks
    found = [examine(judge, passage) for passage in passages]
    for passage, case in zip(passages, found, strict=True):
        tracks = _without(tracks, passage.first, passage.last, passage.track.record.song)
        tracks = _without(tracks, case.passage.first, case.passage.last)
    found += [examine(judge, passage) for passage in contenders(judge, tracks)]
    return sorted(found, key=lambda case: case.passage.first)


def claims(judge: Judge, min_confidence: float) -> list[Claim]:
    """Passages that pass the verifier, and doubtful ones, which keep their neighbours from spreading.

    One that passes raises the odds of the same song right beside it.
    """
    found = cases(judge)
    sure = [case.passage for case in found if case.confidence >= min_confidence]
    claimed: list[Claim] = []
    for case in found:
        passage, confidence = case.passage, case.confidence
        beside = confidence >= min_confidence or any(
            _are_one(judge.mix, *sorted((passage, other), key=lambda one: one.first)) for other in sure
        )
        if beside and chance(case.log_odds + settings.VOUCHING) < min_confidence:
            continue
        if not beside and confidence < min(min_confidence, settings.DOUBTFUL):
            continue
        if beside and claimed and _are_one(judge.mix, claimed[-1][0], passage):
            earlier, its_confidence = claimed.pop()
            passage, confidence = earlier.joined(passage), max(confidence, its_confidence)
        claimed.append((passage, confidence))
    return claimed


def _without(tracks: list[Track], first: int, last: int, song: str | None = None) -> list[Track]:
    """The tracks, or only those of `song`, barred from winning these frames."""
    return [
        track.barred(first, last)
        if track.first < last and track.last > first and song in (None, track.record.song)
        else track
        for track in tracks
    ]


def _are_one(mix: Features, earlier: Passage, later: Passage) -> bool:
    return earlier.track.record == later.track.record and _are_near(mix, earlier, later)


def _are_near(mix: Features, earlier: Passage, later: Passage) -> bool:
    if later.first - earlier.last > settings.SAME_SONG_GAP * RATE or later.track.first > earlier.track.last:
        return False
    gap = mix.chroma[round(earlier.last / RATE * FRAME_RATE) : round(later.first / RATE * FRAME_RATE)]
    return bool((gap.max(axis=(1, 2)) == 0).sum() <= settings.LONGEST_REST * FRAME_RATE)
