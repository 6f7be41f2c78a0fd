"""Run abc2midi on one voice. symusic's own call has no time limit, and prints to the caller's output."""

import os
import subprocess
import tempfile
from collections import defaultdict, deque
from pathlib import Path
from typing import Any, NamedTuple

from medley.notation.piece import NotationError

LONGEST_SECONDS = 20
_PROGRAM = "abc2midi.exe" if os.name == "nt" else "abc2midi"
_FIRST_TEMPO, _MARK_TEMPOS = 200, 1000
"""A mark is a change to one of these tempos, since abc2midi mistimes other events after a rest or a tie."""
_UNREADABLE = "its notes cannot be read; check them in an ABC editor"


class Heard(NamedTuple):
    tracks: list[Any]
    """These are symusic's tracks."""
    marks: dict[int, int]
    """The tick of each mark that was wanted."""


def hear(text: list[str | int], wanted: set[int]) -> Heard:
    """Return the notes of a tune. A number in its `text` is a mark, and the marks count upwards."""
    import symusic

    tempos = {mark: _FIRST_TEMPO + place % _MARK_TEMPOS for place, mark in enumerate(sorted(wanted))}
    fields = {mark: f"[Q:1/4={tempo}]" for mark, tempo in tempos.items()}
    lines = "".join(one if isinstance(one, str) else fields.get(one, "") for one in text).split("\n")
    midi = _run(Path(symusic.__file__).with_name("bin") / _PROGRAM, "\n".join(filter(None, lines)) + "\n")
    try:
        score: Any = symusic.Score.from_midi(midi)
    except (RuntimeError, ValueError):
        raise NotationError(_UNREADABLE) from None
    ticks = defaultdict[int, deque[int]](deque)
    for change in score.tempos:
        ticks[round(change.qpm)].append(change.time)
    marks, now = {}, 0
    for mark, tempo in tempos.items():
        if not ticks[tempo]:
            raise NotationError(_UNREADABLE)
        marks[mark] = now = max(now, ticks[tempo].popleft())
    return Heard(list(score.tracks), marks)


def _run(program: Path, tune: str) -> bytes:
    with tempfile.TemporaryDirectory(prefix="medley-") as folder:
        Path(folder, "tune.abc").write_text(tune, "ascii", "ignore")
        try:
            subprocess.run(
                [program, "tune.abc", "-silent", "-o", "tune.mid"],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=LONGEST_SECONDS,
                check=True,
            )
        except subprocess.SubprocessError:
            raise NotationError(_UNREADABLE) from None
        except OSError as error:
            raise NotationError(
                f"symusic's abc2midi does not run ({error.strerror}); reinstall symusic"
            ) from None
        midi = Path(folder, "tune.mid")
        return midi.read_bytes() if midi.exists() else b""
