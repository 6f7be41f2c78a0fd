"""Make tests/data/index-vN for this version's format: an index of two made-up songs, and a mix of them.

A fixture stands for the indexes that users already have, so one that exists is never made again. If its
test fails, mend the code.
"""

from pathlib import Path

import soxr

from medley import Index
from medley.audio.encode import Encoder, Encoding
from medley.demo import RATE, compose, join, render, write_midi, write_wav
from medley_index.database import FORMAT_VERSION

FOLDER = Path(__file__).parents[2] / "tests" / "data" / f"index-v{FORMAT_VERSION}"
OPUS_RATE = 48_000
MIX_BIT_RATE = 16_000


def main() -> None:
    if FOLDER.exists():
        raise SystemExit(f"{FOLDER}: exists, and must stay as it is")
    FOLDER.mkdir(parents=True)
    recorded, scored = (compose(seed, form=("verse", "chorus")) for seed in (101, 102))
    # Songs inside the index's folder get relative paths, so the fixture names no machine's folders.
    files = write_wav(FOLDER / "recorded.wav", render(recorded)), write_midi(FOLDER / "scored.mid", scored)
    print(Index(FOLDER).add(*files))
    for file in files:
        file.unlink()

    mix = join([render(scored, 0.0, 18.0), render(recorded, 4.0, 22.0, transpose=2)])
    encoding = Encoding("opus", "libopus", OPUS_RATE, "mono", options={"b": str(MIX_BIT_RATE), "vbr": "off"})
    with (FOLDER / "mix.opus").open("wb") as file, Encoder(file, encoding) as encoder:
        encoder.add(soxr.resample(mix, RATE, OPUS_RATE))


if __name__ == "__main__":
    main()
