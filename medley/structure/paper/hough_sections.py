"""Miura, Terashima and Kida: section boundaries as vertical lines in the self-similarity matrix."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.signal import find_peaks

from medley.features.types import Floats
from medley.similarity.detrending import detrended
from medley.similarity.keys import similarity_by_key
from medley.similarity.selfsim import (
    Matrix,
    along_diagonals,
    novelty,
    self_similarity,
    unit_rows,
)
from medley.structure.lettering import compare_sections, group_sections
from medley.structure.paper.signal import CHROMA_RATE, band_pass_chroma
from medley.structure.results import Evidence, NothingFound, Sections, as_sections

Edges = Literal["scharr", "sobel", "canny", "none", "foote"]

RATE = CHROMA_RATE
FRAME_SECONDS = 0.5
SMOOTHING = {"scharr": (3, 10, 3), "sobel": (1, 2, 1), "canny": (1, 2, 1)}
# All below are ours.
EDGE_SHARE = 0.3
CANNY_SIGMA = 2**0.5
CANNY_WEAK_RATIO = 0.4
ANGLES = np.deg2rad(np.arange(-90, 90, 5))
LINE_SPACING = 32
PHRASE_FRAMES = 16
LEAST_VOTE_SHARE = 0.5
FOOTE_SIZE = 32


def find_sections(samples: Floats, edges: Edges = "scharr", *, transposed: bool = True) -> Sections:
    hop = round(FRAME_SECONDS * RATE)
    chroma = band_pass_chroma(samples[hop // 2 :], hop, hop)
    unit = unit_rows(chroma / (chroma.max() + 1e-20))
    similarity = similarity_by_key(unit, unit).max(axis=0) if transposed else self_similarity(unit)
    if edges == "foote":
        curve = novelty(similarity, FOOTE_SIZE)
        cuts = find_peaks(curve, height=curve.mean(), distance=PHRASE_FRAMES)[0]
    else:
        cuts = vertical_lines(edge_image(similarity, edges))
    cuts = cuts[(cuts >= PHRASE_FRAMES // 2) & (cuts <= len(unit) - PHRASE_FRAMES // 2)]
    if not len(cuts):
        raise NothingFound("the similarity matrix shows no boundary")
    bounds = np.r_[0, cuts, len(unit)]
    times = np.r_[np.arange(len(unit)) * FRAME_SECONDS, len(samples) / RATE]
    evidence = Evidence("chroma similarity", times, similarity)
    return Sections(sections=as_sections(times[bounds], _groups(unit, bounds)), evidence=evidence)


def _groups(chroma: Matrix, bounds: NDArray[np.int64]) -> NDArray[np.int64]:
    """Group the sections as the default method does, since the paper finds only boundaries."""
    varying = unit_rows(detrended(chroma, PHRASE_FRAMES, mirrored=True))
    by_key = similarity_by_key(varying, varying)
    keys = along_diagonals(by_key, -PHRASE_FRAMES // 2, PHRASE_FRAMES // 2).argmax(axis=0)
    return group_sections(compare_sections(np.take_along_axis(by_key, keys[None], 0)[0], keys, bounds)[0])


def edge_image(image: Matrix, edges: Edges) -> NDArray[np.bool_]:
    """Return a mask of the pixels that vote: the strongest after filtering, or with "none" the brightest."""
    if edges == "none":
        return image > np.quantile(image, 1 - EDGE_SHARE)
    if edges == "canny":
        return _canny(ndimage.gaussian_filter(image, CANNY_SIGMA))
    strength = np.abs(_gradient(image, edges, axis=1))
    return strength > np.quantile(strength, 1 - EDGE_SHARE)


def _gradient(image: Matrix, edges: Edges, axis: int) -> Matrix:
    return ndimage.correlate1d(ndimage.correlate1d(image, (-1, 0, 1), axis), SMOOTHING[edges], 1 - axis)


def _canny(image: Matrix) -> NDArray[np.bool_]:
    down, right = _gradient(image, "canny", 0), _gradient(image, "canny", 1)
    strength = np.hypot(down, right)
    direction = np.round(np.arctan2(down, right) / (np.pi / 4)).astype(int) % 4
    crest = np.zeros(image.shape, bool)
    for which, step in enumerate(np.array([(0, 1), (1, 1), (1, 0), (1, -1)])):
        beside = np.maximum(np.roll(strength, step, (0, 1)), np.roll(strength, -step, (0, 1)))
        crest |= (direction == which) & (strength >= beside)
    strong = np.quantile(strength, 1 - EDGE_SHARE)
    weak = crest & (strength > CANNY_WEAK_RATIO * strong)
    return ndimage.binary_propagation(crest & (strength > strong), np.ones((3, 3)), weak)


def vertical_lines(pixels: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Return the columns of the vertical lines among the peaks in Hough space, r = x cos(a) + y sin(a)."""
    size = len(pixels)
    y, x = np.nonzero(pixels)
    distances = (np.rint(x * np.cos(angle) + y * np.sin(angle)).astype(int) + size for angle in ANGLES)
    votes = np.array([np.bincount(distance, minlength=3 * size) for distance in distances])
    upright = int(np.abs(ANGLES).argmin())
    columns = votes[upright, size : 2 * size]
    rivals = votes[upright - 1 : upright + 2, size : 2 * size].max(axis=0)
    least = np.maximum(rivals, LEAST_VOTE_SHARE * np.percentile(columns, 99))
    return find_peaks(columns, height=least, distance=LINE_SPACING)[0]
