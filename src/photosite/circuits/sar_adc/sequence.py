"""The controller's program: what each step turns on, and which step follows.

A step lasts one slot. A *level* is on for all of it; a *pulse* is on for its middle half, when
levels have settled. Conditions are nets of the controller; a leading "!" inverts one.
"""

from dataclasses import dataclass, field

from photosite.circuits.sar_adc.parameters import FINE_BITS, WINDOW_BITS, SarAdcParameters

PULSES = ("strobe", "reset", "drain", "clear", "unlock", "shift", "write", "fill", "spill")
LOCK_BIT = WINDOW_BITS - 1
"""Lock is at the middle of the readings' window, 8 LSB under the boundary."""

Condition = tuple[str, ...]


@dataclass(frozen=True)
class Step:
    name: str
    on: dict[str, Condition]
    """The controls that are on, each if all of its conditions hold."""
    branch: tuple[str, str] | None = None
    """A condition, and the step that follows if it holds, in place of the next one."""
    after: str | None = field(default=None, kw_only=True)
    """The next step, if it is not the next in the list."""


def _on(*controls: str, **conditional: Condition) -> dict[str, Condition]:
    return dict.fromkeys(controls, ()) | conditional


def conversion(p: SarAdcParameters) -> list[Step]:
    """Sample, then try each bit. A top bit's piece is set up by a reset before its trial.

    Without calibration those steps are idle, so that all modes run on the same clock.
    """

    def correction(name: str, *controls: str) -> Step:
        resets = ("blank", "reset") if p.calibrates else ()
        return Step(name, _on(*resets, *controls))

    steps = [
        Step("acquire", _on("sample", "valid")),
        Step("lift", _on("sample", "boost", "clear", "reset", "drain")),
    ]
    for bit in reversed(p.dac_bits[FINE_BITS:]):
        if bit in p.top_bits:
            # The gate must fall before the boost does, or the switch would open in two stages.
            boost = ("boost",) if bit == p.top_bits[-1] else ()
            steps.append(correction(f"prepare{bit}", f"trial{bit}", *boost))
        elif bit == p.top_bits[0] - 1:
            steps.append(correction("prepare_piece"))
        steps.append(Step(f"try{bit}", _on(f"trial{bit}", "strobe")))
    last = steps.pop()
    branch = ("asked", "forget") if p.calibrates else None
    return [*steps, Step(last.name, last.on, branch, after="acquire")]


def calibration(p: SarAdcParameters) -> list[Step]:
    """For each boundary: lock under it, read the held level from both sides, store the sum."""
    # The controller counts the piece under the boundary; `piece{n}` is one more while `above`.
    piece = {f"trial{bit}": (f"piece{place}",) for place, bit in enumerate(p.top_bits)}
    middle = range(WINDOW_BITS, p.top_bits[0])
    forced = piece | {f"trial{bit}": ("!above",) for bit in middle}
    steps = [
        Step("forget", _on("erase", "unlock", "sample_ramp")),
        Step("empty", _on("erase", "sample_ramp")),
        Step("climb", _on("sample_ramp", "spill", "clear")),
        Step("follow", _on("sample_ramp", "boost", "reset", "drain")),
        Step(
            "lock", _on("boost", "strobe", "fill", f"trial{LOCK_BIT}", **forced), ("busy", "climb")
        ),
        # From above, the reset holds the 16 LSB bit high, which lowers the window over the gap.
        Step("start", _on("clear", "reset") | {f"trial{WINDOW_BITS}": ("above",)}),
    ]
    steps += [
        Step(f"weigh{bit}", _on("strobe", f"trial{bit}", **forced))
        for bit in reversed(range(WINDOW_BITS))
    ]
    for bit in range(p.fraction_bits + p.word_bits):
        on = _on("blank", "shift", subtract=("above",))
        on |= _on(f"trial{bit}") if bit < WINDOW_BITS else {}
        # A boundary's first reading starts from the last word and a half, which rounds the mean.
        on["keep"] = ("!first_reading",) if bit < p.fraction_bits else ("!first_of_all",)
        on |= {"half": ("first_reading",)} if bit == p.fraction_bits - 1 else {}
        steps.append(Step(f"add{bit}", on))
    last = steps.pop()
    return [
        *steps,
        Step(last.name, last.on, ("!last_reading", "start")),
        Step(
            "store",
            _on("write", "unlock", "blank", **piece),
            ("last_word", "acquire"),
            after="climb",
        ),
    ]


def program(p: SarAdcParameters) -> list[Step]:
    return conversion(p) + (calibration(p) if p.calibrates else [])
