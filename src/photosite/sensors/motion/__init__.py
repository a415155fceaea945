"""The motion-adaptive sensor's schedule, model, receiver and benches."""

from photosite.sensors.motion.benches import BENCHES, LIMITS
from photosite.sensors.motion.camera import capture

__all__ = ["BENCHES", "LIMITS", "capture"]
