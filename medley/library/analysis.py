"""The work of a worker: from one file to everything that the index keeps of it."""

import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

from medley.errors import MedleyWarning
from medley.library.files import SongFile, digest_of
from medley.library.naming import as_text, title_and_artist
from medley.library.recipe import require_same_recipe
from medley.results import SHORTEST_SECONDS
from medley_index.arrays import Packed, pack
from medley_index.records import Record

AUDIO, MIDI = "audio", "midi"
MELODIA = "melodia"


@dataclass(frozen=True)
class Analysis:
    record: Record
    arrays: tuple[Packed, ...]


@dataclass(frozen=True)
class NotMusic:
    reason: str


def analyse_file(file: SongFile, melodia: bool, recipe: str) -> Analysis | NotMusic:
    from medley.audio import NotAudioError
    from medley.features import analyse
    from medley.features.notes import is_midi
    from medley.features.stored import to_arrays

    require_same_recipe(recipe)
    digest = digest_of(file.path)
    try:
        features, tags = analyse(file.path)
    except NotAudioError as error:
        return NotMusic(str(error))
    if features.duration < SHORTEST_SECONDS or not features.chroma.any():
        cause = "silent" if features.duration >= SHORTEST_SECONDS else "too short to match"
        warnings.warn(f"{file.shown}: is {cause}, so no search will find it", MedleyWarning, stacklevel=1)
    arrays = to_arrays(features)
    kind = MIDI if is_midi(file.path) else AUDIO
    if melodia and kind == AUDIO:
        from medley.features.melodia import melodia_chroma

        arrays[MELODIA] = melodia_chroma(file.path)
    title, artist = title_and_artist(file.name)
    record = Record(
        song=file.name,
        name=file.name,
        title=as_text(tags.title) or title,
        artist=as_text(tags.artist) or artist,
        path=file.path,
        duration=float(features.duration),
        kind=kind,
        size=file.size,
        stamp=file.stamp,
        digest=digest,
        recipe=recipe,
        tags=stored_tags(tags.rights),
    )
    return Analysis(record, tuple(pack(name, array) for name, array in arrays.items()))


def stored_tags(rights: Mapping[str, str]) -> str:
    return json.dumps({name: as_text(value) for name, value in rights.items()}, ensure_ascii=False)
