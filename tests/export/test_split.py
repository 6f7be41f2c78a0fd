"""Cutting a mix into tagged files."""

import av
import numpy as np
import pytest
import soundfile
from export_support import AWKWARD_TITLES, flattened, fragment, run_here, titled_timeline, write_steps

from medley import InputError, MedleyWarning, Timeline, save_timeline, split_mix
from medley.errors import OutputError
from medley.files import safe_stem

RATE = 44_100


def two_fragments(mix):
    return Timeline(str(mix), 7.0, (fragment(0.5, 2, "Waterloo", artist="ABBA"), fragment(2, 6.25, "Lodi")))


def tags(path):
    with av.open(str(path)) as container:
        return {name.lower(): value for name, value in container.metadata.items()}


@pytest.mark.parametrize(
    ("name", "subtype", "channels", "format", "extension"),
    [
        ("mix.wav", "PCM_16", 2, None, ".flac"),
        ("mix.wav", "PCM_U8", 1, None, ".flac"),
        ("mix.flac", "PCM_24", 6, None, ".flac"),
        ("mix.aiff", "PCM_24", 2, "wav", ".wav"),
        ("mix.wav", "PCM_16", 3, None, ".flac"),
        ("mix.wav", "PCM_32", 2, None, ".wav"),
        ("mix.wav", "FLOAT", 2, None, ".wav"),
        ("mix.wav", "PCM_16", 10, None, ".wav"),
    ],
)
def test_the_files_hold_exactly_the_mixs_samples(tmp_path, name, subtype, channels, format, extension):
    mix = tmp_path / name
    soundfile.write(mix, np.random.default_rng(0).uniform(-1, 1, (7 * RATE, channels)), RATE, subtype)
    samples, _ = soundfile.read(mix)
    paths = split_mix(two_fragments(mix), tmp_path / "out", format=format)
    assert [path.name for path in paths] == [f"01 ABBA - Waterloo{extension}", f"02 Lodi{extension}"]
    for path, (start, end) in zip(paths, [(0.5, 2), (2, 6.25)], strict=True):
        piece, rate = soundfile.read(path)
        assert rate == RATE
        assert np.array_equal(piece, samples[round(start * RATE) : round(end * RATE)])
    expected = {"title": "Waterloo", "artist": "ABBA", "album": "mix", "track": "1"}
    assert expected.items() <= tags(paths[0]).items()


@pytest.mark.parametrize(("name", "kind"), [("float.wv", "fltp"), ("whole.wv", "s32p")])
def test_a_lossless_codec_keeps_float_and_32_bit_samples(tmp_path, name, kind):
    samples = np.random.default_rng(0).uniform(-1, 1, (1, 7 * RATE))
    samples = samples.astype(np.float32) if kind == "fltp" else (samples * 2**31).astype(np.int32)
    with av.open(str(mix := tmp_path / name), "w") as container:
        stream = container.add_stream("wavpack", rate=RATE, layout="mono", format=kind)
        frame = av.AudioFrame.from_ndarray(samples, format=kind, layout="mono")
        frame.rate, frame.pts = RATE, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    piece, _ = soundfile.read(split_mix(two_fragments(mix), tmp_path / "out")[0], dtype=samples.dtype.name)
    assert np.array_equal(piece, samples[0, RATE // 2 : 2 * RATE])


def write_mp3(path, rate, channels, pitch):
    tone = 0.5 * np.sin(2 * np.pi * pitch * np.arange(round(3.5 * rate)) / rate)
    soundfile.write(path, np.repeat(tone[:, None], channels, axis=1), rate, format="MP3")
    return path.read_bytes()


@pytest.mark.filterwarnings("ignore::medley.MedleyWarning")
def test_a_change_of_rate_and_channels_keeps_pitch_and_length(tmp_path):
    mix = tmp_path / "mix.mp3"
    mix.write_bytes(write_mp3(mix, RATE, 2, 440) + write_mp3(mix, 32_000, 1, 880))
    piece, rate = soundfile.read(split_mix(two_fragments(mix), tmp_path)[1])
    assert piece.shape == (round(4.25 * rate), 2)
    pitches = [np.abs(np.fft.rfft(second[:, 1])).argmax() for second in (piece[:rate], piece[-rate:])]
    assert pitches == [440, 880]


def test_awkward_titles_give_safe_distinct_names_and_exact_tags(tmp_path):
    titles = [*AWKWARD_TITLES, "../../up", "AC/DC", "AC\\DC", "長" * 300]
    mix = write_steps(tmp_path / "mix.wav", len(titles))
    paths = split_mix(titled_timeline(titles, 1, mix), tmp_path / "out")
    assert sorted((tmp_path / "out").iterdir()) == list(paths)
    assert not any(set(path.name) & set('<>:"/\\|?*\t\n') for path in paths)
    assert [tags(path)["title"] for path in paths] == [flattened(title) for title in titles]


@pytest.mark.parametrize(("text", "stem"), [("CON", "_CON"), ("..", "_"), ("-rf. ", "rf"), ("a\udcff", "a_")])
def test_safe_stem(text, stem):
    assert safe_stem(text) == stem


def test_nothing_is_overwritten_unless_asked(tmp_path, capsys):
    mix, saved, taken = (
        write_steps(tmp_path / "mix.wav", 7),
        tmp_path / "t.json",
        tmp_path / "out/02 Lodi.flac",
    )
    save_timeline(two_fragments(mix), saved)
    taken.parent.mkdir()
    taken.write_text("mine")
    command = "split", mix, "--timeline", saved, "--output-dir", taken.parent

    refused = run_here(capsys, *command)
    assert (refused.status, refused.out) == (1, "")
    assert "02 Lodi.flac: exists already" in refused.err
    assert [path.read_text() for path in taken.parent.iterdir()] == ["mine"]

    done = run_here(capsys, *command, "--overwrite")
    assert (done.status, done.out.splitlines()[1]) == (0, str(taken))
    assert soundfile.info(taken).duration == 4.25


def test_the_mix_is_never_overwritten(tmp_path):
    mix = write_steps(tmp_path / "02 Lodi.wav", 7)
    with pytest.raises(OutputError, match="is an input"):
        split_mix(two_fragments(mix), tmp_path, format="wav", overwrite=True)
    assert soundfile.info(mix).duration == 7


def test_a_recording_shorter_than_the_timeline(tmp_path):
    with pytest.warns(MedleyWarning, match="fragment 2 is cut short"):
        paths = split_mix(two_fragments(write_steps(tmp_path / "a.wav", 4)), tmp_path / "a")
    assert soundfile.info(paths[1]).duration == 2
    with pytest.raises(InputError, match="before fragment 2"):
        split_mix(two_fragments(write_steps(tmp_path / "b.wav", 2)), tmp_path / "b")
    assert [path.name for path in (tmp_path / "b").iterdir()] == ["01 ABBA - Waterloo.flac"]
