"""The verdict on two songs, and the passages that they share."""

from dataclasses import replace

from medley.library import Record
from medley.results import Fragment
from medley.search import pipeline
from medley.search.context import SearchContext
from medley.search.works import links
from medley.search.works.duplicates import are_duplicates
from medley.search.works.likeness import likeness_of
from medley.search.works.pairs import best_locks
from medley.search.works.results import Verdict

_LEAST_BETWEEN_SCORES = 0.98
"""Two scores that share a passage leave no doubt, and plain tunes on the same chords come close to that."""


def verdict_and_passages(
    context: SearchContext, ours: Record, theirs: Record
) -> tuple[Verdict, tuple[Fragment, ...], int]:
    """The context's mix is our song, and its index holds both. The last result is the likeliest key."""
    [(_, lock)] = best_locks(context, ours)
    likeness, options = likeness_of(context, ours, theirs, lock), context.options
    is_whole = links.may_be_one_work(ours, theirs, likeness)
    is_copy = is_whole and are_duplicates(context, ours, theirs, likeness)
    is_version = is_whole and links.strength_of(likeness) >= links.strength_alone(likeness)
    if links.clip_of(ours, theirs):  # the other may be a medley
        is_version = is_version and links.fills_the_longer(likeness)
    if is_version:  # the whole speaks for each part, so a fainter passage counts too
        options = replace(options, min_confidence=options.timeline.doubtful)
    elif likeness.scores == 2:
        options = replace(options, min_confidence=_LEAST_BETWEEN_SCORES)
    timeline = pipeline.identify(context.without([ours]).with_options(options), "")
    passages = timeline.fragments
    if is_copy:
        # The chorus of an excerpt also fits the song's other choruses.
        return "same recording", tuple(one for one in passages if one.same_recording) or passages, lock.key
    # A mix that plays a long part of the recording is no other version of it.
    is_version = is_version and not any(one.same_recording for one in passages)
    return "versions" if is_version else "shared passages" if passages else "unrelated", passages, lock.key
