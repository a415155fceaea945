"""The multiresolution sensor's schedule, model and benches."""

from photosite.sensors.multires import benches, datasheet, pyramid
from photosite.sensors.multires.camera import capture

__all__ = ["BENCHES", "capture"]

BENCHES = (
    benches.RESPONSE,
    benches.SCHEDULE,
    benches.ARRAY,
    datasheet.BENCH,
    benches.DARK,
    *pyramid.BENCHES,
)
