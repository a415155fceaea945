"""The pixel's test benches."""

from photosite.circuits.pixel import PixelParameters
from photosite.sims.bench import Bench

BENCHES: tuple[Bench[PixelParameters], ...] = ()
