"""The shape sensor's pixel, without its 4T part: binarizer, floating gate, and the rules.

The state is the floating diffusion `fd`, which light pulls low. `feed` shows it to the neighbours,
and is high while the pixel is dark. Transistors come in the order of the layout's two strips, where
each one whose source is the last one's drain shares that diffusion.
"""

from photosite.circuits.gates import mosfet
from photosite.circuits.netlist import Capacitor, Mosfet
from photosite.circuits.sensor.plan import Neighbour
from photosite.pdk.devices import NFET_5V, PFET_5V, Flavour

NEIGHBOURS = tuple(
    Neighbour(port, "feed", down, right, border="vdd")
    for port, down, right in (
        *(("south_west", 1, -1), ("south", 1, 0), ("south_east", 1, 1)),
        *(("west", 0, -1), ("east", 0, 1)),
        *(("north_west", -1, -1), ("north", -1, 0), ("north_east", -1, 1)),
    )
)
"""In the order of their capacitors, from the bottom up. Beyond the array, all is dark."""
LINES = ("sense", "keep", "zero", "park", "expand", "restore", "shrink_b", "edge_b", "level")
UNIT_LENGTH = 1.0
BAND_HEIGHT = 8.0
"""The logic lies along the bottom of the pixel, under 20 tracks of metal 1."""
BESIDE_PLATES = 5.75
"""What the capacitors and the neighbours' wires take of the pitch, besides two plates' widths."""

Step = tuple[str, str, str]
"""A transistor's name, its gate and its drain."""


def _chain(flavour: Flavour, source: str, lengths: dict[str, float], *steps: Step) -> list[Mosfet]:
    chain = []
    for name, gate, drain in steps:
        length = lengths.get(name)
        chain.append(mosfet(name, flavour, source=source, gate=gate, drain=drain, length=length))
        source = drain
    return chain


def transistors(binarizer_length: float, vote_length: float) -> list[Mosfet]:
    """The NMOS and then the PMOS.

    `many` is high if more neighbours are bright than `level` says. It stays some 0.4 V from the
    rails, where a transistor that it drives would leak, so its inverse `few` rewrites `fd`.
    A switch to ground leaks picoamperes, so the floating gate is parked on `vdd`, and a restore
    sinks into the line `park`, which is high while `fd` holds a grey level. `still` keeps the
    binarizer's `lift` from creeping up then, which would couple into that level.
    """
    lengths = {"binarize_n": binarizer_length, "vote_n": vote_length, "vote_p": vote_length}
    return [
        *_chain(
            NFET_5V, "park", lengths,
            ("restore_if_few", "few", "lonely"), ("restore_if_old", "old", "restoring"),
            ("restore", "restore", "fd"), ("expand", "expand", "expanding"),
            ("expand_if_dark", "feed", "few"), ("few_n", "many", "vss"),
            ("feed_n", "bright", "feed"), ("keep", "keep", "fd"),
        ),
        *_chain(
            NFET_5V, "old", lengths,
            ("remember", "keep", "lift"), ("sense_high", "sense", "bright"),
            ("sense_low", "sense", "sink"), ("binarize_n", "fd", "vss"),
            ("vote_n", "gate", "many"), ("zero", "zero", "gate"), ("park", "park", "vdd"),
        ),
        *_chain(
            PFET_5V, "feed", lengths,
            ("feed_p", "bright", "vdd"), ("still", "sense", "lift"), ("binarize_p", "fd", "vdd"),
            ("edge_if_many", "few", "hollowing"), ("edge", "edge_b", "fd"),
            ("shrink", "shrink_b", "shrinking"), ("shrink_if_bright", "feed", "few"),
            ("few_p", "many", "vdd"), ("vote_p", "gate", "many"),
        ),
    ]  # fmt: skip


def capacitors(width: float) -> list[Capacitor]:
    """One from each neighbour, and as many from `level`, so that only their ratio counts."""
    tops = {f"from_{each.port}": each.port for each in NEIGHBOURS}
    tops |= {f"against_{each.port}": "level" for each in NEIGHBOURS}
    return [
        Capacitor(name=name, top=top, bottom="gate", width=width, length=UNIT_LENGTH)
        for name, top in tops.items()
    ]
