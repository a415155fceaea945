"""The capacitor area of the split array against a plain binary one of the same units."""

from photosite.results import Findings
from photosite.sims.bench import Bench
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.split_dac.drive import DacSetup

END_DUMMIES = 2

AREA = Figures(
    "layout",
    capacitor_area=("um^2", "Drawn MiM plates: units, bridges and dummies"),
    binary_array_area=("um^2", "The same for one binary array of 2^bits units and two dummies"),
    area_ratio=("", "How many times larger the binary array's plates are"),
)


def measure_area(setup: DacSetup) -> Findings:
    p = setup.parameters
    split = sum(plate.width * plate.length for plate in setup.circuit.capacitors.values())
    binary = ((1 << p.bits) + END_DUMMIES) * p.unit_size**2
    return Findings(
        metrics=AREA.measured(
            capacitor_area=split, binary_array_area=binary, area_ratio=binary / split
        )
    )


AREA_BENCH = Bench("area", measure_area, AREA.units, in_sweeps=False)
