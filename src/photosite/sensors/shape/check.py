"""The small array, whole in ngspice from light to `video`, through three frames in a row."""

import re
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import constants

from photosite.circuits.shape_pixel import LINES
from photosite.circuits.shape_sensor import Rule
from photosite.sensors.rig import POWER_UP, Element, light, pixel_net, thinned
from photosite.sensors.schedule import Schedule
from photosite.sensors.shape.model import Model
from photosite.sensors.shape.readout import Readout
from photosite.sensors.shape.rules import Array, Flags, history, ideal_thresholds
from photosite.sensors.shape.testbed import Testbed, feed, inner, resolved_slopes
from photosite.sims.benches.stimulus import sample
from photosite.sims.deck import Waveforms
from photosite.sims.lazy import cached_property

BRIGHTEST = 1.1
"""The grey scene reaches past full well."""
HELD = 0.4
"""It waits this share of the full array's readout before it is read."""
CLOSEST = 0.02
"""Some pixels of the other scenes are this share above or below the binarizer's threshold."""
PROGRAMS: dict[str, tuple[tuple[Rule, ...], str]] = {
    "Expand, edge and shrink": (("expand", "expand", "edge", "shrink"), "##.. #.## ###. .#.#"),
    "Barycenter": (("shrink", "restore") * 3, "#### #### #### .###"),
}
"""The pulses, and the bright pixels of the scene, row by row. Only the last frame is read."""
FLOATING = re.compile(r"pixel_.*_(pd|fd|gate)")
WEAK, FAINT = 0.5e-15, 0.01e-15
"""Farads. Couplings below the first go to ground, and on FLOATING nets those below the second."""
WATCHED = (inner("gate"), inner("fd"), feed(), "video")


class Steps(NamedTuple):
    """A frame's states, by pulse, row and column."""

    name: str
    rules: tuple[Rule, ...]
    simulated: Flags
    modelled: Flags
    ideal: Flags


def _sparse(elements: list[Element]) -> list[Element]:
    firm = thinned(elements, re.compile(""), FAINT)
    renamed = (each._replace(name=each.name.replace("cweak", "cfaint")) for each in firm)
    return thinned(renamed, FLOATING, WEAK)


def _mask(picture: str, shape: tuple[int, int]) -> Flags:
    whole = np.array([[mark == "#" for mark in row] for row in picture.split()])
    return whole[: shape[0], : shape[1]]


@dataclass(frozen=True)
class ArrayRun:
    bed: Testbed
    model: Model
    schedule: Schedule
    waves: Waveforms
    electrons: Array
    """By frame, row and column."""

    @classmethod
    def of(cls, bed: Testbed, model: Model) -> Self:
        """The row, column and output lines have the capacitance of the full size."""
        p, rng, schedule = bed.p, np.random.default_rng(1), Schedule()
        shape, readout = (p.rows, p.cols), Readout(p)
        # The scales come from the circuit, so they are rounded to let the cache find this deck.
        well, threshold = (float(f"{each:.3g}") for each in (model.full_well, model.threshold))
        scenes = [well * rng.uniform(0, BRIGHTEST, shape)]
        schedule.wait(POWER_UP + bed.bias_time)
        readout.expose(schedule, None)
        schedule.wait(Readout(bed.setup.parameters).read_time * HELD)
        readout.read(schedule)
        for rules, picture in PROGRAMS.values():
            away = rng.choice([CLOSEST, 0.3, 0.9], shape)
            scenes.append(threshold * (1 + np.where(_mask(picture, shape), away, -away)))
            schedule.wait(p.row_time)
            readout.expose(schedule, rules)
        readout.read(schedule)
        lines = [*bed.output_loads, *resolved_slopes(range(p.rows))]
        for line in ("reset", "select", "transfer", *LINES):
            lines += bed.row_loads(line, range(p.rows))
        amperes, starts = (
            np.array(scenes) * constants.e / p.integration_time,
            schedule.times("frame"),
        )
        for row, column in np.ndindex(shape):
            changes = zip(starts, amperes[:, row, column], strict=True)
            lines += light(pixel_net(row, column), list(changes))
        nets = dict.fromkeys([*WATCHED, *(feed(*place) for place in np.ndindex(shape))])
        save = [*(f"v({net})" for net in nets), *(f"i(v{pin})" for pin in bed.rig.nominal)]
        deck = bed.rig.array_deck(
            "array", schedule, lines, save, elements=_sparse(bed.rig.elements)
        )
        return cls(bed, model, schedule, bed.setup.run(deck), np.array(scenes))

    @property
    def _output_times(self) -> Array:
        """Of the two frames that are read."""
        return self.schedule.times("output").reshape(2, *self.electrons.shape[1:])

    @property
    def displayed(self) -> tuple[Array, Array]:
        """The grey frame from ngspice, and from the model."""
        times = self._output_times[0]
        simulated = self.model.dark_level - sample(self.waves, "v(video)", times)
        waits = times - self.schedule.times("exposed")[0]
        return simulated, self.model.display(self.electrons[0], waits)

    @property
    def error(self) -> float:
        """The largest of the grey frame, as a share of full scale."""
        return float(np.abs(np.subtract(*self.displayed)).max() / self.model.swing)

    @cached_property
    def steps(self) -> list[Steps]:
        p, half = self.bed.p, self.bed.rig.level("vdd") / 2
        times, found = self.schedule.times("state"), []
        places = np.ndindex(p.rows, p.cols)
        feeds = np.array([sample(self.waves, f"v({feed(*place)})", times) for place in places])
        states = feeds.T.reshape(-1, p.rows, p.cols) < half
        for (name, (rules, picture)), scene in zip(
            PROGRAMS.items(), self.electrons[1:], strict=True
        ):
            own, states = np.split(states, [len(rules) + 1])
            ideal = history(_mask(picture, scene.shape), rules, ideal_thresholds(p))
            found.append(Steps(name, rules, own, self.model.process(scene, rules), ideal))
        return found

    @property
    def read_bright(self) -> Flags:
        """The last frame as a host sees it, who compares `video` with half its dark level."""
        return sample(self.waves, "v(video)", self._output_times[1]) < self.model.dark_level / 2
