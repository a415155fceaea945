"""The benches of a pixel array's long lines."""

from photosite.circuits.pixel import PixelParameters
from photosite.sims.bench import Bench

LINE_BENCHES: tuple[Bench[PixelParameters], ...] = ()
