"""The split DAC's test benches."""

from photosite.circuits.split_dac import SplitDacParameters
from photosite.sims.bench import Bench

BENCHES: tuple[Bench[SplitDacParameters], ...] = ()
