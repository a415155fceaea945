"""The benches of a pixel array's long lines: a column's output and a row's select."""

from dataclasses import replace

import numpy as np

from photosite.circuits.pixel import PixelParameters, column_load, lines
from photosite.results import Findings, Plot, Table
from photosite.sims.admittance import OMEGA, admittances, bare_instance, bare_subcircuit, probe
from photosite.sims.bench import Bench, Setup, Surroundings
from photosite.sims.benches.figures import Figures
from photosite.sims.benches.line_study import SIZES, LineStudy, line_figures, size_plots
from photosite.sims.benches.stimulus import dc, series
from photosite.sims.lines import CoupledPair, Wire

PixelSetup = Setup[PixelParameters]

ROW_DRIVER = 1e3
"""Ohms, assumed: the pixel's design has no row driver."""
COLUMN_TOLERANCE, SELECT_TOLERANCE = 1e-3, 1e-2
# As shares of the supply: a pixel in the middle of its range, and the width of that range.
SENSE_LEVEL, COLUMN_LEVEL, COLUMN_STEP = 0.6, 0.25, 0.3
LOWEST_COLUMN = 0.1
"""Volts that the column load needs."""
GATE_LEVELS = (np.arange(8) + 0.5) / 8

COLUMN = line_figures(
    "column_line",
    "rows",
    crosstalk="Peak on a quiet column when both its neighbours step",
    settling="Small-signal settling to 0.1% from the furthest pixel",
)
SELECT = line_figures(
    "select_line",
    "columns",
    crosstalk="Peak on the row line that select couples to most",
    settling="Settling to 1% at the furthest pixel",
    basis="assumed",
)
RATE = Figures(
    "assumed",
    row_rate=("Hz", f"Highest row rate with CDS in an array of {SIZES[-1]:,} x {SIZES[-1]:,}"),
)


def _device_loads(setup: PixelSetup) -> tuple[float, float, dict[str, float]]:
    """The selected pixel's output level and resistance, and the farads on each line."""
    p = setup.parameters
    high, rows = p.supply * setup.conditions.supply_scale, lines(p).rows
    quiet = dict.fromkeys(setup.circuit.ports, "0") | {"vdd": "vdd", "out": "column"}

    def pixel(name: str, **nets: str) -> list[str]:
        sense = f"vsense_{name} x{name}.{p.sense_node} 0 {SENSE_LEVEL * high:.6g}"
        return [bare_instance(setup, name, quiet | nets), sense]

    text = [bare_subcircuit(setup), column_load(p).spice("column_load")]
    text += [dc("vdd", high), dc("column", COLUMN_LEVEL * high)]
    text += [*pixel("idle", out="out"), probe("out", COLUMN_LEVEL * high)]
    gates = {row: [f"{row}{index}" for index in range(GATE_LEVELS.size)] for row in rows}
    for row, nets in gates.items():
        for net, level in zip(nets, GATE_LEVELS, strict=True):
            text += [*pixel(net, **{row: net}), probe(net, level * high)]
    # The follower finds its own level, so its probe reaches it through a large capacitor.
    text += [*pixel("read", out="read", select="vdd"), "xload read bias 0 column_load"]
    text += [f"ibias vdd bias {p.load_current:g}", "cblock read driver 1e-3", probe("driver", 0)]
    probed = ["out", "driver", *(net for nets in gates.values() for net in nets)]
    found = admittances(setup, "line_loads", text, probed)
    farads = {row: np.mean([found[net].imag for net in gates[row]]) / OMEGA for row in rows}
    resting = setup.deck("line_level", [], ".op", ["v(read)"], mismatch=False)
    level = float(setup.run(replace(resting, body="\n".join(text)))["v(read)"][0])
    return level, 1 / found["driver"].real, {**farads, "out": found["out"].imag / OMEGA}


def _coupling(wiring: Surroundings, one: str, other: str) -> float:
    return wiring.couplings.get((one, other), 0.0)


