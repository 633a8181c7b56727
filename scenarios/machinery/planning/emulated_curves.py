"""Curves for a large district, from a design of schools at a few levels of testing.

Risk is a smooth function of size, R0, incidence and class size, so each simulated school also informs its neighbours.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from des import Scenario
from des.replicates import Workload, derived_seed
from des.settings import Fixed
from optimization.curves import Floats, predict, scaled, spread_out
from scenarios.machinery.planning.district import at_share
from scenarios.machinery.planning.grid_curves import distinct
from scenarios.machinery.planning.levels import SHARES, Estimates, days_missed, estimates_from, shares_infected
from scenarios.machinery.run_options import RunOptions, run_with_progress

_LEVELS = np.array([0, 0.1, 0.25, 0.5, 0.75, 1])
_DESIGN_SCHOOLS = 80
# Students simulated at each level, for each replicate asked for. Small schools vary most and cost least, so they get
# the most replicates, and the design's cost does not grow with the district.
_STUDENTS_PER_REPLICATE = 16_000
# Below this, whole classes make risk jump with size; and near zero, a log scale fails. Such schools are simulated.
_SMALLEST_SMOOTH = 40
_LEAST_RATE = 0.02


class _Family(NamedTuple):
    """Schools that differ only in what the emulator can vary."""

    members: list[int]
    features: Floats
    design: list[int]
    """Positions among the members."""


class _Measured(NamedTuple):
    estimates: Estimates
    relative_errors: Floats
    """Of the mean, variance and days missed, by level."""


def emulate(
    scenarios: Sequence[Scenario], replicates: int, seed: int, options: RunOptions
) -> tuple[list[Estimates], int]:
    """Estimates for each school, and how many were simulated."""
    different, owners = distinct(scenarios)
    families, alone = _families(different)
    counts = {index: _replicates(different[index], replicates, _DESIGN_SCHOOLS / 4) for index in alone}
    for family in families:
        counts |= {
            family.members[at]: _replicates(different[family.members[at]], replicates, len(family.design))
            for at in family.design
        }
    # Each school has its own seed, so that their errors average out.
    workloads = [
        Workload(
            [at_share(different[index], share) for share in _LEVELS.tolist()],
            derived_seed(seed, "design", str(index)),
            count,
        )
        for index, count in counts.items()
    ]
    measured = {}
    for index, levels in zip(
        counts, run_with_progress(workloads, "Simulating a design of schools", options), strict=True
    ):
        estimates, infected = estimates_from(different[index], levels), shares_infected(levels)
        samples = np.array(
            [infected, (infected - infected.mean(axis=1, keepdims=True)) ** 2, days_missed(different[index], levels)]
        )
        errors = samples.std(axis=2) / np.maximum(samples.mean(axis=2), 1e-300) / math.sqrt(counts[index])
        # An error judged from the same few runs is small when they happen to miss the tail. Pooling levels steadies it.
        measured[index] = _Measured(estimates, np.repeat(errors.mean(axis=1, keepdims=True), len(_LEVELS), axis=1))

    found = {index: measured[index].estimates for index in alone}
    for family in families:
        found |= dict(
            zip(family.members, _predicted(family, [measured[family.members[at]] for at in family.design]), strict=True)
        )
    full = {index: _at_every_level(estimates) for index, estimates in found.items()}
    return [full[owner] for owner in owners], len(counts)


def _families(scenarios: Sequence[Scenario]) -> tuple[list[_Family], list[int]]:
    members: dict[str, list[int]] = {}
    alone = []
    varied = {"school": {"students", "class_size"}, "community": {"relative_incidence"}}
    for index, scenario in enumerate(scenarios):
        if scenario.school.students < _SMALLEST_SMOOTH or min(_rates(scenario)) < _LEAST_RATE:
            alone.append(index)
        else:
            transmission = {"r0_in": {"school": {"students"}}, "r0": isinstance(scenario.transmission.r0, Fixed)}
            left_out: Any = varied | {"transmission": {key: part for key, part in transmission.items() if part}}
            members.setdefault(scenario.model_dump_json(exclude=left_out), []).append(index)
    families = []
    for own in members.values():
        features = scaled(np.array([_features(scenarios[index]) for index in own]))
        families.append(_Family(own, features, spread_out(features, _DESIGN_SCHOOLS).tolist()))
    return families, alone


def _rates(scenario: Scenario) -> tuple[float, float]:
    return (
        1.0 if scenario.transmission.r0 is None else scenario.transmission.r0.average
    ), scenario.community.relative_incidence


def _features(scenario: Scenario) -> list[float]:
    """Size matters less and less as it grows; the fourth root keeps large schools apart all the same."""
    return [scenario.school.students**-0.25, *np.log([*_rates(scenario), getattr(scenario.school, "class_size", 1)])]


def _replicates(scenario: Scenario, asked: int, schools_sharing_the_effort: float) -> int:
    fair_share = _STUDENTS_PER_REPLICATE * asked / schools_sharing_the_effort / (scenario.school.students + 40)
    return max(min(round(fair_share), 2 * asked), math.ceil(asked / 15), 2)


def _predicted(family: _Family, design: list[_Measured]) -> list[Estimates]:
    known, errors = family.features[family.design], np.array([point.relative_errors for point in design])
    mean, variance, days = (
        predict(known, np.array([point.estimates[part] for point in design]), errors[:, part], family.features)
        for part in range(3)
    )
    costs = np.array([point.estimates.cost_per_test for point in design])
    if np.ptp(costs) == 0:
        cost = np.full_like(mean, costs[0, 0])
    else:
        cost = predict(known, costs, np.full_like(costs, 0.01), family.features)
    return [Estimates(*values) for values in zip(mean, variance, days, cost, strict=True)]


def _at_every_level(estimates: Estimates) -> Estimates:
    """On a log scale, where the curves are nearly straight."""
    from scipy.interpolate import PchipInterpolator

    values = np.array(estimates[:3])
    positive = (values > 0).all(axis=1, keepdims=True)
    lines = PchipInterpolator(_LEVELS, np.where(positive, np.log(np.maximum(values, 1e-300)), values), axis=1)(SHARES)
    mean, variance, days = np.where(positive, np.exp(np.minimum(lines, 700)), np.maximum(lines, 0))
    return Estimates(mean, variance, days, np.interp(SHARES, _LEVELS, estimates.cost_per_test))
