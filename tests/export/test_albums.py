"""A mix as an album of tagged tracks, or as one file with chapters."""

from dataclasses import replace

import av
import numpy as np
import pytest
from export_support import AWKWARD_TITLES, flattened, fragment, run_here, titled_timeline, write_steps
from PIL import Image

from medley import InputError, MedleyWarning, Timeline, load_timeline, save_chapters, save_timeline, split_mix
from medley.audio import load
from medley.audio.container import file_tags
from medley.audio.encode import Encoder, Encoding
from medley.audio.tags import write_tags
from medley.export.sound.album import Album, write_cover

TAGS = {
    "album": "Arrival",
    "isrc": "SEAYD7601020",
    "composer": "Benny",
    "publisher": "Union",
    "label": "Polar",
}
ROWS = (
    fragment(0, 2, "Cover", artist="ABBA", tags=TAGS, same_recording=False),
    fragment(2, 4, "Record", artist="ABBA", tags=TAGS, same_recording=True),
)
ENCODINGS = {
    "mp3": ("mp3", "libmp3lame"),
    "m4a": ("ipod", "aac"),
    "flac": ("flac", "flac"),
    "opus": ("opus", "libopus"),
    "wav": ("wav", "pcm_s16le"),
    "aiff": ("aiff", "pcm_s16be"),
    "mka": ("matroska", "flac"),
    "aac": ("adts", "aac"),
}


@pytest.fixture(scope="module")
def cover(tmp_path_factory):
    Image.new("RGB", (32, 24), "red").save(path := tmp_path_factory.mktemp("cover") / "cover.png")
    return path


def tagged_mix(folder, extension, cover, seconds=9):
    container, codec = ENCODINGS[extension]
    tags = {"title": "Live in Ås", "artist": "The Band", "date": "2025-06-01", "isrc": "NOABC2500001"}
    with (path := folder / f"mix.{extension}").open("w+b") as file:
        with Encoder(file, Encoding(container, codec, 48_000, "mono"), tags) as encoder:
            encoder.add(np.random.default_rng(0).uniform(-0.3, 0.3, seconds * 48_000))
        if extension not in ("mka", "aac"):
            write_tags(file, container, tags)
            write_cover(file, container, Album.given(None, None, None, cover).cover)
    return path


def seen_by_ffmpeg(path):
    with av.open(str(path)) as container:
        fields = {
            name.lower(): value
            for name, value in (container.streams.audio[0].metadata | container.metadata).items()
        }
        pictures = [bytes(next(container.demux(one))) for one in container.streams.video]
        chapters = [
            (round(float(one["start"] * one["time_base"]), 3), one["metadata"]["title"])
            for one in container.chapters()
        ]
    total = fields.get("tracktotal") or fields.get("track", "").partition("/")[2]
    return fields | {"pictures": pictures, "chapters": chapters, "total": total}


def packets_of(path):
    with av.open(str(path)) as container:
        return b"".join(map(bytes, container.demux(audio=0)))


def test_a_version_keeps_only_the_works_tags(tmp_path):
    timeline = Timeline(str(write_steps(tmp_path / "gig.wav", 4)), 4.0, ROWS)
    paths = split_mix(timeline, tmp_path / "out")
    version, record = (file_tags(str(path)) for path in paths)
    assert (version.artist, version.rights) == (
        "",
        {"album": "gig", "composer": "Benny", "publisher": "Union"},
    )
    assert (record.artist, record.rights) == ("ABBA", TAGS)
    assert [path.stem for path in paths] == ["01 Cover", "02 ABBA - Record"]
    save_timeline(timeline, tmp_path / "gig.cue")
    assert [row.same_recording for row in load_timeline(tmp_path / "gig.cue").fragments] == [False, True]
    chosen = replace(ROWS[1], same_recording=None, path="/music/record.mp3")  # as in a concert of covers
    assert (
        "isrc"
        not in file_tags(
            str(split_mix(replace(timeline, fragments=(ROWS[0], chosen)), tmp_path / "b")[1])
        ).rights
    )


@pytest.mark.parametrize("format", ["flac", "wav", "mp3", "m4a", "opus"])
def test_the_options_make_one_album(tmp_path, capsys, cover, format):
    mix = write_steps(tmp_path / "gig.wav", 4)
    save_timeline(Timeline(str(mix), 4.0, ROWS), saved := tmp_path / "gig.json")
    album = ["--album", "Live", "--artist", "Björn Again", "--date", "2026-03-02", "--cover", cover]
    paths = run_here(
        capsys, "split", mix, "--timeline", saved, "--output-dir", tmp_path, "-f", format, *album
    ).out.splitlines()
    for seen, artist in zip(map(seen_by_ffmpeg, paths), ("Björn Again", "ABBA"), strict=True):
        assert [seen[name] for name in ("album", "album_artist", "artist", "date", "total")] == [
            "Live",
            "Björn Again",
            artist,
            "2026-03-02",
            "2",
        ]
        assert seen["pictures"] == [cover.read_bytes()]


