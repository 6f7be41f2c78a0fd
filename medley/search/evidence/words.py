"""Words: what is sung, whatever the tune. `medley.search.words` listens once the notes have had their say."""

from medley.results import WORDS
from medley.search.evidence.source import Source
from medley.search.score.sung import WORDS_ALONE
from medley.search.score.verifier import Hypothesis


class Words(Source):
    name = WORDS

    def score(self, hypothesis: Hypothesis) -> float:
        won = hypothesis.won
        if won.alignment.by_words:
            return super().score(hypothesis)
        return hypothesis.rivals.sung.lead(won.record, hypothesis.segment.first, hypothesis.segment.stop)


class WordsAlone(Source):
    name = WORDS_ALONE
