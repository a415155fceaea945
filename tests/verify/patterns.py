"""Wire and plate patterns, and what outside tools find for them."""

from verify.drawing import Item, box, mim, tap, transistor, wire


def _bus(layer: str, width: int, space: int) -> list[Item]:
    tracks = (
        wire(layer, net, 0, at * (width + space), 30_000, width) for at, net in enumerate("abc")
    )
    return [item for track in tracks for item in track]


PATTERNS: dict[str, list[Item]] = {
    "lone wire": wire("met1", "a", 0, 0, 50_000, 140),
    "poly bus": _bus("poly", 150, 210),
    "li bus": _bus("li", 170, 170),
    "met1 bus": _bus("met1", 140, 140),
    "met2 bus": _bus("met2", 280, 1000),
    "met3 bus": _bus("met3", 300, 5000),
    "met4 bus": _bus("met4", 1000, 300),
    "met5 bus": _bus("met5", 1600, 1600),
    "bus under a plate": [*_bus("met1", 140, 400), *wire("met2", "d", 5000, -5000, 20_000, 12_000)],
    "crossing": [
        *wire("met3", "a", 0, 0, 20_000, 2000),
        *wire("met4", "b", 9000, -9000, 2000, 20_000),
    ],
    "half-shielded plates": [
        *wire("li", "a", 0, 0, 20_000, 20_000),
        *wire("met1", "b", 10_000, -2000, 15_000, 24_000),
        *wire("met3", "c", 2000, 2000, 16_000, 16_000),
    ],
    "offset wires": [
        *wire("met1", "a", 0, 0, 40_000, 300),
        *wire("met2", "b", 10_000, 800, 40_000, 300),
        *wire("met5", "c", 0, -4000, 30_000, 2000),
    ],
    "comb": [
        *wire("met2", "a", 0, 0, 200, 5000),
        *wire("met2", "b", 10_400, 0, 200, 5000),
        *(box("met2", 400 * (at % 2), 400 * at, 10_200, 200) for at in range(12)),
    ],
    "over a well": [
        box("nwell", 0, 0, 10_000, 10_000),
        *tap("w", 500, 500),
        box("nsdm", 500, 500, 410, 410, 125),
        *wire("met1", "a", -10_000, 5000, 30_000, 500),
    ],
    "over a transistor": [
        *transistor("d", "g", "s", 10_000, 2000),
        box("nsdm", 0, 0, 2800, 10_000, 125),
        *wire("met1", "a", -3000, 3000, 9000, 4000),
    ],
}

MIM_UNDER_A_WIRE = [*mim("t", "b", 4000, 4000), *wire("met4", "x", 2500, -1000, 1000, 6000)]

MAGIC = {
    "lone wire": {"0 a": 4.249},
    "poly bus": {"0 a": 2.595, "0 b": 1.379, "0 c": 2.595, "a b": 2.286, "b c": 2.286},
    "li bus": {"0 a": 1.521, "0 b": 0.397, "0 c": 1.521, "a b": 2.468, "b c": 2.468},
    "met1 bus": {"0 a": 1.393, "0 b": 0.2313, "0 c": 1.393, "a b": 3.385, "b c": 3.385},
    "met2 bus": {"0 a": 1.544, "0 b": 0.6537, "0 c": 1.544, "a b": 1.154, "b c": 1.154},
    "met3 bus": {"0 a": 2.063, "0 b": 1.531, "0 c": 2.063, "a b": 0.4111, "b c": 0.4111},
    "met4 bus": {"0 a": 1.462, "0 b": 0.3967, "0 c": 1.462, "a b": 3.241, "b c": 3.241},
    "met5 bus": {"0 a": 1.741, "0 b": 0.7238, "0 c": 1.741, "a b": 2.214, "b c": 2.214},
    "bus under a plate": {
        "0 a": 1.494,
        "0 b": 0.4348,
        "0 c": 1.494,
        "0 d": 6.448,
        "a b": 2.031,
        "a d": 1.814,
        "b c": 2.031,
        "b d": 1.398,
        "c d": 1.82,
    },
    "crossing": {"0 a": 2.298, "0 b": 1.83, "a b": 0.7674},
    "half-shielded plates": {
        "0 a": 18.05,
        "0 b": 6.601,
        "0 c": 1.477,
        "a b": 25.24,
        "a c": 3.321,
        "b c": 6.246,
    },
    "offset wires": {
        "0 a": 3.579,
        "0 b": 3.182,
        "0 c": 2.823,
        "a b": 0.4507,
        "a c": 0.106,
        "b c": 0.07963,
    },
    "comb": {"0 a": 1.11, "0 b": 1.11, "a b": 11.02},
    "over a well": {"0 a": 2.122, "0 w": 12.03, "a w": 0.7395},
    "over a transistor": {
        "0 a": 1.545,
        "0 d": 0.02348,
        "0 g": 0.4873,
        "0 s": 0.02348,
        "a d": 0.07837,
        "a g": 0.5073,
        "a s": 0.07837,
        "d g": 0.01348,
        "d s": 0.004701,
        "g s": 0.01348,
    },
}
"""Femtofarads in the .ext file of Magic 8.3.677 with sky130A. Net 0 is the substrate."""

MIM_MAGIC = {"b t": 0.578, "b x": 0.789, "t x": 0.302}
MIM_FASTCAP = {"b t": 0.182, "b x": 0.266, "t x": 0.972}
"""Femtofarads without the MiM itself: FastCap2, 0.1 µm panels, relative permittivity 4.1."""
