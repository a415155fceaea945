"""The SKY130 periphery rules as a table: the PDK's id, the layers, and micrometres.

The PDK gives no values for the MiM rules and no table for tap distance; those figures are the
ones that Magic's sky130A technology and the shuttle's deck enforce.
"""

from photosite.pdk.parasitics import CUTS, WIRES
from photosite.verify import rule_shapes as shapes
from photosite.verify.antenna import ANTENNA_RULES
from photosite.verify.masks import MASKS
from photosite.verify.rule_kinds import (
    Rule,
    angles,
    area,
    covered,
    disjoint,
    enclosure,
    end_enclosure,
    holds,
    hole_area,
    no_straddle,
    on_grid,
    rectangular,
    separation,
    space,
    square,
    width,
)

_RIGHT_ANGLED = ("diff", "tap", "poly", "li", "capm", "cap2m", *CUTS)

_GENERAL = (
    *(on_grid("x.1b", layer) for layer in MASKS),
    *(angles("x.2", layer, 90) for layer in _RIGHT_ANGLED),
    *(angles("x.3a", layer, 45) for layer in MASKS if layer not in _RIGHT_ANGLED),
    *(covered("x.5", f"{layer} pin", layer) for layer in WIRES),
    disjoint("x.10", "diff resistor", "licon"),
)

_WELLS = (
    width("dnwell.2", "dnwell", 3.0),
    space("dnwell.3", "plain dnwell", 6.3),
    no_straddle("dnwell.5", "p+ diff", "dnwell"),
    width("nwell.1", "nwell", 0.84),
    space("nwell.2a", "nwell", 1.27),
    holds("nwell.4", "nwell", "contacted tap", lambda m: m["tap licon"] & m["n+ tap"]),
    shapes.deep_well_rim("nwell.5", 0.4),
    enclosure("nwell.6", "isolated pwell", "dnwell", 1.03),
    separation("nwell.7", "dnwell", "nwell clear of dnwell", 4.5),
    shapes.tap_distance("LU.2", "n+ diff", "p+ tap", 15.0),
    shapes.tap_distance("LU.3", "p+ diff", "n+ tap", 15.0),
)

# photo.1 frees the photodiode from dnwell.3 and nwell.5. It has no p-well, so nwell.6 has no hole.
_PHOTODIODE = (
    square("photo.2", "photodiode", 3.0),
    space("photo.3", "photodiode", 5.0),
    separation("photo.4", "photodiode", "plain dnwell", 5.3),
    covered("photo.5", "photodiode", "areaid.po"),
    covered("photo.5", "areaid.po", "photodiode"),
    holds("photo.8", "photodiode", "nwell", lambda m: m["photodiode nwell"]),
    square("photo.8", "photodiode nwell", 0.84),
    enclosure("photo.9", "photodiode nwell", "photodiode", 1.08),
    square("photo.10", "photodiode tap", 0.41),
    enclosure("photo.11", "photodiode tap", "nwell", 0.215),
)

_THRESHOLD_IMPLANTS = (
    width("hvtp.1", "hvtp", 0.38),
    space("hvtp.2", "hvtp", 0.38),
    enclosure("hvtp.3", "hvt pfet gate", "hvtp", 0.18),
    separation("hvtp.4", "pfet gate outside hvtp", "hvtp", 0.18),
    area("hvtp.5", "hvtp", 0.265),
    hole_area("hvtp.6", "hvtp", 0.265),
    width("lvtn.1a", "lvtn", 0.38),
    space("lvtn.2", "lvtn", 0.38),
    separation("lvtn.3a", "gate outside lvtn", "lvtn", 0.18),
    shapes.along_channel("lvtn.3b", "pfet gate outside lvtn", "lvtn", 0.235),
    # Magic holds nfets to this too, from gate to gate, so with lvtn.4b added.
    shapes.along_channel("lvtn.3b", "gate outside lvtn", "lv lvt gate", 0.415),
    enclosure("lvtn.4b", "lvt gate", "lvtn", 0.18),
    separation("lvtn.9", "lvtn", "hvtp", 0.38),
    shapes.well_edge_enclosure("lvtn.10", "lvtn in nwell", 0.38),
    no_straddle("lvtn.10", "lvtn", "nwell"),
    area("lvtn.13", "lvtn", 0.265),
    hole_area("lvtn.14", "lvtn", 0.265),
)

