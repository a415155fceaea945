"""The flow from a design to its files and results."""

from photosite.flow.simulation import bench_setup

__all__ = ["bench_setup"]
