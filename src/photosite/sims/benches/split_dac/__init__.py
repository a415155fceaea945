"""The split DAC's test benches."""

from photosite.circuits.split_dac import SplitDacParameters
from photosite.sims.bench import Bench
from photosite.sims.benches.split_dac.area import AREA_BENCH
from photosite.sims.benches.split_dac.dynamics import ENERGY_BENCH, SETTLING_BENCH
from photosite.sims.benches.split_dac.linearity import LINEARITY

BENCHES: tuple[Bench[SplitDacParameters], ...] = (
    LINEARITY,
    SETTLING_BENCH,
    ENERGY_BENCH,
    AREA_BENCH,
)
