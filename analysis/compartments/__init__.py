"""Fast deterministic models: the cost of screening, and a campus with bulk testing and tracing."""

from analysis.compartments.costs import FULL_COST, PAPER_TESTS, like_the_papers
from analysis.compartments.screening import Strategies, run_screening
