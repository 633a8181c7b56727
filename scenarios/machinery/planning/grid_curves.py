"""Curves by simulating every school at every level of testing."""

from collections.abc import Sequence

from des import Scenario
from des.replicates import Workload
from optimization.curves import TESTING_LEVELS, Floats
from scenarios.machinery.planning.district import at_share
from scenarios.machinery.planning.levels import Estimates, estimates_from, shares_infected
from scenarios.machinery.run_options import RunOptions, run_with_progress


def distinct(scenarios: Sequence[Scenario]) -> tuple[list[Scenario], list[int]]:
    """Schools with the same settings share their runs: the different scenarios, and which is each school's."""
    position: dict[str, int] = {}
    owners = [position.setdefault(scenario.model_dump_json(), len(position)) for scenario in scenarios]
    first = {owner: index for index, owner in reversed(list(enumerate(owners)))}
    return [scenarios[first[owner]] for owner in range(len(position))], owners


def simulate_grid(
    scenarios: Sequence[Scenario], replicates: int, seed: int, options: RunOptions
) -> tuple[list[Estimates], list[Floats]]:
    """Estimates, and the shares infected by level and replicate.

    All schools use the plan's own seed, so any point of any curve is what `simulate` gives for those settings.
    """
    different, owners = distinct(scenarios)
    workloads = [
        Workload([at_share(scenario, share) for share in TESTING_LEVELS], seed, replicates) for scenario in different
    ]
    results = run_with_progress(workloads, "Simulating risk curves", options)
    found = [
        (estimates_from(scenario, levels), shares_infected(levels))
        for scenario, levels in zip(different, results, strict=True)
    ]
    return [found[owner][0] for owner in owners], [found[owner][1] for owner in owners]
