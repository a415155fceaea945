"""The capacitance of a whole layout, window by window.

Windows are laid at the pitch of the cell that covers most of the layout. Those of an array then
hold the same shapes on the same pattern of nets, and only one of each kind is worked out.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from statistics import median_low

import numpy as np

from photosite.pdk.devices import NWELL_DIODE
from photosite.pdk.parasitics import WIRES
from photosite.verify.connectivity import DIFFUSIONS
from photosite.verify.field import HALO, LAYERS, NOTHING, Terms, Window
from photosite.verify.parts import PHOTODIODE
from photosite.verify.rectangles import Rectangles, joined, placed, rectangles_of, spans
from photosite.verify.traced import Ints, Traced

WINDOW = 20_000
"""Nanometres: the least side of a window. Smaller ones would be mostly halo."""
LARGEST_PITCH = 100_000


def layers_of(layout: Traced) -> dict[str, Rectangles]:
    """The rectangles of each of `field.LAYERS`, owned by islands."""

    def bodies(conductor: str, model: str, at: int = 1) -> Iterator[Rectangles]:
        for copies in layout.devices:
            if model in copies.drawn.model and copies.drawn.terminals[at].conductor == conductor:
                shape = copies.drawn.terminals[at].shape
                yield placed([shape], copies.transforms, copies.islands[:, at : at + 1])

    return {
        "well": rectangles_of(layout, "nwell", "pwell"),
        "diff": rectangles_of(layout, *DIFFUSIONS),
        **{name: rectangles_of(layout, name) for name in (*WIRES, "capm", "cap2m", "dnwell")},
        "gate": joined([*bodies("poly", "fet_"), *bodies("poly", "cap_var", 0)]),
        "photodiode": joined([*bodies("nwell", NWELL_DIODE), *bodies("dnwell", PHOTODIODE)]),
    }


def window_size(layout: Traced) -> tuple[int, int]:
    """Width and height: whole multiples of the pitch of the main array, if there is one."""
    cells = layout.connectivity.nets.internal_layout()
    repeated = [cell for cell in layout.placements if len(cell.transforms) > 1]
    if not repeated:
        return WINDOW, WINDOW
    main = max(
        repeated,
        key=lambda cell: len(cell.transforms) * cells.cell(cell.circuit.cell_index).bbox().area(),
    )
    # Where every other cell is mirrored, the pattern repeats with those that stand alike.
    turns = main.transforms[:, :2, :2].round(6)
    origins = main.transforms[(turns == turns[0]).all(axis=(1, 2)), :2, 2]

    def side(positions: Ints) -> int:
        steps: list[int] = np.diff(np.unique(positions)).tolist()
        pitch = median_low(steps) if steps else WINDOW
        return pitch * math.ceil(WINDOW / pitch) if pitch <= LARGEST_PITCH else WINDOW

    x, y = np.rint(origins).astype(np.int64).T
    return side(x), side(y)


def _summed(terms: Iterable[Terms]) -> Terms:
    """One term for each pair of different owners, the lower one first."""
    none = (np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))
    one, other, value = map(np.concatenate, zip(none, *terms, strict=True))
    low, high = np.minimum(one, other), np.maximum(one, other)
    keep = (low != high) & (low != NOTHING) & (value != 0)
    pairs, pair = np.unique(low[keep] << 32 | high[keep], return_inverse=True)
    return pairs >> 32, pairs & 0xFFFFFFFF, np.bincount(pair, value[keep]).astype(np.float64)


def _windows(
    layers: Ints, shapes: Rectangles, width: int, height: int
) -> Iterator[tuple[Ints, Ints, Ints]]:
    """The layers, boxes and owners of each window, in an order that only its shapes decide."""
    boxes = shapes.boxes - np.tile(shapes.boxes[:, :2].min(axis=0), 2)
    in_row, rows = spans(boxes[:, 1] // height, (boxes[:, 3] - 1) // height + 1)
    order = np.argsort(rows, kind="stable")
    for band in np.split(order, np.flatnonzero(np.diff(rows[order])) + 1):
        members = in_row[band]
        first, last = (boxes[members, 0] - HALO) // width, (boxes[members, 2] + HALO - 1) // width
        which, columns = spans(first, last + 1)
        members = members[which]
        local = boxes[members] - rows[band[0]] * np.array([0, height, 0, height])
        local[:, ::2] -= columns[:, None] * width
        local = np.clip(local, [-HALO, 0] * 2, [width + HALO, height] * 2)
        corners = (local[:, :2] + HALO) << 20 | (local[:, 2:] + HALO)
        ranked = np.lexsort((corners[:, 0], corners[:, 1] << 4 | layers[members], columns))
        for window in np.split(ranked, np.flatnonzero(np.diff(columns[ranked])) + 1):
            yield layers[members[window]], local[window], shapes.owners[members[window]]


def _sideways(
    layers: Ints, shapes: Rectangles, size: tuple[int, int], substrate: int, *, with_areas: bool
) -> Iterator[Terms]:
    known: dict[bytes, Terms] = {}
    for window_layers, boxes, owners in _windows(layers, shapes, *size):
        # Owners are numbered as they first appear, after the substrate.
        distinct, first, which = np.unique(np.r_[substrate, owners], True, True)
        by_appearance = np.argsort(first)
        local = np.argsort(by_appearance)[which[1:]]
        key = np.column_stack([window_layers, boxes, local]).astype(np.int32).tobytes()
        if key not in known:
            window = Window(window_layers, boxes, local, size[0])
            known[key] = _summed(window.terms(with_areas=with_areas))
        one, other, value = known[key]
        yield distinct[by_appearance][one], distinct[by_appearance][other], value


def capacitances(shapes: Mapping[str, Rectangles], substrate: int, size: tuple[int, int]) -> Terms:
    """Pairs of owners, and the farads between each pair."""
    every = joined(shapes[layer] for layer in LAYERS)
    layers = np.repeat(np.arange(len(LAYERS)), [len(shapes[layer].owners) for layer in LAYERS])
    terms: list[Terms] = []
    if len(layers):
        terms += _sideways(layers, every, size, substrate, with_areas=True)
        turned = Rectangles(every.boxes[:, [1, 0, 3, 2]], every.owners)
        terms += _sideways(layers, turned, (size[1], size[0]), substrate, with_areas=False)
    one, other, attofarads = _summed(terms)
    return one, other, attofarads * 1e-18
