"""Gather workers' results into commits."""

import time
from collections.abc import Iterator
from typing import TypeVar

Result = TypeVar("Result")

COMMIT_SECONDS = 0.5
"""Each commit waits for the disk, so songs share one. This is also how much work a crash can undo."""
COMMIT_FILES = 200


def batches(results: Iterator[Result | None]) -> Iterator[list[Result]]:
    """None stands for a wait, during which a batch may fall due. A batch may be empty."""
    batch, begun = [], time.monotonic()
    for result in results:
        if result:
            batch.append(result)
        if len(batch) >= COMMIT_FILES or time.monotonic() - begun >= COMMIT_SECONDS:
            yield batch
            batch, begun = [], time.monotonic()
    yield batch
