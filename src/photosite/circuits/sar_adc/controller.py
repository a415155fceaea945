"""The controller that all columns share: one flip-flop for each step of the program."""

from collections import defaultdict

from photosite.circuits.logic import Logic
from photosite.circuits.netlist import Gate
from photosite.circuits.sar_adc.parameters import SarAdcParameters
from photosite.circuits.sar_adc.sequence import PULSES, Condition, Step, program

ACTIVE_LOW = ("fill", "spill")
GUARDED = ("erase", "write")
"""Held off during `init`, so that the state at power-up cannot touch the stored words."""


def state_net(step: str) -> str:
    return f"at_{step}"


def inputs(p: SarAdcParameters) -> dict[str, str]:
    """The controller's input ports, and their buffered nets."""
    return {"clk": "tick", "init": "starting"} | ({"calibrate": "asked"} if p.calibrates else {})


def controls(p: SarAdcParameters) -> list[str]:
    """The nets that the controller drives."""
    names = dict.fromkeys(control for step in program(p) for control in step.on)
    return [f"{name}_b" if name in ACTIVE_LOW else name for name in names]


def controller(p: SarAdcParameters) -> list[Gate]:
    logic, steps = Logic("control"), program(p)
    # A buffer beside each input keeps its wire short, and so no antenna.
    for port, net in inputs(p).items():
        logic.gate("buf_1", port, out=net)
    # `middle` is `clk` halved. `slot` is the same a quarter of its period ahead.
    logic.flop("tick", logic.inv("middle"), "middle")
    logic.gate("buf_4", logic.flop(logic.inv("tick"), logic.inv("middle"), "early"), out="slot")
    _states(logic, steps)
    if p.calibrates:
        _counters(logic, p, last_add=steps[-2].name)
    _outputs(logic, steps)
    return logic.gates


def _literal(logic: Logic, condition: str) -> str:
    return logic.inv(condition[1:]) if condition.startswith("!") else condition


def _states(logic: Logic, steps: list[Step]) -> None:
    entries: dict[str, list[Condition]] = defaultdict(list)
    for step, below in zip(steps, [*steps[1:], steps[0]], strict=True):
        here = state_net(step.name)
        otherwise: Condition = ()
        if step.branch:
            condition, target = step.branch
            entries[target].append((here, condition))
            otherwise = (condition[1:] if condition.startswith("!") else f"!{condition}",)
        entries[step.after or below.name].append((here, *otherwise))
    for step in steps:
        ways = [logic.all_of(*(_literal(logic, c) for c in way)) for way in entries[step.name]]
        if step is steps[0]:
            following = logic.any_of(*ways, "starting")
        else:
            following = logic.gate("and2_1", logic.any_of(*ways), logic.inv("starting"))
        logic.flop("slot", following, state_net(step.name))


def _counter(logic: Logic, name: str, bits: int, count: str) -> list[str]:
    """A counter that is zeroed as calibration starts. Returns its bits."""
    nets, carry = [f"{name}{bit}" for bit in range(bits)], count
    for net in nets:
        logic.flop("slot", logic.nor(logic.gate("xnor2_1", net, carry), state_net("forget")), net)
        carry = logic.all_of(net, carry) if net != nets[-1] else carry
    return nets


def _counters(logic: Logic, p: SarAdcParameters, last_add: str) -> None:
    def name(net: str, out: str) -> None:
        logic.gate("buf_1", net, out=out)

    readings = _counter(logic, "reading", p.fraction_bits + 1, state_net(last_add))
    name(readings[0], "above")
    name(logic.nor(*readings), "first_reading")
    name(logic.all_of(*readings), "last_reading")
    below = _counter(logic, "under", len(p.top_bits), state_net("store"))
    name(logic.all_of("first_reading", logic.nor(*below)), "first_of_all")
    last = [net if p.words - 1 >> at & 1 else logic.inv(net) for at, net in enumerate(below)]
    name(logic.all_of(*last), "last_word")
    carry = logic.any_of("above", state_net("store"))
    for place, net in enumerate(below):
        logic.gate("xor2_1", net, carry, out=f"piece{place}")
        carry = logic.all_of(net, carry) if net != below[-1] else carry


def _outputs(logic: Logic, steps: list[Step]) -> None:
    uses: dict[str, dict[Condition, list[str]]] = defaultdict(lambda: defaultdict(list))
    for step in steps:
        for control, condition in step.on.items():
            uses[control][condition].append(state_net(step.name))
    phases: dict[tuple[str, ...], str] = {}
    for control, cases in uses.items():
        terms = []
        for condition, states in cases.items():
            if tuple(states) not in phases:
                phases[tuple(states)] = logic.any_of(*states)
            literals = (_literal(logic, each) for each in condition)
            terms.append(logic.all_of(phases[tuple(states)], *literals))
        gates = ["middle"] * (control in PULSES) + [logic.inv("starting")] * (control in GUARDED)
        if control in ACTIVE_LOW:
            logic.gate("nand2_1", logic.any_of(*terms), *gates, out=f"{control}_b")
        elif control == "boost":
            _gentle_driver(logic, logic.nand(logic.any_of(*terms)), control)
        else:
            logic.gate("inv_4", logic.nand(logic.any_of(*terms), *gates), out=control)


def _gentle_driver(logic: Logic, off: str, out: str) -> None:
    """An inverter with three transistors in series each way, for edges of a nanosecond or more.

    A sharp rise of `boost` would open the idle sampling switches for a moment, which drains a
    locked column as it waits for the others. A sharp fall would take their gates 1 V below ground.
    """
    running = logic.inv("starting")
    logic.gate("a311oi_1", off, running, running, "starting", "starting", out=out)