@pytest.mark.parametrize("extension", ["mp3", "m4a", "flac", "opus"])
def test_the_mixs_own_tags_and_cover_are_the_default(tmp_path, cover, extension):
    timeline = Timeline(str(tagged_mix(tmp_path, extension, cover)), 9.0, ROWS)
    seen = seen_by_ffmpeg(split_mix(timeline, tmp_path / "out", date="2026")[0])
    assert [seen[name] for name in ("album", "artist", "date", "total")] == [
        "Live in Ås",
        "The Band",
        "2026",
        "2",
    ]
    assert seen["pictures"] == [cover.read_bytes()] and "isrc" not in seen


def test_a_wrong_date_or_cover_stops_the_split_before_it_writes(tmp_path, capsys):
    save_timeline(
        Timeline(str(mix := write_steps(tmp_path / "gig.wav", 4)), 4.0, ROWS), saved := tmp_path / "t.json"
    )
    command = ["split", mix, "--timeline", saved, "--output-dir", tmp_path / "out"]
    assert run_here(capsys, *command, "--date", "2026-02-30").status == 2
    assert "t.json: is no picture" in run_here(capsys, *command, "--cover", saved).err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("extension", "target"),
    [
        *((one, one) for one in ENCODINGS if one != "aac"),
        ("aac", "m4b"),
        ("flac", "mka"),
        ("m4a", "mkv"),
        ("opus", "ogg"),
        ("mka", "flac"),
    ],
)
def test_chapters_go_inside_and_the_sound_stays_as_it_is(tmp_path, cover, monkeypatch, extension, target):
    monkeypatch.setenv("PATH", "")
    mix = tagged_mix(tmp_path, extension, cover)
    titles = [*AWKWARD_TITLES[1:], "long " * 60 + "title"]
    timeline = titled_timeline(titles, 1, mix)
    save_chapters(titled_timeline(["Old"] * 18, 0.5, mix), first := tmp_path / f"first.{target}")
    save_chapters(timeline, path := tmp_path / f"second.{target}", audio=first)
    seen = seen_by_ffmpeg(path)
    assert seen["chapters"] == [(start, flattened(title)) for start, title in enumerate(titles)]
    if extension == "aac":  # its frames lose their headers
        assert np.array_equal(load(path, 48_000), load(mix, 48_000))
        return
    assert packets_of(path) == packets_of(mix) and file_tags(str(path)).title == "Live in Ås"
    assert seen["pictures"] == seen_by_ffmpeg(mix)["pictures"]
    if extension == target:
        assert np.array_equal(load(path, 48_000), load(mix, 48_000))
        assert file_tags(str(path)) == file_tags(str(mix))


@pytest.mark.parametrize("extension", ["mp3", "m4a"])
def test_more_chapters_than_one_table_holds(tmp_path, cover, extension):
    mix = tagged_mix(tmp_path, extension, cover)
    save_chapters(
        titled_timeline(list(map(str, range(300))), 0.03, mix), path := tmp_path / f"out.{extension}"
    )
    assert [title for _, title in seen_by_ffmpeg(path)["chapters"]] == list(map(str, range(300)))


def test_the_command_and_what_it_refuses(tmp_path, cover, capsys):
    mix = tagged_mix(tmp_path, "flac", cover)
    (labels := tmp_path / "labels.txt").write_text("2\t5\tOnly\n")
    command, before = ["chapters", mix, "--timeline", labels, "-o"], mix.read_bytes()
    assert run_here(capsys, *command, path := tmp_path / "out.flac").status == 0
    assert seen_by_ffmpeg(path)["chapters"] == [(0, "Unidentified"), (2, "Only"), (5, "Unidentified")]
    for name, cause in (
        ("mix.flac", "is an input"),
        ("out.mp3", "cannot hold the flac"),
        ("out.wav", "cannot hold the flac"),
        ("out.txt", "extension"),
    ):
        assert cause in run_here(capsys, *command, tmp_path / name).err
    with pytest.raises(InputError, match="ends at 0:09"):
        save_chapters(titled_timeline(source=mix), tmp_path / "long.flac")
    assert sorted(one.name for one in tmp_path.iterdir()) == ["labels.txt", "mix.flac", "out.flac"]
    assert mix.read_bytes() == before


def test_video_stays_in_its_container_and_is_left_out_of_one_for_sound(tmp_path):
    with av.open(mix := str(tmp_path / "gig.mkv"), "w") as output:
        video, sound = (
            output.add_stream("mjpeg", 1, width=16, height=16, pix_fmt="yuvj420p"),
            output.add_stream("flac", 8000, layout="mono"),
        )
        sound.disposition = av.stream.Disposition.forced
        output.add_attachment("font.ttf", "font/ttf", b"letters")
        frame = av.AudioFrame.from_ndarray(np.ones((1, 32_000), np.int16), layout="mono")
        frame.rate, frame.pts = 8000, 0
        output.mux(
            [*video.encode(av.VideoFrame(16, 16, "yuvj420p")), *sound.encode(frame), *sound.encode(None)]
        )
    save_chapters(timeline := Timeline(mix, 4.0, ROWS), tmp_path / "out.mkv")
    with av.open(tmp_path / "out.mkv") as copy:
        assert [one.type for one in copy.streams] == ["video", "audio", "attachment"] and len(
            copy.chapters()
        ) == 2
        assert copy.streams[1].disposition & av.stream.Disposition.forced
    with pytest.warns(MedleyWarning, match=r"other streams \(video\)"):
        save_chapters(timeline, tmp_path / "out.flac")
