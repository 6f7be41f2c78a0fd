"""Name the tunes of an ABC book."""

import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from medley.notation.files import Tune


def tune_names(tunes: Sequence["Tune"]) -> Iterator[tuple[str, str]]:
    """Yield each tune's name within the book, such as "03 Drowsy Maggie", and a key without spaces.

    A song keeps its id as long as it keeps its key. The key depends on the name and not on the place,
    so that a tune which is put into the book does not take over the id of the next.
    """
    seen = Counter[str]()
    for tune in tunes:
        number = int(tune.text.number or tune.place + 1)
        name = " ".join([f"{number:02}", *tune.text.title.replace("/", " ").split()])
        seen[name] += 1
        name += f" ({seen[name]})" * (seen[name] > 1)
        yield name, f"{number}-{zlib.crc32(name.encode()):08x}"
