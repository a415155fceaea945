"""The router of a column: bands stacked from the bottom, joined by vertical metal 2 tracks.

A band is a row of transistors, a set of buses or a stack of capacitors. It says which nets it
touches and where; the router gives each net a track over the bands that it spans; then each
band wires itself to those tracks on its own layers. While drawing, x = 0 is the column's axis.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, Protocol

from photosite.errors import InputError
from photosite.layouts.drawing import METAL_SPACE, VIA2, VIA_PAD_LONG, Cell, vertical
from photosite.pdk import layers
from photosite.pdk.geometry import Box, nm, snap

VIA2_PAD_WIDTH, VIA2_PAD_HEIGHT = 280, 370  # via2.4, via2.5
TRACK_PITCH = VIA2_PAD_WIDTH + METAL_SPACE
SIGNAL_WIDTH = 140  # m2.1
PIN_LENGTH = 400
NEIGHBOUR_COST = 4000
"""Running beside a quiet net, for each band, costs as much as this many nanometres of wire."""


class DoesNotFit(InputError):
    """There is no room for a device or a wire. A user reads it if no router has another way."""

    def __str__(self) -> str:
        return (
            f"the layout cannot be routed: {self.args[0]}. "
            "Choose a larger pitch, or smaller devices"
        )


class Terminal(NamedTuple):
    """A horizontal wire of a band that needs its net's track. It already spans `xs`."""

    net: str
    xs: tuple[int, ...]


@dataclass
class Canvas:
    """What a band draws on."""

    cell: Cell
    tracks: Mapping[str, tuple[int, ...]]
    left: int
    right: int
    """The edges of the pitch."""
    landings: dict[tuple[str, int], list[Box]] = field(default_factory=lambda: defaultdict(list))

    def join_metal1(self, net: str, y: int) -> None:
        """Put a via from a metal 1 wire at `y` on each of the net's tracks."""
        for x in self.tracks.get(net, ()):
            self.landings[net, x].append(self.cell.add_via(x, y))

    def join_metal3(self, net: str, x: int, y: int) -> None:
        """Put a via from metal 3 on the net's track at `x`."""
        self.cell.add_cut(VIA2, x, y)
        pad = self.cell.add(layers.MET2, Box.around(x, y, VIA2_PAD_WIDTH, VIA2_PAD_HEIGHT))
        self.landings[net, x].append(pad)


class Band(Protocol):
    @property
    def closed(self) -> int:
        """No metal 2 may come nearer to the axis than this."""

    def terminals(self) -> Sequence[Terminal]: ...

    def draw(self, canvas: Canvas, bottom: int) -> int:
        """Draw the band from `bottom` up, and return its top."""


def is_supply(net: str) -> bool:
    return net.startswith(("vss", "vdd", "vref", "avdd", "dvdd"))


def half_width(pitch: float) -> int:
    """How far from its axis a column may draw."""
    return snap(nm(pitch) / 2)


