"""Correcting a timeline in the page, with real clicks, drags and keys in headless Chromium."""

from dataclasses import replace
from itertools import pairwise

import pytest
from browser_support import saved, spans
from export_support import fragment, write_steps

from medley import Alternative, Span, Timeline, save_timeline
from medley.export.page import to_html
from medley.export.write.playlists import to_tracklist

pytest_plugins = ["browser_support"]
SOS = Alternative(
    "abba/sos", 0.3, "SOS", "ABBA", 12.0, 20.0, 32.0, 2.0, 1.0, "/music/sos.mp3", {"isrc": "SEAYD7501010"}
)
GUESS = Alternative("eagle", 0.4, "Eagle", "", 31.0, 39.0, 61.0)


@pytest.fixture(scope="module")
def timeline(tmp_path_factory):
    """Sure, doubtful, sure, and a gap with a guess."""
    mix = write_steps(tmp_path_factory.mktemp("sound") / "mix.wav", 40)
    doubtful = fragment(
        10, 20, "Waterloo", artist="ABBA", confidence=0.65, alternatives=(SOS,), tags={"isrc": "OLD"}
    )
    fragments = (
        fragment(0, 10, "Lodi", confidence=1.0),
        doubtful,
        fragment(20, 30, "Jóga", artist="Björk", confidence=0.99),
    )
    return Timeline(str(mix), 40.0, fragments, (fragment(2, 8, "Layer"),), guesses=(GUESS,))


@pytest.fixture
def page(visit, timeline, tmp_path):
    save_timeline(timeline, tmp_path / "page.html")
    return visit(tmp_path / "page.html")


def x_of(page, seconds):
    strip = page.locator("#strip").bounding_box()
    return strip["x"] + strip["width"] * seconds / 40


def drag(page, side, seconds):
    box = page.locator(f".handle[data-side={side}]").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, y := box["y"] + 50)
    page.mouse.down()
    page.mouse.move(x_of(page, seconds), y, steps=4)
    page.mouse.up()


def test_with_no_edit_the_saved_timeline_is_the_found_one(page, timeline):
    assert (back := saved(page)) == timeline and back.guesses == timeline.guesses


def test_confirming_rejecting_and_undoing(page, timeline):
    page.click('tr[data-fragment="2"]')
    page.click("button >> text=Confirm")
    assert saved(page).fragments[1] == replace(timeline.fragments[1], confirmed=True, confidence=1.0)
    page.click("button >> text=Reject")
    assert spans(page) == [("Lodi", 0, 10), ("Jóga", 20, 30)]
    assert [one.song for one in saved(page).unidentified[0].alternatives] == ["abba/sos"]
    page.click("#undo")
    page.keyboard.press("Control+z")
    assert saved(page) == timeline and page.is_disabled("#undo")
    page.click("#redo")
    assert saved(page).fragments[1].confirmed


def test_the_doubtful_ones_are_settled_by_keyboard_alone(page):
    assert page.inner_text("#next-doubtful") == "Next of 2 doubtful"
    for key in "j1j1":
        page.keyboard.press(key)
    _, taken, _, guessed = saved(page).fragments
    assert (taken.song, taken.title, taken.path, taken.tags) == (SOS.song, "SOS", SOS.path, SOS.tags)
    assert (taken.start, taken.song_start, taken.transpose, taken.alternatives[0].song) == (
        10,
        30,
        2,
        "waterloo",
    )
    assert (guessed.song, guessed.start, guessed.end, guessed.song_start) == ("eagle", 30, 40, 60)
    assert page.inner_text("#next-doubtful") == "None doubtful"


def test_a_typed_title_is_another_song_unless_only_its_spelling_is_fixed(page):
    page.click('tr[data-fragment="2"]')
    page.fill("#edit-title", "Waterloo!")
    page.click("#respell")
    fixed = saved(page).fragments[1]
    assert (fixed.song, fixed.title, fixed.tags) == ("waterloo", "Waterloo!", {"isrc": "OLD"})
    page.keyboard.press("t")
    page.keyboard.type("<b>x marks</b>\n")
    typed = saved(page).fragments[1]
    assert (typed.song, typed.title, typed.tags) == ("<b>x marks</b>", "<b>x marks</b>", {})
    assert page.inner_text('tr[data-fragment="2"] .title') == typed.title
    page.click("tr.unidentified")
    page.fill("#edit-title", "jóga")
    page.keyboard.press("Enter")
    assert [(one.song, one.artist) for one in saved(page).fragments[2:]] == [("jóga", "Björk")] * 2


