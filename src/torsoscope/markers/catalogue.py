"""Finds the markers: any module of the subpackages that declares `MARKERS` takes part."""

import functools
import importlib
import pkgutil
from types import ModuleType

from msgspec.structs import replace

from torsoscope.core.marker import Marker

ECG12_PREFIX = "ecg12_"


@functools.cache
def families(group: str) -> tuple[ModuleType, ...]:
    """The marker modules of `vf`, `twave` or `invasive`, by name."""
    package = importlib.import_module(f"{__package__}.{group}")
    modules = (
        importlib.import_module(f"{package.__name__}.{found.name}")
        for found in pkgutil.iter_modules(package.__path__)
    )
    return tuple(module for module in modules if hasattr(module, "MARKERS"))


def declared(group: str) -> tuple[Marker, ...]:
    """A group's markers, the featured ones first."""
    markers = (marker for module in families(group) for marker in module.MARKERS)
    return tuple(sorted(markers, key=lambda marker: (marker.featured is None, marker.featured)))


@functools.cache
def all_markers() -> tuple[Marker, ...]:
    """Every marker column, in table order. Each VF marker has a 12-lead twin."""
    twins = (
        replace(
            m,
            column=ECG12_PREFIX + m.column,
            label=f"{m.label}, 12-lead",
            per_lead=False,
            floor_of=m.floor_of and ECG12_PREFIX + m.floor_of,
        )
        for m in declared("vf")
    )
    return (*declared("vf"), *twins, *declared("twave"), *declared("invasive"))
