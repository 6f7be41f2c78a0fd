"""Keep the output file of `--follow` current while the stream plays."""

import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from medley.cli.common import say
from medley.cli.export import keep_inputs, timeline_content
from medley.cli.output import Outputs
from medley.errors import MedleyWarning, OutputError
from medley.export.text import to_json
from medley.files import is_stream

if TYPE_CHECKING:
    from medley.library import Index
    from medley.results import Timeline

FREE_SECONDS, REST_FACTOR = 1.0, 4.0
"""A save that outlasts FREE_SECONDS rests for REST_FACTOR times the excess, so that the stream keeps up."""


class Saver:
    """A saver replaces each whole file each time, so the file is always a valid timeline."""

    def __init__(self, outputs: Outputs) -> None:
        self._outputs, [self._source] = outputs, outputs.sources
        self._rest_until, self._has_failed = 0.0, False

    def so_far(self, timeline: "Timeline") -> None:
        """Save the timeline so far. A failure only warns, since the next save may succeed."""
        if (began := time.monotonic()) < self._rest_until:
            return
        try:
            # Only the last save warns of what the format lacks, and reads the audio and the index.
            with warnings.catch_warnings(action="ignore", category=MedleyWarning):
                self._write(timeline, "", None, lambda path: not is_stream(path))
        except OutputError as error:
            if not self._has_failed:
                say(f"warning: {error}; it keeps its last state, and is tried again as the stream goes on")
            self._has_failed = True
        else:
            self._has_failed = False
        ended = time.monotonic()
        self._rest_until = ended + REST_FACTOR * (ended - began - FREE_SECONDS)

    def at_end(self, timeline: "Timeline", audio: str, index: "Index") -> None:
        """Save the final timeline.

        If that fails, put it in the temporary folder: a stream is heard only once.
        """
        try:
            self._write(timeline, audio, index, lambda _: True)
        except OutputError as error:
            if spare := _saved_elsewhere(timeline):
                raise OutputError(f"{error}; the whole timeline is in {spare}") from error
            raise

    def _write(
        self, timeline: "Timeline", audio: str, index: "Index | None", is_due: Callable[[Path], bool]
    ) -> None:
        """Standard output has the events, so only files get the timeline."""
        keep_inputs(self._outputs, timeline, audio)
        due = [one for one in self._outputs.destinations if any(map(is_due, one.paths))]
        self._outputs.write(
            lambda one: timeline_content(timeline, one, self._source, audio, index), self._source, only=due
        )


def _saved_elsewhere(timeline: "Timeline") -> Path | None:
    path = None
    try:
        with tempfile.NamedTemporaryFile("wb", prefix="medley-", suffix=".json", delete=False) as file:
            path = Path(file.name)
            file.write(to_json(timeline.to_dict()).encode(errors="replace"))
    except OSError:
        if path:
            path.unlink(missing_ok=True)
        return None
    return path
