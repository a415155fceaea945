"""The motion-adaptive sensor's parameters."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from photosite.circuits.parameters import drawn
from photosite.circuits.pixel import PixelParameters
from photosite.circuits.sensor.parameters import Count, Illuminance, SensorParameters
from photosite.schema import Range

RESET_HEADROOM = 2.5
"""Volts. Two thresholds with their body effect: the reset transistor's and its switch's."""

Scan = Literal["skipping", "normal"]


class MotionSensorParameters(SensorParameters):
    """Image sensor whose pixels each integrate until they move or saturate."""

    pitch: Annotated[float, drawn(1, 25)] = 20.0
    """Pixel pitch in X and Y."""
    rows: Count = 32
    """Rows of pixels."""
    cols: Count = 32
    """Columns of pixels."""
    diode: Literal["nwell", "diffusion"] = "nwell"
    """The photodiode. A diffusion holds more charge; an n-well gives more volts for it."""
    transistor_width: Annotated[float, drawn(0.42, 3)] = 1.5
    """Width of the pixel's transistors."""
    memory_capacitance: Annotated[float, Range(50e-15, 500e-15, "F")] = 250e-15
    """Each of a pixel's two memories, and each of a column's two output holds."""
    memory_follower_width: Annotated[float, drawn(1, 5)] = 3.0
    """Width of a memory's native source follower."""
    supply: Annotated[float, Range(2, 2.5, "V")] = 2.3
    """`vdd`, of the followers and of the pixels, which are reset to it."""
    control_supply: Annotated[float, Range(4.5, 5, "V")] = 5.0
    """`vddh`, of the logic and the amplifiers: 2.5 V or more above `supply`, for a full reset."""
    load_current: Annotated[float, Range(1e-6, 10e-6, "A")] = 2.5e-6
    """Current into `bias`. Each follower in a column draws three times as much."""
    output_capacitance: Annotated[float, Range(0, 20e-12, "F")] = 2e-12
    """What is attached to each output."""
    motion_level: Annotated[float, Range(0.1, 1.5, "V")] = 0.25
    """`vmotion`, which sets th_m. A tenth of it is compared with I_t - I_Cm."""
    saturation_level: Annotated[float, Range(0.2, 1.1, "V")] = 0.55
    """`vsaturation`, which sets th_s. A lower one lets a pixel fill further."""
    processing_time: Annotated[float, Range(1.5e-6, 100e-6, "s")] = 2e-6
    """To read, judge, reset and store one row."""
    pixel_time: Annotated[float, Range(0.2e-6, 100e-6, "s")] = 0.4e-6
    """For each pixel at the outputs."""
    frame_rate: Annotated[float, Range(10, 100e3, "Hz")] = 1600.0
    """How often each pixel is judged. A readout that takes longer lowers it."""
    scan: Scan = "skipping"
    """The shift register that reads the values: of the flagged pixels alone, or of all."""
    adaptive: bool = True
    """Whether motion and saturation flag pixels. If not, all have the longest integration."""
    longest_integration: Annotated[int, Range(1, 1024, step=1)] = 64
    """Frames after which `force` flags every pixel, so that dark ones are read too."""
    illuminance: Illuminance = 300.0
    """Light on the sensor where the scene is white."""
    frames: Annotated[int, Range(0, 10_000, step=1)] = 0
    """Frames to capture; 0 for as many as the scene has, or `longest_integration` of a still."""

    @model_validator(mode="after")
    def _can_reset(self) -> Self:
        if self.supply > (highest := round(self.control_supply - RESET_HEADROOM, 6)):
            raise ValueError(
                f"supply: a flag at {self.control_supply:g} V cannot reset its pixel to "
                f"{self.supply:g} V. Allowed: up to {highest:g} V, or a higher control_supply"
            )
        return self

    def specimen(self) -> Self:
        return self.model_copy(update={"rows": 2, "cols": min(self.cols, 3)})

    def pixel(self) -> PixelParameters:
        return PixelParameters(
            pitch=self.pitch,
            topology="3t_gated_reset",
            diode=self.diode,
            follower="low_threshold",
            transistor_width=self.transistor_width,
        )
