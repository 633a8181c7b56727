"""One school through time on SimPy, and many replicates of it."""

from des.school import School
from des.settings.errors import ScenarioError
from des.settings.scenario import Scenario
from des.simulation import Simulation

__all__ = ["Scenario", "ScenarioError", "School", "Simulation"]
