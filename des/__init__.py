"""One school through time on SimPy, and many replicates of it."""

import warnings
from importlib.util import find_spec
from pathlib import Path

from des.description import assumptions  # noqa: F401  It tells a Scenario how to show itself.
from des.policies.custom.school import School
from des.policies.custom.slots import GroupInSlot
from des.policies.custom.testing import ReturnedResult
from des.settings.errors import ScenarioError
from des.settings.scenario import Scenario
from des.settings.testing import Sampling
from des.simulation import Simulation
from des.version import __version__

__all__ = [
    "GroupInSlot",
    "ReturnedResult",
    "Sampling",
    "Scenario",
    "ScenarioError",
    "School",
    "Simulation",
    "__version__",
]

_SCENARIOS = Path(__file__).parents[1] / "scenarios"
# If a user's `scenarios.py` hides that package, none of it runs, so only `des` can say why the next import will fail.
if (_found := find_spec("scenarios")) and _found.origin and Path(_found.origin).parent != _SCENARIOS:
    warnings.warn(f"{_found.origin} hides Homeroom's package scenarios. Rename it.", stacklevel=1)
