"""Active pixels: 3T, two 3Ts with X-Y reset, 4T and photogate, and their column load.

Light discharges `pd`. In a 3T the follower reads `pd` itself; with a transfer gate it reads
the floating diffusion `fd`. The transistors form one chain, which the layout draws as one strip of
diffusion. Only a photogate, and the switch on a gated reset, stand apart.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

from photosite.circuits.gates import mosfet
from photosite.circuits.netlist import Circuit, Device, Diode, Mosfet
from photosite.circuits.parameters import Parameters, drawn
from photosite.circuits.pixel_floorplan import Floorplan, floorplan
from photosite.pdk import devices
from photosite.pdk.devices import Flavour
from photosite.schema import OneOf, Range

SWITCH_LENGTH = 0.5
LOAD_WIDTH, LOAD_LENGTH = 2.0, 2.0
LONGEST_VISIBLE = 0.7


class PixelParameters(Parameters):
    """Active pixel with a source follower and a row select."""

    pitch: Annotated[float, drawn(1, 25)] = 7.5
    """Pixel pitch in X and Y. The photodiode takes all the room that is left."""
    topology: Literal["3t", "3t_column_reset", "3t_gated_reset", "4t", "photogate"] = "3t"
    """The pixel's circuit."""
    diode: Literal["nwell", "diffusion"] = "nwell"
    """The junction that collects the light. A photogate has none and ignores this."""
    supply: Annotated[float, OneOf((1.8, 3.3), "V")] = 3.3
    """Supply and control level. 3.3 V uses 5 V transistors."""
    follower: Literal["standard", "low_threshold"] = "standard"
    """Threshold of the source follower. At 3.3 V, low_threshold is the native transistor."""
    transistor_width: Annotated[float, drawn(0.42, 3)] = 0.42
    """Width of the reset, transfer, follower and select transistors."""
    follower_length: Annotated[float, drawn(0.5, 4)] = 0.9
    """Length of the source follower; the native transistor needs 0.9 or more."""
    load_current: Annotated[float, Range(0.1e-6, 20e-6, "A")] = 1e-6
    """Current of the column load."""
    column_capacitance: Annotated[float, Range(10e-15, 10e-12, "F")] = 1e-12
    """Capacitance of the column line and its sampling capacitor."""
    integration_time: Annotated[float, Range(10e-6, 1, "s")] = 10e-3
    """Exposure of one frame."""
    wavelength: Annotated[float, Range(0.4, 0.95, "um")] = 0.555
    """Wavelength of the light."""
    irradiance: Annotated[float, Range(0, 1000, "W/m2")] = 0.1
    """Light on the pixel in the transient bench, unless illuminance is set."""
    illuminance: Annotated[float, Range(0, 200e3, "lux")] = 0.0
    """Above 0, it replaces irradiance. Needs a visible wavelength."""
    reset_boost: Annotated[float, Range(0, 1.5, "V")] = 0.0
    """How far above the supply the reset gates, and a 4T's transfer gate, are driven."""

    def model_post_init(self, context: object) -> None:
        shortest = _follower_flavour(self).min_length
        if self.follower_length < shortest:
            raise ValueError(
                f"follower_length: {self.follower_length:g} is outside the native transistor's "
                f"model. Allowed: {shortest:g} to 4 um"
            )
        if self.illuminance > 0 and self.wavelength > LONGEST_VISIBLE:
            raise ValueError(
                f"illuminance: light of {self.wavelength:g} um is not measured in lux. "
                f"Allowed: a wavelength up to {LONGEST_VISIBLE:g} um, or irradiance instead"
            )

    @property
    def thick_oxide(self) -> bool:
        return self.supply > 1.8

    @property
    def sense_node(self) -> str:
        """The net that the follower reads."""
        return "fd" if self.topology in ("4t", "photogate") else "pd"


@dataclass(frozen=True)
class Lines:
    """The pixel's ports, by the direction in which they cross the array."""

    rows: tuple[str, ...]
    columns: tuple[str, ...]


