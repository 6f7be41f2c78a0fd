"""Score the structure commands on the held-out songs of McGill Billboard, against its people's labels.

Billboard has no audio. Run scripts.training.billboard.translation first, which makes features of its chroma.
With --mood, clips of the same recordings show how the translation compares with hearing the audio.
"""

from collections.abc import Iterator
from pathlib import Path

import mir_eval
import numpy as np
from scipy.signal import fftconvolve

from medley.audio import load
from medley.features import extract
from medley.features.spectrum import SAMPLE_RATE
from medley.features.types import Features
from medley.structure import default
from medley.structure.form import find_form
from medley.structure.heard import Heard
from medley.structure.results import ChordChanges
from scripts.benchmarks.analysis import chords, scoring
from scripts.benchmarks.analysis.carried_bars import mood_clips
from scripts.training.billboard.entries import Entry, billboard_parser, entries
from scripts.training.billboard.nnls_chroma import HOP, RATE, nnls_chroma
from scripts.training.billboard.translation import songs
from scripts.training.structure.labels import part_kind
from scripts.training.work import arguments

SAME_RECORDING = 0.85
"""A clip is of Billboard's recording if their treble chroma correlates this well."""


def chord_scores(entry: Entry, found: ChordChanges, start: float, end: float) -> dict[str, float]:
    """`found` is of the seconds from `start` to `end`."""
    truth = [
        (max(first, start) - start, min(last, end) - start, label)
        for first, last, label in entry.chords
        if min(last, end) > max(first, start)
    ]
    changes = [time - start for time in entry.chord_changes if start < time < end]
    named = chords.scores(truth, [(one.start, one.end, one.label) for one in found.chords])
    return named | {"changes_f": scoring.matched_f(changes, found.chord_changes, scoring.CHORD_TOLERANCE)}


def find_chords(heard: Heard) -> ChordChanges:
    return heard.restored(default.find_changes(heard.song))


def name_scores(entry: Entry, heard: Heard) -> dict[str, float]:
    """Return the share of the time that has the right name, and the same outside the choruses."""
    form, marks = find_form(heard.song), []
    names = np.array(form.kinds)
    for section in (one for one in entry.sections if part_kind(one)):
        times = heard.silences.joined_times(np.arange(section["start"], section["end"], scoring.SECTION_STEP))
        found = names[heard.song.edges[form.bounds[1:-1]].searchsorted(times)]
        marks += [(is_right, section["chorus"]) for is_right in found == part_kind(section)]
    is_right, is_chorus = np.array(marks, bool).reshape(-1, 2).T
    return (
        {"right": is_right.mean(), "right_outside_choruses": is_right[~is_chorus].mean()}
        if not is_chorus.all()
        else {}
    )


def song_scores(entry: Entry, features: Features) -> dict[str, dict[str, float]]:
    heard, truth = Heard(features), {"sections": entry.sections}
    found = find_chords(heard)
    tonics = [
        mir_eval.chord.pitch_class_to_semitone(name)
        for name in ((found.key or "C").split()[0], *entry.tonics)
        if name != "?"
    ]
    rows = {
        "chords": chord_scores(entry, found, 0, features.duration) | {"tonic": tonics[0] in tonics[1:]},
        "bars": scoring.bars({"bar_length": np.median(np.diff(entry.bars))}, vars(heard.song.metre)),
        "sections": scoring.sections(truth, heard.restored(default.find_sections(heard.song)).to_dict()),
    }
    rows["names"] = name_scores(entry, heard)
    if any(section["chorus"] for section in entry.sections):
        rows["chorus"] = scoring.chorus(truth, heard.restored(default.find_choruses(heard.song)).to_dict())
    return rows


def same_recordings(mood: Path, billboard: Path) -> Iterator[tuple[Entry, Path, float]]:
    """Yield each clip that is cut from one of Billboard's recordings, with its start in there."""
    by_title: dict[str, list[Entry]] = {}
    for entry in entries(billboard):
        by_title.setdefault(entry.title, []).append(entry)
    for clip, title in mood_clips(mood):
        for entry in by_title.get(title, ()):
            whole, own = entry.nnls_chroma()[:, 1], nnls_chroma(load(clip, SAMPLE_RATE), SAMPLE_RATE)[:, 1]
            first = fftconvolve(whole - whole.mean(0), (own - own.mean(0))[::-1], "valid", 0).sum(1).argmax()
            if np.corrcoef(whole[first : first + len(own)].ravel(), own.ravel())[0, 1] >= SAME_RECORDING:
                yield entry, clip, first * HOP / RATE


def main() -> None:
    parser = billboard_parser(__doc__)
    parser.add_argument("--mood", type=Path, help="the mood set's folder")
    args = arguments(parser)
    held_out = list(songs(args.billboard, args.work, held_out=True))
    rows = [(entry.title, song_scores(entry, features)) for entry, features in held_out]
    for command in ("chords", "bars", "sections", "chorus", "names"):
        own = [(title, row[command]) for title, row in rows if row.get(command)]
        print(f"{command}, {len(own)} songs:", scoring.intervals(own))
    clips: dict[str, list[tuple[str, dict[str, float]]]] = {"heard": [], "translated": []}
    features_of = {entry.number: features for entry, features in held_out}
    for entry, clip, start in same_recordings(args.mood, args.billboard) if args.mood else ():
        end = start + (heard := extract(clip)).duration
        for name, features in (
            ("heard", heard),
            ("translated", features_of[entry.number].between(start, end)),
        ):
            clips[name].append((entry.title, chord_scores(entry, find_chords(Heard(features)), start, end)))
    for name, own in clips.items() if args.mood else ():
        print(f"chords, {len(own)} clips, {name}:", scoring.intervals(own))


if __name__ == "__main__":
    main()
