"""The drawn layers of one cell, and the layers derived from them, by name."""

from collections.abc import Callable

import klayout.db as db

from photosite.pdk import layers
from photosite.pdk.layers import Layer
from photosite.pdk.parasitics import WIRES

METALS = WIRES[2:]

MASKS: dict[str, Layer] = {
    "dnwell": layers.DNWELL,
    "nwell": layers.NWELL,
    "diff": layers.DIFF,
    "tap": layers.TAP,
    "poly": layers.POLY,
    "licon": layers.LICON,
    "li": layers.LI,
    "mcon": layers.MCON,
    "met1": layers.MET1,
    "via": layers.VIA,
    "met2": layers.MET2,
    "via2": layers.VIA2,
    "met3": layers.MET3,
    "via3": layers.VIA3,
    "met4": layers.MET4,
    "via4": layers.VIA4,
    "met5": layers.MET5,
    "hvi": layers.HVI,
    "hvtp": layers.HVTP,
    "capm": layers.CAPM,
    "cap2m": layers.CAP2M,
    "nsdm": layers.NSDM,
    "psdm": layers.PSDM,
    "npc": layers.NPC,
    "hvntm": layers.HVNTM,
    "lvtn": layers.LVTN,
    "rpm": (86, 20),
    "urpm": (79, 20),
    "pad": (76, 20),
}
"""Drawn layers that become masks."""

FOREIGN: dict[str, Layer] = {
    "tunm": (80, 20),
    "ncm": (92, 44),
    "hvtr": (18, 20),
    "nsm": (61, 20),
    "rdl": (74, 20),
    "vhvi": (74, 21),
    "uhvi": (74, 22),
    "pwbm": (19, 44),
    "pwde": (124, 20),
    "vpp": (82, 64),
    "npn": (82, 20),
    "pnp": (82, 44),
    "pwell resistor": (64, 13),
    "areaid.ce": (81, 2),
    "areaid.en": (81, 57),
}
"""Layers of devices and options whose own rules are not checked."""

_DRAWN: dict[str, Layer] = {
    **MASKS,
    **FOREIGN,
    "areaid.sc": layers.STANDARD_CELL_ID,
    "areaid.de": layers.DIODE_ID,
    "areaid.le": (81, 60),
    "areaid.po": (81, 81),
    "areaid.ed": (81, 19),
    "substrate cut": (81, 53),
    **{f"{name} pin": layers.pin_of(MASKS[name]) for name in WIRES},
    **{f"{name}.res": (MASKS[name][0], 13) for name in ("diff", *WIRES)},
    **{f"{name}.short": (MASKS[name][0], 15) for name in WIRES},
}

HUGE_METAL = 3000
"""Nanometres. Metal wider than this keeps a larger distance."""


class Masks:
    """Hierarchical regions of one cell, each made when it is first asked for."""

    def __init__(self, layout: db.Layout, cell: db.Cell) -> None:
        self.layout = layout
        self.cell = cell
        self.store = db.DeepShapeStore()
        self._regions: dict[str, db.Region] = {}

    def __getitem__(self, name: str) -> db.Region:
        if name not in self._regions:
            if name in _DRAWN:
                shapes = self.cell.begin_shapes_rec(self.layout.layer(*_DRAWN[name]))
                shapes.shape_flags = db.Shapes.SRegions
                self._regions[name] = db.Region(shapes, self.store)
            else:
                self._regions[name] = _DERIVED[name](self)
        return self._regions[name]

    def draws(self, name: str) -> bool:
        """Whether the cell holds anything on this drawn layer."""
        index = self.layout.find_layer(*_DRAWN[name])
        return index is not None and not self.cell.bbox(index).empty()


