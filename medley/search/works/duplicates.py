"""Whether two indexed songs are one recording, or one sequence."""

from dataclasses import replace

from medley.features import stored
from medley.features.peaks import as_peaks
from medley.library import Record
from medley.library.analysis import MIDI
from medley.search.context import SearchContext
from medley.search.evidence.copies.finder import CopyFinder
from medley.search.itself import SAME_NOTES, WHOLE_SHARE, sounding_seconds
from medley.search.retrieve.seeds import seeds_of_songs
from medley.search.works.likeness import LONGEST_COMPARED, Likeness

_TESTED_SECONDS = 90.0
"""This much of the middle of the shorter recording is sought in the other."""
_SAME_TEMPO = 0.01


def are_duplicates(context: SearchContext, one: Record, other: Record, likeness: Likeness) -> bool:
    """An excerpt is a duplicate too. Songs that were indexed without peaks are judged as scores are."""
    if (one.kind == MIDI) != (other.kind == MIDI):
        return False
    if not (one.has(stored.PEAKS) and other.has(stored.PEAKS)):
        is_in_step = not likeness.lock.key and abs(likeness.lock.tempo - 1) <= _SAME_TEMPO
        return is_in_step and likeness.notes_agree >= SAME_NOTES and likeness.share >= WHOLE_SHARE
    shorter, longer = sorted((one, other), key=lambda record: record.duration)
    start = max(0.0, min(shorter.duration, LONGEST_COMPARED) - _TESTED_SECONDS) / 2
    whole = replace(context.features(shorter), peaks=as_peaks(context.read(shorter, stored.PEAKS)))
    own = context.with_mix(whole.between(start, start + _TESTED_SECONDS))
    copies = CopyFinder(own).grow(seeds_of_songs(own, [longer]))
    return sum(copy.seconds for copy in copies) >= WHOLE_SHARE * sounding_seconds(own.mix) > 0
