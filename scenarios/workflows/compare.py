"""Running scenarios on shared random numbers, with one school for R0 so that a change in contacts shows its effect."""

from collections.abc import Mapping

import pandas as pd

from analysis.findings import Caveat, Notice, R0Recalibrated, RateKept
from analysis.metrics import compare_runs, with_derived_outcomes
from des import Scenario, ScenarioError
from des.description import rate_per_contact_hour, refuse_if_impossible, school_days
from des.formatting import as_typed
from des.replicates import Workload
from des.settings import r0_school, with_r0_in
from scenarios.messages import InputError
from scenarios.options import ReplicateOptions
from scenarios.workflows.running import as_table, run_with_progress


def compare_scenarios(
    scenarios: Mapping[str, Scenario], options: ReplicateOptions
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Run the scenarios, and give a row for each, and each one's row for each replicate."""
    workload = Workload(list(scenarios.values()), options.seed, options.replicates)
    (finished,) = run_with_progress([workload], "Comparing", options)
    logs = [results.policy_log for results in finished if results.policy_log]
    custom, runs = {name: unset for log in logs for name, unset in log.columns.items()}, {}
    for (name, scenario), results in zip(scenarios.items(), finished, strict=True):
        # A count that a policy never had cause to add to is 0. With no policy, nothing was counted.
        never_set = {key: custom[key] for key in custom if scenario.policies and key not in results.columns}
        runs[name] = with_derived_outcomes(as_table(results).assign(**never_set), school_days(scenario))
    return compare_runs(runs, sorted(custom)), runs


def with_the_first_rate(scenarios: Mapping[str, Scenario]) -> tuple[dict[str, Scenario], list[Notice]]:
    """Make each scenario's own R0 hold in the first school of its layout, and say so."""
    first_name, first = next(iter(scenarios.items()))
    shared, apart = dict(scenarios), []
    leaders: dict[str, str] = {}
    followers: dict[str, list[str]] = {}
    for name, scenario in scenarios.items():
        leader = leaders.setdefault(scenario.school.layout, name)
        school, has_r0 = r0_school(scenarios[leader]), scenario.transmission.rate_per_contact_hour is None
        if not has_r0 or (r0_school(scenario) == school and (leader != name or school == r0_school(first))):
            continue
        if leader == name or scenario.transmission.r0_in:
            apart.append(name)
            continue
        shared[name] = with_r0_in(scenario, school)
        followers.setdefault(leader, []).append(name)
        _require_within_reach(shared[name], name, leader)
    notices: list[Notice] = []
    for leader, names in followers.items():
        rate = rate_per_contact_hour(shared[leader])
        if kept := [name for name in names if rate_per_contact_hour(shared[name]) == rate]:
            notices.append(RateKept(leader, kept, rate))
        if adjusted := [name for name in names if name not in kept]:
            notices.append(RateKept(leader, adjusted, None))
    return shared, notices + [R0Recalibrated(first_name, apart)] * bool(apart)


def with_r0_in_each(scenarios: Mapping[str, Scenario]) -> tuple[dict[str, Scenario], list[Notice]]:
    """Make each scenario's R0 hold in its own school, and say so."""
    return {name: with_r0_in(scenario, None) for name, scenario in scenarios.items()}, [Caveat.R0_HOLDS_IN_EACH]


def _require_within_reach(scenario: Scenario, name: str, leader: str) -> None:
    try:
        refuse_if_impossible(scenario)
    except ScenarioError as problem:
        raise InputError(
            f"The R0 of {name} cannot hold in the school of {leader}: {problem} Put {name} first, or add "
            f"{as_typed('own_r0', True)}"
        ) from None
