"""The same line as a plain ladder in ngspice, one section for each pitch, as a check."""

from collections.abc import Sequence

from photosite.measure.response import bandwidth
from photosite.sims.deck import Conditions, Deck, Simulator, Waveforms
from photosite.sims.lines import CoupledPair, Line, Response, above_bandwidth, time_span

_OPTIONS = ".option reltol=1e-5 chgtol=1e-20 vntol=1e-9 trtol=20"


def _ladder(line: Line, size: int, step: str) -> list[str]:
    """Wire w has the nets w<w>_<tap>. A rail is disturbed by its taps, not by its source."""
    coupled = isinstance(line, CoupledPair)
    lines = [f"vstep step 0 {step}", f"vsource source 0 {step if coupled else 0} ac 1"]
    for index, wire in enumerate(line.wires):
        name, source = f"w{index}", "0" if index else "source"
        lines.append(f"r{name} {source} {name}_0 {wire.driver:.9g}" if wire.driver else "")
        lines.append(f"c{name} {name}_{size} 0 {wire.load:.9g}" if wire.load else "")
        for tap in range(1, size + 1):
            before = f"{name}_{tap - 1}" if tap > 1 or wire.driver else source
            lines.append(f"r{name}_{tap} {before} {name}_{tap} {wire.resistance:.9g}")
            lines.append(f"c{name}_{tap} {name}_{tap} 0 {wire.capacitance:.9g}")
    for tap in range(1, size + 1):
        if isinstance(line, CoupledPair):
            lines.append(f"cbetween{tap} w0_{tap} w1_{tap} {line.coupling:.9g}")
        else:
            lines.append(f"rswitch{tap} w0_{tap} plate{tap} {line.switch_resistance:.9g}")
            lines.append(f"cplate{tap} plate{tap} step {line.switched_capacitance:.9g}")
    return [text for text in lines if text]


def _decks(name: str, line: Line, size: int, conditions: Conditions) -> list[Deck]:
    span = time_span(line, size)
    # Closing a switch onto an empty capacitor is a step down on that capacitor's other plate.
    height = 1 if isinstance(line, CoupledPair) else -1
    body = "\n".join([*_ladder(line, size, f"pwl(0 0 {span * 1e-6:.9g} {height})"), _OPTIONS])
    save = tuple(f"v(w{index}_{size})" for index in range(len(line.wires)))
    highest = max(3e4 / span, above_bandwidth(line, size))
    analyses = {
        "ac": f".ac dec 15 {0.03 / span:.9g} {highest:.9g}",
        "step": f".tran {span / 300:.9g} {span / 2:.9g}",
    }
    return [
        Deck(f"{name}_ladder_{size}_{kind}", body, analysis, save, conditions)
        for kind, analysis in analyses.items()
    ]


def ladder_responses(
    name: str, line: Line, sizes: Sequence[int], simulator: Simulator
) -> list[Response]:
    """What ngspice finds for each size. A rail has no "signal" in time, only in frequency."""
    decks = [deck for size in sizes for deck in _decks(name, line, size, Conditions())]
    results = simulator.run_all(decks)
    found = []
    for size, sweep, step in zip(sizes, results[::2], results[1::2], strict=True):
        far_ends = [step[f"v(w{index}_{size})"] for index in range(len(line.wires))]
        names = ("signal", "crosstalk")[-len(far_ends) :]
        waves = Waveforms(step.axis, dict(zip(names, far_ends, strict=True)))
        found.append(Response(size, bandwidth(sweep.axis, sweep[f"v(w0_{size})"]), waves))
    return found
