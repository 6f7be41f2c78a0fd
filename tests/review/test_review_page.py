"""A review in headless Chromium, with the demo's songs at hand."""

from dataclasses import replace

import pytest
from browser_support import click, just_after, playing_from, retype
from review_support import reviewing
from search_support import RATE, SEEDS, cut, recording

from medley import Span, load_timeline, save_timeline
from medley.demo import write_wav
from medley.review.desk import Desk, Mix
from medley.review.sounds import Sounds

pytest_plugins = ["browser_support"]


@pytest.fixture(scope="module")
def served(demo_timeline, demo_index, tmp_path_factory):
    paths = [tmp_path_factory.mktemp("review") / name for name in ("monday.json", "tuesday.json")]
    save_timeline(demo_timeline, paths[0])
    save_timeline(replace(demo_timeline, duration=demo_timeline.duration + 0.5), paths[1])
    with reviewing(*paths, "--index", demo_index) as review:
        review.paths = paths
        yield review


@pytest.fixture
def missed(demo_timeline):
    return demo_timeline.fragments[1]


@pytest.fixture
def page(visit, served, demo_timeline, missed):
    """The first timeline lacks its second row, and has a gap of its own there."""
    rows = tuple(row for row in demo_timeline.fragments if row != missed)
    lacking = replace(demo_timeline, fragments=rows, cuts=(missed.end,), guesses=())
    save_timeline(lacking, served.paths[0])
    with served.paths[0].open("a") as file:
        file.write("\n")  # the server forgets earlier edits only if the file differs from what it wrote
    return visit(served.address)


def on_disk(page, served, number=0):
    page.wait_for_selector("#save >> text=Saved")
    return load_timeline(served.paths[number])


def assert_same_place(row, expected):
    assert (row.song, row.confirmed, row.same_recording) == (expected.song, True, False)
    assert row.song_start == pytest.approx(expected.song_start, abs=1)
    assert row.transpose == pytest.approx(expected.transpose, abs=0.2)
    assert row.tempo_ratio == pytest.approx(expected.tempo_ratio, abs=0.03)


def test_a_song_is_found_heard_anywhere_chosen_and_aligned(page, served, missed):
    page.keyboard.press("j")
    page.keyboard.press("f")
    page.keyboard.type("LANTERN pap")
    click(page, ".finder .hear")
    page.locator("#song-seek").fill("25")
    assert playing_from(page, "original") == just_after(25)
    assert len(on_disk(page, served).fragments) == 3
    click(page, ".finder .take")
    page.wait_for_selector("#status >> text=It fits")
    assert_same_place(on_disk(page, served).fragments[1], missed)
    click(page, "button >> text=Plot")
    page.wait_for_selector(".plot img")
    page.reload()
    page.keyboard.press("u")
    assert len(on_disk(page, served).fragments) == 3


def test_a_song_that_does_not_play_there_gets_no_invented_place(page, served):
    page.keyboard.press("j")
    retype(page, "#edit-title", "quiet orchard\n")
    page.wait_for_selector("#status >> text=not found there")
    row = on_disk(page, served).fragments[1]
    assert (row.song, row.song_start, row.transpose) == ("quiet-orchard", None, None)


def test_a_marked_span_is_searched_again(page, served, missed, demo_timeline):
    strip = page.locator("#seek").bounding_box()
    left, right = (
        strip["x"] + strip["width"] * time / demo_timeline.duration for time in (missed.start, missed.end)
    )
    page.keyboard.down("Shift")
    page.mouse.move(left, strip["y"] + 20)
    page.mouse.down()
    page.mouse.move(right, strip["y"] + 20, steps=3)
    page.mouse.up()
    page.keyboard.up("Shift")
    click(page, "#marked button >> text=Search")
    page.wait_for_selector("#marked .take")
    assert len(on_disk(page, served).fragments) == 3
    click(page, "#marked .take >> nth=0")
    assert_same_place(on_disk(page, served).fragments[1], missed)
    assert page.locator("#marked .take").count() > 0


def test_leaving_a_mix_waits_for_its_alignment(page, served, missed):
    page.keyboard.press("j")
    retype(page, "#edit-title", "paper lantern\n")
    page.evaluate("document.querySelector('#queue-list > li:last-child > a').click()")
    page.wait_for_selector("#queue-summary >> text=Mix 2 of 2")
    assert_same_place(load_timeline(served.paths[0]).fragments[1], missed)


def test_the_queue_goes_through_every_timeline(page, served):
    assert page.inner_text("#next-doubtful") == "Next of 3 doubtful"
    for key in "jxjxj":
        page.keyboard.press(key)
    page.wait_for_selector("#queue-summary >> text=Mix 2 of 2; 1 row")
    page.keyboard.press("x")
    page.wait_for_selector("#next-doubtful >> text=None")
    assert [
        sum(gap.confirmed for gap in on_disk(page, served, number).unidentified) for number in (0, 1)
    ] == [2, 1]
    page.keyboard.press("u")
    assert not on_disk(page, served, 1).dismissed


def test_a_download_has_the_last_change(page):
    click(page, 'tr[data-fragment="1"] .title')
    retype(page, "#edit-title", "Opening")
    click(page, "#downloads summary")
    with page.expect_download() as download:
        click(page, "#formats >> text=tracklist")
    assert download.value.suggested_filename == "medley.tracklist.txt"
    assert download.value.path().read_text().startswith("1. 0:00 Opening\n2. 0:17 ID\n")


def test_a_change_that_cannot_be_saved_is_told_and_can_be_downloaded(page, served, demo_timeline):
    save_timeline(demo_timeline, served.paths[0])
    page.keyboard.press("x")
    page.wait_for_selector("#unsaved >> text=changed in another tab or program")
    with page.expect_download() as download:
        click(page, "#rescue")
    assert len(load_timeline(download.value.path()).fragments) == 2
    assert load_timeline(served.paths[0]) == demo_timeline


def test_a_chosen_song_is_known_for_the_recording_itself(index, tmp_path):
    mix = str(write_wav(tmp_path / "mix.wav", cut(recording(SEEDS[2]), 10, 25, speed=1.03), RATE))
    with index.frozen() as frozen:
        desk = Desk([], frozen, Sounds(str(tmp_path)))
        match = desk.aligned(Mix(None, mix), Span(5, 20), desk.songs[2])
    assert match["same_recording"] and (match["start"], match["end"]) == pytest.approx((5, 20), abs=0.5)
    assert match["tempo_ratio"] == pytest.approx(1.03, abs=0.002)
