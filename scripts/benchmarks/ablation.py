"""Switch off each hand-set term of the decision in turn, and print which sets notice.

A term that no set notices should be deleted, unless a test shows an input that needs it.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

from medley import Index, Timeline, follow
from medley.audio.spans import samples_of
from medley.features import extract
from medley.jit import Kernel
from medley.models.runtime import load
from medley.search import pipeline, retrieve
from medley.search.context import SearchContext, open_search
from medley.search.decode import fragments
from medley.search.decode.order import entries
from medley.search.evidence import Evidence, gather
from medley.search.listener import Listener
from medley.search.options import CONCERT, FILE, STREAM, Options
from medley.search.score import boundaries, confidence
from medley.threads import one_blas_thread
from medley.whisper.files import model_folder
from medley.whisper.layout import SAMPLE_RATE
from scripts.benchmarks.golden import differences
from scripts.benchmarks.material.sets import Sets
from scripts.benchmarks.removals import COPIES, ORDER, REMOVALS, Removal
from scripts.benchmarks.scoring import Tally, has_pauses, summary, tally
from scripts.benchmarks.setlists import ANY_ORDER, decided, lists_for
from scripts.benchmarks.words.remembering import RememberingEar
from scripts.corpus.datasets import DATA_SETS, Folders

NOTICED = {
    "song_f": -0.005,
    "precision": -0.005,
    "unknown_claimed": 0.02,
    "edges_1s": -0.02,
    "edges_3s": -0.02,
    "spare_rows": 0.02,
    "slivers": 0.02,
    "log_loss": 0.01,
    "pause_found": -0.02,
    "music_as_pause": 0.02,
}
"""A set notices a removal that makes one of its figures this much worse."""
NOTICED_COPIES = 0.01
"""It also notices this change, either way, in the share of rows that are called the recording itself."""
LISTS = ("whole", "indexed", "faulty", "notes", "times", "wrong times", ANY_ORDER, f"{ANY_ORDER}, indexed")
Outcomes = Iterator[tuple[Removal | None, dict[str, Timeline]]]
"""The timelines by the kind of list come first with nothing removed, and then with each removal."""


@contextmanager
def replaced(old: Any, new: Any, name: str) -> Iterator[None]:
    """Replace a name in every module of the search that holds it."""
    with ExitStack() as stack:
        for module in [one for key, one in sys.modules.items() if key.startswith("medley.search")]:
            if getattr(module, name, None) is old:
                stack.enter_context(patch.object(module, name, new))
        yield


@contextmanager
def removed(removal: Removal | None, options: Options) -> Iterator[Options]:
    """Yield the options to search with while the term is off."""
    if removal is None:
        yield options
        return
    owner, _, name = removal.target.rpartition(".")
    if owner.startswith("options."):
        yield options.changed(**{owner.removeprefix("options."): {name: removal.value}})
        return
    if owner == "weights":
        with patch.dict(load(confidence.MODEL), {name: removal.value}):
            yield options
        return
    module = import_module(f"medley.search.{owner}")
    with replaced(getattr(module, name), removal.value, name), ExitStack() as stack:
        # A kernel has its constants compiled in.
        for key, one in [(key, one) for key, one in vars(module).items() if isinstance(one, Kernel)]:
            stack.enter_context(patch.object(module, key, Kernel(one.function, fastmath=one.fastmath)))
        yield options


def remembered(function: Callable[..., Any], key: Callable[..., Hashable], results: dict) -> Any:
    """Return a context in which `function` runs once for each key of its arguments."""

    def recall(*arguments: Any, **keywords: Any) -> Any:
        if (own := (function, key(*arguments))) not in results:
            results[own] = function(*arguments, **keywords)
        return results[own]

    return replaced(function, recall, function.__name__)


def _chunk_key(context: SearchContext, chunk: Any, shortlist: Callable[..., list]) -> Hashable:
    return (*chunk.spans, chunk.limits, chunk.tune_only, *(region.record for region in shortlist(chunk)))


def _clues_key(rivals: Any, alignments: Sequence[Any], *_: Any) -> Hashable:
    return tuple(map(id, alignments))


def _excerpt_key(context: SearchContext, playing: Sequence[Any]) -> Hashable:
    return (hash(context.mix.chroma.tobytes()), *playing)


def _gathering_key(context: SearchContext, sources: Any, known: Evidence) -> Hashable:
    return (*known.open_spans, *(known.only or ()))


def heard_without(removals: Sequence[Removal], mix: Path, index: Index) -> Outcomes:
    with (
        index.snapshot() as songs,
        closing(RememberingEar(model_folder(None))) as ear,
        open_search(extract(mix), songs) as context,
        remembered(gather, _gathering_key, {}),
    ):
        for removal in (None, *removals):
            context.listener = Listener(ear, partial(samples_of, mix, SAMPLE_RATE))
            with removed(removal, FILE) as context.options:
                found = pipeline.identify(context, str(mix))
            yield removal, {"": found}


def followed_without(removals: Sequence[Removal], mix: Path, index: Index) -> Outcomes:
    with index.frozen() as frozen, remembered(pipeline.find_evidence, _excerpt_key, {}):
        for removal in (None, *removals):
            with removed(removal, STREAM) as options, replaced(STREAM, options, "STREAM"):
                list(stream := follow(mix, frozen))
            yield removal, {"": stream.timeline}


def identified_without(
    removals: Sequence[Removal], mix: Path, index: Index, mode: str, number: int
) -> Outcomes:
    options, results = CONCERT if mode == "--whole-songs" or (mode and has_pauses(mix)) else FILE, {}
    with (
        index.snapshot() as songs,
        open_search(extract(mix), songs, options) as first,
        remembered(retrieve.align_chunk, _chunk_key, results),
        remembered(boundaries.boundary_odds, lambda context: None, results),
    ):
        lists = {"": None}
        if mode == "--setlist":
            titles = lists_for(mix, [record.song for record in songs.songs], number)
            lists = {kind: titles[kind] for kind in LISTS}
        evidence = pipeline.find_evidence(first)
        for removal in (None, *removals):
            with ExitStack() as stack:
                context = first.with_mix(first.mix)
                context.changes = first.changes
                context.options = stack.enter_context(removed(removal, options))
                if not removal or removal.stage == ORDER:
                    stack.enter_context(remembered(fragments.decode_fragments, lambda *_: None, results))
                    stack.enter_context(remembered(entries._weak_clues, _clues_key, results))
                own = pipeline.find_evidence(context) if removal and removal.stage == COPIES else evidence
                found = {kind: decided(context, own, mix, kind, one) for kind, one in lists.items()}
            yield removal, found


def show_removal(label: str, target: str, before: list[Tally], after: list[Tally]) -> bool:
    """Print the figures that move by a noticeable amount, and return whether one gets worse."""
    old, new = summary(before), summary(after)
    steps = {name: (new[name] - old[name]) / least for name, least in NOTICED.items() if name in old}
    steps["copies"] = abs(new["copies"] - old["copies"]) / NOTICED_COPIES
    if moved := [name for name, step in steps.items() if abs(step) >= 1]:
        change, low, high = differences(before, after)["song_f"]
        others = (f"{name} {new[name] - old[name]:+.3f}" for name in moved if name != "song_f")
        print(f"{label:30} {target:46} song_f {change:+.3f} ({low:+.3f} to {high:+.3f})", *others, flush=True)
    return max(steps.values()) >= 1


def main() -> None:
    all_sets = list(dict.fromkeys(name for removal in REMOVALS for name in removal.sets))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--lakh", type=Path, help=f"{DATA_SETS['lakh']}, for mashups and midi_mixes")
    parser.add_argument("--sets", nargs="+", choices=all_sets, default=all_sets)
    parser.add_argument("--only", nargs="+", default=[""], help="try only the terms with one of these words")
    parser.add_argument("--filler", type=Path, nargs="*", default=[], help="further shards")
    args = parser.parse_args()
    sets, noticed = Sets(args.corpus, args.work, Folders(lakh=args.lakh)), defaultdict[str, list[str]](list)
    for label in args.sets:
        name, _, mode = label.partition(" ")
        removals = [one for one in REMOVALS if label in one.sets and any(w in one.target for w in args.only)]
        tallies = defaultdict[tuple[str, str], list[Tally]](list)
        with one_blas_thread():
            searches = sets.searches(name, words=mode == "--words") if removals else ()
            for number, (mix, index) in enumerate(searches):
                plain = partial(identified_without, mode=mode, number=number)
                search = {"--follow": followed_without, "--words": heard_without}.get(mode, plain)
                for removal, found in search(removals, mix, Index(*index.paths, *args.filler)):
                    for kind, timeline in found.items():
                        tallies[removal.target if removal else "", kind].append(tally(timeline))
        for (target, kind), after in sorted(tallies.items()):
            if target:
                own = f"{label} {kind}".strip()
                noticed[target] += [own] * show_removal(own, target, tallies["", kind], after)
    for target, labels in sorted(noticed.items()):
        print(f"{target:46} {', '.join(labels) or 'not noticed'}")


if __name__ == "__main__":
    main()