def outermost_track(half: int) -> int:
    """The last track whose vias keep their distance from the next column's."""
    return (half - (VIA_PAD_LONG + METAL_SPACE) // 2) // TRACK_PITCH * TRACK_PITCH


def first_track_beyond(x: int) -> int:
    """The first track that keeps all of its metal outside `x`."""
    return -(-(x + VIA2_PAD_WIDTH // 2) // TRACK_PITCH) * TRACK_PITCH


@dataclass(frozen=True, kw_only=True)
class Column:
    family: str
    pitch: float
    half: int
    """Tracks stay within this distance of the axis."""
    bands: Sequence[Band]
    bottom_pins: Sequence[str] = ()
    top_pins: Sequence[str] = ()
    fixed: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """Tracks that the generator has chosen itself."""
    guarded: bool = False
    """Whether the ground tracks run the whole height, as shields."""
    twins: Mapping[str, str] = field(default_factory=dict)
    """The mirror image of each net whose wiring must be symmetric. It may be the net itself."""
    quiet: Sequence[str] = ()
    """Nets that other signals keep away from."""
    crowded: bool = False
    """Whether nets choose their tracks from the bottom up, which needs the fewest."""

    def route(self) -> dict[str, tuple[int, ...]]:
        """Give each net its tracks, or raise DoesNotFit."""
        terminals: dict[str, list[tuple[int, Terminal]]] = defaultdict(list)
        for index, band in enumerate(self.bands):
            for terminal in band.terminals():
                terminals[terminal.net].append((index, terminal))
        spans = {}
        for net, found in terminals.items():
            reach = [index for index, _ in found]
            reach += [0] * (net in self.bottom_pins)
            reach += [len(self.bands) - 1] * (net in self.top_pins or self._is_guard(net))
            if len(reach) > 1 or net in self.fixed or any(not each.xs for _, each in found):
                spans[net] = range(min(reach), max(reach) + 1)

        tracks: dict[str, tuple[int, ...]] = {}
        # The hardest first: the fixed, those that must pass capacitors, the longest.
        rank = {net: span.start if self.crowded else -len(span) for net, span in spans.items()}
        for net in sorted(
            spans, key=lambda n: (n not in self.fixed, -self._closed(spans[n]), rank[n])
        ):
            if net in tracks:
                continue
            twin = self.twins.get(net, net) if net not in self.fixed else net
            free = [
                xs
                for xs in self._choices(net)
                if self._is_free(net, xs, spans, tracks)
                and (twin == net or self._is_free(twin, (-xs[0],), spans, tracks))
            ]
            if not free:
                raise DoesNotFit(f"no track is left for {net}")
            tracks[net] = min(
                free,
                key=lambda xs: _length(xs, terminals[net]) + self._noise(net, xs, spans, tracks),
            )
            if twin != net:
                tracks[twin] = (-tracks[net][0],)
        return tracks

    def _is_guard(self, net: str) -> bool:
        return self.guarded and net == "vss"

    def _closed(self, span: range) -> int:
        return max(self.bands[index].closed for index in span)

    def _choices(self, net: str) -> list[tuple[int, ...]]:
        if net in self.fixed:
            return [self.fixed[net]]
        positive = range(TRACK_PITCH, outermost_track(self.half) + 1, TRACK_PITCH)
        one_sided: list[tuple[int, ...]] = [(side * x,) for x in positive for side in (-1, 1)]
        if net not in self.twins:
            return [(0,), *one_sided]
        return one_sided if self.twins[net] != net else [(0,), *((-x, x) for x in positive)]

    def _is_free(
        self,
        net: str,
        xs: tuple[int, ...],
        spans: Mapping[str, range],
        tracks: Mapping[str, tuple[int, ...]],
    ) -> bool:
        closed = self._closed(spans[net])
        nearest = first_track_beyond(closed) if closed else 0
        return all(nearest <= abs(x) <= outermost_track(self.half) for x in xs) and not any(
            set(xs) & set(taken) and _shared(spans[net], spans[other])
            for other, taken in tracks.items()
        )

    def _noise(
        self,
        net: str,
        xs: tuple[int, ...],
        spans: Mapping[str, range],
        tracks: Mapping[str, tuple[int, ...]],
    ) -> float:
        """Coupling falls with distance, counted across the column's edge too."""
        others = {
            other: (taken, _shared(spans[net], spans[other]))
            for other, taken in tracks.items()
            if {net, other} & set(self.quiet) and not (is_supply(net) or is_supply(other))
        }
        cost = 0.0
        for taken, bands in others.values():
            apart = [abs(x - there) for x in xs for there in taken]
            distance = min(*apart, *(nm(self.pitch) - each for each in apart))
            cost += NEIGHBOUR_COST * bands * (TRACK_PITCH / max(distance, TRACK_PITCH)) ** 2
        return cost

    def draw(self) -> Cell:
        """The routed column, with its lower left corner at the origin."""
        left = -half_width(self.pitch)
        canvas = Canvas(Cell(self.family), self.route(), left, left + nm(self.pitch))
        top = PIN_LENGTH
        for band in self.bands:
            top = band.draw(canvas, top)
        top += PIN_LENGTH if self.top_pins else 0
        for nets, edge, inner in ((self.bottom_pins, 0, 1), (self.top_pins, top, -1)):
            for net in nets:
                x = canvas.tracks[net][0]
                pin = vertical(x, _width_of(net), edge, edge + inner * PIN_LENGTH)
                canvas.cell.add_pin(net, layers.MET2, pin)
                canvas.landings[net, x].append(pin)
        for (net, x), pads in canvas.landings.items():
            ends = min(pad.bottom for pad in pads), max(pad.top for pad in pads)
            ends = (ends[0], top - PIN_LENGTH) if self._is_guard(net) else ends
            canvas.cell.add(layers.MET2, vertical(x, _width_of(net), *ends))
            for lower, upper in pairwise(sorted(pads, key=lambda pad: pad.bottom)):
                if 0 < upper.bottom - lower.top < METAL_SPACE and not is_supply(net):
                    width = min(lower.width, upper.width)
                    canvas.cell.add(layers.MET2, vertical(x, width, lower.top, upper.bottom))
        canvas.cell.add(layers.BOUNDARY, Box(canvas.left, 0, canvas.right, top))
        return canvas.cell.moved(-left)


def can_route(build: Callable[[], Column]) -> bool:
    """Whether the column can be placed and routed."""
    try:
        build().route()
    except DoesNotFit:
        return False
    return True


def _width_of(net: str) -> int:
    return VIA2_PAD_WIDTH if is_supply(net) else SIGNAL_WIDTH


def _shared(one: range, other: range) -> int:
    return max(0, min(one.stop, other.stop) - max(one.start, other.start))


def _length(xs: tuple[int, ...], terminals: Sequence[tuple[int, Terminal]]) -> int:
    """The horizontal wire that reaching `xs` takes."""
    return sum(max(xs + each.xs) - min(xs + each.xs) for _, each in terminals)
