"""The shape sensor's schedule, model and benches."""

from photosite.sensors.shape.benches import BENCHES, LIMITS
from photosite.sensors.shape.camera import capture

__all__ = ["BENCHES", "LIMITS", "capture"]
