"""Find the timeline in a page: the one that medley wrote, or the one that a browser saved with its edits."""

import re

from medley.export.read.document import Fault

MHTML = "From: <Saved by"
"""A page that Chromium has saved as a single file starts like this. It has lost its data."""
AS_FOUND = (
    "this page holds the timeline as it was found; if you have corrected it in the browser, "
    "press Save JSON there and give that file"
)


def timeline_text(page: str) -> tuple[str, bool]:
    """Return JSON whose "document" is the timeline, and whether it has the browser's corrections."""
    for name in ("corrections", "timeline"):
        # The page's data holds no "<", so the first one ends it.
        if found := re.search(rf'<script id="{name}" type="application/json">([^<]+)</script>', page):
            return found[1], name == "corrections"
    raise Fault("is a page without a timeline in it; open the mix's page, press Save JSON and give that file")
