"""What makes one kind of circuit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic

from photosite.circuits.netlist import Circuit
from photosite.circuits.sensor.plan import Role
from photosite.limits import Limit
from photosite.results import Metric
from photosite.schema import unit_and_limits
from photosite.sensors.captured import Captured
from photosite.sensors.scenes import Scene
from photosite.sims.bench import Bench, ParametersT, Setup

if TYPE_CHECKING:
    from gdsfactory import Component

OUTLINE_METRICS = {"layout_width": "um", "layout_height": "um", "layout_area": "um^2"}


@dataclass(frozen=True, kw_only=True)
class Kind(Generic[ParametersT]):
    """Everything that makes one kind of circuit."""

    name: str
    parameters: type[ParametersT]
    circuit: Callable[[ParametersT], Circuit]
    layout: Callable[[ParametersT], "Component"]
    """Draws the circuit, with a label on each port, in a cell that is one pitch wide."""
    benches: tuple[Bench[ParametersT], ...] = ()
    limits: Mapping[str, Limit] = field(default_factory=dict)
    """What the default parameters must meet at nominal conditions."""
    fits: Callable[[ParametersT], bool] = lambda _: True
    """Whether the layout fits the pitch. It must be quick: every command asks."""
    geometry: Callable[[ParametersT], Mapping[str, Metric]] = lambda _: {}
    """Figures that are measured on the layout, besides its outline."""
    geometry_units: Mapping[str, str] = field(default_factory=dict)
    """The unit of each of those."""
    is_one_tile: bool = True
    """Whether the layout is just the cell that an array repeats, and so has `surroundings`."""
    sensitive_nets: Callable[[ParametersT], tuple[str, ...]] = lambda _: ()
    """The nets whose parasitics the report lists."""
    tiles_vertically: bool = False
    specimen: Callable[[ParametersT], ParametersT] | None = None
    """For a sensor: the same design with a small array, which is simulated and extracted."""
    tile: Callable[[ParametersT], "Component"] | None = None
    """For a sensor: one pixel with labelled pins, which gives `Setup.surroundings`."""
    pins: Callable[[ParametersT], Mapping[str, Role]] | None = None
    """For a macro: what each port is, for its LEF abstract and its Verilog black box."""
    capture: Callable[[Setup[ParametersT], Scene], Captured] | None = None
    """For a sensor: takes a scene through the full-size array."""

    @property
    def summary(self) -> str:
        """The first line of the parameter class's docstring."""
        return (self.parameters.__doc__ or "").strip().partition("\n")[0]

    def describe(self) -> dict[str, Any]:
        """The summary, the parameters and each bench's metrics, as plain data."""
        parameters = {}
        for name, info in self.parameters.model_fields.items():
            unit, allowed = unit_and_limits(info)
            default = None if info.is_required() else info.default
            parameters[name] = {
                "default": list(default) if isinstance(default, tuple) else default,
                "unit": unit,
                "allowed": allowed,
                "meaning": " ".join((info.description or "").split()),
            }
        benches = {bench.name: dict(bench.metrics) for bench in self.benches}
        return {"summary": self.summary, "parameters": parameters, "benches": benches}

    def metric_units(self) -> dict[str, str]:
        """The unit of every metric that a run can report."""
        units = {name: unit for bench in self.benches for name, unit in bench.metrics.items()}
        return units | dict(self.geometry_units) | OUTLINE_METRICS
