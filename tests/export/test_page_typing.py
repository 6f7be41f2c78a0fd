"""Typing and keys change only what the user meant. Each test moves by Tab or by a click of real length."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
from browser_support import STATE, click, retype, saved, seek, spans
from export_support import fragment, write_steps

from medley import Alternative, MedleyWarning, Timeline, load_timeline
from medley.export.page import to_html
from medley.export.write.playlists import to_tracklist

pytest_plugins = ["browser_support"]
SOS = Alternative("abba/sos", 0.3, "SOS", "ABBA", 72.0, 110.0, 32.0, 2.0, 1.0, qmax=9.0)
WATERLOO = fragment(
    65.43,
    120,
    "Waterlo",
    song="abba/w",
    artist="ABBA",
    confidence=0.65,
    transpose=-2.0,
    song_end=59.57,
    tags={"isrc": "SEAYD7401010"},
    alternatives=(SOS,),
)
ROWS = (
    fragment(0, 65.43, "Lodi"),
    WATERLOO,
    fragment(150, 200, "Jóga", artist="Björk", song_start=334.0, song_end=384.0),
)
AS_FOUND = [("Lodi", 0, 65), ("Waterlo", 65, 120), ("Jóga", 150, 200)]


def indexed(song, title, artist, **tags):
    return SimpleNamespace(
        song=song,
        title=title,
        artist=artist,
        tag_values=lambda: tags,
        path=f"/{song}",
        offset=0.0,
        duration=500.0,
    )


SONGS = [
    indexed("queen/i", "Innuendo", "Queen", isrc="GBUM71029604"),
    indexed("beatles/h", "Help!", "The Beatles"),
    indexed("turner/h", "Help", "Tina Turner"),
]


@pytest.fixture(scope="module")
def timeline(tmp_path_factory):
    return Timeline(str(write_steps(tmp_path_factory.mktemp("sound") / "mix.wav", 230)), 230.0, ROWS)


@pytest.fixture(scope="module")
def file(timeline, tmp_path_factory):
    path = tmp_path_factory.mktemp("page") / "mix.html"
    path.write_text(to_html(timeline, audio=timeline.source, songs=SONGS), "utf-8")
    return path


@pytest.fixture
def page(visit, file):
    """The second row is selected, and plays."""
    click(page := visit(file), 'tr[data-fragment="2"] .title')
    return page


def name_gap(page, number, title):
    click(page, f"tr.unidentified >> nth={number}")
    retype(page, "#edit-title", f"{title}\n")


@pytest.mark.parametrize("by_tab", [True, False])
def test_a_start_and_then_an_end(page, by_tab):
    retype(page, "#edit-start", "1:10")
    if by_tab:
        page.keyboard.press("Tab")
    else:
        click(page, "#edit-end")
        page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type("2:11")
    row = saved(page).fragments[1]
    assert (row.song, row.start, row.end, row.confirmed) == ("abba/w", 70, 131, False)


def test_a_start_beyond_the_old_end_waits_for_the_new_end(page):
    retype(page, "#edit-start", "2:05\t2:25\t")
    assert spans(page)[1] == ("Waterlo", 125, 145)


@pytest.mark.parametrize(
    ("field", "text"), [("end", "2:00\t\t\t"), ("end", "2:00" + "\t" * 7), ("find", "help\n")]
)
def test_what_is_typed_after_the_focus_has_left_the_fields_does_nothing(page, timeline, field, text):
    retype(page, f"#edit-{field}", f"{text}7:31 xmsc")
    assert saved(page) == timeline and "Esc" in page.inner_text("#status")


@pytest.mark.parametrize(
    "button", ["#respell", "button >> text=Confirm", 'tr[data-fragment="3"] .title', "#save"]
)
def test_a_click_after_a_typed_time_and_title_loses_neither(page, button):
    click(page, 'tr[data-fragment="3"] .title')
    retype(page, "#edit-title", "Jógaa")
    retype(page, "#edit-end", "3:50")  # the gap below vanishes
    retype(page, "#edit-start", "2:00")  # and so does the gap above, which moves the buttons
    click(page, button.replace('"3"', '"2"'))
    row = saved(page).fragments[2]
    assert (row.song, row.title, row.start, row.end, row.confirmed) == ("jóga", "Jógaa", 120, 230, True)
    assert page.inner_text("tr[data-selected] .title") == ("Waterlo" if "tr" in button else "Jógaa")


def test_a_click_on_a_button_lands_though_the_typed_time_moves_it(page):
    click(page, 'tr[data-fragment="3"] .title')
    retype(page, "#edit-start", "2:00")
    click(page, "button >> text=Reject")
    assert spans(page) == AS_FOUND[:2]


def test_escape_drops_what_was_typed(page, timeline):
    retype(page, "#edit-title", "Other")
    page.keyboard.press("Escape")
    assert page.input_value("#edit-title") == "Waterlo" and saved(page) == timeline


@pytest.mark.parametrize("title", ["Waterloo", "waterlo", "Wtaerlo", "Waterloo (Live)"])
def test_enter_after_a_mended_spelling_keeps_the_song(page, title):
    retype(page, "#edit-title", f"{title}\n")
    assert saved(page).fragments[1] == replace(WATERLOO, title=title, confirmed=True, confidence=1.0)


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("Waterloo Sunset\n", ("Waterloo Sunset", "Waterloo Sunset", "", {})),
        ("Lola\tThe Kinks\n", ("The Kinks - Lola", "Lola", "The Kinks", {})),
        ("Eagle\tABBA\n", ("ABBA - Eagle", "Eagle", "ABBA", {})),
        ("innuendo\n", ("queen/i", "Innuendo", "Queen", {"isrc": "GBUM71029604"})),
        ("Queen - Innuendo\n", ("queen/i", "Innuendo", "Queen", {"isrc": "GBUM71029604"})),
        ("Help\ttina turner\n", ("turner/h", "Help", "Tina Turner", {})),
    ],
)
def test_a_new_title_is_another_song_and_nothing_of_it_is_measured(page, typed, expected):
    retype(page, "#edit-title", typed)
    row = saved(page).fragments[1]
    assert (row.song, row.title, row.artist, row.tags) == expected
    assert (row.song_start, row.song_end, row.transpose, row.tempo_ratio, row.qmax) == (None,) * 5


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Shine On (Part 1)", "Shine On (Part 2)"),
        ("Suite Part I", "Suite Part II"),
        ("Prelude in C major", "Prelude in C minor"),
        ("Help", "Hello"),
    ],
)
def test_another_number_or_key_is_another_song(page, old, new):
    retype(page, "#edit-title", old)
    click(page, "#respell")
    retype(page, "#edit-title", f"{new}\n")
    assert saved(page).fragments[1].song == new


def test_every_song_is_suggested_and_a_shared_title_is_asked_about(page):
    click(page, "#edit-title")
    suggested = page.eval_on_selector_all("#known-songs option", "all => all.map((one) => one.value)")
    assert {"Queen - Innuendo", "Tina Turner - Help", "ABBA - SOS", "Lodi"} <= set(suggested)
    retype(page, "#edit-title", "Help\n")
    assert "2 songs" in page.inner_text("#problems")
    click(page, ".finder >> text=Take The Beatles")
    assert saved(page).fragments[1].song == "beatles/h"


@pytest.mark.parametrize(
    ("field", "typed", "why"),
    [
        ("start", "10:05", "past the end of the mix"),
        ("start", "2:10", "ends at 2:00.0"),
        ("start", "0:00.5", "nothing of “Lodi”"),
        ("end", "2.35", "Write 2:35"),
        ("end", "0:50", "starts at 1:05.4"),
        ("end", "3:25", "nothing of “Jóga”"),
        ("end", "1:75", "Write a time"),
    ],
)
def test_an_impossible_time_is_refused_with_its_reason(page, timeline, field, typed, why):
    retype(page, f"#edit-{field}", f"{typed}\t")
    assert why in page.inner_text("#problems") and page.get_attribute(f"#edit-{field}", "aria-invalid")
    assert saved(page) == timeline


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("x", AS_FOUND[:2]),
        ("[", [*AS_FOUND[:2], ("Jóga", 170, 200)]),
        ("]", [*AS_FOUND[:2], ("Jóga", 150, 170)]),
    ],
)
def test_a_key_acts_on_the_row_that_the_player_names(page, key, expected):
    seek(page, 170)
    assert page.inner_text("#now-name") == "Björk - Jóga"
    page.keyboard.press(key)
    assert spans(page) == expected


def test_a_row_or_layer_that_was_just_trimmed_keeps_the_keys(visit, timeline, tmp_path):
    layered = replace(timeline, layers=(fragment(20, 40, "Layer"),))
    (tmp_path / "page.html").write_text(to_html(layered, audio=None), "utf-8")
    page = visit(tmp_path / "page.html")
    for row, time in (("[data-layer]", 45), ('[data-fragment="1"]', 60)):
        click(page, f"tr{row} .title")
        seek(page, time)
        page.keyboard.type("]c")
    back = saved(page)
    assert [(row.end, row.confirmed) for row in (*back.layers, *back.fragments[:2])] == [
        (45, True),
        (60, True),
        (120, False),
    ]


def test_a_saved_timeline_is_edited_as_it_was_before_saving(page, visit, tmp_path):
    retype(page, "#edit-start", "0:20\n")  # 40 s before its song begins
    name_gap(page, 0, "Interlude")
    (tmp_path / "again.html").write_text(to_html(saved(page), audio=None), "utf-8")
    click(page := visit(tmp_path / "again.html"), 'tr[data-fragment="2"] .title')
    retype(page, "#edit-start", "1:10.43\n")
    click(page, 'tr[data-fragment="3"] .title')
    retype(page, "#edit-start", "2:10\n")
    row = saved(page).fragments[1]
    assert (row.song_start, row.end) == (10, 120)


def test_the_selection_follows_the_player_but_not_while_the_user_types(page):
    seek(page, 119)
    retype(page, "#edit-title", "Water")
    page.evaluate("document.getElementById('mix-audio').play()")
    page.wait_for_selector("#now-name >> text=Unidentified")
    page.keyboard.type("loo\n")
    page.mouse.move(0, 0)
    page.wait_for_selector("tr.unidentified[data-selected]")
    assert spans(page)[1] == ("Waterloo", 65, 120)


@pytest.mark.parametrize(
    "clicked",
    ['tr[data-fragment="2"] button', "#next-doubtful", "button >> text=Confirm", "text=Only doubtful"],
)
def test_space_pauses_whatever_was_clicked(page, clicked):
    click(page, clicked)
    before, row = page.evaluate(STATE)["mix"], page.inner_text("#now-name")
    page.keyboard.press("Space", delay=50)
    after = page.evaluate(STATE)["mix"]
    assert (before["paused"], after["paused"]) == (False, True)
    assert after["time"] >= before["time"] and page.inner_text("#now-name") == row


def test_a_merge_takes_a_gap_but_not_the_song_behind_it_and_undo_shows_that(page):
    click(page, "text=Merge with next")
    assert spans(page)[1:] == [("Waterlo", 65, 150), ("Jóga", 150, 200)]
    click(page, 'tr[data-fragment="1"] .title')
    click(page, "#undo")
    assert page.inner_text("#status") == "Undone: “Waterlo” took the time of the gap at 2:00."
    assert page.inner_text("tr[data-selected] .title") == "Waterlo" and spans(page) == AS_FOUND


def test_a_named_gap_has_no_measures_and_a_merge_with_it_invents_none(page):
    name_gap(page, 1, "Jóga")
    assert page.locator('tr[data-fragment="4"] td').all_inner_texts()[3:6] == ["", "", ""]
    page.keyboard.press("b")
    assert " ".join(page.inner_text('tr[data-fragment="3"] .in-song').split()) == "5:34 \u2013 6:54"
    row = saved(page).fragments[2]
    assert (row.end, row.song_start, row.song_end, row.jumps, row.tempo_ratio) == (230, 334, 414, (), 1)


def test_trimming_a_named_gap_leaves_its_neighbours(page):
    name_gap(page, 0, "Interlude")
    retype(page, "#edit-start", "1:50\n")
    retype(page, "#edit-start", "2:05\t2:20\n")
    assert spans(page)[1:] == [("Waterlo", 65, 120), ("Interlude", 125, 140), ("Jóga", 150, 200)]


def test_an_edge_that_is_moved_away_and_back_changes_nothing(page, timeline):
    retype(page, "#edit-start", "0:30\n")  # before the song's own start
    retype(page, "#edit-start", "1:05.4\t2:40\n")  # over the gap and into the next song
    retype(page, "#edit-end", "2:00\n")
    assert "4 edits" in page.inner_text("#summary") and saved(page) == timeline


@pytest.mark.parametrize(("key", "edge"), [("b", 150), ("m", 120)])
def test_a_gap_goes_to_its_neighbour_with_one_key(page, key, edge):
    seek(page, 130)
    page.keyboard.press(key)
    assert spans(page)[1:] == [("Waterlo", 65, edge), ("Jóga", edge, 200)]


def test_a_gap_is_split_and_each_part_is_settled_alone(page):
    seek(page, 130)
    page.keyboard.press("s")
    page.keyboard.press("x")
    gaps = (back := saved(page)).unidentified
    assert [(gap.start, gap.end, gap.confirmed) for gap in gaps[:2]] == [(120, 130, False), (130, 150, True)]
    assert "3. 2:00 ID\n4. 2:10 ID\n" in to_tracklist(back)


def test_a_page_that_the_browser_saved_holds_its_corrections(page, visit, file, tmp_path):
    with pytest.warns(MedleyWarning, match="press Save JSON"):
        assert load_timeline(file).fragments == ROWS
    retype(page, "#edit-title", "</script> Waterloo Bridge\n")
    (copy := tmp_path / "saved.html").write_text(page.content(), "utf-8")
    assert load_timeline(copy) == saved(page) == saved(visit(copy))
    assert load_timeline(copy).fragments[1].title == "</script> Waterloo Bridge"
