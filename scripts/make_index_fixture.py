"""Make tests/data/index-v1: an index of two made-up songs, and a short mix of them.

    python scripts/make_index_fixture.py

The fixture stands for the indexes that users already have. If its test fails after a release,
mend the code, or raise the format version or recipe knowingly; do not just run this again.
"""

import shutil
from pathlib import Path

import av
import numpy as np

from medley import Index
from medley.demo import RATE, compose, join, render, write_midi, write_wav

FOLDER = Path(__file__).parent.parent / "tests" / "data" / "index-v1"
MIX_BIT_RATE = 16_000


def main() -> None:
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    recorded, scored = (compose(seed, form=("verse", "chorus")) for seed in (101, 102))
    # Songs inside the index's folder get relative paths, so the fixture names no machine's folders.
    files = write_wav(FOLDER / "recorded.wav", render(recorded)), write_midi(FOLDER / "scored.mid", scored)
    print(Index(FOLDER).add(*files))
    for file in files:
        file.unlink()

    mix = join([render(scored, 0.0, 18.0), render(recorded, 4.0, 22.0, transpose=2)])
    frame = av.AudioFrame.from_ndarray(mix[np.newaxis].astype(np.float32), format="flt", layout="mono")
    frame.sample_rate = RATE
    with av.open(str(FOLDER / "mix.opus"), "w") as container:
        stream = container.add_stream("libopus", rate=48_000, layout="mono", bit_rate=MIX_BIT_RATE)
        stream.options = {"vbr": "off"}
        container.mux([*stream.encode(frame), *stream.encode(None)])


if __name__ == "__main__":
    main()
