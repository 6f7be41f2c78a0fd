"""Time `identify` at 100, 10,000 and 100,000 songs, an hour's DJ set beside its decoding, and a cluster.

It builds on the filler that `scale` has made in WORK. All times are of whole processes.
"""

import argparse
import json
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import av

from medley import Index, identify, load_timeline
from scripts.benchmarks.indexing import timed
from scripts.benchmarks.material.crowd import SIZES
from scripts.benchmarks.processes import run_medley
from scripts.benchmarks.scoring import figures, show
from scripts.benchmarks.search import long_mix

VARIANT_SHARDS, VARIANTS_A_SHARD = 3, 30_000
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
DECODE = "import av, sys; sum(1 for _ in av.open(sys.argv[1]).decode(audio=0))"
ROUNDS = 3


def flags(shards: list[Path]) -> list[str]:
    return [f"--index={shard}" for shard in shards]


class Benchmark:
    def __init__(self, corpus: Path, work: Path) -> None:
        self.corpus, self.work = corpus, work
        self.filler = [work / f"filler-{size}" for size in SIZES]
        self.variants = [work / f"variants-{number + 1}" for number in range(VARIANT_SHARDS)]
        self.mix = corpus / "arranged/medleys/01.wav"

    def own(self, name: str) -> Path:
        run_medley("index", "add", self.corpus / name / "songs", "--index", self.work / name)
        return self.work / name

    def build(self) -> None:
        """Make 30,000 varied songs and 60,000 splices of them, and copy all 100,000 into one index."""
        from scripts.benchmarks.material.variants import copy_songs, grow_splices, grow_variants

        grow_variants(self.variants[0], Index(*self.filler), range(VARIANTS_A_SHARD))
        for number, shard in enumerate(self.variants[1:]):
            first = number * VARIANTS_A_SHARD
            grow_splices(shard, Index(self.variants[0]), range(first, first + VARIANTS_A_SHARD))
        copy_songs(self.work / "all", Index(*self.filler, *self.variants))

    def recordings(self) -> None:
        """Give the 10,000 songs peaks, as recordings have."""
        from scripts.benchmarks.material.variants import copy_songs

        sources = Index(*map(self.own, ("covers", "arranged", "restyled")))
        copy_songs(self.work / "recordings", Index(*self.filler), sources)
        copy_songs(self.work / "cuts-among-recordings", Index(self.own("cuts"), self.work / "recordings"))

    def copies(self) -> None:
        index = Index(self.work / "cuts-among-recordings")
        for name in ("cuts", "layered", "room", "talk"):
            mixes = sorted((self.corpus / name).glob("medleys/*.wav"))
            show(f"{name}, 10,000 recordings", figures([identify(mix, index) for mix in mixes]))

    def medley(self) -> None:
        own, base = self.own("arranged"), 0.0
        indexes = {
            "100 songs": self.filler[:1],
            "1,000 songs": self.filler[:2],
            "10,000 songs": self.filler,
            "10,000 recordings": [self.work / "recordings"],
            "100,000 songs": [self.work / "all"],
        }
        for name, shards in indexes.items():
            if shards[0].exists():
                cost = run_medley("identify", self.mix, *flags([own, *shards]), rounds=ROUNDS)
                base = base or cost.seconds
                print(
                    f"{name}: {cost.seconds:.2f} s ({cost.seconds / base:.2f} times), {cost.megabytes:.0f} MB"
                )

    def hour(self) -> None:
        wav, mp3, result = (self.work / f"hour.{kind}" for kind in ("wav", "mp3", "json"))
        truth = long_mix(sorted(self.corpus.glob("dj/medleys/*.wav")), 60, wav)
        (self.work / "hour.truth.json").write_text(json.dumps({"fragments": truth}))
        if not mp3.exists():
            with av.open(wav) as source, av.open(mp3, "w") as output:
                stream = output.add_stream("mp3", rate=44100, layout="stereo", bit_rate=192_000)
                for frame in source.decode(audio=0):
                    output.mux(stream.encode(frame))
                output.mux(stream.encode(None))
        decoding = min(timed([sys.executable, "-c", DECODE, str(mp3)])[0] for _ in range(ROUNDS))
        for name, shards in {"songs": self.filler, "recordings": [self.work / "recordings"]}.items():
            indexes = flags([self.own("covers"), *shards])
            cost = run_medley("identify", mp3, *indexes, "--output", result, rounds=2)
            print(
                f"an hour, 10,000 {name}: {cost.seconds:.1f} s, {cost.seconds / decoding:.1f} times "
                f"decoding's {decoding:.1f} s, {cost.megabytes:.0f} MB"
            )
            show("  its timeline", figures([load_timeline(result)]))

    def commands(self) -> None:
        song, index = self.work / "one-more.flac", flags([self.work / "all"])
        shutil.copy(next((self.corpus / "arranged/songs").iterdir()), song)
        for command in (["add", song], ["remove", song], ["info"], ["list"]):
            print(
                f"index {command[0]} at 100,000 songs: {run_medley('index', *command, *index).seconds:.1f} s"
            )

    def cluster(self) -> None:
        """Each worker has one thread."""
        shards, file = (
            flags([self.own("arranged"), *self.filler, *self.variants]),
            self.work / "scheduler.json",
        )
        local = run_medley("identify", self.mix, *shards, "--output", self.work / "local.json", rounds=2)
        print(f"no cluster: {local.seconds:.1f} s, {local.megabytes:.0f} MB")
        file.unlink(missing_ok=True)
        with ExitStack() as stack:

            def dask(*arguments: object) -> subprocess.Popen:
                command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
                stack.callback((process := subprocess.Popen(command, stderr=subprocess.DEVNULL)).kill)
                return process

            dask("scheduler", "--port", 0, "--scheduler-file", file)
            workers = []
            for count in (1, 2):
                workers.append(dask("worker", "--scheduler-file", file, "--nthreads", 1, "--no-nanny"))
                time.sleep(5)
                where = ["--scheduler", json.loads(file.read_text())["address"]]
                cost = run_medley(
                    "identify", self.mix, *shards, *where, "-o", self.work / "far.json", rounds=ROUNDS
                )
                is_equal = (self.work / "far.json").read_text() == (self.work / "local.json").read_text()
                status = Path(f"/proc/{workers[-1].pid}/status").read_text()
                peak = int(status.partition("VmHWM:")[2].split()[0]) / 1e3
                print(
                    f"{count} workers: {cost.seconds:.1f} s, caller {cost.megabytes:.0f} MB, "
                    f"newest worker {peak:.0f} MB, equal to the local result: {is_equal}"
                )


def main() -> None:
    parts = ["build", "recordings", "medley", "hour", "commands", "cluster", "copies"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts[2:])
    args = parser.parse_args()
    for part in args.parts:
        getattr(Benchmark(args.corpus, args.work), part)()


if __name__ == "__main__":
    main()
