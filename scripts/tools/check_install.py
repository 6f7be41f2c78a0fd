"""Check an installed medley briefly, in a folder where `medley demo` has run. No test tools are needed."""

import json
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import av
import numpy as np

import medley
from medley.audio import load
from medley.demo import compose, make_demo, write_midi
from medley.search import options

RATE = 16_000


def write_surround(path: Path, samples: np.ndarray) -> Path:
    with av.open(path, "w") as output:
        stream = output.add_stream("aac", rate=RATE, layout="7.1")
        frame = av.AudioFrame.from_ndarray(np.repeat(samples, 8)[None], format="flt", layout="7.1")
        frame.rate, frame.pts = RATE, 0
        output.mux([*stream.encode(frame), *stream.encode(None)])
    return path


def require(found: object, expected: object, what: str) -> None:
    if found != expected:
        raise SystemExit(f"{what}: got {found}, not {expected}")


def served_sound() -> bytes:
    """Return the first bytes of the demo's mix, as `medley review` serves them."""
    command = [Path(sys.executable).with_name("medley"), "review", "timeline.json", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as review:
        try:
            request = Request(
                f"{review.stdout.readline().strip()}mixes/1/sound", headers={"Range": "bytes=0-3"}
            )
            return build_opener(ProxyHandler({})).open(request, timeout=60).read()
        finally:
            review.terminate()


def main() -> None:
    demo = make_demo("medley-demo")
    truth = [passage.song for passage in demo.truth if passage.song]
    found = [fragment["song"] for fragment in json.loads(Path("timeline.json").read_text())["fragments"]]
    require(found, truth, "the demo's medley")
    require(Path("medley-demo/medley.html").stat().st_size > 0, True, "the demo's page")
    require(served_sound(), b"RIFF", "the review's server")
    medley.save_chapters(medley.load_timeline("timeline.json"), "chaptered.wav")
    with av.open("chaptered.wav") as chaptered:
        starts = [chapter["start"] for chapter in chaptered.chapters()]
    require(starts, sorted(starts), "the order of the chapters")
    require(len(starts), len(demo.truth), "the chapters")

    index, score = medley.Index("medley-demo/refs"), write_midi(Path("score.mid"), compose(7))
    require(index.add(score, workers=1).added, 1, "adding a MIDI file")
    options.FILE = options.FILE.changed(shortlist={"from_hours": 0})  # so that faiss runs too
    require(medley.match(score, index).matches[0].song, "score", "matching a MIDI file")
    surround = write_surround(Path("surround.m4a"), load(demo.mix, RATE)[: 12 * RATE])
    require(medley.match(surround, index).matches[0].song, truth[0], "matching 7.1 audio")
    print("The installed wheel works.")


if __name__ == "__main__":
    main()
