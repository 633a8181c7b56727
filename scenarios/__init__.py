"""What people run.

To read and copy: `presets`, `districts`, `questions` and `studies`.
Behind them: `cli`, `api`, `io` and `workflows`, with every option declared in `options`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scenarios.hidden_packages import SIBLINGS, require_unhidden

if TYPE_CHECKING:
    from des.description import MeasuredR0
    from scenarios.api.calibrate import Calibration, calibrate
    from scenarios.api.compare import SideBySide, compare
    from scenarios.api.estimate import estimate_campus, estimate_community, estimate_incidence, estimate_r0
    from scenarios.api.init import init
    from scenarios.api.plan import Plan, demo, plan
    from scenarios.api.question import Question, ask
    from scenarios.api.rehearse import Rehearsal, rehearse
    from scenarios.api.simulate import Runs, measure_r0, simulate
    from scenarios.api.sweep import Best, Sweep, sweep
    from scenarios.api.trace import read_trace, trace
    from scenarios.api.update import Update, update
    from scenarios.io.curves import read_curves
    from scenarios.io.scenario import load_scenario
    from scenarios.io.schools import read_schools
    from scenarios.messages import InputError, Note
    from scenarios.options import Reading
    from scenarios.studies import Reproduction, reproduce

__all__ = [
    "Best",
    "Calibration",
    "InputError",
    "MeasuredR0",
    "Note",
    "Plan",
    "Question",
    "Reading",
    "Rehearsal",
    "Reproduction",
    "Runs",
    "SideBySide",
    "Sweep",
    "Update",
    "ask",
    "calibrate",
    "compare",
    "demo",
    "estimate_campus",
    "estimate_community",
    "estimate_incidence",
    "estimate_r0",
    "init",
    "load_scenario",
    "measure_r0",
    "plan",
    "read_curves",
    "read_schools",
    "read_trace",
    "rehearse",
    "reproduce",
    "simulate",
    "sweep",
    "trace",
    "update",
]

# Each name is imported on first use, so that `homeroom --help` need not wait for pandas and Pyomo.
_MODULES = {
    "api.calibrate": ("Calibration", "calibrate"),
    "api.compare": ("SideBySide", "compare"),
    "api.estimate": ("estimate_campus", "estimate_community", "estimate_incidence", "estimate_r0"),
    "api.init": ("init",),
    "api.plan": ("Plan", "demo", "plan"),
    "api.question": ("Question", "ask"),
    "api.rehearse": ("Rehearsal", "rehearse"),
    "api.simulate": ("MeasuredR0", "Runs", "measure_r0", "simulate"),
    "api.sweep": ("Best", "Sweep", "sweep"),
    "api.trace": ("read_trace", "trace"),
    "api.update": ("Update", "update"),
    "io.curves": ("read_curves",),
    "io.scenario": ("load_scenario",),
    "io.schools": ("read_schools",),
    "options": ("Reading",),
    "messages": ("InputError", "Note"),
    "studies": ("Reproduction", "reproduce"),
}
# A file that hides a package is no fault in a program that does not need the package.
_NEEDS_ONLY = {
    **dict.fromkeys(("InputError", "Note"), ()),
    **dict.fromkeys(("Reading", "load_scenario"), ("des",)),
    **dict.fromkeys(("read_curves", "read_schools"), ("des", "optimization")),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            require_unhidden(_NEEDS_ONLY.get(name, SIBLINGS))
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
