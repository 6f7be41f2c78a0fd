"""Print the figures of chorus, sections, bars and chords, for both methods, from a built corpus."""

import argparse
import json
import time
from pathlib import Path

from medley import structure
from scripts.benchmarks.analysis import scoring
from scripts.benchmarks.analysis.scoring import Document

SETS = {"chorus": "sections", "sections": "sections", "bars": "chords", "chords": "chords"}
METHODS = ("default", "paper")
OTHER_EDGES = ("sobel", "canny", "none", "foote")
EVEN_SECONDS = 20


def whole_song_as_chorus(truth: Document) -> Document:
    return {"choruses": [{"start": 0, "end": truth["sections"][-1]["end"]}]}


def even_sections(truth: Document) -> Document:
    return {"sections": [{"start": at} for at in range(0, int(truth["sections"][-1]["end"]), EVEN_SECONDS)]}


BASELINES = {"chorus": whole_song_as_chorus, "sections": even_sections}


def measure(command: str, corpus: Path, **options: str) -> str:
    rows, started = [], time.process_time()
    for path in sorted((corpus / SETS[command] / "songs").glob("*.truth.json")):
        truth, song = json.loads(path.read_text()), path.with_name(path.name.replace("truth.json", "flac"))
        if options["method"] == "baseline":
            result = BASELINES[command](truth)
        else:
            result = getattr(structure, command)(song, **options).to_dict()
        rows.append(getattr(scoring, command)(truth, result))
    if not rows:
        raise SystemExit(f"{corpus}: holds no `{SETS[command]}` set; build it first")
    seconds = (time.process_time() - started) / len(rows)
    return f"{scoring.averages(rows)}  ({len(rows)} songs, {seconds:.2f} core-seconds each)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder that holds the sets `sections` and `chords`")
    parser.add_argument("--commands", nargs="+", choices=list(SETS), default=list(SETS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--all-edges", action="store_true", help="also the sections paper's other filters")
    args = parser.parse_args()
    for command in args.commands:
        runs = [{"method": method} for method in [*args.methods, *["baseline"] * (command in BASELINES)]]
        if command == "sections" and args.all_edges:
            runs += [{"method": "paper", "edges": edges} for edges in OTHER_EDGES]
        for options in runs:
            name = " ".join([command, *options.values()])
            print(f"{name:22}", measure(command, args.corpus, **options), flush=True)


if __name__ == "__main__":
    main()
