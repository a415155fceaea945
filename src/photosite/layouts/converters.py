"""The floor of column ADCs."""

from photosite.circuits.sar_adc import SarAdcParameters
from photosite.layouts.drawing import Cell


def draw(p: SarAdcParameters, cols: int, every: int = 1) -> Cell:
    """The cell of `converter_floor`: `level_K` at the top and `read_K` at the bottom."""
    raise NotImplementedError
