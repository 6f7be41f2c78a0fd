"""Remake docs/report.png: run the demo, open its page in Chromium, and play the second fragment.

Usage: python -m scripts.tools.screenshot [OUTPUT.png]
"""

import io
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from medley.cli import run
from medley.cli.demo import PAGE

PICTURE = Path(__file__).parents[2] / "docs" / "report.png"
WIDTH = 1100
PIXELS_PER_POINT = 1.5


def screenshot(page_file: Path) -> bytes:
    """Return a PNG of the page. Use the system's Chromium, or else that of `playwright install chromium`."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(
            viewport={"width": WIDTH, "height": 600}, device_scale_factor=PIXELS_PER_POINT
        )
        page.goto(page_file.as_uri())
        page.click('.block[data-fragment="2"]')
        page.keyboard.press("ArrowRight")
        page.keyboard.press("e")
        page.evaluate("document.activeElement.blur()")
        page.wait_for_timeout(500)
        return page.screenshot(full_page=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        if status := run(["demo", folder]):
            sys.exit(status)
        picture = Image.open(io.BytesIO(screenshot(Path(folder, PAGE))))
    picture.save(sys.argv[1] if len(sys.argv) > 1 else PICTURE, optimize=True)


if __name__ == "__main__":
    main()
