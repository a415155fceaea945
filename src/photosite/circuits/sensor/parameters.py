"""The parameters that all sensors have."""

from typing import Annotated, Self

from photosite.circuits.parameters import Parameters
from photosite.circuits.pixel import LONGEST_VISIBLE
from photosite.schema import Range

SUPPLY = 3.3
LOGIC_LEVEL = 1.8
Count = Annotated[int, Range(2, 1024, step=1)]
Illuminance = Annotated[float, Range(0, 1e6, "lux")]
ControlSupply = Annotated[float, Range(3.3, 5, "V")]


class SensorParameters(Parameters):
    """The base of a sensor's parameters. Each kind declares the first four again, with defaults."""

    rows: int
    cols: int
    illuminance: float
    control_supply: float
    wavelength: Annotated[float, Range(0.4, LONGEST_VISIBLE, "um")] = 0.555
    """Wavelength of the light."""
    noise: bool = True
    """Whether captures have temporal noise and mismatch."""
    frames: Annotated[int, Range(0, 10_000, step=1)] = 0
    """Frames to capture; 0 for as many as the scene has."""

    def specimen(self) -> Self:
        """The same design with an array that is small enough to run whole in ngspice."""
        return self.model_copy(update={"rows": min(self.rows, 8), "cols": min(self.cols, 8)})
