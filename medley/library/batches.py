"""Gather workers' results into commits."""

import time
from collections.abc import Iterator
from typing import TypeVar

Result = TypeVar("Result")

COMMIT_SECONDS = 0.5
"""Commits are this many seconds apart, so that songs share a wait for the disk. A crash loses this much."""
COMMIT_FILES = 200


def batches(results: Iterator[Result | None]) -> Iterator[list[Result]]:
    """Group results into batches, which may be empty. A None is a wait, during which a batch may fall due."""
    batch, begun = [], time.monotonic()
    for result in results:
        if result:
            batch.append(result)
        if len(batch) >= COMMIT_FILES or time.monotonic() - begun >= COMMIT_SECONDS:
            yield batch
            batch, begun = [], time.monotonic()
    yield batch
