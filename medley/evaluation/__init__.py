"""Score timelines against truth, with the F-measure of the medley paper."""

from medley.evaluation.results import Evaluation, PairScore, SongScore
from medley.evaluation.scoring import evaluate

__all__ = ["Evaluation", "PairScore", "SongScore", "evaluate"]
