"""Headless Chromium, and ways to use the page as a person does. PYTEST_DONT_REWRITE"""

import os
import shutil
from urllib.parse import urlsplit

import pytest

from medley import load_timeline

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
WINDOW = {"width": 1200, "height": 900}
CLICK_MILLISECONDS = 120
STATE = """() => Object.fromEntries(["mix", "original"].map((name) => {
    const { paused, currentTime } = document.getElementById(`${name}-audio`);
    return [name, { paused, time: currentTime }];
}))"""
_PITCH = """async (id) => {
    const context = new AudioContext({ sampleRate: 16000 });
    const analyser = new AnalyserNode(context, { fftSize: 4096, smoothingTimeConstant: 0 });
    context.createMediaStreamSource(document.getElementById(id).captureStream()).connect(analyser);
    const levels = new Float32Array(analyser.frequencyBinCount);
    for (let tries = 0; tries < 100 && !(Math.max(...levels) > -40 && tries > 3); tries++) {
        await new Promise((resolve) => setTimeout(resolve, 60));
        analyser.getFloatFrequencyData(levels);
    }
    context.close();
    return (levels.indexOf(Math.max(...levels)) * 16000) / 4096;
}"""


@pytest.fixture(scope="module")
def browser():
    unavailable = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        unavailable("playwright is not installed")
    if program is None:
        unavailable("Chromium is not installed")
    with sync_playwright() as playwright:
        try:
            launched = playwright.chromium.launch(executable_path=program)
        except Error as error:
            unavailable(f"Chromium does not start: {error}")
        yield launched
        launched.close()


def watched_page(browser, faults, server=None, **options):
    """Its errors go to `faults`, and so does any request to a server but its own."""
    page = browser.new_page(**{"viewport": WINDOW} | options)
    page.set_default_timeout(20_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
    page.on("request", lambda sent: urlsplit(sent.url).netloc in ("", server) or faults.append(sent.url))
    return page


@pytest.fixture(scope="module")
def tab(browser):
    """A new tab takes a second, so a module's tests share one where they can."""
    return watched_page(browser, faults := []), faults


@pytest.fixture
def visit(browser, tab):
    """Opens a file or an address, and afterwards checks that the page had no faults."""
    (shared, faults), pages = tab, []
    faults.clear()

    def visit(place, **options):
        address = place if isinstance(place, str) else place.as_uri()
        server = urlsplit(address).netloc
        pages.append(
            watched_page(browser, faults, server, **options) if server or options or pages else shared
        )
        pages[-1].goto(address)
        return pages[-1]

    yield visit
    for page in pages:
        if page is shared:
            page.keyboard.press("Escape")  # a draft would be stored as the page is left
            page.evaluate(
                "localStorage.clear(); document.querySelectorAll('audio').forEach((one) => one.pause())"
            )
            page.set_viewport_size(WINDOW)
            page.mouse.move(0, 0)
        else:
            page.close()
    assert not faults, faults


def click(page, selector):
    """Hold the button as long as a hand does, and let go at the same spot."""
    page.click(selector, delay=CLICK_MILLISECONDS)


def retype(page, selector, text):
    page.click(selector, click_count=3)
    first, *others = text.split("\t")
    page.keyboard.type(first)
    for part in others:
        page.keyboard.press("Tab")
        page.keyboard.type(part)


def seek(page, seconds):
    """Pause, and put the playhead there."""
    if page.get_attribute("#play", "aria-label") == "Pause":
        page.click("#play")
    page.locator("#seek").fill(str(seconds))
    page.locator("#seek").blur()


def saved(page):
    with page.expect_download() as download:
        click(page, "#save")
    assert download.value.suggested_filename == "mix.corrected.json", download.value.suggested_filename
    return load_timeline(download.value.path())


def spans(page):
    return [(one.title, round(one.start), round(one.end)) for one in saved(page).fragments]


def playing_from(page, name):
    """Where the named player is, once it has been seen to move, and to be the only one that sounds."""
    state = page.evaluate(STATE)
    assert [key for key in state if not state[key]["paused"]] == [name], state
    for _ in range(400):
        if page.evaluate(STATE)[name]["time"] > state[name]["time"] + 0.05:
            return state[name]["time"]
        page.wait_for_timeout(25)
    pytest.fail(f"the {name} does not move")


def heard_pitch(page):
    """The strongest frequency that the player of songs gives out."""
    playing_from(page, "original")
    return page.evaluate(_PITCH, "original-audio")


def just_after(seconds):
    return pytest.approx(seconds + 1.45, abs=1.5)
