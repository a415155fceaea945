"""The built-in sensors."""

from functools import partial
from typing import Any

from photosite.catalog.kind import Kind
from photosite.circuits import (
    dual_exposure_sensor,
    integrating_adc_sensor,
    motion_sensor,
    multires_sensor,
    roi_sensor,
    shape_sensor,
)
from photosite.layouts import dual_exposure_sensor as dual_layout
from photosite.layouts import integrating_adc_sensor as integrating_layout
from photosite.layouts import motion_sensor as motion_layout
from photosite.layouts import multires_sensor as multires_layout
from photosite.layouts import pixel as pixel_layout
from photosite.layouts import roi_sensor as roi_layout
from photosite.layouts import shape_sensor as shape_layout
from photosite.limits import Limit
from photosite.sensors import (
    agreement,
    dual_exposure,
    fill,
    integrating,
    motion,
    multires,
    roi,
    shape,
)


def _sensor(**fields: Any) -> Kind[Any]:
    """A sensor of the standard pixel, unless `fields` give another `tile` and `geometry`."""
    shared: dict[str, Any] = {
        "geometry": lambda p: pixel_layout.geometry(p.pixel()),
        "geometry_units": {"fill_factor": ""},
        "is_one_tile": False,
        "specimen": lambda p: p.specimen(),
        "tile": lambda p: pixel_layout.component(p.pixel()),
    }
    return Kind(**shared | fields)


SENSORS = (
    _sensor(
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
        sensitive_nets=lambda _: ("pixel_0_0_pd", "out_c1", "row_c1", "reset_c1", "signal_c1"),
        pins=lambda p: multires_sensor.plan(p).pins,
        capture=multires.capture,
    ),
    _sensor(
        name="roi_sensor",
        parameters=roi_sensor.RoiSensorParameters,
        circuit=roi_sensor.roi_sensor,
        layout=roi_layout.component,
        benches=roi.BENCHES,
        limits=roi.LIMITS,
        fits=roi_layout.fits,
        geometry=partial(fill.geometry, roi_sensor.plan),
        geometry_units=fill.UNITS,
        sensitive_nets=lambda _: ("pixel_0_0_pd", "pixel_0_0_reset_gate", "out_c1", "video"),
        pins=lambda p: roi_sensor.plan(p).pins,
        capture=roi.capture,
    ),
    _sensor(
        name="dual_exposure_sensor",
        parameters=dual_exposure_sensor.DualExposureSensorParameters,
        circuit=dual_exposure_sensor.dual_exposure_sensor,
        layout=dual_layout.component,
        benches=dual_exposure.BENCHES,
        limits=dual_exposure.LIMITS,
        fits=dual_layout.fits,
        sensitive_nets=lambda _: ("pixel_1_1_pd", "pixel_1_1_fd", "amplifiers_0_sum_1", "held_c1"),
        pins=lambda p: dual_exposure_sensor.plan(p).pins,
        capture=dual_exposure.capture,
    ),
    _sensor(
        name="integrating_adc_sensor",
        parameters=integrating_adc_sensor.IntegratingAdcSensorParameters,
        circuit=integrating_adc_sensor.integrating_adc_sensor,
        layout=integrating_layout.component,
        benches=integrating.BENCHES,
        limits=integrating.LIMITS,
        fits=integrating_layout.fits,
        geometry=partial(fill.geometry, integrating_adc_sensor.plan),
        geometry_units=fill.UNITS,
        sensitive_nets=lambda _: ("pixel_0_0_fd", "dac_c0", "comparator_0_held"),
        pins=lambda p: integrating_adc_sensor.plan(p).pins,
        capture=integrating.capture,
    ),
    _sensor(
        name="motion_sensor",
        parameters=motion_sensor.MotionSensorParameters,
        circuit=motion_sensor.motion_sensor,
        layout=motion_layout.component,
        benches=motion.BENCHES,
        limits=motion.LIMITS,
        fits=motion_layout.fits,
        geometry=partial(fill.geometry, motion_sensor.plan),
        geometry_units=fill.UNITS,
        sensitive_nets=lambda _: ("pixel_0_0_pd", "memory_0_0_cst", "memory_0_0_cm", "probe_c1"),
        pins=lambda p: motion_sensor.plan(p).pins,
        capture=motion.capture,
    ),
    _sensor(
        name="shape_sensor",
        parameters=shape_sensor.ShapeSensorParameters,
        circuit=shape_sensor.shape_sensor,
        layout=shape_layout.component,
        benches=shape.BENCHES,
        limits=shape.LIMITS,
        fits=shape_layout.fits,
        geometry=shape_layout.geometry,
        sensitive_nets=lambda _: ("pixel_1_1_gate", "pixel_1_1_fd", "pixel_1_1_pd"),
        pins=lambda p: shape_sensor.plan(p).pins,
        capture=shape.capture,
        tile=None,
    ),
)
