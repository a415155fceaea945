"""The pixel's test benches."""

from photosite.circuits.pixel import PixelParameters
from photosite.sims.bench import Bench
from photosite.sims.benches.pixel import (
    dark,
    fixed_pattern,
    half_select,
    lag,
    noise,
    response,
    transient,
)

BENCHES: tuple[Bench[PixelParameters], ...] = (
    transient.BENCH,
    response.BENCH,
    dark.BENCH,
    lag.BENCH,
    noise.BENCH,
    fixed_pattern.BENCH,
    half_select.BENCH,
)
