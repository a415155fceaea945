"""The kinds of circuit that photosite can build."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any, Generic

from photosite.circuits import (
    averaging_bank,
    comparator,
    dual_exposure_sensor,
    integrating_adc_sensor,
    motion_sensor,
    multires_sensor,
    pixel,
    roi_sensor,
    sar_adc,
    shape_sensor,
    split_dac,
)
from photosite.circuits.netlist import Circuit
from photosite.circuits.sensor.plan import Role
from photosite.errors import InputError, ToolError, unknown_name
from photosite.layouts import averaging_bank as bank_layout
from photosite.layouts import comparator as comparator_layout
from photosite.layouts import dual_exposure_sensor as dual_layout
from photosite.layouts import integrating_adc_sensor as integrating_layout
from photosite.layouts import motion_sensor as motion_layout
from photosite.layouts import multires_sensor as multires_layout
from photosite.layouts import pixel as pixel_layout
from photosite.layouts import roi_sensor as roi_layout
from photosite.layouts import sar_adc as sar_layout
from photosite.layouts import shape_sensor as shape_layout
from photosite.layouts import split_dac as dac_layout
from photosite.limits import Limit
from photosite.results import Metric
from photosite.schema import unit_and_limits
from photosite.sensors import agreement, dual_exposure, integrating, motion, multires, roi, shape
from photosite.sensors.captured import Captured
from photosite.sensors.scenes import Scene
from photosite.sims.bench import Bench, ParametersT, Setup
from photosite.sims.benches import averaging_bank as bank_benches
from photosite.sims.benches import comparator as comparator_benches
from photosite.sims.benches import lines as line_benches
from photosite.sims.benches import pixel as pixel_benches
from photosite.sims.benches import sar_adc as sar_benches
from photosite.sims.benches import split_dac as dac_benches

if TYPE_CHECKING:
    from gdsfactory import Component

ENTRY_POINTS = "photosite.kinds"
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


_BUILT_IN: tuple[Kind[Any], ...] = (
    Kind(
        name="pixel",
        parameters=pixel.PixelParameters,
        circuit=pixel.pixel,
        layout=pixel_layout.component,
        benches=(*pixel_benches.BENCHES, *line_benches.LINE_BENCHES),
        limits={"fill_factor": Limit(min=0.42), "swing": Limit(min=1)},
        fits=pixel_layout.fits,
        geometry=pixel_layout.geometry,
        geometry_units={"fill_factor": ""},
        sensitive_nets=lambda p: tuple(dict.fromkeys((p.sense_node, "pd", "out"))),
        tiles_vertically=True,
    ),
    Kind(
        name="averaging_bank",
        parameters=averaging_bank.AveragingBankParameters,
        circuit=averaging_bank.averaging_bank,
        layout=bank_layout.component,
        benches=bank_benches.BENCHES,
        limits={"mean_error": Limit(max=1e-3)},
        fits=bank_layout.fits,
        sensitive_nets=lambda _: ("row", "reset", "signal"),
    ),
    Kind(
        name="comparator",
        parameters=comparator.ComparatorParameters,
        circuit=comparator.comparator,
        layout=comparator_layout.component,
        benches=comparator_benches.BENCHES,
        limits={"delay": Limit(max=100e-9)},
        fits=comparator_layout.fits,
        sensitive_nets=lambda _: ("inp", "inn", "pre_p", "pre_n", "latch_p", "latch_n"),
    ),
    Kind(
        name="split_dac",
        parameters=split_dac.SplitDacParameters,
        circuit=split_dac.split_dac,
        layout=dac_layout.component,
        benches=dac_benches.BENCHES,
        limits={"dnl_within_segments": Limit(max=0.5)},
        fits=dac_layout.fits,
        sensitive_nets=lambda p: tuple(segment.node for segment in split_dac.segments(p)),
    ),
    Kind(
        name="sar_adc",
        parameters=sar_adc.SarAdcParameters,
        circuit=sar_adc.sar_adc,
        layout=sar_layout.component,
        benches=sar_benches.BENCHES,
        limits={
            "dnl_max": Limit(max=0.25, post_layout=Limit(max=0.5)),
            "dnl_min": Limit(min=-0.125, post_layout=Limit(min=-0.375)),
            "inl_max": Limit(post_layout=Limit(max=1)),
            "inl_min": Limit(post_layout=Limit(min=-1)),
            "enob": Limit(post_layout=Limit(min=9.63)),
            "enob_with_noise": Limit(post_layout=Limit(min=9.3)),
            "analog_current": Limit(max=1.9e-6),
            "digital_current": Limit(max=15.5e-6),
            "dnl_yield": Limit(min=0.99),
            "missing_codes": Limit(max=0),
            "model_error": Limit(max=0.1),
            "model_error_mismatch": Limit(max=0.1),
            "codes_unlike_mixed": Limit(max=0),
        },
        fits=sar_layout.fits,
        geometry=sar_layout.geometry,
        geometry_units={"column_height": "um", "column_area": "um^2"},
        is_one_tile=False,
        sensitive_nets=lambda p: ("hold", *(each.node for each in split_dac.segments(p.dac()))),
    ),
    Kind(
        name="multires_sensor",
        parameters=multires_sensor.MultiresSensorParameters,
        circuit=multires_sensor.multires_sensor,
        layout=multires_layout.component,
        benches=multires.BENCHES,
        limits={
            "fill_factor": Limit(min=0.3),
            "full_frame_rate": Limit(min=30),
            "half_frame_rate": Limit(min=119.7),
            "dynamic_range": Limit(min=75),
            **agreement.LIMITS,
        },
        fits=multires_layout.fits,
        geometry=multires_layout.geometry,
        geometry_units={"fill_factor": ""},
        is_one_tile=False,
        sensitive_nets=lambda _: ("pixel_0_0_pd", "out_c1", "row_c1", "reset_c1", "signal_c1"),
        specimen=multires_sensor.MultiresSensorParameters.specimen,
        tile=lambda p: pixel_layout.component(p.pixel()),
        pins=lambda p: multires_sensor.plan(p).pins,
        capture=multires.capture,
    ),
    Kind(
        name="roi_sensor",
        parameters=roi_sensor.RoiSensorParameters,
        circuit=roi_sensor.roi_sensor,
        layout=roi_layout.component,
        benches=roi.BENCHES,
        limits=roi.LIMITS,
        fits=roi_layout.fits,
        geometry=lambda p: pixel_layout.geometry(p.pixel()),
        geometry_units={"fill_factor": ""},
        is_one_tile=False,
        sensitive_nets=lambda _: ("pixel_0_0_pd", "pixel_0_0_reset_gate", "out_c1", "video"),
        specimen=roi_sensor.RoiSensorParameters.specimen,
        tile=lambda p: pixel_layout.component(p.pixel()),
        pins=lambda p: roi_sensor.plan(p).pins,
        capture=roi.capture,
    ),
    Kind(
        name="dual_exposure_sensor",
        parameters=dual_exposure_sensor.DualExposureSensorParameters,
        circuit=dual_exposure_sensor.dual_exposure_sensor,
        layout=dual_layout.component,
        benches=dual_exposure.BENCHES,
        limits=dual_exposure.LIMITS,
        fits=dual_layout.fits,
        geometry=lambda p: pixel_layout.geometry(p.pixel()),
        geometry_units={"fill_factor": ""},
        is_one_tile=False,
        sensitive_nets=lambda _: ("pixel_1_1_pd", "pixel_1_1_fd", "amplifiers_0_sum_1", "held_c1"),
        specimen=dual_exposure_sensor.DualExposureSensorParameters.specimen,
        tile=lambda p: pixel_layout.component(p.pixel()),
        pins=lambda p: dual_exposure_sensor.plan(p).pins,
        capture=dual_exposure.capture,
    ),
    Kind(
        name="integrating_adc_sensor",
        parameters=integrating_adc_sensor.IntegratingAdcSensorParameters,
        circuit=integrating_adc_sensor.integrating_adc_sensor,
        layout=integrating_layout.component,
        benches=integrating.BENCHES,
        limits=integrating.LIMITS,
        fits=integrating_layout.fits,
        geometry=lambda p: pixel_layout.geometry(p.pixel()),
        geometry_units={"fill_factor": ""},
        is_one_tile=False,
        sensitive_nets=lambda _: ("pixel_0_0_fd", "dac_c0", "comparator_0_held"),
        specimen=integrating_adc_sensor.IntegratingAdcSensorParameters.specimen,
        tile=lambda p: pixel_layout.component(p.pixel()),
        pins=lambda p: integrating_adc_sensor.plan(p).pins,
        capture=integrating.capture,
    ),
    Kind(
        name="motion_sensor",
        parameters=motion_sensor.MotionSensorParameters,
        circuit=motion_sensor.motion_sensor,
        layout=motion_layout.component,
        benches=motion.BENCHES,
        limits=motion.LIMITS,
        fits=motion_layout.fits,
        geometry=lambda p: pixel_layout.geometry(p.pixel()),
        geometry_units={"fill_factor": ""},
        is_one_tile=False,
        sensitive_nets=lambda _: ("pixel_0_0_pd", "memory_0_0_cst", "memory_0_0_cm", "probe_c1"),
        specimen=motion_sensor.MotionSensorParameters.specimen,
        tile=lambda p: pixel_layout.component(p.pixel()),
        pins=lambda p: motion_sensor.plan(p).pins,
        capture=motion.capture,
    ),
    Kind(
        name="shape_sensor",
        parameters=shape_sensor.ShapeSensorParameters,
        circuit=shape_sensor.shape_sensor,
        layout=shape_layout.component,
        benches=shape.BENCHES,
        limits=shape.LIMITS,
        fits=shape_layout.fits,
        geometry=shape_layout.geometry,
        geometry_units={"fill_factor": ""},
        is_one_tile=False,
        sensitive_nets=lambda _: ("pixel_1_1_gate", "pixel_1_1_fd", "pixel_1_1_pd"),
        specimen=shape_sensor.ShapeSensorParameters.specimen,
        pins=lambda p: shape_sensor.plan(p).pins,
        capture=shape.capture,
    ),
)
_kinds = {kind.name: kind for kind in _BUILT_IN}


def register(kind: Kind[Any]) -> None:
    """Add a kind of your own, for the rest of this process."""
    if not re.fullmatch(r"[a-z][a-z0-9_]*", kind.name):
        raise InputError(f"'{kind.name}' cannot name a kind. Allowed: a-z, then a-z, 0-9 and _")
    if _kinds.setdefault(kind.name, kind) is not kind:
        raise InputError(f"there is already a kind called '{kind.name}'")


@cache
def _register_installed() -> None:
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            register(entry.load())
        except (ImportError, AttributeError) as error:
            raise ToolError(f"the installed kind {entry.value} does not load: {error}") from error


def kinds() -> dict[str, Kind[Any]]:
    """All kinds by name: built in, registered, and from installed packages' entry points."""
    _register_installed()
    return dict(_kinds)


def find_kind(name: str) -> Kind[Any]:
    """The kind called `name`, or an InputError that suggests the nearest."""
    if name not in kinds():
        raise InputError(unknown_name("kind", name, kinds()))
    return kinds()[name]
