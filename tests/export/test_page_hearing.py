"""Whatever the page names can be heard. Each song is a tone whose pitch tells the song and the place."""

import threading
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from browser_support import STATE, click, heard_pitch, just_after, playing_from, retype, seek
from export_support import fragment, write_steps

from medley import Alternative, MedleyWarning, Span, Timeline, save_timeline
from medley.export.page import sound

pytest_plugins = ["browser_support"]
LOWEST = {"row": 1000, "rival": 2500, "layer": 4000, "guess": 5500}
TITLE = "The Night They Drove Old Dixie Down"


def at(song, seconds):
    """The pitch within three seconds of that place."""
    return pytest.approx(LOWEST[song] + 20 * (seconds + 1.5), abs=36)


@pytest.fixture(scope="module")
def timeline(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    paths = {name: str(write_steps(folder / f"{name}.wav", 70, lowest)) for name, lowest in LOWEST.items()}
    rival = Alternative("rival", 0.3, "Rival", "", 2.0, 18.0, 42.0, path=paths["rival"])
    row = fragment(0, 20, TITLE, confidence=0.6, artist="The Band", path=paths["row"], alternatives=(rival,))
    layer = fragment(8, 18, "Layer", song_start=30.0, song_end=40.0, path=paths["layer"])
    guess = Alternative("guess", 0.2, "Guess", "", 22.0, 38.0, 52.0, path=paths["guess"])
    return Timeline(str(write_steps(folder / "mix.wav", 40)), 40.0, (row,), (layer,), guesses=(guess,))


@pytest.fixture(scope="module")
def file(timeline, tmp_path_factory):
    save_timeline(timeline, path := tmp_path_factory.mktemp("page") / "mix.html")
    return path


def test_a_runner_up_a_layer_and_a_guess(visit, file):
    click(page := visit(file), 'tr[data-fragment="1"]')
    seek(page, 0)
    click(page, ".hear")
    assert heard_pitch(page) == at("rival", 40) and "hearing “Rival”" in page.inner_text("#now-time")
    click(page, ".hear")
    assert playing_from(page, "mix") < 5

    click(page, "tr[data-layer]")
    page.keyboard.press("o")
    assert heard_pitch(page) == at("layer", 30) and page.inner_text("#now-name") == "Layer"

    page.keyboard.press("o")
    click(page, "tr.unidentified")
    page.keyboard.press("h")
    assert heard_pitch(page) == at("guess", 50)


def test_a_taken_runner_up_and_the_seconds_added_to_a_row(visit, file):
    click(page := visit(file), 'tr[data-fragment="1"]')
    retype(page, "#edit-end", "0:40\n")
    seek(page, 34)
    page.keyboard.press("o")
    page.keyboard.press("Space")
    assert heard_pitch(page) == at("row", 39)
    seek(page, 10)
    page.keyboard.press("1")
    page.keyboard.press("Space")
    assert heard_pitch(page) == at("rival", 50)


def test_the_original_follows_a_jump_and_stops_with_its_row(visit, timeline, tmp_path):
    row = replace(timeline.fragments[0], end=3.0, song_start=50.0, song_end=12.0, jumps=((51.0, 10.0),))
    save_timeline(replace(timeline, fragments=(row,), layers=()), tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    for key in ("o", "Space"):
        page.keyboard.press(key)
    page.wait_for_selector("#now-time >> text=/original at 0:1[01]/")
    page.wait_for_selector("#play[aria-label=Play]")
    assert page.inner_text("#now-time").startswith("0:02")


def test_a_page_of_a_part_says_so(visit, timeline, tmp_path):
    part = replace(timeline, fragments=(replace(timeline.fragments[0], start=10.0),), searched=Span(10, 30))
    save_timeline(part, tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert "Only 0:10-0:30 was searched" in page.inner_text("#part") and "of 0:40" in page.inner_text(
        "#summary"
    )
    page.keyboard.press("Space")
    assert playing_from(page, "mix") == just_after(10)
    seek(page, 2)
    assert page.inner_text("#now-name") == "Not searched"


def test_a_server_that_cannot_seek_is_named_and_nothing_wrong_plays(
    visit, timeline, monkeypatch, tmp_path_factory
):
    monkeypatch.setattr(sound, "MAX_EMBEDDED_SECONDS", 30)
    root = tmp_path_factory.getbasetemp()
    with pytest.warns(MedleyWarning, match="links to it"):
        save_timeline(timeline, root / "linked.html")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=root)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        page = visit(f"http://127.0.0.1:{server.server_port}/linked.html")
        page.wait_for_selector("#no-mix >> text=cannot seek")
        click(page, "tr[data-layer]")
        page.wait_for_selector("#status >> text=cannot seek")
        assert all(player["paused"] for player in page.evaluate(STATE).values())
        server.shutdown()


@pytest.mark.parametrize("width", [320, 390])
def test_a_phone_shows_the_title_and_keeps_the_main_buttons_in_reach(visit, file, width):
    page = visit(file, viewport={"width": width, "height": 660}, has_touch=True, is_mobile=True)
    page.tap('tr[data-fragment="1"] .title')
    is_whole = "(one) => one.scrollWidth <= one.clientWidth && one.scrollHeight <= one.clientHeight + 1"
    assert all(page.eval_on_selector(title, is_whole) for title in ("#now-name", "tr[data-selected] .title"))
    targets = (
        page.locator("button, .switch span, input:not([type]), [type=search]").filter(visible=True).all()
    )
    assert (
        len(targets) > 20
        and min(min(box["width"], box["height"]) for box in map(type(targets[0]).bounding_box, targets)) >= 44
    )
    for top in (0, 10_000):
        page.evaluate(f"scrollTo(0, {top})")
        for button in ("#play", "#next-doubtful", "#undo", "#save"):
            box = page.locator(button).bounding_box()
            assert 560 < box["y"] <= 660 - box["height"] and box["x"] + box["width"] <= width
    assert page.evaluate("document.documentElement.scrollWidth") == width
