"""The comparator's test benches."""

from photosite.circuits.comparator import ComparatorParameters
from photosite.sims.bench import Bench

BENCHES: tuple[Bench[ComparatorParameters], ...] = ()
