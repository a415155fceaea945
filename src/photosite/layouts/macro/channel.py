"""Under the floors: a channel of metal 3 lines that joins the spines, the blocks and the pins."""

from collections import defaultdict
from collections.abc import Mapping

from photosite.circuits.sensor.plan import SUPPLIES, Plan
from photosite.layouts.buses import VIA2_REACH
from photosite.layouts.column import VIA2_PAD_WIDTH
from photosite.layouts.drawing import VIA2, Cell, Pin
from photosite.layouts.macro import wires
from photosite.layouts.macro.cells import analog_pins, block_cell
from photosite.layouts.macro.floors import VIA2_END
from photosite.layouts.macro.wires import ANALOG_SPACE, CLEARANCE
from photosite.pdk import layers
from photosite.pdk.geometry import Box

PIN_PITCH = 3000
LEAST_LINE = 700  # m3.6


class Channel:
    """Blocks and pins take their places from `left` on, and `draw` then wires them."""

    def __init__(self, plan: Plan, drawn: Mapping[str, Cell], left: int) -> None:
        self._plan, self._analog = plan, analog_pins(plan)
        self._blocks: list[tuple[Cell, int]] = []
        self._risers: dict[str, list[Box]] = defaultdict(list)
        """The blocks' pins, with the blocks' tops at y = 0."""
        self._drops: dict[str, Box] = {}
        self.right = left
        waiting = [pin for pin in plan.pins if pin not in SUPPLIES]
        cells = {block.tile: block for block in plan.blocks}
        drawings = {tile: block_cell(block, drawn) for tile, block in cells.items()}
        for block in plan.blocks:
            cell = drawings[block.tile]
            nets = [block.nets.get(pin.name, pin.name) for pin in cell.pins]
            self._add_drops([net for net in waiting if net in nets and net not in self._drops])
            self._blocks.append((cell.unlabelled(), self.right))
            for net, pin in zip(nets, cell.pins, strict=True):
                self._risers[net].append(pin.box.moved(self.right, -cell.boundary.top))
            self.right += cell.boundary.right
        self._add_drops([net for net in waiting if net not in self._drops])

    def _add_drops(self, nets: list[str]) -> None:
        """Pins leave through the gap between two blocks."""
        for at, net in enumerate(nets):
            x = self.right + at * PIN_PITCH + PIN_PITCH // 2
            self._drops[net] = Box.around(x, 0, wires.gauge(net, self._analog)[0], 0)
        self.right += max(len(nets) * PIN_PITCH, CLEARANCE)

    def _lines(self, spines: list[dict[str, Box]], top: int) -> dict[str, Box]:
        """Each net's line. Short ones share a level."""
        crossings = defaultdict(list, {net: list(boxes) for net, boxes in self._risers.items()})
        for found in (*spines, self._drops):
            for net, box in found.items():
                crossings[net].append(box)
        spans = {
            net: (min(box.left for box in boxes), max(box.right for box in boxes))
            for net, boxes in crossings.items()
        }
        levels: list[list[str]] = []
        signals = [net for net in spans if net not in (*SUPPLIES, *self._analog)]
        for net in sorted(signals, key=spans.__getitem__):
            free = (each for each in levels if spans[each[-1]][1] + ANALOG_SPACE < spans[net][0])
            if (level := next(free, None)) is None:
                levels.append(level := [])
            level.append(net)
        # The supplies shield the analog lines, which come first, from the others.
        levels[:0] = [[net] for net in (*self._analog, *SUPPLIES) if net in spans]
        lines, space = {}, 0
        for level in levels:
            width, wanted = wires.gauge(level[0], self._analog)
            top -= max(space, wanted) + width
            for net in level:
                left, right = spans[net]
                lines[net] = Box(left, top, max(right, left + LEAST_LINE), top + width)
            space = wanted
        return lines

    def draw(
        self, cell: Cell, spines: list[dict[str, Box]], top: int
    ) -> tuple[list[Pin], list[Pin], int]:
        """Returns the supplies' lines, the wires that go down to the pins, and the lowest y."""
        lines = self._lines(spines, top)
        floor = min((line.bottom for line in lines.values()), default=top) - CLEARANCE // 2
        drops = []
        for net, line in lines.items():
            cell.add(layers.MET3, line.grown(VIA2_REACH, 0))
            for wire in (each[net] for each in spines if net in each):
                room = line.spanning(wire.left, wire.right)
                cell.add(layers.MET2, wire.joined(room))
                wires.stack(cell, layers.MET2, layers.MET3, room)
            for pin in self._risers.get(net, ()):
                pad = Box.around(pin.x, line.y, VIA2_PAD_WIDTH, line.height)
                cell.add(layers.MET2, pad)
                cell.add_cuts(VIA2, pad.grown(0, -VIA2_END))
                cell.add(layers.MET2, pin._replace(bottom=floor, top=line.y))
            if drop := self._drops.get(net):
                room = line.spanning(drop.left, drop.right)
                wires.stack(cell, layers.MET2, layers.MET3, room)
                drops.append(Pin(net, layers.MET2, room))
        cell.placements += [(block, x, floor - block.boundary.top) for block, x in self._blocks]
        supplies = [Pin(net, layers.MET3, lines[net]) for net in SUPPLIES if net in lines]
        tallest = max((block.boundary.top for block, _ in self._blocks), default=0)
        return supplies, drops, floor - tallest
