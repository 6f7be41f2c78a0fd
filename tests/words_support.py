"""Made-up lyrics, and a voice for them."""

import io
import os
import shutil
import subprocess
from functools import cache

import numpy as np
import pytest
import soundfile
import soxr

from medley.demo import compose, render

RATE = 16000
MODEL = "openai/whisper-tiny"
LYRICS = {
    "Paper Lanterns on the River": """\
We carried paper lanterns on the river in the rain
My brother lost his bicycle behind the morning train
The baker sold us seven loaves and counted every coin
And all the village children came running out to join
""",
    "Winter Garden": """\
An orange cat is sleeping in the window of the shop
The snow is on the apple tree and covering the top
My grandmother is knitting me a jacket made of wool
The kettle in the kitchen and the sugar bowl are full
""",
    "The Captain Never Promised Us a Harbour for the Night": """\
The captain never promised us a harbour for the night
He polished up his telescope and waited for the light
We traded our tobacco for a basket full of fish
And every hungry sailor made another foolish wish
""",
}
LANTERNS, GARDEN, CAPTAIN = LYRICS


def need_a_voice():
    if not shutil.which("espeak-ng"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("espeak-ng is not installed")


@cache
def spoken(text, voice="en-us", pace=145):
    need_a_voice()
    command = ["espeak-ng", f"-v{voice}", f"-s{pace}", "--stdout"]
    wav = subprocess.run(command, input=text.encode(), check=True, capture_output=True).stdout
    samples, rate = soundfile.read(io.BytesIO(wav), dtype="float32")
    return soxr.resample(samples, rate, RATE)


@cache
def band(seed):
    return render(compose(seed), rate=RATE)


def played(seed, start, seconds):
    return band(seed)[round(start * RATE) : round((start + seconds) * RATE)]


def sung(text, seed, start=8, **voice):
    """The words over the band of a made-up song."""
    words = spoken(text, **voice)
    music = played(seed, start, len(words) / RATE)
    return (words + music * 0.25 * words.std() / music.std()).astype(np.float32)


def write_sheets(folder, lyrics=LYRICS):
    folder.mkdir(exist_ok=True)
    for title, text in lyrics.items():
        (folder / f"{title}.txt").write_text(text, encoding="utf-8")
    return folder
