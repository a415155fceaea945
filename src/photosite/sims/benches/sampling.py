"""What the benches that run their own Monte Carlo share."""

import numpy as np
from numpy.typing import ArrayLike

from photosite.results import Series

_LARGEST_SEED = 2**31 - 1


def sample_seeds(seed: int, count: int) -> list[int]:
    """`count` different seeds for ngspice, all set by `seed`."""
    drawn = np.random.default_rng(abs(seed)).choice(_LARGEST_SEED, size=count, replace=False)
    return [int(value) + 1 for value in drawn]


def histogram(label: str, values: ArrayLike) -> Series:
    """Bars that count the values."""
    counts, edges = np.histogram(values, bins="sqrt")
    middles = (edges[:-1] + edges[1:]) / 2
    return Series(label=label, x=middles.tolist(), y=counts.tolist(), style="bars")
