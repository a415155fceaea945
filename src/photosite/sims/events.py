"""Standard cells as ngspice's event-driven XSPICE gates, and their bridges to analog nets.

The event-driven node of net X is called e_X.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from photosite.circuits.netlist import Gate

GATE_DELAY = 0.1e-9
EDGES = {"sharp": GATE_DELAY, "soft": 2e-9}
"""A sharp edge is a small gate's. A soft one takes fewer steps, where speed does not matter."""
NOTICE = GATE_DELAY / 2
"""How long before a sharp edge the solver hears of it."""
LOOK_TIME = 3e-9
BOOT_TIME = 5e-9
"""Until then, nets with an initial state are held in it."""

# A family as primitives, each an XSPICE model and its nodes. Capitals are pins.
_STRUCTURES = {
    "inv": ["inverter A Y"],
    "buf": ["buffer A X"],
    "and2": ["and [A B] X"],
    "nand2": ["nand [A B] Y"],
    "nand3": ["nand [A B C] Y"],
    "nand4": ["nand [A B C D] Y"],
    "nor2": ["nor [A B] Y"],
    "nor3": ["nor [A B C] Y"],
    "xor2": ["xor [A B] X"],
    "xnor2": ["xnor [A B] Y"],
    "a21oi": ["and [A1 A2] P", "nor [P B1] Y"],
    "a311oi": ["and [A1 A2 A3] P", "nor [P B1 C1] Y"],
    "o21ai": ["or [A1 A2] P", "nand [P B1] Y"],
    "a22oi": ["and [A1 A2] P", "and [B1 B2] R", "nor [P R] Y"],
    "mux2": ["and [A0 ~S] P", "and [A1 S] R", "or [P R] X"],
    "einvp": ["tristate ~A TE Z"],
    "dfxtp": ["dff D CLK null null Q null"],
}


def _models(supply: float) -> list[str]:
    delays = f"rise_delay={GATE_DELAY:g} fall_delay={GATE_DELAY:g}"
    plain = ("inverter", "buffer", "and", "nand", "or", "nor", "xor", "xnor")
    middle, notice_edge = f"{supply / 2:.6g}", NOTICE + EDGES["sharp"]
    return [
        *(f".model event_{name} d_{name}({delays})" for name in plain),
        f".model event_tristate d_tristate(delay={GATE_DELAY:g})",
        f".model event_dff d_dff(clk_delay={2 * GATE_DELAY:g} {delays})",
        f".model event_from_analog adc_bridge(in_low={middle} in_high={middle} {delays})",
        *(
            f".model event_{name} dac_bridge(out_low=0 out_high={supply:.6g} out_undef={middle}"
            f" t_rise={edge:g} t_fall={edge:g})"
            for name, edge in EDGES.items()
        ),
        f".model event_late d_buffer(rise_delay={NOTICE:g} fall_delay={NOTICE:g})",
        f".model event_notice dac_bridge(t_rise={notice_edge:g} t_fall={notice_edge:g})",
    ]


def _primitives(gate: Gate, outputs: Mapping[str, str]) -> Iterable[str]:
    nodes = {pin: f"e_{net}" for pin, net in gate.pins}
    output, net = gate.pins[-1]
    nodes[output] = outputs.get(net, nodes[output])
    for index, text in enumerate(_STRUCTURES[gate.cell.rpartition("_")[0]]):
        model, _, pins = text.partition(" ")
        wired = re.sub(r"[A-Z]\w*", lambda pin: nodes.get(pin[0], f"e_{gate.name}_{pin[0]}"), pins)
        yield f"a{gate.name}_{index} {wired} event_{model}"


def event_logic(
    gates: Sequence[Gate],
    *,
    supply: float,
    from_analog: Sequence[str],
    to_analog: Sequence[str],
    sharp: Collection[str],
    initial: Mapping[str, bool],
) -> list[str]:
    """Deck lines for `gates`. Each loop of gates needs a net in `initial`; flops start low."""
    free = {net: f"e_{net}_free" for net in initial}
    lines = [*_models(supply), *(line for gate in gates for line in _primitives(gate, free))]
    # Event nodes start low, so it is a low `awake` that holds the loops still.
    lines.append(f"vawake awake 0 pwl(0 0 {BOOT_TIME:g} 0 {2 * BOOT_TIME:g} {supply:.6g})")
    for net, high in initial.items():
        held = "[~e_awake {}] e_{} event_or" if high else "[e_awake {}] e_{} event_and"
        lines.append(f"ahold_{net} {held.format(free[net], net)}")
    lines += [f"ain_{net} [{net}] [e_{net}] event_from_analog" for net in ("awake", *from_analog)]
    for net in dict.fromkeys(to_analog):
        lines += (
            _sharp_bridge(net) if net in sharp else [f"aout_{net} [e_{net}] [{net}] event_soft"]
        )
    return lines


def _sharp_bridge(net: str) -> list[str]:
    """From ngspice 41 on, one step can jump over a whole edge, since its end is not yet known.

    An idle edge that starts earlier and ends with it marks that end in time.
    """
    return [
        f"anotice_{net} [e_{net}] [{net}_notice] event_notice",
        f"alate_{net} e_{net} e_{net}_late event_late",
        f"aout_{net} [e_{net}_late] [{net}] event_sharp",
    ]


def event_clock(net: str, period: float, stop: str | None = None) -> list[str]:
    """A clock that costs the analog solver no steps. It runs until the net `stop` rises."""
    half = f"{period / 2:.9g}"
    unless = f" ~e_{stop}" if stop else ""
    return [
        f".model event_clock d_and(rise_delay={half} fall_delay={half})",
        f"aclock [e_awake ~e_{net}{unless}] e_{net} event_clock",
    ]


def sampled_bridge(net: str, clock: str, after: float, supply: float) -> list[str]:
    """Pass the analog `net` to the gates for a moment, `after` seconds from each rise of `clock`.

    ngspice 39 can keep an event from a step that it then rejects, which leaves the gates with a
    level that never occurred. Steps are not rejected once `net` has settled.
    """
    lines = []
    for name, delay in (("opens", after - LOOK_TIME), ("closes", after)):
        lines.append(f".model {net}_{name} d_buffer(rise_delay={delay:.6g} fall_delay={delay:.6g})")
        lines.append(f"a{net}_{name} e_{clock} e_{net}_{name} {net}_{name}")
    return [
        *lines,
        f"a{net}_look [e_{net}_opens ~e_{net}_closes] e_{net}_look event_and",
        f"a{net}_window [e_{net}_look] [{net}_look] event_soft",
        f"b{net}_seen {net}_seen 0 v=v({net})*v({net}_look)/{supply:.6g}",
        f"ain_{net} [{net}_seen] [e_{net}] event_from_analog",
    ]
