"""The averaging bank's test benches."""

from photosite.circuits.averaging_bank import AveragingBankParameters
from photosite.sims.bench import Bench
from photosite.sims.benches.averaging_bank.accuracy import ACCURACY_BENCH
from photosite.sims.benches.averaging_bank.crosstalk import CROSSTALK_BENCH
from photosite.sims.benches.averaging_bank.hold import HOLD_BENCH
from photosite.sims.benches.averaging_bank.settling import SETTLING_BENCH

BENCHES: tuple[Bench[AveragingBankParameters], ...] = (
    ACCURACY_BENCH,
    HOLD_BENCH,
    SETTLING_BENCH,
    CROSSTALK_BENCH,
)
