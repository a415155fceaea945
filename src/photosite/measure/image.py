"""Figures of an image. Pixel k's centre is at k, and the last two axes are row and column."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

RISE = 0.1, 0.9


def block_means(image: ArrayLike, rows: int, cols: int) -> Array:
    """The mean of each block of `rows` x `cols`. Blocks that are not whole are left out."""
    values = np.asarray(image, dtype=float)
    down, across = values.shape[-2] // rows, values.shape[-1] // cols
    whole = values[..., : down * rows, : across * cols]
    if rows == cols == 1:
        return whole.copy()
    means: Array = whole.reshape(*values.shape[:-2], down, rows, across, cols).mean(axis=(-3, -1))
    return means


def rms_error(image: ArrayLike, reference: ArrayLike) -> float:
    difference = np.asarray(image, dtype=float) - np.asarray(reference, dtype=float)
    return math.sqrt(np.mean(difference**2))


def psnr(image: ArrayLike, reference: ArrayLike, peak: float = 1.0) -> float:
    """20 log10(peak / RMS error) in dB; infinite for equal images."""
    error = rms_error(image, reference)
    return 20 * math.log10(peak / error) if error else math.inf


def edge_width(profile: ArrayLike) -> float:
    """Pixels from 10% to 90% of one edge, rising or falling, between the profile's two ends.

    Several rows are averaged first. Values are joined by straight lines, so a sharp edge measures
    0.8, and one that moves through n pixels during the exposure about 0.8 n.
    """
    values = np.asarray(profile, dtype=float)
    line = values.reshape(-1, values.shape[-1]).mean(axis=0)
    if line[0] == line[-1]:
        raise ValueError("the profile ends at the level where it starts, so it is not one edge")
    share = (line - line[0]) / (line[-1] - line[0])
    # The crossings are sought outward from the middle, past any noise on the flats.
    middle = int(np.cumsum(share - 0.5).argmin())
    low = int(np.flatnonzero(share[: middle + 1] <= RISE[0])[-1])
    high = middle + 1 + int(np.flatnonzero(share[middle + 1 :] >= RISE[1])[0])
    start = low + (RISE[0] - share[low]) / (share[low + 1] - share[low])
    stop = high - (share[high] - RISE[1]) / (share[high] - share[high - 1])
    return float(stop - start)


def centroid(image: ArrayLike) -> tuple[float, float]:
    """The row and column of the centre of mass of an image, or of a mask."""
    weights = np.asarray(image, dtype=float)
    if not (total := weights.sum()) > 0:
        raise ValueError("an image without light has no centroid")
    rows, cols = np.indices(weights.shape)
    return float((rows * weights).sum() / total), float((cols * weights).sum() / total)