_DIFFUSION = (
    width("difftap.1", "diff", 0.15),
    width("difftap.1", "tap", 0.15),
    shapes.channel_width("difftap.2", "custom gate", 0.42),
    shapes.channel_width("difftap.2b", "standard-cell gate", 0.36),
    space("difftap.3", "diff or tap", 0.27),
    disjoint("difftap.3", "tap", "diff"),
    shapes.butting_tap_length("difftap.4", "tap", 0.29),
    shapes.tap_between_diffs("difftap.5", 0.4),
    shapes.flush_butting("difftap.6"),
    enclosure("difftap.8", "p+ diff", "nwell", 0.18),
    separation("difftap.9", "n+ diff", "nwell", 0.34),
    enclosure("difftap.10", "n+ tap", "nwell", 0.18),
    separation("difftap.11", "p+ tap", "nwell", 0.13),
)

_POLY = (
    width("poly.1a", "poly", 0.15),
    shapes.channel_length("poly.1b", "lvt pfet gate", 0.35),
    space("poly.2", "poly", 0.21),
    shapes.resistor_width("poly.3", "poly", 0.33),
    shapes.field_poly_space("poly.4", 0.075),
    separation("poly.5", "tap", "poly", 0.055, may_touch=True),
    shapes.along_channel("poly.6", "gate", "tap", 0.3),
    shapes.drain_extension("poly.7", 0.25),
    shapes.end_cap("poly.8", 0.13),
    separation("poly.9", "poly resistor", "diff or tap", 0.48),
    separation("poly.9", "poly resistor", "poly without a resistor", 0.48),
    shapes.inner_corner("poly.10"),
    shapes.gate_bend("poly.11"),
    disjoint("poly.12", "tap outside lv nwell", "poly"),
    disjoint("poly.15", "diff resistor", "poly"),
    *(width("rpm.1a", implant, 1.27) for implant in ("rpm", "urpm")),
    *(space("rpm.2", implant, 0.84) for implant in ("rpm", "urpm")),
    width("npc.1", "npc", 0.27),
    space("npc.2", "npc", 0.27),
    separation("npc.4", "gate", "npc", 0.09),
)

_SOURCE_DRAIN_IMPLANTS = tuple(
    rule
    for implant, own, other, area_rule, least_area in (
        ("nsdm", "n+", "p+", "n/psd.10a", 0.265),
        ("psdm", "p+", "n+", "n/psd.10b", 0.255),
    )
    for rule in (
        width("n/psd.1", implant, 0.38),
        space("n/psd.2", implant, 0.38),
        shapes.implant_enclosure("n/psd.5a", f"{own} diff", implant, "tap", 0.125),
        shapes.implant_enclosure("n/psd.5b", f"{own} tap", implant, "diff", 0.125),
        shapes.implant_space("n/psd.7", f"{other} diff", implant, "tap", 0.13),
        shapes.implant_space("n/psd.7", f"{other} tap", implant, "diff", 0.13),
        disjoint("n/psd.8", f"{other} diff or tap", implant),
        covered("n/psd.9", f"{own} diff or tap", implant),
        area(area_rule, implant, least_area),
        # Magic asks for a tap whose least implant would be large enough.
        area(area_rule, f"{own} tap", 0.07011),
        hole_area("n/psd.11", implant, 0.265),
    )
)

