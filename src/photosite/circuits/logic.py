"""Writing logic as standard cells. Each method adds gates and returns the net of their output."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice

from photosite.circuits.netlist import Gate
from photosite.pdk.cells import OUTPUT_PINS, standard_cell

MAX_NAND_INPUTS, MAX_NOR_INPUTS = 4, 3


class Logic:
    """Gates in the order in which they were asked for, which the placer keeps."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._inverses: dict[str, str] = {}
        self.gates: list[Gate] = []

    def gate(self, cell: str, *inputs: str, out: str | None = None) -> str:
        """Any cell, with `inputs` on its input pins in alphabetical order."""
        name, pins = f"{self._prefix}{len(self.gates)}", sorted(standard_cell(cell).pins)
        (output,) = (pin for pin in pins if pin in OUTPUT_PINS)
        pins.remove(output)
        out = out or f"n_{name}"
        wiring = (*zip(pins, inputs, strict=True), (output, out))
        self.gates.append(Gate(name=name, cell=cell, pins=wiring))
        return out

    def inv(self, net: str) -> str:
        if net not in self._inverses:
            inverse = self._inverses[net] = self.gate("inv_1", net)
            self._inverses[inverse] = net
        return self._inverses[net]

    def nand(self, *nets: str) -> str:
        if len(nets) > MAX_NAND_INPUTS:
            return self.nand(*(self.all_of(*part) for part in _split(nets, MAX_NAND_INPUTS)))
        return self.gate(f"nand{len(nets)}_1", *nets) if len(nets) > 1 else self.inv(nets[0])

    def nor(self, *nets: str) -> str:
        if len(nets) > MAX_NOR_INPUTS:
            return self.inv(self.any_of(*nets))
        return self.gate(f"nor{len(nets)}_1", *nets) if len(nets) > 1 else self.inv(nets[0])

    def all_of(self, *nets: str) -> str:
        return self.inv(self.nand(*nets)) if len(nets) > 1 else nets[0]

    def any_of(self, *nets: str) -> str:
        if len(nets) == 1:
            return nets[0]
        return self.nand(*(self.nor(*part) for part in _split(nets, MAX_NOR_INPUTS)))

    def any_pair(self, pairs: Iterable[tuple[str, str]]) -> str:
        """High if both nets of some pair are. Each gate follows its pairs, to keep wires short."""
        nets, parts = chain.from_iterable(pairs), []
        while part := list(islice(nets, 4)):
            parts.append(self.gate("a22oi_1" if len(part) == 4 else "nand2_1", *part))
        return self.nand(*parts)

    def xor(self, one: str, other: str) -> str:
        return self.gate("xor2_1", one, other)

    def choose(self, select: str, *, low: str, high: str) -> str:
        return self.gate("mux2_1", low, high, select)

    def add(self, *bits: str) -> tuple[str, str]:
        """The sum and the carry of two or three bits."""
        half = self.xor(*bits[:2])
        if len(bits) == 2:
            return half, self.all_of(*bits)
        return self.xor(half, bits[2]), self.any_pair([(bits[0], bits[1]), (half, bits[2])])

    def flop(self, clock: str, data: str, out: str) -> str:
        return self.gate("dfxtp_1", clock, data, out=out)

    def latch(self, out: str, *, set_by: tuple[str, str], clear: str) -> str:
        """A bit `out` that goes high when both of `set_by` are. Half the size of a D latch."""
        self._inverses[out] = self.gate("a21oi_1", *set_by, out)
        return self.gate("nor2_1", self._inverses[out], clear, out=out)


def _split(nets: Sequence[str], size: int) -> list[Sequence[str]]:
    return [nets[at : at + size] for at in range(0, len(nets), size)]
