"""`medley review` serves the page on this machine, with the index at hand, and saves every change."""