def test_dragging_an_edge_moves_its_neighbours_too_and_never_crosses_it(page):
    page.click('.block[data-fragment="2"]')
    drag(page, "start", 14)
    assert spans(page)[:2] == [("Lodi", 0, 14), ("Waterloo", 14, 20)]
    assert saved(page).fragments[1].song_start == pytest.approx(9, abs=0.1)
    drag(page, "end", 38)
    assert [(one.start, one.end) for one in saved(page).fragments][2] == (29, 30)
    page.keyboard.down("Alt")
    drag(page, "start", 17)
    page.keyboard.up("Alt")
    assert spans(page)[0] == ("Lodi", 0, 14) and spans(page)[1][1] == 17
    page.fill("#edit-end", "0:25,0")
    page.keyboard.press("Enter")
    page.wait_for_selector("text=4 edits")
    assert spans(page)[1:] == [("Waterloo", 17, 25), ("Jóga", 25, 30)]


def test_a_split_and_a_merge_keep_the_places_in_a_song_that_jumps(visit, timeline, tmp_path):
    jumping = fragment(0, 40, "Lodi", song_start=100, song_end=46, jumps=((104, 10),))
    save_timeline(replace(timeline, fragments=(jumping,), layers=()), tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    page.click('tr[data-fragment="1"]')
    page.click("#play")
    page.keyboard.press("ArrowRight")
    page.click("text=Split here >> nth=0")
    first, second = saved(page).fragments
    assert first.song_end == second.song_start == pytest.approx(second.start + 6, abs=0.02)
    assert (first.jumps, second.jumps, second.song_end) == (((104, 10),), (), 46)
    page.click('tr[data-fragment="1"]')
    page.click("text=Merge with next")
    [merged] = saved(page).fragments
    assert (merged.song_start, merged.jumps, merged.song_end) == (100, ((104, 10),), 46)


def test_a_pause_is_its_own_gap_and_is_saved(visit, timeline, tmp_path):
    save_timeline(replace(timeline, pauses=(Span(30, 33),)), tmp_path / "page.html")
    page = visit(tmp_path / "page.html")
    assert page.locator("tr.unidentified .title").all_inner_texts() == ["No music", "Unidentified"]
    assert [(gap.start, gap.kind) for gap in saved(page).unidentified] == [(30, "other"), (33, "music")]


def test_splitting_merging_and_a_reload(page):
    page.click('tr[data-fragment="3"]')
    page.click("#play")
    page.keyboard.press("ArrowRight")
    page.click("text=Split here >> nth=0")
    first, second = saved(page).fragments[2:]
    assert 25 <= first.end == second.start < 29 and second.song_start == pytest.approx(
        first.end - 15, abs=0.01
    )
    colours = page.eval_on_selector_all(
        "#lane .block", "all => all.map(one => one.style.getPropertyValue('--c'))"
    )
    assert len(colours) == 4 and all(one != other for one, other in pairwise(colours))
    page.click('tr[data-fragment="1"]')
    page.click("text=Merge with next")
    before = saved(page)
    assert spans(page)[0] == ("Lodi", 0, 20) and len(before.fragments) == 3
    page.reload()
    assert saved(page) == before
    page.keyboard.press("u")
    assert len(spans(page)) == 4


def test_the_copied_tracklist_is_the_one_that_export_writes(page):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.keyboard.press("j")
    page.keyboard.press("1")
    page.click("#copy")
    page.wait_for_selector("text=is copied")
    copied = page.evaluate("navigator.clipboard.readText()")
    assert copied == to_tracklist(saved(page)) and "2. 0:10 ABBA - SOS\n" in copied


def test_a_long_set_is_compact_and_can_be_filtered_and_zoomed(visit, tmp_path):
    rows = [
        fragment(180 * n, 180 * (n + 1), f"Déjà {n} " + "long " * 30, artist="Somebody") for n in range(40)
    ]
    (tmp_path / "set.html").write_text(to_html(Timeline("set.mp3", 7200.0, tuple(rows)), audio=None), "utf-8")
    page = visit(tmp_path / "set.html")
    assert page.evaluate("document.documentElement.scrollHeight") < 1800
    width = page.locator("#strip").bounding_box()["width"]
    for _ in range(3):
        page.click("#zoom-in")
    assert page.locator("#strip").bounding_box()["width"] == pytest.approx(8 * width, abs=1)
    page.fill("#filter", "37 deja")
    page.click("tr[data-row]")
    assert page.locator("tr[data-row]").count() == 1
    assert 0 < page.locator('.block[data-fragment="38"]').bounding_box()["x"] < 1200

    page.set_viewport_size({"width": 360, "height": 700})
    page.reload()
    assert page.is_visible('.block[data-fragment="1"] bdi') and page.locator("#axis span").count() >= 2
    assert page.evaluate("document.documentElement.scrollWidth") == 360
