"""`--follow`: events while a pipe plays, and the timeline at its end."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
import threading

import av
import numpy as np
import pytest
from index_support import MEDLEY, wait_for
from search_support import RATE, cut, edges_of, recording, render, song, songs_of, speech

import medley
from medley import InputError, MedleyWarning
from medley.audio import live
from medley.cli import run


def encoded(samples, container, codec, rate=RATE):
    output = av.open(file := io.BytesIO(), "w", format=container)
    stream = output.add_stream(codec, rate=rate, layout="mono")
    frame = av.AudioFrame.from_ndarray(np.asarray(samples, np.float32)[None], format="flt", layout="mono")
    frame.rate, frame.pts = RATE, 0
    output.mux([*stream.encode(frame), *stream.encode(None)])
    output.close()
    return file.getvalue()


def wav(samples, rate=RATE):
    return encoded(samples, "wav", "pcm_s16le", rate)


def story(events):
    return [(event.event, event.fragment.song) for event in events]


@pytest.fixture(scope="module")
def programme():
    """A copy to 25 s, silence, another version from 35 to 65 s, then talk."""
    version = render(song(102), 0.0, 33.0, transpose=3, tempo_ratio=1.1)[: 30 * RATE]
    talk = speech(np.random.default_rng(0))
    return np.concatenate(
        [cut(recording(101), 5, 25), np.zeros(10 * RATE), version, talk / abs(talk).max() / 2]
    )


def test_events_come_soon_and_the_timeline_is_the_files(index, programme):
    stream = medley.follow(np.array_split(programme, 37), index, rate=RATE)
    events = list(stream)
    assert story(events) == [("playing", "101"), ("ended", "101"), ("playing", "102"), ("ended", "102")]
    assert events[0].heard <= 10 and events[2].heard <= 35 + 20
    assert events[3].heard < stream.heard == pytest.approx(len(programme) / RATE, abs=0.01)
    assert stream.timeline.fragments == (events[1].fragment, events[3].fragment)
    whole = medley.identify(programme, index, rate=RATE)
    assert edges_of(stream.timeline.fragments) == pytest.approx(edges_of(whole.fragments), abs=1.5)
    assert [one.same_recording for one in stream.timeline.fragments] == [True, False]
    assert list(medley.follow(programme, index, rate=RATE)) == events


def test_a_song_longer_than_a_review_is_one_fragment_and_little_is_kept(index, set_options):
    set_options(stream={"longest_review": 21.0})
    set_options(stream={"open_end": 10.0})
    stream = medley.follow([cut(recording(103), 2, 60), np.zeros(600 * RATE)], index, rate=RATE)
    assert story(stream) == [("playing", "103"), ("ended", "103")]
    [found] = stream.timeline.fragments
    assert (found.start, found.end, found.song_start, found.song_end) == pytest.approx(
        (0, 60, 2, 62), abs=0.7
    )
    assert sum(map(len, stream._decoder.excerpts._tape._blocks)) < 45 * RATE


def test_a_song_that_a_review_does_not_confirm_is_withdrawn(index, monkeypatch):
    from medley.search.decode.choice import Chosen
    from medley.search.stream.excerpts import Excerpts

    search = Excerpts.search

    def doubting(self, *arguments, is_review=False):
        return Chosen([], [], [], []) if is_review else search(self, *arguments)

    monkeypatch.setattr(Excerpts, "search", doubting)
    stream = medley.follow(cut(recording(101), 5, 10), index, rate=RATE)
    _, ended = stream
    assert (ended.event, ended.withdrawn, ended.fragment.end) == ("ended", True, ended.fragment.start)
    assert stream.timeline.fragments == ()


@pytest.mark.parametrize(
    "formats",
    [
        [("wav", "pcm_s16le", 44100), ("wav", "pcm_f32le", 11025), ("mp3", "mp3", 22050)],
        [("mp3", "mp3", 44100), ("mp3", "mp3", 16000), ("flac", "flac", 8000)],
        [("ogg", "libopus", 48000), ("ogg", "flac", 16000), ("wav", "pcm_s24le", 32000)],
        [("mp3", "mp3", 44100), ("adts", "aac", 48000), ("ac3", "ac3", 32000)],
        [("matroska", "flac", 8000), ("wav", "pcm_s16le", 8000), ("adts", "aac", 32000)],
    ],
    ids=lambda formats: "-".join(row[0] for row in formats),
)
def test_a_change_of_format_keeps_the_clock(index, formats):
    parts = (encoded(cut(recording(101 + number), 5, 10), *row) for number, row in enumerate(formats))
    list(stream := medley.follow(io.BytesIO(b"".join(parts)), index))
    assert songs_of(stream.timeline.fragments) == ["101", "102", "103"]
    assert edges_of(stream.timeline.fragments) == pytest.approx([0, 10, 10, 20, 20, 30], abs=0.8)


def test_a_wav_is_read_past_its_stated_length(index):
    data = wav(cut(recording(101), 5, 2)) + wav(cut(recording(101), 7, 8))[-16 * RATE :]
    list(stream := medley.follow(io.BytesIO(data), index))
    assert stream.heard == pytest.approx(10, abs=0.1)


def test_a_stall_is_warned_of_and_survived(index, monkeypatch):
    monkeypatch.setattr(live, "STALL_SECONDS", 0.3)

    def stalling():
        yield cut(recording(101), 5, 8)
        wait_for(lambda: len(caught))
        yield cut(recording(101), 13, 8)

    with pytest.warns(MedleyWarning, match="no sound has come") as caught:
        list(stream := medley.follow(stalling(), index, rate=RATE))
    assert edges_of(stream.timeline.fragments) == pytest.approx([0, 16], abs=0.5)


@pytest.mark.parametrize(
    ("data", "cause"), [(b"", "empty"), (b"<html>" * 9000, "not audio")], ids=["empty", "text"]
)
def test_no_sound_is_an_error(index, data, cause):
    with pytest.raises(InputError, match=cause):
        list(medley.follow(io.BytesIO(data), index))


def following(index, output):
    command = [*MEDLEY, "identify", "-", "--follow", "--index", index.paths[0], "--output", output]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


@pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP"])
def test_an_event_comes_while_the_pipe_is_open_and_a_signal_saves_the_timeline(index, tmp_path, name):
    with following(index, tmp_path / "heard.json") as process:
        process.stdin.write(wav(cut(recording(101), 5, 30), 16_000)[: 20 * 16_000])
        process.stdin.flush()
        first = json.loads(process.stdout.readline())
        process.send_signal(getattr(signal, name))
        last = json.loads(process.stdout.readline())
        assert process.wait(timeout=60) == 0
        assert b"leak" not in process.stderr.read()
    assert (first["event"], first["fragment"]["song"], last["event"]) == ("playing", "101", "ended")
    assert json.loads((tmp_path / "heard.json").read_text())["fragments"] == [last["fragment"]]


def two_songs():
    return wav(np.concatenate([cut(recording(101), 5, 15), cut(recording(102), 5, 45)]))


def test_a_killed_process_leaves_what_it_had_decided(index, tmp_path):
    with following(index, tmp_path / "heard.json") as process:
        process.stdin.write(two_songs())
        process.stdin.flush()
        ended = next(event for event in map(json.loads, process.stdout) if event["event"] == "ended")
        process.kill()
    saved = medley.load_timeline(tmp_path / "heard.json").fragments[0]
    assert (saved.song, saved.end) == ("101", ended["fragment"]["end"])


def follow_file(index, tmp_path):
    (tmp_path / "radio.wav").write_bytes(two_songs())
    paths = [str(tmp_path / "radio.wav"), "--index", index.paths[0], "--output", str(tmp_path / "heard.json")]
    return run(["identify", *paths, "--follow"])


@pytest.mark.parametrize(("code", "status"), [(errno.EINVAL, 0), (errno.ENOSPC, 1)])
def test_an_error_on_standard_output_loses_nothing(index, tmp_path, monkeypatch, code, status):
    class Broken(io.BytesIO):
        def write(self, data):
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(Broken()))
    assert follow_file(index, tmp_path) == status
    assert songs_of(medley.load_timeline(tmp_path / "heard.json").fragments)[0] == "101"


def test_a_disk_that_was_full_for_a_while_loses_nothing(index, tmp_path, monkeypatch, capsys):
    replace, failures = os.replace, [OSError(errno.ENOSPC, "No space left on device")]

    def failing_once(source, target):
        if failures and str(target).endswith("heard.json"):
            raise failures.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing_once)
    assert follow_file(index, tmp_path) == 0
    assert "is tried again" in capsys.readouterr().err
    assert songs_of(medley.load_timeline(tmp_path / "heard.json").fragments) == ["101", "102"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["heard.json", "radio.wav"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
def test_a_terminal_gets_a_table(index, tmp_path, capsys, monkeypatch):
    os.mkfifo(pipe := tmp_path / "radio")
    threading.Thread(target=pipe.write_bytes, args=[wav(cut(recording(104), 5, 10))], daemon=True).start()
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.chdir(tmp_path)  # a long path would wrap the heading
    assert run(["identify", pipe.name, "--follow", "--index", index.paths[0]]) == 0
    shown = capsys.readouterr().out
    assert "0:10 heard" in shown and "0:00.0  0:10.0  104" in shown and "event" not in shown


@pytest.mark.parametrize("more", [["b.wav"], ["--whole-songs"], ["--format", "cue"]])
def test_options_that_need_the_whole_mix_are_refused(index, more, capsys):
    assert run(["identify", "-", "--follow", "--index", index.paths[0], *more]) == 2
    assert "--follow" in capsys.readouterr().err
