"""Running scenarios on common random numbers, with one school for R0 so that a change in contacts shows its effect."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from analysis.findings import Caveat, Notice, R0Recalibrated, RateKept, TooFewRunsForPrecision
from analysis.metrics import (
    Floats,
    compare_runs,
    headlines,
    inputs_of,
    over_the_inputs,
    runs_needed,
    widest_half_width,
    with_derived_outcomes,
)
from des import Scenario, ScenarioError
from des.description import rate_per_contact_hour, refuse_if_impossible, school_days
from des.formatting import as_typed, suggestion
from des.replicates import Results, Workload
from des.settings import MAX_REPLICATES, R0_IN, r0_school, require_replicates, with_r0_as_in, with_r0_in
from scenarios.messages import InputError, note
from scenarios.options import ReplicateOptions
from scenarios.workflows.draws import notices_on_draws
from scenarios.workflows.running import as_table, run_with_progress, with_drawn_settings

# Aiming a little high makes for few looks, each of which is a chance to stop on luck. A wild estimate is approached in
# steps.
_MARGIN, _MOST_GROWTH, _FEW_RUNS = 1.1, 4, 10


def compare_scenarios(
    scenarios: Mapping[str, Scenario], options: ReplicateOptions, precision: float | None = None
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Run the scenarios, and give a row for each, and each one's row for each replicate."""
    workload = Workload(list(scenarios.values()), options.seed, require_replicates(options.replicates))
    if precision is not None:
        _require_precision(precision, len(scenarios))
    (finished,) = run_with_progress([workload], "Comparing", options)
    tables, custom = runs_of(workload.scenarios, finished, options.seed)
    while precision and (count := _next_count(judged_values(tables, workload.scenarios), precision)):
        workload = workload._replace(replicates=count, done=finished)
        (finished,) = run_with_progress([workload], f"Adding runs, up to {count:,} of each", options)
        tables, custom = runs_of(workload.scenarios, finished, options.seed)
    for notice in dict.fromkeys(it for one in scenarios.values() for it in notices_on_draws(one, workload.replicates)):
        note(notice)
    runs = dict(zip(scenarios, tables, strict=True))
    table = compare_runs(runs, custom)
    if not (inputs := inputs_of(tables)).empty:
        table = table.join(over_the_inputs(runs, inputs, next(iter(headlines(tables, scenarios.values())))))
    return table, runs


def judged_values(runs: Sequence[pd.DataFrame], scenarios: Iterable[Scenario]) -> Floats:
    """Give the infections that a comparison leads with, by replicate and scenario."""
    return outcome_by_replicate(runs, next(iter(headlines(runs, scenarios))))


def _require_precision(precision: object, scenarios: int) -> None:
    if isinstance(precision, bool) or not isinstance(precision, Real) or not 0 < float(precision) < math.inf:
        raise InputError(f"{as_typed('precision')} is a number of infections above 0, such as 0.5; not {precision!r}.")
    if scenarios < 2:
        raise InputError(f"{as_typed('precision')} is that of a difference, and so needs two scenarios or more.")


def _next_count(values: Floats, precision: float) -> int | None:
    """Give the runs to have at the next look, or `None` to stop. Only the runs so far decide, so no worker can."""
    count, needed = len(values), runs_needed(values, precision)
    if needed <= count:
        return None
    if count >= MAX_REPLICATES:
        note(TooFewRunsForPrecision(widest_half_width(values), precision, count))
        return None
    return math.ceil(min(_MARGIN * needed, _MOST_GROWTH * max(count, _FEW_RUNS), MAX_REPLICATES))


def runs_of(
    scenarios: Sequence[Scenario], finished: Sequence[Results], seed: int
) -> tuple[list[pd.DataFrame], list[str]]:
    """Tabulate each scenario's runs, and name the columns that policies in Python added."""
    logs = [results.policy_log for results in finished if results.policy_log]
    custom, runs = {name: unset for log in logs for name, unset in log.columns.items()}, []
    for scenario, results in zip(scenarios, finished, strict=True):
        # A count that a policy never had cause to add to is 0. With no policy, nothing was counted.
        never_set = {key: custom[key] for key in custom if scenario.policies and key not in results.columns}
        table = with_derived_outcomes(as_table(results).assign(**never_set), school_days(scenario))
        runs.append(with_drawn_settings(table, scenario, seed))
    return runs, sorted(custom)


def outcome_by_replicate(runs: Sequence[pd.DataFrame], outcome: str) -> Floats:
    """Give one column of each scenario's runs, by replicate and scenario. It is NaN where it was not recorded."""
    known = dict.fromkeys(name for table in runs for name, kind in table.dtypes.items() if kind.kind in "iuf")
    if outcome not in known:
        raise InputError(f"There is no outcome called {outcome!r}. {suggestion(str(outcome), known)}")
    return np.column_stack([table.get(outcome, np.full(len(table), np.nan)) for table in runs]).astype(float)


def require_one_rule_for_r0(own_r0: bool, r0_in: object) -> None:
    """Refuse options that make R0 hold both in each school and in one."""
    if own_r0 and r0_in is not None:
        each, one = as_typed("own_r0"), as_typed("r0_in")
        raise InputError(f"{each} makes R0 hold in each school, and {one} in one. Give only one of them.")


def with_the_first_rate(scenarios: Mapping[str, Scenario]) -> tuple[dict[str, Scenario], list[Notice]]:
    """Make each scenario's own R0 hold in the first school of its layout, and say so."""
    first_name, first = next(iter(scenarios.items()))
    shared, apart = dict(scenarios), []
    leaders: dict[str, str] = {}
    followers: dict[str, list[str]] = {}
    for name, scenario in scenarios.items():
        leader = leaders.setdefault(scenario.school.layout, name)
        school, has_r0 = r0_school(scenarios[leader]), scenario.transmission.rate_per_contact_hour is None
        is_alike = r0_school(scenario) == school and _drawn_school(scenario) == _drawn_school(scenarios[leader])
        if not has_r0 or (is_alike and (leader != name or school == r0_school(first))):
            continue
        if leader == name or scenario.transmission.r0_in:
            apart.append(name)
            continue
        shared[name] = with_r0_as_in(scenario, scenarios[leader])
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


def _drawn_school(scenario: Scenario) -> dict[str, object]:
    return {key: values for key, values in (with_r0_as_in(scenario, scenario).draws or {}).items() if R0_IN in key}


def _require_within_reach(scenario: Scenario, name: str, leader: str) -> None:
    try:
        refuse_if_impossible(scenario)
    except ScenarioError as problem:
        raise InputError(
            f"The R0 of {name} cannot hold in the school of {leader}: {problem} Put {name} first, or add "
            f"{as_typed('own_r0', True)}"
        ) from None
