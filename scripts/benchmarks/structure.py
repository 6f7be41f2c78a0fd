"""Print the figures of chorus, sections, bars and chords, for both methods, from a built corpus."""

import argparse
import json
import time
from pathlib import Path

from medley import structure
from scripts.benchmarks import structure_scoring

SETS = {"chorus": "sections", "sections": "sections", "bars": "chords", "chords": "chords"}
METHODS = ("default", "paper")
OTHER_EDGES = ("sobel", "canny", "none", "foote")


def measure(command: str, corpus: Path, **options: str) -> str:
    rows, started = [], time.process_time()
    for truth in sorted((corpus / SETS[command] / "songs").glob("*.truth.json")):
        result = getattr(structure, command)(
            truth.with_name(truth.name.replace("truth.json", "flac")), **options
        )
        rows.append(getattr(structure_scoring, command)(json.loads(truth.read_text()), result.to_dict()))
    if not rows:
        raise SystemExit(f"{corpus}: holds no `{SETS[command]}` set; build it first")
    seconds = (time.process_time() - started) / len(rows)
    return f"{structure_scoring.averages(rows)}  ({len(rows)} songs, {seconds:.2f} core-seconds each)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder that holds the sets `sections` and `chords`")
    parser.add_argument("--commands", nargs="+", choices=list(SETS), default=list(SETS))
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--all-edges", action="store_true", help="also the sections paper's other filters")
    args = parser.parse_args()
    for command in args.commands:
        runs = [{"method": method} for method in args.methods]
        if command == "sections" and args.all_edges:
            runs += [{"method": "paper", "edges": edges} for edges in OTHER_EDGES]
        for options in runs:
            name = " ".join([command, *options.values()])
            print(f"{name:22}", measure(command, args.corpus, **options), flush=True)


if __name__ == "__main__":
    main()
