"""What `medley review` answers, refuses and saves."""

import io
import json
import os
import shutil
import socket
from dataclasses import replace

import av
import pytest
import soundfile
from export_support import run_here, write_steps
from review_support import reviewing

from medley import Index, load_timeline, save_timeline
from medley.demo import compose, write_midi
from medley.export.extensions import FORMATS
from medley.review.opening import open_saved, timeline_path


@pytest.fixture(scope="module")
def served(demo_timeline, demo_index, tmp_path_factory):
    save_timeline(demo_timeline, path := tmp_path_factory.mktemp("review") / "medley.json")
    with reviewing(path, "--index", demo_index) as review:
        review.path = path
        yield review


@pytest.fixture
def review(served, demo_timeline):
    save_timeline(demo_timeline, served.path)
    return served


def test_it_answers_only_its_own_page(review):
    port, before = review.host.partition(":")[2], review.path.read_bytes()
    assert review.ask()[0] == review.ask(Host=f"localhost:{port}")[0] == 200
    assert review.ask(Origin=f"http://{review.host}")[0] == 200
    for path in ("/", "/mixes/1/sound", "/wrong/mixes/1/sound", f"{review.root[:-2]}/", "/%C3%A9/"):
        assert review.ask(path)[0] == 403
    body = {"revision": review.data()["review"]["revision"], "document": {"fragments": []}}
    for headers in (
        {"Host": f"example.org:{port}"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://example.org"},
        {"Origin": "null"},
    ):
        assert review.ask(**headers)[0] == review.ask("mixes/1/timeline", "PUT", body, **headers)[0] == 403
    assert review.ask("mixes/1/timeline", "PUT", body, **{"Content-Type": "text/plain"})[0] == 415
    assert review.path.read_bytes() == before


def test_it_serves_the_mix_and_the_songs_in_parts_and_no_other_file(review, demo, demo_index):
    assert review.ask("mixes/1/sound", Range="bytes=100-199") == (206, demo.mix.read_bytes()[100:200])
    assert review.ask("mixes/1/sound", Range="bytes=100-") == (206, demo.mix.read_bytes()[100:4_000_100])
    with open(Index(demo_index).songs()[2].path, "rb") as song:
        assert review.ask("songs/2") == (200, song.read())
    for path in (
        "medley.json",
        "../medley.json",
        "songs/5",
        "songs/-1",
        "songs/..%2F0",
        "mixes/0/sound",
        "mixes/1/as/x",
    ):
        assert review.ask(path)[0] == 404


def test_a_saved_change_cannot_name_another_file_to_serve(review, tmp_path, demo_timeline):
    private = str(write_steps(tmp_path / "private.wav", 30))
    document = review.data()["document"] | {"source": private}
    document["fragments"][0] |= {"song": "other", "path": private, "found": None}
    assert review.save(document)[0] == 200
    assert load_timeline(review.path).source == demo_timeline.source
    page = review.ask("mixes/1/as/html")[1]
    assert b"private.wav" not in page and b'"song": "other", "clips": []' in page


def test_a_timeline_whose_mix_is_no_recording_serves_nothing(demo_timeline, tmp_path):
    (notes := tmp_path / "notes.txt").write_text("private " * 100)
    save_timeline(replace(demo_timeline, source=str(notes)), path := tmp_path / "t.json")
    with reviewing(path) as review:
        status, content = review.ask("mixes/1/sound")
        assert status == 422 and b"private" not in content and review.data()["mix"] is None
        assert review.ask("mixes/1/search", "POST", {"start": 0, "end": 9})[0] == 422


def test_a_wrong_or_late_change_leaves_the_file_whole(review):
    data, before = review.data(), review.path.read_bytes()
    document, revision = data["document"], data["review"]["revision"]
    first, *others = document["fragments"]
    status, message = review.save(document | {"fragments": [first | {"end": 70}, *others]})
    assert status == 422 and b"fragment 1 ends at 70" in message and review.path.read_bytes() == before
    assert review.save(document | {"fragments": others}, revision)[0] == 200
    assert review.save(document, revision)[0] == 409  # from another tab
    revision = review.data()["review"]["revision"]
    review.path.write_text(json.dumps(document | {"fragments": [first]}))
    assert review.save(document, revision)[0] == 409  # after another program
    assert len(review.data()["document"]["fragments"]) == len(load_timeline(review.path).fragments) == 1
    assert [path.name for path in review.path.parent.iterdir()] == ["medley.json"]


@pytest.mark.parametrize(
    ("job", "body"),
    [
        ("align", {"song": "0", "start": 0, "end": 9}),
        ("search", {"start": 5, "end": 6}),
        ("search", {"start": 0, "end": 1e9}),
        ("search", []),
        ("plot", {}),
    ],
)
def test_a_wrong_request_gets_a_sentence(review, job, body):
    status, message = review.ask(f"mixes/1/{job}", "POST", body)
    assert status in (400, 404, 422) and 10 < len(message) < 200


def test_every_format_can_be_downloaded(review, demo_timeline):
    answers = {format: review.ask(f"mixes/1/as/{format}") for format in FORMATS}
    assert all(status == 200 and len(content) > 50 for status, content in answers.values())
    assert load_timeline(answers["json"][1]) == demo_timeline
    assert len({name for _, name in review.data()["review"]["formats"]}) == len(FORMATS)


def test_a_mix_is_searched_once_and_a_later_review_goes_on(demo, demo_index, demo_timeline, tmp_path):
    mix = shutil.copy(demo.mix, tmp_path)
    with reviewing(mix, "--index", demo_index) as review:
        assert load_timeline(tmp_path / "medley.json").fragments == demo_timeline.fragments
        assert review.save({"fragments": []})[0] == 200
        assert "4 fragments" in review.stop() and review.process.returncode == 0
    with reviewing(mix, "--whole-songs") as review:
        assert review.data()["document"]["fragments"] == [] and "goes on with" in review.stop()


def test_a_file_that_is_not_this_mixs_timeline_is_left_alone(tmp_path):
    mix = str(write_steps(tmp_path / "set.wav", 1))
    assert timeline_path(mix, None, [mix, str(tmp_path / "set.mp3")]) == f"{mix}.json"
    (tmp_path / "set.json").write_text('{"tempo": 128}')
    assert timeline_path(mix, None, [mix]) == f"{mix}.json"


@pytest.mark.filterwarnings("ignore:.*unknown fields")
@pytest.mark.parametrize("format", ["cue", "json"])
def test_a_file_that_saving_would_harm_gets_a_corrected_copy(demo_timeline, tmp_path, format):
    save_timeline(demo_timeline, path := tmp_path / f"set.{format}")
    path.write_text(before := path.read_text().replace('"schema"', '"notes": "mine", "schema"'))
    with pytest.warns(match="corrections go to"):
        [mix] = open_saved({str(path): None}, None)
    mix.file.save(mix.file.state()[1]["revision"], {"fragments": []}, [], [])
    assert path.read_text() == before and load_timeline(tmp_path / "set.corrected.json").fragments == ()


def test_wrong_use_is_refused_before_any_work(demo, tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "already in use" in run_here(capsys, "review", demo.mix, "--port", taken.getsockname()[1]).err
    assert "--songs" in run_here(capsys, "review", demo.mix).err
    assert "no such file" in run_here(capsys, "review", tmp_path / "gone.json").err
    assert run_here(capsys, "review", "-").status == 2


def test_a_mix_among_the_songs_is_no_song_and_any_format_can_be_heard(demo, demo_timeline, tmp_path):
    (songs := tmp_path / "songs").mkdir()
    write_midi(songs / "tune.mid", compose(1))
    soundfile.write(mix := songs / "mix.aiff", *soundfile.read(demo.mix))
    save_timeline(replace(demo_timeline, source=str(mix)), path := tmp_path / "t.json")
    with reviewing(path, "--songs", songs, env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)}) as review:
        assert [song[0] for song in review.data()["songs"]] == ["tune"]
        for address, seconds in (("mixes/1/sound", demo_timeline.duration), ("songs/0", compose(1).duration)):
            with av.open(io.BytesIO(review.ask(address)[1])) as sound:
                assert "webm" in sound.format.name and sound.duration / 1e6 == pytest.approx(seconds, abs=1)
