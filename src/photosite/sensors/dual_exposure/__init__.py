"""The dual-exposure sensor's schedule, model and benches."""

from photosite.limits import Limit
from photosite.sensors import agreement
from photosite.sensors.dual_exposure import benches, contrast, datasheet
from photosite.sensors.dual_exposure.camera import capture

__all__ = ["BENCHES", "LIMITS", "capture"]

BENCHES = (*benches.BENCHES, *datasheet.BENCHES, contrast.BENCH)
LIMITS = {
    "frame_rate": Limit(min=1000),
    "range_gain_10": Limit(min=20),
    "range_gain_100": Limit(min=40),
    "flags_unlike_model": Limit(max=0),
    **agreement.LIMITS,
}