_CONTACTS = (
    square("licon.1", "square licon", 0.17),
    shapes.slot("licon.1b", "resistor licon", 0.19, longer=False),
    shapes.slot("licon.1c", "resistor licon", 2.0, longer=True),
    space("licon.2", "licon", 0.17),
    covered("licon.4", "licon", "li"),
    covered("licon.4", "licon", "poly, diff or tap"),
    enclosure("licon.5a", "diff licon", "diff", 0.04),
    separation("licon.5b", "tap licon", "diff", 0.06),
    end_enclosure("licon.5c", "diff licon", "diff", 0.06),
    covered("licon.6", "tap licon", "tap"),
    end_enclosure("licon.7", "licon on isolated tap", "tap", 0.12),
    enclosure("licon.8", "poly licon", "poly", 0.05),
    end_enclosure("licon.8a", "poly licon", "poly", 0.08),
    separation("licon.9", "poly licon", "psdm", 0.11),
    separation("licon.11", "diff or tap licon", "custom gate", 0.055),
    separation("licon.11a", "diff or tap licon", "standard-cell gate", 0.05),
    separation("licon.13", "diff or tap licon", "npc", 0.09),
    separation("licon.14", "poly licon", "diff or tap", 0.19),
    enclosure("licon.15", "poly licon", "npc", 0.1),
    holds("licon.16", "tap", "licon", lambda m: m["tap licon"]),
    disjoint("licon.17", "poly licon", "diff or tap"),
    covered("licon.18", "poly licon", "npc"),
    width("li.1", "li", 0.17),
    space("li.3", "li", 0.17),
    end_enclosure("li.5", "licon", "li", 0.08),
    area("li.6", "li", 0.0561),
    shapes.resistor_width("li.7", "li", 0.29),
    square("ct.1", "mcon", 0.17),
    space("ct.2", "mcon", 0.19),
    covered("ct.4", "mcon", "li"),
)

_METALS = (
    width("m1.1", "met1", 0.14),
    space("m1.2", "met1", 0.14),
    shapes.huge_metal_space("m1.3a", "met1", 0.28, attached=True),
    shapes.huge_metal_space("m1.3b", "met1", 0.28, attached=False),
    enclosure("m1.4", "mcon", "met1", 0.03),
    end_enclosure("m1.5", "mcon", "met1", 0.06),
    area("m1.6", "met1", 0.083),
    hole_area("m1.7", "met1", 0.14),
    square("via.1a", "via", 0.15),
    space("via.2", "via", 0.17),
    enclosure("via.4a", "via", "met1", 0.055),
    end_enclosure("via.5a", "via", "met1", 0.085),
    width("m2.1", "met2", 0.14),
    space("m2.2", "met2", 0.14),
    shapes.huge_metal_space("m2.3a", "met2", 0.28, attached=True),
    shapes.huge_metal_space("m2.3b", "met2", 0.28, attached=False),
    enclosure("m2.4", "via", "met2", 0.055),
    end_enclosure("m2.5", "via", "met2", 0.085),
    area("m2.6", "met2", 0.0676),
    hole_area("m2.7", "met2", 0.14),
    square("via2.1a", "via2", 0.2),
    space("via2.2", "via2", 0.2),
    enclosure("via2.4", "via2", "met2", 0.04),
    end_enclosure("via2.5", "via2", "met2", 0.085),
    width("m3.1", "met3", 0.3),
    space("m3.2", "met3", 0.3),
    shapes.huge_metal_space("m3.3c", "met3", 0.4, attached=True),
    shapes.huge_metal_space("m3.3d", "met3", 0.4, attached=False),
    enclosure("m3.4", "via2", "met3", 0.065),
    area("m3.6", "met3", 0.24),
    hole_area("m3.7", "met3", 0.2),
    square("via3.1", "via3", 0.2),
    space("via3.2", "via3", 0.2),
    enclosure("via3.4", "via3", "met3", 0.06),
    end_enclosure("via3.5", "via3", "met3", 0.09),
    width("m4.1", "met4", 0.3),
    space("m4.2", "met4", 0.3),
    enclosure("m4.3", "via3", "met4", 0.065),
    area("m4.4a", "met4", 0.24),
    shapes.huge_metal_space("m4.5a", "met4", 0.4, attached=True),
    shapes.huge_metal_space("m4.5b", "met4", 0.4, attached=False),
    hole_area("m4.7", "met4", 0.2),
    square("via4.1", "via4", 0.8),
    space("via4.2", "via4", 0.8),
    enclosure("via4.4", "via4", "met4", 0.19),
    width("m5.1", "met5", 1.6),
    space("m5.2", "met5", 1.6),
    enclosure("m5.3", "via4", "met5", 0.31),
    area("m5.4", "met5", 4.0),
    space("pad.2", "pad", 1.27),
)

