"""One school through time on SimPy, and many replicates of it."""

from des.settings.errors import ScenarioError
from des.settings.scenario import Scenario

__all__ = ["Scenario", "ScenarioError"]
