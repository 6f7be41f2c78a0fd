"""The sets: their works, their sizes, and what each needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from scripts.corpus import medleys, songs
from scripts.corpus.annotations import rwc_annotations
from scripts.corpus.datasets import Folders, data_set_of
from scripts.corpus.drawing import Random, generator, lineups
from scripts.corpus.joining import Mix
from scripts.corpus.works import Work, table

FIELD = "field"
FIELD_STRANGERS = 6
"""The field sets use the songs of `covers`, and leave this many unindexed: the first by name."""
RETURN_SHARE = 1 / 3
FFMPEG, FLUIDSYNTH = "ffmpeg", "fluidsynth"


@dataclass(frozen=True)
class Set:
    name: str
    rows: str
    """The name of the set in the table from which the works are taken."""
    mix: Callable[[list[Work], Folders, Random], Mix] | None = None
    medleys: int = 0
    pieces: int = 0
    plays_versions: bool = False
    """If this is False, medleys are cut from the references."""
    render: Callable[[Work, Folders, Path], None] | None = None
    """If this is None, the references are copied."""
    program: str | None = None
    has_speech: bool = False

    def works(self) -> list[Work]:
        if self.rows != FIELD:
            return table()[self.rows]
        works = sorted((work for work in table()["covers"] if work.indexed), key=lambda work: work.song)
        return [replace(work, indexed=number >= FIELD_STRANGERS) for number, work in enumerate(works)]

    def indexed(self) -> list[Work]:
        return [work for work in self.works() if work.indexed]

    def lineups(self, seed: int) -> list[list[Work]]:
        works = [work for work in self.works() if work.versions or not self.plays_versions]
        returns = 0 if self.rows == FIELD else RETURN_SHARE
        return list(lineups(works, self.medleys, self.pieces, returns, generator(self.name, seed)))

    def copies(self) -> dict[str, str]:
        """Return the source of each file that is copied, by its path in the set's folder."""
        copies = {}
        for work in self.indexed():
            files = [("songs", work.lyrics), ("songs", "" if self.render else work.reference)]
            files += [("versions", work.versions[0])] if self.name == "covers" else []
            copies |= {f"{group}/{work.song}{Path(file).suffix}": file for group, file in files if file}
        return copies

    def files(self) -> list[str]:
        """Return every file that the set may read with any seed, except the speech."""
        files = [work.reference for work in self.indexed()]
        if self.render is songs.with_chords:
            files += [one for file in files for one in rwc_annotations(file)]
        for work in self.works():
            files += work.versions if self.plays_versions else [work.reference]
        files += [songs.SONG_FONT] if self.render else []
        files += [medleys.MEDLEY_FONT] if self.mix and self.program == FLUIDSYNTH else []
        return list(dict.fromkeys([*files, *self.copies().values()]))

    def data_sets(self) -> list[str]:
        return [*dict.fromkeys(map(data_set_of, self.files())), *["speech"] * self.has_speech]


SETS = {
    one.name: one
    for one in (
        Set("dj", "covers", medleys.dj, 8, 7, program=FFMPEG),
        Set("covers", "covers", medleys.covers, 14, 7, plays_versions=True),
        Set("remade", "remade", medleys.remade, 12, 9, plays_versions=True, program=FLUIDSYNTH),
        Set("scores", "scores", medleys.scores, 24, 8, plays_versions=True),
        Set(
            "arranged",
            "arranged",
            medleys.arranged,
            12,
            7,
            plays_versions=True,
            render=songs.plain,
            program=FLUIDSYNTH,
        ),
        Set("restyled", "restyled", medleys.restyled, 10, 7, render=songs.sung, program=FLUIDSYNTH),
        Set("cuts", FIELD, medleys.cuts, 6, 20, program=FFMPEG),
        Set("layered", FIELD, medleys.layered, 8, 9, program=FFMPEG),
        Set("room", FIELD, medleys.room, 8, 6, program=FFMPEG, has_speech=True),
        Set("talk", FIELD, medleys.talk, 8, 6, has_speech=True),
        Set("gig", FIELD, medleys.gig, 5, 6, plays_versions=True, has_speech=True),
        Set("sections", "sections", render=songs.with_sections, program=FLUIDSYNTH),
        Set("chords", "chords", render=songs.with_chords, program=FLUIDSYNTH),
    )
}
