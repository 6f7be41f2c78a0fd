"""Score the chords' names beside essentia's, on the `chords` set and on real recordings, and score the keys.

The real recordings' chords are model-labelled: read from another person's MIDI sequence of the song where its
notes are clear, and carried over by medley's alignment.
"""

import argparse
import csv
from collections.abc import Callable, Iterator
from pathlib import Path

import mir_eval
import numpy as np
from symusic import Score

from medley import Index, structure
from medley.features import extract
from medley.features.embedding import ALIGN_FPS
from medley.features.midi.notes import read_score
from medley.search import pipeline
from medley.search.context import open_search
from medley.search.frame_decoder import resolve
from medley.search.options import FILE
from medley.structure.chord_names import NO_CHORD, TRIADS, chord_label, key_name
from scripts.benchmarks import peers
from scripts.corpus.datasets import Folders
from scripts.corpus.works import versions
from scripts.training.material.songs import is_held_out
from scripts.training.structure.chord_takes import lakh_song
from scripts.training.structure.labels import seconds

Spans = list[tuple[float, float, str]]
FINDERS: dict[str, Callable[[str], Spans]] = {
    "medley": lambda path: [(one.start, one.end, one.label) for one in structure.chords(path).chords],
    "essentia": peers.chords,
}
LEAST_Q, LEAST_SECONDS = 20.0, 30.0
"""An alignment needs this Q to carry labels over, and a recording needs this many labelled seconds."""
DRAWS = 2000


def scores(truth: Spans, found: Spans) -> dict[str, float]:
    """Time that the truth leaves out does not count."""
    times = np.concatenate([np.arange(start + 0.005, end, 0.01) for start, end, _ in truth])
    wanted, named = (
        np.array([label for _, _, label in spans])[
            np.searchsorted([one[0] for one in spans], times, "right") - 1
        ]
        for spans in (truth, [*found, (found[-1][1] if found else 0, np.inf, "N")])
    )
    pairs, counts = np.unique(np.stack([wanted, named]), axis=1, return_counts=True)
    return {
        name: mir_eval.chord.weighted_accuracy(getattr(mir_eval.chord, name)(*pairs.tolist()), counts)
        for name in ("majmin", "sevenths")
    }


def rwc_songs(corpus: Path, annotations: Path) -> Iterator[tuple[Path, Spans]]:
    for song in sorted((corpus / "chords/songs").glob("*.flac")):
        path = annotations / "01_annotations_preprocessed/chords/RWC-P" / f"RWC_P{song.stem[-3:]}.csv"
        rows = list(csv.reader(path.read_text().splitlines()[1:], delimiter=";"))
        yield song, [(float(start), float(end), label) for start, end, label in rows]


def real_songs(corpus: Path, lakh: Path, work: Path) -> Iterator[tuple[Path, Spans]]:
    sequences = {song: Folders(lakh=lakh).find(file) for file, song in versions("remade").items()}
    for name, source in sorted(sequences.items()):
        for recording in sorted((corpus / "covers").glob(f"*/{name}.mp3")):
            (index := Index(work / f"{recording.parent.name}-{name}")).add(recording)
            if len(truth := carried_over(source, index)) >= LEAST_SECONDS * ALIGN_FPS:
                yield recording, truth


def carried_over(sequence: Path, index: Index) -> Spans:
    if (song := lakh_song(sequence)) is None:
        return []
    score = read_score(sequence)
    starts, labels = seconds(score, song.starts * score.tpq), {}
    with (
        index.snapshot() as songs,
        open_search(extract(sequence), songs, FILE.as_asked(exhaustive=True)) as context,
    ):
        alignments = pipeline.find_evidence(context).alignments
    for core in (segment.core for segment in resolve(alignments) if segment.core.q >= LEAST_Q):
        rows = song.allowed[starts.searchsorted(np.arange(core.first, core.stop) / ALIGN_FPS, "right") - 1]
        for allowed, step in zip(rows, core.steps, strict=True):
            if len(set(TRIADS[allowed])) == 1 and not allowed[NO_CHORD]:
                root, _, quality = chord_label(int(allowed.argmax()), 0).partition(":")
                chord = (mir_eval.chord.pitch_class_to_semitone(root) - int(step["key"])) % 12
                name = chord_label(chord * (NO_CHORD // 12), 0).replace("maj", quality)
                labels[round(step["song_time"] * ALIGN_FPS)] = name
    return [
        ((frame - 0.5) / ALIGN_FPS, (frame + 0.5) / ALIGN_FPS, labels[frame])
        for frame in sorted(labels)
        if frame > 0
    ]


def compare(name: str, songs: list[tuple[Path, Spans]], measures: tuple[str, ...]) -> None:
    rows = {who: [scores(truth, find(str(path))) for path, truth in songs] for who, find in FINDERS.items()}
    draws = np.random.default_rng(0).integers(len(songs), size=(DRAWS, len(songs)))
    for measure in measures:
        for who, own in rows.items():
            values = np.array([row[measure] for row in own])
            low, high = np.percentile(values[draws].mean(axis=1), [2.5, 97.5])
            print(
                f"{name}, {len(songs)} songs, {measure}, {who}: {values.mean():.3f} ({low:.3f} to {high:.3f})"
            )


def keys(folder: Path, work: Path) -> None:
    """Score POP909-CL's held-out songs that stay in one key, read as MIDI without their chord track."""
    marks = []
    for path in sorted(folder.glob("[0-9][0-9][0-9].mid")):
        if is_held_out(path.stem) and len((score := Score(path)).key_signatures) == 1:
            (signature,), score.tracks = score.key_signatures, score.tracks[:1]
            score.dump_midi(work / "key.mid")
            wanted = key_name((7 * signature.key + 9 * signature.tonality) % 12 + 12 * signature.tonality)
            marks.append(mir_eval.key.weighted_score(wanted, structure.chords(work / "key.mid").key))
    print(f"keys, {len(marks)} songs: {np.mean(np.equal(marks, 1)):.3f} exact, {np.mean(marks):.3f} weighted")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("corpus", "work", "annotations", "lakh", "pop909_cl"):
        parser.add_argument(name, type=Path)
    args = parser.parse_args()
    compare("chords", list(rwc_songs(args.corpus, args.annotations)), ("majmin", "sevenths"))
    compare("real", list(real_songs(args.corpus, args.lakh, args.work)), ("majmin",))
    keys(args.pop909_cl, args.work)


if __name__ == "__main__":
    main()
