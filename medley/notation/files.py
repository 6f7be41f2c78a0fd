"""Read a file of notation, or one tune of an ABC book."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path

from medley.errors import InputError, MedleyWarning
from medley.files import Spooled, StrPath, on_disk
from medley.notation.abc.book import MAX_ABC_BYTES, TuneText, tunes_in
from medley.notation.abc.reading import read_tune
from medley.notation.kinds import Kind, notation_kind
from medley.notation.musicxml.archive import unpack
from medley.notation.musicxml.document import MAX_XML_BYTES
from medley.notation.musicxml.reading import read_musicxml
from medley.notation.piece import NotationError, Piece
from medley.notation.rendition import Rendition, render

MOST_TUNES_IN_A_MIX = 200
_TUNES_KEPT = 2048
"""An index reads a book's notes first and its words later, so this many tunes are cached."""


class Tune(Spooled):
    """One tune of a book. The readers of scores take it for a path, and messages show the tune's name."""

    place: int
    text: TuneText


def tunes_of(path: StrPath) -> list[Tune]:
    """Return the tunes of an ABC file that has several, and nothing for any other file."""
    if isinstance(path, Tune) or notation_kind(path) != "abc":
        return []
    with _naming(path):
        texts, tunes = tunes_in(_content(path, "abc")), []
    for place, text in enumerate(texts if len(texts) > 1 else ()):
        tune = Tune(f"{path}, tune {text.number or place + 1}")
        tune.path, tune.place, tune.text = os.fspath(on_disk(path)), place, text
        tunes.append(tune)
    return tunes


def tune_at(path: str, offset: float) -> str:
    """Return the tune of a book that has `offset` tunes before it, or any other score as it is."""
    if not (tunes := tunes_of(path)):
        return path
    if not 0 <= offset < len(tunes):
        raise InputError(f"{path}: has fewer tunes than it had; add it to the index again")
    return tunes[int(offset)]


def read_notation(path: StrPath) -> Rendition | None:
    """Return the file as it is played, or None if it is no notation. A book's tunes play in turn."""
    with _naming(path):
        if isinstance(path, Tune):
            return _of_tune(path.text)
        if not (kind := notation_kind(path)):
            return None
        return _of_file(_content(path, kind), kind)[0]


def warn_of_a_book(path: StrPath) -> None:
    """Tell the user how a book that was given as one piece of music has been read."""
    if tunes := tunes_of(path):
        faults = _of_file(_content(path, "abc"), "abc")[1]
        for fault in faults:
            warnings.warn(f"{path}, {fault}", MedleyWarning, stacklevel=1)
        if (count := len(tunes) - len(faults)) > 1:
            message = f"{path}: its {count} tunes are read as one medley, with the bars numbered through"
            warnings.warn(message, MedleyWarning, stacklevel=1)


@contextmanager
def _naming(path: StrPath) -> Iterator[None]:
    try:
        yield
    except NotationError as error:
        raise InputError(f"{path}: {error}") from None


def _content(path: StrPath, kind: Kind) -> bytes:
    most = MAX_ABC_BYTES if kind == "abc" else MAX_XML_BYTES
    try:
        if (size := os.path.getsize(on_disk(path))) <= most:
            return Path(on_disk(path)).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({str(error.strerror).lower()}); check the path") from None
    raise InputError(
        f"{path}: a score of {size / 1e6:.0f} MB is past the limit of {most / 1e6:.0f} MB; split it"
    )


@lru_cache(_TUNES_KEPT)
def _of_tune(text: TuneText) -> Rendition:
    return render([read_tune(text)])


@lru_cache(2)
def _of_file(data: bytes, kind: Kind) -> tuple[Rendition, list[str]]:
    """Notes, names, words and bars each ask for the same file. Also return why tunes were left out."""
    if kind != "abc":
        return render([read_musicxml(unpack(data) if kind == "mxl" else data)]), []
    texts, faults = tunes_in(data), list[str]()
    if len(texts) == 1:
        return _of_tune(texts[0]), []
    if len(texts) > MOST_TUNES_IN_A_MIX:
        raise NotationError(
            f"is a book of {len(texts):,} tunes, and at most {MOST_TUNES_IN_A_MIX} are read as one medley; "
            "add it to an index, or save the tunes that you mean in a file of their own"
        )
    return render(_readable(texts, faults)), faults


def _readable(texts: tuple[TuneText, ...], faults: list[str]) -> Iterator[Piece]:
    for place, text in enumerate(texts):
        try:
            yield read_tune(text)
        except NotationError as error:
            faults.append(f"tune {text.number or place + 1}: {error}; until then it is left out")
