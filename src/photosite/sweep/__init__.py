"""Sweeps over corners, supply, temperature, parameters and Monte Carlo samples."""

from photosite.sweep.run import redraw, sweep

__all__ = ["redraw", "sweep"]