_CAPACITORS = (
    *(
        rule
        for plate, metal, via, lower_via, via_margin in (
            ("capm", "met3", "via3", "via2", 0.14),
            ("cap2m", "met4", "via4", "via3", 0.2),
        )
        for rule in (
            width(f"{plate}.1", plate, 1.0),
            space(f"{plate}.2a", plate, 0.84),
            shapes.bottom_plate_space(f"{plate}.2b", plate, metal, 0.14, 1.2),
            enclosure(f"{plate}.3", plate, metal, 0.14),
            enclosure(f"{plate}.4", f"{via} on {plate}", plate, via_margin),
            separation(f"{plate}.5", f"{via} off {plate}", plate, via_margin),
            rectangular(f"{plate}.7", plate),
            separation(f"{plate}.8", lower_via, plate, 0.14),
            shapes.unrelated_metal_space(f"{plate}.11", plate, metal, 1.34),
        )
    ),
    *(
        no_straddle("capm.10", "capm", below)
        for below in ("nwell", "diff", "tap", "poly", "li", "met1")
    ),
)

_THICK_OXIDE = (
    width("hvi.1", "hvi", 0.6),
    space("hvi.2a", "hvi", 0.7),
    separation("hvi.5", "lv nwell", "hvi", 0.7, may_touch=True),
    space("hvnwell.8", "hv nwell", 2.0),
    separation("hvnwell.8", "lv nwell", "hv nwell", 2.0),
    covered("hvnwell.9", "hv nwell", "hvi"),
    width("hvdifftap.14", "hv diff", 0.29),
    space("hvdifftap.15a", "hv diff", 0.3),
    separation("hvdifftap.15b", "hv p+ tap", "hv n+ diff", 0.37, may_touch=True),
    shapes.butting_tap_length("hvdifftap.16", "hv tap", 0.7),
    enclosure("hvdifftap.17", "hv p+ diff", "nwell", 0.33),
    separation("hvdifftap.18", "n+ diff", "hv nwell", 0.43),
    enclosure("hvdifftap.19", "hv n+ tap", "nwell", 0.33),
    separation("hvdifftap.20", "p+ tap", "hv nwell", 0.43),
    no_straddle("hvdifftap.21", "diff or tap", "hvi"),
    enclosure("hvdifftap.22", "hv diff or tap", "hvi", 0.18),
    separation("hvdifftap.23", "lv diff or tap", "hvi", 0.18),
    separation("hvdifftap.24", "hv n+ diff", "nwell", 0.43),
    shapes.channel_length("hvpoly.13", "hv gate", 0.5),
    no_straddle("hvpoly.14", "gate", "hvi"),
    width("hvntm.1", "hvntm", 0.7),
    space("hvntm.2", "hvntm", 0.7),
    shapes.implant_enclosure("hvntm.3", "hv n+ diff", "hvntm", "tap", 0.185),
    separation("hvntm.4", "lv n+ diff", "hvntm", 0.185),
    separation("hvntm.5", "p+ diff", "hvntm", 0.185),
    shapes.implant_space("hvntm.6a", "p+ tap", "hvntm", "diff", 0.185),
    disjoint("hvntm.6b", "p+ tap", "hvntm"),
    holds("hvntm.10", "hvntm", "hvi", lambda m: m["hvntm"] & m["hvi"]),
)

RULES: tuple[Rule, ...] = (
    *_GENERAL,
    *_WELLS,
    *_PHOTODIODE,
    *_THRESHOLD_IMPLANTS,
    *_DIFFUSION,
    *_POLY,
    *_SOURCE_DRAIN_IMPLANTS,
    *_CONTACTS,
    *_METALS,
    *_CAPACITORS,
    *_THICK_OXIDE,
    *ANTENNA_RULES,
)
