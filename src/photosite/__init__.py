"""Smart CMOS image-sensor circuits on SKY130: netlist, simulation, checked GDS and datasheet.

The names here are the public API. Each is imported on first use, so that `import photosite`
is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from photosite.catalog import Kind as Kind
    from photosite.catalog import kinds as kinds
    from photosite.catalog import register as register
    from photosite.design import Design as Design
    from photosite.design import load_design as load_design
    from photosite.doctor import diagnose as diagnose
    from photosite.errors import InputError as InputError
    from photosite.errors import PhotositeError as PhotositeError
    from photosite.errors import ToolError as ToolError
    from photosite.flow.analyze import analyze as analyze
    from photosite.flow.capture import capture as capture
    from photosite.flow.foreign import extract_gds as extract_gds
    from photosite.flow.foreign import verify_gds as verify_gds
    from photosite.flow.steps import extract_design as extract_design
    from photosite.flow.steps import run as run
    from photosite.flow.steps import simulate as simulate
    from photosite.flow.steps import verify_design as verify_design
    from photosite.flow.steps import write_layout as write_layout
    from photosite.flow.steps import write_netlist as write_netlist
    from photosite.project import init_project as init_project
    from photosite.redraw import redraw_report as redraw_report
    from photosite.results import Results as Results
    from photosite.sensors.scenes import Scene as Scene

_HOMES = {
    "catalog": ("Kind", "kinds", "register"),
    "design": ("Design", "load_design"),
    "doctor": ("diagnose",),
    "errors": ("InputError", "PhotositeError", "ToolError"),
    "flow.analyze": ("analyze",),
    "flow.capture": ("capture",),
    "flow.foreign": ("extract_gds", "verify_gds"),
    "redraw": ("redraw_report",),
    "flow.steps": (
        *("extract_design", "run", "simulate"),
        *("verify_design", "write_layout", "write_netlist"),
    ),
    "project": ("init_project",),
    "results": ("Results",),
    "sensors.scenes": ("Scene",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"photosite.{module}"), name)
    raise AttributeError(f"module 'photosite' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
