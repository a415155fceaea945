"""The schedule, model and benches of the sensor that converts during integration."""

from photosite.limits import Limit
from photosite.sensors import agreement
from photosite.sensors.integrating import blur, example, price, response
from photosite.sensors.integrating.camera import capture

__all__ = ["BENCHES", "LIMITS", "capture"]

BENCHES = (*response.BENCHES, example.BENCH, blur.BENCH, price.BENCH)
LIMITS = {
    "fill_factor": Limit(min=0.412),
    "example_code": Limit(min=200, max=200),
    "example_threshold_error": Limit(max=0.5),
    "codes_unlike_model": Limit(max=0),
    "blur_ratio": Limit(max=0.5),
    "memory_margin": Limit(min=1),
    **agreement.LIMITS,
}
