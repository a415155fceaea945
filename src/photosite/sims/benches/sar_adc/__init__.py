"""The SAR ADC's test benches."""

from photosite.circuits.sar_adc import SarAdcParameters
from photosite.sims.bench import Bench
from photosite.sims.benches.sar_adc import figures, silicon, transistors

BENCHES: tuple[Bench[SarAdcParameters], ...] = (*figures.BENCHES, transistors.BENCH, silicon.BENCH)
