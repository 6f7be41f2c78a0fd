"""The cross-recurrence plot of a mix and a song, and the search for the key in which to draw it."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from medley.align.trace import q_matrix
from medley.features import melodia, stored
from medley.features.embedding import ALIGN_FPS
from medley.features.types import BANDS, CHROMA_FPS, Features, Floats
from medley.research.checks import checked_chroma, checked_number, checked_tempo, is_paper, refuse_options
from medley.results import Span
from medley.search.retrieve.align import PATH_COSTS, song_frames
from medley.search.retrieve.chunks import Chunk
from medley.similarity import crp
from medley.similarity.keys import histogram_fits, transposed, wrapped
from medley.threads import one_blas_thread


def cross_recurrence(
    mix: ArrayLike,
    song: ArrayLike,
    *,
    method: str = "default",
    transpose: int | None = None,
    tempo_ratio: float = 1.0,
    share: float | None = None,
) -> NDArray[Any]:
    """Return the cross-recurrence plot: how much each moment of the mix is like each moment of the song.

    A passage that they share shows as a diagonal line.

    The default method embeds both with a network, as vectors x and y of 88 numbers and a norm below 1.5.
    The mix is first slowed down by `tempo_ratio`, and the song is rounded as an index stores it. Then

        S[i, j] = dot(x[i] lowered by `transpose`, y[j])

    The paper raises the song by `transpose`, and joins ten frames in a row to a vector. Then

        R[i, j] = d[i, j] <= row_radius[i] and d[i, j] <= column_radius[j]

    where d is the Euclidean distance from x[i] to y[j], and each radius holds the nearest `share` of its
    row or column of d. Chroma is rounded to steps of 1/255, so that ties fall alike on every machine.
    If either side is all 0, the plot is all False.

    Args:
        mix: Chroma from 0 to 1, as from `chroma` or `from_librosa`: (frames, 3, 12), or (frames, 12) for
            "paper".
        song: The song's chroma, in the same form.
        method: "default" or "paper".
        transpose: The whole semitones by which the mix is above the song. The default is `best_key`.
        tempo_ratio: The mix's tempo over the song's, 0.45 to 2.2. Only the default method has it.
        share: The paper's kappa, 0 to 1. The default is 0.1. Only "paper" has it.

    Returns:
        (mix frames, song frames), whose times `frame_times` gives. The default method's S is float32, with
        5 columns and 5 * tempo_ratio rows a second. The paper's R is bool, and each of its sides has 9 frames
        fewer than the chroma.

    Raises:
        ValueError: Chroma is empty, has another shape, is not finite, lies outside 0 to 1, or has under ten
            frames for "paper". Or `method` is unknown or lacks an option that is given, or a number is
            out of range.

    Example:
        import numpy as np

        song = np.eye(12)[np.random.default_rng(0).integers(12, size=200)]  # a tune, one note a frame
        mix = np.roll(song[50:120], 3, axis=1)
        plot = medley.research.cross_recurrence(mix, song, method="paper")
        print(plot.shape, plot.diagonal(50).all())  # (61, 191) True
    """
    if transpose is not None and not (isinstance(transpose, Real) and float(transpose).is_integer()):
        raise ValueError(f"transpose must be whole semitones, not {transpose!r}; round it")
    tempo = checked_tempo(tempo_ratio, method)
    with one_blas_thread():
        if is_paper(method):
            nearest = crp.NEAREST_SHARE if share is None else checked_number("share", share, 0, 1)
            return _paper_plot(_as_melodia("mix", mix), _as_melodia("song", song), transpose, nearest)
        refuse_options(method, share=share)
        vectors = _embedded(mix, song, tempo)
        return _similarity(*vectors, int(_qmax_by_key(*vectors).argmax() if transpose is None else transpose))


def key_scores(
    mix: ArrayLike, song: ArrayLike, *, method: str = "default", tempo_ratio: float = 1.0
) -> NDArray[np.float64]:
    """Score each of the twelve transpositions from the song to the mix.

    The default method aligns the two in every key:

        score[k] = q_matrix(cross_recurrence(mix, song, transpose=k)).max()

    The paper compares the pitch histograms, in which the mix's other songs count too:

        score[k] = dot(mix.sum(axis=0), roll(song.sum(axis=0), k))

    Args:
        mix: As for `cross_recurrence`.
        song: As for `cross_recurrence`.
        method: "default" or "paper".
        tempo_ratio: As for `cross_recurrence`.

    Returns:
        (12,) scores. Element k is for a mix that is k semitones above the song, so element -2 is for 2 below.

    Raises:
        ValueError: As for `cross_recurrence`.

    Example:
        import numpy as np

        song = np.eye(12)[[0, 4, 7, 0] * 5]
        print(medley.research.key_scores(np.roll(song, 2, axis=1), song, method="paper").argmax())  # 2
    """
    tempo = checked_tempo(tempo_ratio, method)
    with one_blas_thread():
        if is_paper(method):
            return histogram_fits(_as_melodia("mix", mix), _as_melodia("song", song)) / melodia.FULL**2
        return _qmax_by_key(*_embedded(mix, song, tempo))


def best_key(mix: ArrayLike, song: ArrayLike, *, method: str = "default", tempo_ratio: float = 1.0) -> int:
    """Return the transposition with the highest of the `key_scores`.

    For "paper" this is the optimal transposition index.

    Args:
        mix: As for `cross_recurrence`.
        song: As for `cross_recurrence`.
        method: "default" or "paper".
        tempo_ratio: As for `cross_recurrence`.

    Returns:
        The semitones by which the mix is above the song, -5 to 6. The default method's `transpose` in a
        timeline also holds the difference in tuning, which chroma no longer has.

    Raises:
        ValueError: As for `cross_recurrence`.

    Example:
        import numpy as np

        song = np.eye(12)[[0, 4, 7, 0] * 5]
        print(medley.research.best_key(np.roll(song, -2, axis=1), song, method="paper"))  # -2
    """
    return int(wrapped(int(key_scores(mix, song, method=method, tempo_ratio=tempo_ratio).argmax())))


def _as_melodia(name: str, values: ArrayLike) -> NDArray[np.uint8]:
    chroma = checked_chroma(name, values, "paper")
    if len(chroma) < crp.EMBEDDING_FRAMES:
        raise ValueError(f'{name} has {len(chroma)} frames, and method "paper" needs {crp.EMBEDDING_FRAMES}')
    return np.rint(chroma * melodia.FULL).astype(np.uint8)


def _paper_plot(
    mix: NDArray[np.uint8], song: NDArray[np.uint8], transpose: int | None, share: float
) -> NDArray[np.bool_]:
    shift = int(histogram_fits(mix, song).argmax() if transpose is None else transpose)
    plot = crp.cross_recurrence(crp.embed(mix), crp.embed(np.roll(song, shift, axis=1)), share=share)
    # Silence is equally near to everything, so the search passes over a side that has no melody.
    return plot if mix.any() and song.any() else np.zeros_like(plot)


def _embedded(mix: ArrayLike, song: ArrayLike, tempo: float) -> tuple[Floats, Floats]:
    """Return the mix's vectors as a search reads them, and the song's as it gets them from an index."""
    heard, indexed = _as_features("mix", mix), _as_features("song", song)
    chunk = Chunk(heard, [Span(0.0, heard.duration)])
    kept = stored.vectors_from(stored.to_arrays(indexed)[stored.EMBEDDING])
    return (
        chunk.vectors(tempo, chunk.times(tempo, ALIGN_FPS, 0.0, heard.duration)),
        song_frames(kept, 0.0, indexed.duration)[1],
    )


def _as_features(name: str, values: ArrayLike) -> Features:
    """The embedding reads only the chroma, so the tuning and the timbre are left at 0."""
    chroma = checked_chroma(name, values, "default")
    frames = len(chroma)
    return Features(
        chroma, np.zeros(frames, np.float32), np.zeros((frames, BANDS), np.float32), frames / CHROMA_FPS
    )


def _similarity(mix: Floats, song: Floats, key: int) -> Floats:
    return transposed(mix, -key) @ song.T


def _qmax_by_key(mix: Floats, song: Floats) -> NDArray[np.float64]:
    return np.array(
        [q_matrix(_similarity(mix, song, key), PATH_COSTS).max() for key in range(12)], np.float64
    )
