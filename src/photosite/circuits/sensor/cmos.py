"""Logic in 5 V transistors on `vddh`, which drives pixels and switches without level shifters."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from photosite.circuits.gates import mosfet
from photosite.circuits.netlist import Mosfet
from photosite.pdk.devices import MIN_WIDTH, NFET_5V, PFET_5V

MAX_INPUTS = 3


def moving(clock: str) -> tuple[str, str]:
    """The lines that are high, and low, while the pin `clock` is high."""
    return f"{clock}_move", f"{clock}_move_b"


def keeping(clock: str) -> tuple[str, str]:
    """The lines that are high, and low, while it is low. The two phases never overlap."""
    return f"{clock}_keep", f"{clock}_keep_b"


def phases(clock: str) -> tuple[str, ...]:
    return (*moving(clock), *keeping(clock))


class Cmos:
    """Each method adds transistors and returns the net of its output."""

    def __init__(self) -> None:
        self.devices: list[Mosfet] = []

    def _net(self) -> str:
        return f"n{len(self.devices)}"

    def nmos(self, drain: str, gate: str, source: str, width: float = MIN_WIDTH) -> None:
        name = f"m{len(self.devices)}"
        self.devices.append(
            mosfet(name, NFET_5V, drain=drain, gate=gate, source=source, width=width)
        )

    def pmos(
        self,
        drain: str,
        gate: str,
        source: str,
        width: float = MIN_WIDTH,
        *,
        length: float | None = None,
        well: str = "vddh",
    ) -> None:
        name = f"m{len(self.devices)}"
        device = mosfet(
            name, PFET_5V, drain=drain, gate=gate, source=source, width=width, length=length
        )
        self.devices.append(replace(device, bulk=well))

    def inv(
        self, net: str, *, out: str | None = None, width: float = MIN_WIDTH, high: str = "vddh"
    ) -> str:
        """An inverter whose NMOS has this `width`, and whose output rises to `high`."""
        out = out or self._net()
        self.nmos(out, net, "vss", width)
        self.pmos(out, net, high, width if width == MIN_WIDTH else 2 * width, well=high)
        return out

    def nand(self, *nets: str, out: str | None = None) -> str:
        if len(nets) > MAX_INPUTS:
            return self.nand(*(self.all_of(*part) for part in _split(nets)), out=out)
        out = out or self._net()
        nodes = ["vss", *(f"{self._net()}_{at}" for at in range(1, len(nets))), out]
        for net, (source, drain) in zip(nets, pairwise(nodes), strict=True):
            self.nmos(drain, net, source)
        for net in nets:
            self.pmos(out, net, "vddh")
        return out

    def nor(self, *nets: str, out: str | None = None) -> str:
        if len(nets) > MAX_INPUTS:
            return self.nor(*(self.inv(self.nor(*part)) for part in _split(nets)), out=out)
        out = out or self._net()
        nodes = ["vddh", *(f"{self._net()}_{at}" for at in range(1, len(nets))), out]
        for net in nets:
            self.nmos(out, net, "vss")
        for net, (source, drain) in zip(nets, pairwise(nodes), strict=True):
            self.pmos(drain, net, source)
        return out

    def all_of(self, *nets: str, out: str | None = None) -> str:
        if len(nets) == 1 and out is None:
            return nets[0]
        return self.nor(*(self.nand(*part) for part in _split(nets)), out=out)

    def switch(
        self, one: str, other: str, closed_by: tuple[str, str], width: float = MIN_WIDTH
    ) -> None:
        """A transmission gate, given the lines that are high and low while it is closed."""
        self.nmos(one, closed_by[0], other, width)
        self.pmos(one, closed_by[1], other, width)

    def shift_stage(self, data: str, out: str, clock: str) -> str:
        """`out` takes `data` as the pin `clock` rises. Returns the inverse of `out`.

        It is static while the clock is low; keep the clock high for microseconds only.
        """
        taken = self._net()
        self.switch(taken, data, keeping(clock))
        passed = self.inv(taken)
        held = self._net()
        self.switch(held, passed, moving(clock))
        self.inv(held, out=out)
        inverse = self.inv(out)
        self.switch(held, inverse, keeping(clock))
        return inverse


def _split(nets: Sequence[str]) -> list[Sequence[str]]:
    return [nets[at : at + MAX_INPUTS] for at in range(0, len(nets), MAX_INPUTS)]
