"""One school through time on SimPy, and many replicates of it."""

from des.policies.own.school import School
from des.policies.own.slots import GroupInSlot
from des.policies.own.testing import ReturnedResult
from des.settings.errors import ScenarioError
from des.settings.scenario import Scenario
from des.settings.testing import Sampling
from des.simulation import Simulation
from des.utilities.hidden_packages import warn_if_scenarios_is_hidden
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

warn_if_scenarios_is_hidden()
