"""What people run: presets, file readers, the planning pipeline, the studies and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.estimating.community import estimate_campus, estimate_community
    from scenarios.estimating.schools import estimate_incidence, estimate_r0
    from scenarios.files.curves import read_curves
    from scenarios.files.scenario import load_scenario
    from scenarios.files.schools import read_schools
    from scenarios.files.tables.table import Reading
    from scenarios.messages import InputError, Note
    from scenarios.planning.pipeline import demo, plan
    from scenarios.simulating import compare, measure_r0, simulate
    from scenarios.studies import reproduce
    from scenarios.tracing import read_trace, trace

__all__ = [
    "InputError",
    "Note",
    "Reading",
    "compare",
    "demo",
    "estimate_campus",
    "estimate_community",
    "estimate_incidence",
    "estimate_r0",
    "load_scenario",
    "measure_r0",
    "plan",
    "read_curves",
    "read_schools",
    "read_trace",
    "reproduce",
    "simulate",
    "trace",
]

# Each name is imported on first use, so that `homeroom --help` need not wait for pandas and Pyomo.
_MODULES = {
    "estimating.community": ("estimate_campus", "estimate_community"),
    "estimating.schools": ("estimate_incidence", "estimate_r0"),
    "files.curves": ("read_curves",),
    "files.scenario": ("load_scenario",),
    "files.schools": ("read_schools",),
    "files.tables.table": ("Reading",),
    "messages": ("InputError", "Note"),
    "planning.pipeline": ("demo", "plan"),
    "simulating": ("compare", "measure_r0", "simulate"),
    "studies": ("reproduce",),
    "tracing": ("read_trace", "trace"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
