"""The region-of-interest sensor's schedule, model, host software and benches."""

from photosite.sensors.roi.benches import BENCHES, LIMITS
from photosite.sensors.roi.captures import capture

__all__ = ["BENCHES", "LIMITS", "capture"]