def _huge(metal: str) -> Callable[[Masks], db.Region]:
    return lambda m: m[metal].sized(-HUGE_METAL // 2).sized(HUGE_METAL // 2) & m[metal]


def _resistor(wire: str) -> Callable[[Masks], db.Region]:
    return lambda m: m[f"{wire}.res"] & m[wire]


def _plain_dnwell(m: Masks) -> db.Region:
    return m["dnwell"] - m["photodiode"] if m.draws("areaid.po") else m["dnwell"]


# The well decides whether diffusion is n+ or p+; the implant rules then ask for the same doping.
# The layer with the smaller shapes comes first, since a result stays in that layer's cells.
_DERIVED: dict[str, Callable[[Masks], db.Region]] = {
    "diff or tap": lambda m: m["diff"] + m["tap"],
    "n+ diff": lambda m: m["diff"] - m["nwell"],
    "p+ diff": lambda m: m["diff"] & m["nwell"],
    "n+ tap": lambda m: m["tap"] & m["nwell"],
    "p+ tap": lambda m: m["tap"] - m["nwell"],
    "n+ diff or tap": lambda m: m["n+ diff"] + m["n+ tap"],
    "p+ diff or tap": lambda m: m["p+ diff"] + m["p+ tap"],
    "gate": lambda m: m["diff"] & m["poly"],
    "pfet gate": lambda m: m["gate"] & m["nwell"],
    "lvt gate": lambda m: m["gate"] & m["lvtn"],
    "lv lvt gate": lambda m: m["lvt gate"] - m["hvi"],
    "gate outside lvtn": lambda m: m["gate"] - m["lvtn"],
    "lvt pfet gate": lambda m: m["pfet gate"] & m["lvtn"],
    "pfet gate outside lvtn": lambda m: m["pfet gate"] - m["lvtn"],
    "hvt pfet gate": lambda m: m["pfet gate"] & m["hvtp"],
    "pfet gate outside hvtp": lambda m: m["pfet gate"] - m["hvtp"],
    "standard-cell gate": lambda m: m["gate"] & m["areaid.sc"],
    "custom gate": lambda m: m["gate"] - m["areaid.sc"],
    "junction": lambda m: m["diff or tap"] - m["poly"],
    "field poly": lambda m: m["poly"] - m["diff"],
    "photodiode": lambda m: m["dnwell"].interacting(m["dnwell"] & m["areaid.po"]),
    "plain dnwell": _plain_dnwell,
    "photodiode nwell": lambda m: m["nwell"].interacting(m["photodiode"]),
    "photodiode tap": lambda m: m["tap"].interacting(m["photodiode"]),
    "isolated pwell": lambda m: m["plain dnwell"] - m["nwell"],
    "varactor": lambda m: m["tap"] & m["poly"] & m["nwell"],
    "gated bipolar": lambda m: (m["gate"] & m["pnp"]) + (m["gate"] & m["npn"]),
    "resistor under both rpm and urpm": lambda m: m["poly resistor"] & m["rpm"] & m["urpm"],
    "poly without a resistor": lambda m: m["poly"].not_interacting(m["poly.res"]),
    "tap outside lv nwell": lambda m: m["p+ tap"] + m["hv n+ tap"],
    "nwell clear of dnwell": lambda m: m["nwell"].not_interacting(m["dnwell"]),
    "lvtn in nwell": lambda m: m["lvtn"] & m["nwell"],
    "hv nwell": lambda m: m["nwell"].interacting(m["nwell"] & m["hvi"]),
    "lv nwell": lambda m: m["nwell"] - m["hv nwell"],
    "hv gate": lambda m: m["gate"] & m["hvi"],
    "hv diff": lambda m: m["diff"] & m["hvi"],
    "hv tap": lambda m: m["tap"] & m["hvi"],
    "hv diff or tap": lambda m: m["hv diff"] + m["hv tap"],
    "lv diff or tap": lambda m: m["diff or tap"] - m["hvi"],
    "hv n+ diff": lambda m: m["n+ diff"] & m["hvi"],
    "lv n+ diff": lambda m: m["n+ diff"] - m["hvi"],
    "hv p+ diff": lambda m: m["p+ diff"] & m["hvi"],
    "hv n+ tap": lambda m: m["n+ tap"] & m["hvi"],
    "hv p+ tap": lambda m: m["p+ tap"] & m["hvi"],
    "precision implant": lambda m: m["rpm"] + m["urpm"],
    "precision resistor": lambda m: (m["poly"] & m["precision implant"]).interacting(m["poly.res"]),
    "resistor licon": lambda m: m["licon"].interacting(m["precision resistor"]),
    "square licon": lambda m: m["licon"] - m["resistor licon"],
    "diff licon": lambda m: m["licon"].interacting(m["licon"] & m["diff"]),
    "tap licon": lambda m: m["licon"].interacting(m["licon"] & m["tap"]),
    "diff or tap licon": lambda m: m["diff licon"] + m["tap licon"],
    "poly licon": lambda m: m["square licon"].interacting(m["licon"] & m["poly"]),
    "licon on isolated tap": lambda m: m["tap licon"] & m["tap"].not_interacting(m["diff"]),
    "poly, diff or tap": lambda m: m["poly"] + m["diff or tap"],
    "via3 on capm": lambda m: m["via3"].interacting(m["via3"] & m["capm"]),
    "via3 off capm": lambda m: m["via3"] - m["via3 on capm"],
    "via4 on cap2m": lambda m: m["via4"].interacting(m["via4"] & m["cap2m"]),
    "via4 off cap2m": lambda m: m["via4"] - m["via4 on cap2m"],
    **{f"huge {metal}": _huge(metal) for metal in METALS},
    **{f"{wire} resistor": _resistor(wire) for wire in ("diff", *WIRES)},
}
