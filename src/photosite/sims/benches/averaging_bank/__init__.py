"""The averaging bank's test benches."""

from photosite.circuits.averaging_bank import AveragingBankParameters
from photosite.sims.bench import Bench

BENCHES: tuple[Bench[AveragingBankParameters], ...] = ()
