"""What people run.

To read and copy: `presets`, `districts`, `questions` and `studies`.
Behind them: `machinery`, and the command line in `cli`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from scenarios.machinery.hidden_packages import SIBLINGS, require_unhidden

if TYPE_CHECKING:
    from des.preview import MeasuredR0
    from scenarios.machinery.calibration.calibrate import Calibration, calibrate
    from scenarios.machinery.district_data.community import estimate_campus, estimate_community
    from scenarios.machinery.district_data.schools import estimate_incidence, estimate_r0
    from scenarios.machinery.files.curves import read_curves
    from scenarios.machinery.files.scenario import load_scenario
    from scenarios.machinery.files.schools import read_schools
    from scenarios.machinery.files.tables.advice import Reading
    from scenarios.machinery.messages import InputError, Note
    from scenarios.machinery.one_school.compare import SideBySide, compare
    from scenarios.machinery.one_school.question import Question, ask
    from scenarios.machinery.one_school.simulate import Runs, measure_r0, simulate
    from scenarios.machinery.one_school.trace import read_trace, trace
    from scenarios.machinery.planning.district_file import init
    from scenarios.machinery.planning.pipeline import demo, plan
    from scenarios.machinery.planning.result import Plan
    from scenarios.machinery.weekly.rehearsal import Rehearsal, rehearse
    from scenarios.machinery.weekly.update import Update, update
    from scenarios.studies import Reproduction, reproduce

__all__ = [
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
    "trace",
    "update",
]

# Each name is imported on first use, so that `homeroom --help` need not wait for pandas and Pyomo.
_MODULES = {
    "machinery.calibration.calibrate": ("Calibration", "calibrate"),
    "machinery.district_data.community": ("estimate_campus", "estimate_community"),
    "machinery.district_data.schools": ("estimate_incidence", "estimate_r0"),
    "machinery.files.curves": ("read_curves",),
    "machinery.files.scenario": ("load_scenario",),
    "machinery.files.schools": ("read_schools",),
    "machinery.files.tables.advice": ("Reading",),
    "machinery.messages": ("InputError", "Note"),
    "machinery.one_school.compare": ("SideBySide", "compare"),
    "machinery.one_school.question": ("Question", "ask"),
    "machinery.one_school.simulate": ("MeasuredR0", "Runs", "measure_r0", "simulate"),
    "machinery.one_school.trace": ("read_trace", "trace"),
    "machinery.planning.district_file": ("init",),
    "machinery.planning.pipeline": ("demo", "plan"),
    "machinery.planning.result": ("Plan",),
    "machinery.weekly.rehearsal": ("Rehearsal", "rehearse"),
    "machinery.weekly.update": ("Update", "update"),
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
