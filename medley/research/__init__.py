"""The steps of the search as functions on NumPy arrays, for the default method and for the paper's.

    from medley import research

    mix, song = research.chroma("medley.wav"), research.chroma("song.wav")
    plot = research.cross_recurrence(mix, song)
    q, path = research.q_matrix(plot), research.best_path(plot)
    print(q.max(), research.frame_times(path[[0, -1], 0], axis="mix"))

Time is the first axis of chroma, and C is the first pitch class. A plot's rows are the mix and its columns
are the song. Give every step the same `method`: "default", or "paper" for Sato, Takegawa and Hirata,
"Detection Method of Musical Segments based on Cross Recurrence Quantification for Cover Song Identification".
"""

from medley.features.types import STREAM_NAMES
from medley.research.axes import frame_rate, frame_times
from medley.research.paths import best_path, q_matrix
from medley.research.plots import best_key, cross_recurrence, key_scores
from medley.research.streams import chroma, from_librosa

__all__ = [
    "STREAM_NAMES",
    "best_key",
    "best_path",
    "chroma",
    "cross_recurrence",
    "frame_rate",
    "frame_times",
    "from_librosa",
    "key_scores",
    "q_matrix",
]
