"""The comparator's test benches."""

from photosite.circuits.comparator import ComparatorParameters
from photosite.sims.bench import Bench
from photosite.sims.benches.comparator import delay, kickback, noise, offset

BENCHES: tuple[Bench[ComparatorParameters], ...] = (
    delay.BENCH,
    offset.DECISION_BENCH,
    offset.MONTE_CARLO_BENCH,
    noise.BENCH,
    kickback.BENCH,
)
