"""The HTML page: what it holds, and what it does in headless Chromium."""

import io
import json
import re
from base64 import b64decode
from dataclasses import replace
from types import SimpleNamespace

import av
import numpy as np
import pytest
import symusic
from browser_support import STATE, just_after, playing_from
from export_support import AWKWARD_TITLES, flattened, fragment, titled_timeline, write_steps
from PIL import Image

from medley import Alternative, MedleyWarning, Span, Timeline, save_timeline
from medley.demo import compose, write_midi
from medley.export.page import figures, sound, to_html

pytest_plugins = ["browser_support"]


@pytest.fixture(scope="module")
def timeline(tmp_path_factory):
    """A gap, a song at double speed whose file is there, and a song whose file is gone."""
    folder = tmp_path_factory.mktemp("sound")
    mix, song = write_steps(folder / "mix #1 é.wav", 40), write_steps(folder / "song.wav", 40, lowest=2000)
    first = fragment(
        10,
        22,
        "Waterloo",
        artist="ABBA",
        song_start=7.0,
        song_end=31.0,
        tempo_ratio=2.0,
        transpose=-2.0,
        path=str(song),
        section="chorus 2",
        alternatives=(Alternative("abba/sos", 0.08, "SOS"), Alternative("abba/eagle", 0.004, "Eagle")),
    )
    return Timeline(str(mix), 40.0, (first, fragment(22, 40, "Lodi", path=str(folder / "gone.wav"))))


@pytest.fixture(scope="module")
def plot():
    path = np.linspace([10, 7], [22, 31], 50)
    return SimpleNamespace(
        matrix=np.eye(40, 20, dtype=np.float32), mix=Span(8, 24), song=Span(3, 35), path=path
    )