def lines(p: PixelParameters) -> Lines:
    """Which controls run along rows, and which lines along columns."""
    if p.topology == "3t_gated_reset":
        # The supplies shield `out`, which may float, from the diodes on both sides.
        return Lines(rows=("select",), columns=("column_reset", "vss", "out", "vdd"))
    if p.topology == "4t":
        # `out` falls during a transfer, so it keeps away from the next pixel's diode.
        return Lines(rows=("reset", "select", "transfer"), columns=("out", "vss", "vdd"))
    transfer = ("transfer", "photogate") if p.topology == "photogate" else ()
    column_reset = ("column_reset",) if p.topology == "3t_column_reset" else ()
    return Lines(rows=("reset", "select", *transfer), columns=(*column_reset, "vdd", "vss", "out"))


def pixel_floorplan(p: PixelParameters) -> Floorplan:
    """Where the light-sensitive area lies in this pixel."""
    return floorplan(
        pitch=p.pitch,
        collector="photogate" if p.topology == "photogate" else p.diode,
        thick_oxide=p.thick_oxide,
        transistor_width=p.transistor_width,
        row_lines=len(lines(p).rows) + len(reset_switch(p)),
        column_lines=len(lines(p).columns),
    )


def _switch_flavour(p: PixelParameters) -> Flavour:
    return devices.NFET_5V if p.thick_oxide else devices.NFET


def _follower_flavour(p: PixelParameters) -> Flavour:
    if p.follower == "standard":
        return _switch_flavour(p)
    return devices.NFET_NATIVE if p.thick_oxide else devices.NFET_LVT


def chain(p: PixelParameters) -> list[Mosfet]:
    """The transistors from the photodiode to the output; each one's drain is the next's source."""
    steps = [("reset", "reset", "vdd"), ("follower", p.sense_node, "buffered")]
    steps.append(("select", "select", "out"))
    if p.topology == "3t_column_reset":
        steps[:1] = [("reset", "reset", "between"), ("column_reset", "column_reset", "vdd")]
    if p.topology == "3t_gated_reset":
        steps[0] = ("reset", "reset_gate", "vdd")
    if p.sense_node == "fd":
        steps.insert(0, ("transfer", "transfer", "fd"))
    transistors: list[Mosfet] = []
    for name, gate, drain in steps:
        is_follower = name == "follower"
        transistors.append(
            mosfet(
                name,
                _follower_flavour(p) if is_follower else _switch_flavour(p),
                source=transistors[-1].drain if transistors else "pd",
                gate=gate,
                drain=drain,
                width=p.transistor_width,
                length=p.follower_length if is_follower else SWITCH_LENGTH,
            )
        )
    return transistors


def reset_switch(p: PixelParameters) -> list[Mosfet]:
    """In a gated reset, the transistor that passes the column's pulse to the selected row."""
    if p.topology != "3t_gated_reset":
        return []
    return [
        mosfet("column_reset", _switch_flavour(p), source="reset_gate", gate="select",
               drain="column_reset", width=p.transistor_width, length=SWITCH_LENGTH)
    ]  # fmt: skip


def _collector(p: PixelParameters) -> list[Device]:
    windows = pixel_floorplan(p).windows
    if p.topology == "photogate":
        return [
            mosfet(f"photogate{index}", _switch_flavour(p), source="pd", gate="photogate",
                   drain="pd", width=window.width / 1000, length=window.height / 1000, fingers=1)
            for index, window in enumerate(windows)
        ]  # fmt: skip
    junction = devices.DIFFUSION_DIODE_5V if p.thick_oxide else devices.DIFFUSION_DIODE
    return [
        Diode(
            name="photodiode",
            model=devices.NWELL_DIODE if p.diode == "nwell" else junction,
            anode="vss",
            cathode="pd",
            width=windows[0].width / 1000,
            length=windows[0].height / 1000,
        )
    ]


def pixel(p: PixelParameters) -> Circuit:
    """The netlist of one pixel."""
    controls = [
        net for net in (*lines(p).rows, *lines(p).columns) if net not in ("out", "vdd", "vss")
    ]
    parts = (*_collector(p), *chain(p), *reset_switch(p))
    return Circuit(ports=("out", *controls, "vdd", "vss"), devices=parts)


def column_load(p: PixelParameters) -> Circuit:
    """The current mirror at the foot of a column: it sinks from `out` what flows into `bias`."""
    return Circuit(
        ports=("out", "bias", "vss"),
        devices=tuple(
            mosfet(name, _switch_flavour(p), drain=drain, gate="bias", source="vss",
                   width=LOAD_WIDTH, length=LOAD_LENGTH)
            for name, drain in (("reference", "bias"), ("load", "out"))
        ),
    )  # fmt: skip
