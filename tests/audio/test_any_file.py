"""One mix, however it was saved, gives the same songs at the same times."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soxr
from audio_support import FORMATS, blank_out, save, save_as, save_with_a_change

import medley
import medley_index
from medley import MedleyWarning, identify
from medley.audio import load
from medley.demo import RATE, write_wav

EDGE_SECONDS = 2.0
MEDLEY = [sys.executable, "-c", "from medley.cli import main; main()"]


@pytest.fixture(scope="module")
def truth(demo):
    return demo.truth[:2]


@pytest.fixture(scope="module")
def mix(demo, truth):
    return load(demo.mix, RATE)[: round(truth[-1].end * RATE)]


def assert_found(timeline, truth, *, speed=1.0):
    assert [fragment.song for fragment in timeline.fragments] == [passage.song for passage in truth]
    for fragment, passage in zip(timeline.fragments, truth, strict=True):
        assert fragment.start == pytest.approx(passage.start / speed, abs=EDGE_SECONDS)
        assert fragment.end == pytest.approx(passage.end / speed, abs=EDGE_SECONDS)
        assert fragment.transpose == pytest.approx(passage.transpose + 12 * np.log2(speed), abs=0.3)


@pytest.mark.filterwarnings("error::medley.MedleyWarning")
@pytest.mark.parametrize("name", FORMATS)
def test_every_format(name, mix, truth, demo_index, tmp_path):
    assert_found(identify(save_as(tmp_path, name, mix), demo_index), truth)


CONDITIONS = {
    "one channel of six": lambda mix: np.outer([0, 0, 0, 0, 1, 0], mix),
    "channels that cancel": lambda mix: np.outer([1, -1], mix),
    "60 dB too quiet": lambda mix: mix / 1000,
    "clipped": lambda mix: np.clip(mix * 8, -1, 1),
    "offset": lambda mix: mix / 10 + 0.6,
}


@pytest.mark.parametrize("condition", CONDITIONS)
def test_every_condition(condition, mix, truth, demo_index, tmp_path):
    path = save(tmp_path / "mix.wav", CONDITIONS[condition](mix), codec="pcm_s16le")
    assert_found(identify(path, demo_index), truth)


def test_a_quarter_tone_sharp(mix, truth, demo_index):
    speed = 2 ** (1 / 24)
    assert_found(identify(soxr.resample(mix, RATE * speed, RATE), demo_index, rate=RATE), truth, speed=speed)


def test_a_change_of_rate_and_channels(mix, truth, demo_index, tmp_path):
    assert_found(identify(save_with_a_change(tmp_path / "mix.mp3", mix), demo_index), truth)


def test_samples_that_are_no_numbers(mix, truth, demo_index, tmp_path):
    spoiled = mix.copy()
    spoiled[:: 3 * RATE] = np.nan
    with pytest.warns(MedleyWarning, match="not usable numbers"):
        assert_found(identify(save(tmp_path / "mix.wav", spoiled, codec="pcm_f32le"), demo_index), truth)


def test_damage_moves_nothing_that_follows(mix, truth, demo_index, tmp_path):
    with pytest.warns(MedleyWarning, match="damaged"):
        timeline = identify(blank_out(save_as(tmp_path, "a.mp3", mix), 0.02, 0.15), demo_index)
    assert timeline.fragments[-1].song == truth[-1].song
    assert timeline.fragments[-1].start == pytest.approx(truth[-1].start, abs=EDGE_SECONDS)


def songs_in(path):
    return [fragment["song"] for fragment in json.loads(path.read_bytes())["fragments"]]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse some of these names")
def test_one_batch_under_lang_c_does_the_good_and_names_the_bad(mix, truth, demo_index, tmp_path):
    good = ["café [1]: 日本語.WAV", "cafe\u0301.mp3", "\udce9t\udce9.wav"]
    for name in good:
        write_wav(tmp_path / name, mix)
    (tmp_path / "empty.mp3").touch()
    (tmp_path / "page.mp3").write_text("<html>Not found</html>")
    save(tmp_path / "mute.mp4", None, codec=None, picture="video")
    write_wav(tmp_path / "clip.wav", mix[:RATE])
    bad = {"empty.mp3": "empty", "page.mp3": "web page", "mute.mp4": "without sound", "clip.wav": "too short"}
    bad["missing.wav"] = "no such file"
    done = subprocess.run(
        [*MEDLEY, "identify", *bad, *good, "-", "--index", demo_index, "--format=json", "--output-dir=out"],
        input=save_as(tmp_path, "alac.m4a", mix).read_bytes(),
        capture_output=True,
        cwd=tmp_path,
        env={**os.environ, "LANG": "C", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    )
    lines = done.stderr.decode(errors="replace").splitlines()
    assert done.returncode == 1
    assert b"Traceback" not in done.stderr
    assert sum(line.startswith("error") for line in lines) == len(bad), lines
    for name, cause in bad.items():
        (line,) = (line for line in lines if name in line)
        assert cause in line.split(name)[1]
    expected = [passage.song for passage in truth]
    assert [songs_in(path) for path in (tmp_path / "out").iterdir()] == [expected] * (len(good) + 1)


def test_workers_index_with_nowhere_to_cache_their_kernels(demo, mix, truth, tmp_path):
    """As in a read-only install and home. A file in each cache folder's place stops root too."""
    for package in (medley, medley_index):
        copy = tmp_path / package.__name__
        shutil.copytree(Path(package.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
        for module in copy.rglob("*.py"):
            module.with_name("__pycache__").touch()
    home = tmp_path / "home"
    home.touch()
    environment = {name: text for name, text in os.environ.items() if not name.startswith("NUMBA_")}
    done = subprocess.run(
        [*MEDLEY, "index", "add", demo.songs, "--index", "refs", "--workers", "2"],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        env={**environment, "HOME": str(home), "XDG_CACHE_HOME": str(home), "PYTHONPATH": str(tmp_path)},
    )
    assert done.returncode == 0, done.stderr
    assert "compiling" in done.stderr.lower()
    assert_found(identify(mix, tmp_path / "refs", rate=RATE), truth)
