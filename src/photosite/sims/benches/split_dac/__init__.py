"""The split DAC's test benches."""

from photosite.circuits.split_dac import SplitDacParameters
from photosite.sims.bench import Bench
from photosite.sims.benches.split_dac.area import AREA_BENCH
from photosite.sims.benches.split_dac.crosstalk import CROSSTALK_BENCH
from photosite.sims.benches.split_dac.dynamics import ENERGY_BENCH, SETTLING_BENCH
from photosite.sims.benches.split_dac.linearity import LINEARITY
from photosite.sims.benches.split_dac.package import PACKAGE_BENCH
from photosite.sims.benches.split_dac.rail import RAIL_BENCH

BENCHES: tuple[Bench[SplitDacParameters], ...] = (
    LINEARITY,
    SETTLING_BENCH,
    ENERGY_BENCH,
    AREA_BENCH,
    CROSSTALK_BENCH,
    RAIL_BENCH,
    PACKAGE_BENCH,
)