def _column_line(
    p: PixelParameters, wiring: Surroundings, follower: float, devices: float
) -> LineStudy:
    # Every other column steps, so a pair stands for all of them with twice the coupling.
    coupling = 2 * _coupling(wiring, "out", "next.out")
    wire = Wire(
        resistance=wiring.resistance["out"],
        capacitance=wiring.capacitance["out"] - coupling + devices,
        driver=follower,
        load=p.column_capacitance,
    )
    caption = (
        f"{coupling * 1e15:.3g} fF more go to the two neighbouring columns. The top pixel drives "
        f"with {follower / 1e3:.3g} kΩ, and column_capacitance sits at the foot as the load."
    )
    pair = CoupledPair(wire, wire, coupling)
    return LineStudy("column_line", "rows", pair, COLUMN_TOLERANCE, caption)


def _select_line(p: PixelParameters, wiring: Surroundings, devices: dict[str, float]) -> LineStudy:
    beside = {(row, "its own row"): _coupling(wiring, "select", row) for row in lines(p).rows}
    for row in lines(p).rows:
        beside[row, "the row above"] = _coupling(wiring, "select", f"above.{row}")
        beside[row, "the row below"] = _coupling(wiring, row, "above.select")
    (victim, place), coupling = max(beside.items(), key=lambda entry: entry[1])
    driven, quiet = (
        Wire(
            resistance=wiring.resistance[row],
            capacitance=wiring.capacitance[row] - coupling + devices[row],
            driver=ROW_DRIVER,
        )
        for row in ("select", victim)
    )
    caption = (
        f"{coupling * 1e15:.3g} fF more go to the {victim} line of {place}, where the crosstalk is "
        f"taken. Both lines have an assumed driver of {ROW_DRIVER / 1e3:g} kΩ at one end."
    )
    pair = CoupledPair(driven, quiet, coupling)
    return LineStudy("select_line", "columns", pair, SELECT_TOLERANCE, caption)


def _row_rate(setup: PixelSetup, column: LineStudy, select: LineStudy) -> Findings:
    """Select on and off; the column slews down once, and settles for signal and for reset."""
    p, wire = setup.parameters, column.line.driven
    step = COLUMN_STEP * p.supply * setup.conditions.supply_scale
    sizes = np.array(SIZES)
    total = sizes * (wire.capacitance + column.line.extra_capacitance / 2) + wire.load
    slew = total * step / p.load_current
    selecting, settling = (2 * np.array(study.settling_times) for study in (select, column))
    rate = 1 / (selecting + slew + settling)
    table = Table(
        title="Highest row rate of a square array",
        columns=["Size", "Selecting", "Slewing", "Settling", "Row rate", "Frame rate"],
        units=["", "s", "s", "s", "Hz", "Hz"],
        rows=[
            [str(size), *map(float, row)]
            for size, *row in zip(SIZES, selecting, slew, settling, rate, rate / sizes, strict=True)
        ],
        caption=f"Select goes on and off, load_current pulls the column down by {step:.2g} V "
        "once, and it settles twice, for signal and reset. No time is left for conversion.",
    )
    plot = Plot(
        title="Highest row rate",
        x_label="Rows and columns",
        x_unit="",
        y_label="Rate",
        y_unit="Hz",
        series=[series("Rows", SIZES, rate), series("Frames", SIZES, rate / sizes)],
        log_x=True,
        log_y=True,
    )
    return Findings(metrics=RATE.measured(row_rate=rate[-1]), tables=[table], plots=[plot])


def measure_lines(setup: PixelSetup) -> Findings:
    p, wiring = setup.parameters, setup.surroundings
    if wiring is None:
        return Findings(notes=["The lines are modelled only after layout."])
    level, follower, devices = _device_loads(setup)
    select = _select_line(p, wiring, devices)
    if level < LOWEST_COLUMN:
        # The load is then a small resistor, which would pass for a fast follower.
        starved = (
            f"The follower holds the column at only {level:.2g} V, too low for its load to work "
            "as a current source"
        )
        return select.findings(setup, SELECT) | Findings(
            unmeasured=COLUMN.unmeasured(starved) | RATE.unmeasured(starved),
            plots=size_plots([select], "Pixels along the line"),
        )
    column = _column_line(p, wiring, follower, devices["out"])
    return (
        column.findings(setup, COLUMN)
        | select.findings(setup, SELECT)
        | Findings(plots=size_plots([column, select], "Pixels along the line"))
        | _row_rate(setup, column, select)
    )


LINE_BENCHES: tuple[Bench[PixelParameters], ...] = (
    Bench(
        "lines",
        measure_lines,
        COLUMN.units | SELECT.units | RATE.units,
        in_sweeps=False,
        needs_layout=True,
    ),
)
