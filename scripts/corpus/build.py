"""Build the benchmark corpus from public data sets. A second run resumes. See docs/corpus.md."""

import argparse
import os
import shutil
import subprocess
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from medley.errors import MedleyError
from scripts.corpus import output
from scripts.corpus.datasets import DATA_SETS, CorpusError, Folders, add_folder_options, given_folders
from scripts.corpus.drawing import generator
from scripts.corpus.sets import FFMPEG, SETS, Set
from scripts.corpus.venue import speech_files
from scripts.corpus.works import Work

FONTS = Path("/usr/share/sounds/sf2")
"""Debian's packages put the sound fonts here."""
Job = tuple[Callable[[Path], None], Path]


def buildable(names: list[str], folders: Folders) -> list[Set]:
    """Return the sets whose data is given, and print which sets are skipped."""
    if unknown := [name for name in names if name not in SETS]:
        raise CorpusError(f"{unknown[0]}: no such set; choose from {', '.join(SETS)}")
    sets = []
    for one in (SETS[name] for name in dict.fromkeys(names or SETS)):
        if missing := [f"--{name}" for name in one.data_sets() if name not in folders.given]:
            print(f"{one.name}: skipped, since it needs {' and '.join(missing)}", flush=True)
        else:
            sets.append(one)
    return sets


def check(one: Set, corpus: Path, folders: Folders, seed: int) -> None:
    """Raise now any error that would stop the set's build later."""
    for file in one.files():
        folders.find(file)
    if one.has_speech:
        speech_files(folders.folder("speech"))
    output.check_seed(corpus / one.name / "medleys", seed)
    if one.program and not shutil.which(one.program):
        raise CorpusError(f"{one.program}: no such program; install it to build `{one.name}`")
    if one.program == FFMPEG:
        filters = subprocess.run([FFMPEG, "-hide_banner", "-filters"], capture_output=True).stdout
        if b"rubberband" not in filters:
            raise CorpusError(f"{FFMPEG}: lacks the rubberband filter, which `{one.name}` needs")


def jobs(one: Set, folder: Path, folders: Folders, seed: int) -> Iterator[Job]:
    for work in one.indexed() if one.render else ():
        yield partial(one.render, work, folders), folder / "songs" / f"{work.song}.flac"
    for number, lineup in enumerate(one.lineups(seed), 1):
        yield partial(_medley, one, lineup, folders, seed, number), folder / "medleys" / f"{number:02}.wav"


def _medley(one: Set, lineup: list[Work], folders: Folders, seed: int, number: int, path: Path) -> None:
    mix = one.mix(lineup, folders, generator(f"{one.name} medley", seed, number))
    output.write_audio(path, mix.samples, mix.truth())


def _run(job: Job) -> None:
    make, path = job
    try:
        make(path)
    except subprocess.SubprocessError as error:
        said = (error.stderr or b"").decode(errors="replace").strip().partition("\n")[0]
        cause = "took too long" if isinstance(error, subprocess.TimeoutExpired) else f"failed ({said})"
        raise CorpusError(f"{path}: {error.cmd[0]} {cause}") from None


def build(sets: list[Set], corpus: Path, folders: Folders, seed: int, workers: int) -> None:
    for one in sets:
        check(one, corpus, folders, seed)
    copies: dict[Path, Path] = {}
    with ProcessPoolExecutor(workers) as pool:
        for one in sets:
            folder = corpus / one.name
            output.remove_drafts(folder)
            for name, file in one.copies().items():
                output.copy_once(folders.find(file), folder / name, copies)
            if one.medleys:
                output.note_seed(folder / "medleys", seed)
            missing = [job for job in jobs(one, folder, folders, seed) if not job[1].exists()]
            sizes = f"{len(one.indexed())} songs, {one.medleys} medleys"
            print(f"{one.name}: {sizes}, {len(missing)} files to render", flush=True)
            list((pool.map if workers > 1 else map)(_run, missing))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder to build in, outside the repository")
    parser.add_argument("sets", nargs="*", default=[], help=f"all unless named: {', '.join(SETS)}")
    add_folder_options(parser, *(name for name in DATA_SETS if name != "emotify"))
    parser.add_argument("--seed", type=int, default=0, help="another one draws other medleys")
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1, help="processes at once")
    args = parser.parse_intermixed_args(arguments)
    if args.seed < 0 or args.workers < 1:
        raise CorpusError("--seed must be 0 or more, and --workers 1 or more")
    for name in (named := given_folders(args)).given:
        named.folder(name)
    folders = Folders(**named.given | {"fonts": args.fonts or FONTS})
    if not (sets := buildable(args.sets, folders)):
        raise CorpusError("no set was built; docs/corpus.md says where to get the data")
    try:
        build(sets, args.corpus, folders, args.seed, args.workers)
    except (MedleyError, OSError) as error:
        raise CorpusError(str(error)) from None


if __name__ == "__main__":
    main()