@pytest.fixture(scope="module")
def report(timeline, plot, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "mix.html"
    path.write_text(to_html(timeline, audio=timeline.source, plots=[plot, None]), encoding="utf-8")
    return path


def data_of(path):
    return json.loads(re.search(r'"application/json">(.*?)</script>', path.read_text("utf-8"), re.DOTALL)[1])


def pitches_of(clip):
    """The strongest pitch in each second."""
    with av.open(io.BytesIO(b64decode(clip["webm"]))) as container:
        samples = np.concatenate([frame.to_ndarray()[0] for frame in container.decode(audio=0)])
    seconds = np.array_split(samples, round(len(samples) / sound.RATE))
    return [round(np.abs(np.fft.rfft(second, sound.RATE)).argmax(), -1) for second in seconds]


def test_the_page_holds_the_mix_and_the_matching_passage_compactly(report):
    data = data_of(report)
    assert pitches_of(data["mix"]) == [200 + 20 * second for second in range(40)]
    assert pitches_of(data["sounds"][0]["clips"][0]) == [2000 + 20 * second for second in range(40)]
    assert report.stat().st_size < 8000 * (40 + 40) + 100_000


def test_songs_that_cannot_be_heard_say_why(timeline, tmp_path):
    (tmp_path / "broken.mp3").write_text("<html>")
    score, first = str(write_midi(tmp_path / "tune.mid", compose(1))), timeline.fragments[0]
    fragments = (
        replace(first, song="sheet", path=str(tmp_path / "words.lrc")),
        replace(first, song="broken", path=str(tmp_path / "broken.mp3")),
        replace(first, song="short", path=score, song_start=1000.0, song_end=1024.0),
    )
    with pytest.warns(MedleyWarning, match=r"broken\.mp3"):
        sounds = sound.song_sounds(replace(timeline, fragments=fragments), None, lambda *_: None)
    for song, cause in (("sheet", "lyric sheet"), ("broken", "could not be read"), ("short", "ends before")):
        assert cause in sounds[song].why and not sounds[song].clips


def test_a_score_is_played_as_a_mix_and_as_a_song(tmp_path):
    track = symusic.Track(
        notes=[symusic.Note(960 * beat, 900, 69 + 12 * (beat % 2), 100) for beat in range(4)]
    )
    (score := symusic.Score(480)).tracks.append(track)
    score.dump_midi(path := tmp_path / "octaves.mid")
    row = fragment(0, 4, song_start=0.0, song_end=4.0, path=str(path))
    save_timeline(Timeline(str(path), 4.0, (row,)), tmp_path / "page.html")
    data = data_of(tmp_path / "page.html")
    assert pitches_of(data["mix"]) == pitches_of(data["sounds"][0]["clips"][0]) == [440, 880, 440, 880]


def test_a_passage_that_jumps_back_holds_both_places():
    looping = fragment(0, 20, song_start=50.0, song_end=10.0, tempo_ratio=1.5)
    assert sound.passage(looping, Span(0, 22)) == Span(10, 83)


def test_the_plot_has_the_song_running_upwards(plot):
    image = Image.open(io.BytesIO(b64decode(figures.plot_image(plot).partition(",")[2])))
    ink = np.asarray(image.convert("RGBA"))[..., 3]
    assert (ink.shape, ink[-1, 0], ink[0, 0]) == ((40, 20), 255, 0)
    points = figures.traced_path(plot).split()
    assert (points[0], points[-1]) == ("M12.5,87.5", "87.5,12.5")


def test_clicks_move_the_player(visit, report):
    page = visit(report)
    page.click('.block[data-fragment="2"]')
    assert playing_from(page, "mix") == just_after(22)
    assert page.inner_text("#now-name") == "Lodi"
    page.click(".title >> text=Waterloo")
    assert playing_from(page, "mix") == just_after(10)
    assert page.locator("tr[data-current] .title").all_inner_texts() == ["Waterloo"]
    page.click("button >> text=Plot")
    page.click(".plot")
    assert playing_from(page, "mix") == just_after(15.9)
    page.click("td >> text=Unidentified")
    assert playing_from(page, "mix") == just_after(0)
    page.click("#play")
    assert page.evaluate(STATE)["mix"]["paused"]
    page.click("#seek", position={"x": page.locator("#seek").bounding_box()["width"] * 0.75, "y": 40})
    assert playing_from(page, "mix") == just_after(29.9)


def test_the_switch_goes_to_the_same_place_in_the_original_and_back(visit, report):
    page = visit(report)
    for _ in range(3):
        page.keyboard.press("ArrowRight")
    page.click(".switch >> text=Original")
    page.click("#play")
    assert playing_from(page, "original") == just_after(17)  # 5 s into a fragment at double speed
    page.click(".switch >> text=Mix")
    assert playing_from(page, "mix") == just_after(15)

    page.click(".switch >> text=Original")
    page.click('.block[data-fragment="2"]')
    assert playing_from(page, "mix") == just_after(22)
    assert page.is_checked("#hear-mix")
    assert page.is_disabled("#hear-original")
    assert "not found" in page.inner_text("#now-time")


def test_the_keyboard_alone_is_enough(visit, report):
    page = visit(report)
    page.focus("#zoom-in")
    for key in ("Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    assert playing_from(page, "mix") == just_after(22)
    page.keyboard.press("p")
    page.keyboard.press("o")
    assert page.evaluate(STATE)["mix"]["paused"]
    page.keyboard.press("n")
    assert playing_from(page, "mix") == just_after(22)
    page.focus("#seek")
    page.keyboard.press("Space")
    assert page.evaluate(STATE)["mix"]["paused"]


def test_the_table_and_the_plot(visit, report):
    page = visit(report)
    cells = [" ".join(cell.split()) for cell in page.locator('tr[data-fragment="1"] td').all_inner_texts()]
    assert cells[2] == "Waterloo ABBA chorus 2 or SOS 8%"
    assert cells[4:] == ["\u22122", "2.00\u00d7", "90%"]
    assert page.locator(".plot").count() == 0
    page.click('tr[data-fragment="1"]')
    page.keyboard.press("e")
    page.wait_for_function("() => document.querySelector('.plot img').naturalWidth === 20")
    assert "Eagle" not in page.inner_text("table")


def test_titles_stay_text_and_fit_a_phone_in_light_and_dark(visit, tmp_path):
    titles = [*AWKWARD_TITLES, '"><img src=x onerror=alert(1)>', "<!--<script>", "W" * 200]
    awkward = titled_timeline(titles, source="<i>mix.wav")
    fragments = (
        replace(item, artist=item.title, section=item.title, alternatives=(Alternative(item.title, 0.1),))
        for item in awkward.fragments
    )
    with pytest.warns(MedleyWarning, match="not found"):
        save_timeline(replace(awkward, fragments=tuple(fragments)), tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    for selector in (".title", ".section", ".block bdi", ".others bdi", ".artist"):
        assert page.locator(selector).all_text_contents() == [flattened(title) for title in titles]
    assert (page.inner_text("h1"), page.locator("img").count()) == ("<i>mix.wav", 0)

    page.click("tr[data-row]:last-child")
    for width in (320, 800):
        page.set_viewport_size({"width": width, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.locator("table").bounding_box()["width"] < width
    brightness = {}
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        brightness[scheme] = np.mean(Image.open(io.BytesIO(page.screenshot())).convert("L"))
    assert brightness["dark"] < 80 < 180 < brightness["light"]


def test_a_long_mix_is_linked_and_can_be_chosen_when_it_has_moved(visit, timeline, tmp_path, monkeypatch):
    monkeypatch.setattr(sound, "MAX_EMBEDDED_SECONDS", 30)
    with pytest.warns(MedleyWarning, match="links to it"):
        save_timeline(timeline, tmp_path / "page.html")
    assert (tmp_path / "page.html").stat().st_size < 130_000
    page = visit(tmp_path / "page.html")
    page.click(".switch >> text=Original")
    page.click('.block[data-fragment="1"]')
    assert playing_from(page, "original") == just_after(7)
    page.click('.block[data-fragment="2"]')
    assert playing_from(page, "mix") == just_after(22)

    (tmp_path / "elsewhere").mkdir()
    page = visit((tmp_path / "page.html").rename(tmp_path / "elsewhere" / "page.html"))
    page.wait_for_selector("#no-mix", state="visible")
    page.set_input_files("#choose", timeline.source)
    page.click('.block[data-fragment="2"]')
    assert playing_from(page, "mix") == just_after(22)


def test_an_empty_timeline_still_plays(visit, timeline, tmp_path):
    save_timeline(replace(timeline, fragments=()), tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert "no indexed song found" in page.inner_text("header")
    for key in ("n", "p", "o", "Space"):
        page.keyboard.press(key)
    assert playing_from(page, "mix") == just_after(0)
