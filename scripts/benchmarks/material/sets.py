"""The medleys and the index of each set, by its name. What the corpus lacks is made in the work folder."""

from pathlib import Path

from medley import Index
from scripts.benchmarks.material.mashups import mashup_medleys
from scripts.benchmarks.material.recitals import recitals
from scripts.benchmarks.material.recut import recut_medleys
from scripts.benchmarks.material.reissues import reissues
from scripts.benchmarks.material.score_mixes import score_medleys
from scripts.benchmarks.material.segues import segue_medleys
from scripts.corpus.datasets import Folders
from scripts.corpus.works import Work, references, table

FIELD_SETS = ("cuts", "layered", "room", "talk", "gig")
DOUBLED = "-doubled"
"""A set with this ending has each song twice in its index."""
SHEETS, FEW_SHEETS = "sheets", "few-sheets"
"""These sets are `scores` with only its lyric sheets in the index, or only five of them."""
_SONGS_FROM = {
    "dj": "covers",
    "mashups": "arranged",
    "midi_mixes": "remade",
    **dict.fromkeys((*FIELD_SETS, "segues"), "cuts"),
}


def works_of(name: str) -> list[Work]:
    """Return the works that a set's medleys may play, indexed or not."""
    return table().get(_SONGS_FROM.get(name, name), table()["covers"])


class Sets:
    def __init__(self, corpus: Path, work: Path, folders: Folders | None = None) -> None:
        self.corpus, self.work, self.folders = corpus, work, folders or Folders()

    def searches(self, name: str, *, words: bool = False) -> list[tuple[Path, Index]]:
        """Return each medley with its index."""
        if (plain := name.removesuffix(DOUBLED)) != name:
            own = self.index(plain)
            index = Index(*own.paths, reissues(own, self.work / f"{Path(own.paths[0]).name}-reissues"))
            return [(mix, index) for mix in self.medleys(plain)]
        if name == "recut":
            return list(recut_medleys(self.corpus / "covers", self.work / name))
        if name == "recitals":
            return list(recitals(self.corpus / "covers", self.work / name))
        index = self.index_with_words(name) if words else self.index(name)
        return [(mix, index) for mix in self.medleys(name)]

    def index(self, name: str, *, melodia: bool = False) -> Index:
        """Sets with the same songs share an index."""
        name = self._songs_of(name)
        index = Index(self.work / name)
        index.add(self.corpus / name / "songs", melodia=melodia)
        return index

    def index_with_words(self, name: str, model: str | None = None) -> Index:
        """Transcripts go into an index of their own, so that the other benchmarks stay without words."""
        if name == "scores":
            return self.index(name)
        if name == SHEETS:
            return self.sheets("scores-sheets", self.corpus / "scores/songs")
        if name == FEW_SHEETS:
            return self.sheets(name, *sorted(self.corpus.glob("scores/songs/*.txt"))[:5])
        name = self._songs_of(name)
        index = Index(self.work / f"{name}-{Path(model or 'transcribed').name}")
        index.add(self.corpus / name / "songs", transcribe=True, words_model=model)
        return index

    def sheets(self, name: str, *paths: Path) -> Index:
        (index := Index(self.work / name)).add(lyrics=paths)
        return index

    def medleys(self, name: str) -> list[Path]:
        if name == "mashups":
            return list(mashup_medleys(self.scores("arranged"), self.work / name))
        if name == "segues":
            return list(segue_medleys(self.corpus / "gig", self.work / name))
        if name == "midi_mixes":
            works = (work for work in table()["remade"] if work.versions)
            sequences = {work.song: list(map(self.folders.find, work.versions)) for work in works}
            return list(score_medleys(sequences, set(references("remade")), self.work / "midi-mixes"))
        return sorted(
            (self.corpus / ("scores" if name in (SHEETS, FEW_SHEETS) else name)).glob("medleys/*.wav")
        )

    def scores(self, name: str) -> dict[str, Path]:
        """Return the MIDI file of each of a rendered set's songs."""
        return {song: self.folders.find(file) for song, file in references(name).items()}

    def _songs_of(self, name: str) -> str:
        shared = _SONGS_FROM.get(name, name)
        return shared if (self.corpus / shared).is_dir() else name
