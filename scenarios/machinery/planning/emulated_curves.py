"""Curves for a large district, from a design of schools at a few levels of testing."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from des import Scenario
from des.replicates import Workload, derived_seed
from optimization.curves import Floats, RiskMeasure, spread_out
from scenarios.machinery.planning.curve_error import Trial, curve_error, is_beyond_noise
from scenarios.machinery.planning.district import at_share
from scenarios.machinery.planning.families import distinct, families, features, pooled, predicted
from scenarios.machinery.planning.levels import SHARES, Estimates, estimates_from, shares_infected
from scenarios.machinery.run_options import RunOptions, run_with_progress

_LEVELS = np.array([0, 0.1, 0.25, 0.5, 0.75, 1])
_DESIGN_SCHOOLS = 80
# Students simulated at each level, for each replicate asked for. Small schools vary most and cost least, so they get
# the most replicates, and the design's cost does not grow with the district.
_STUDENTS_PER_REPLICATE = 16_000
_FEWEST_RUNS = 5
# Below this, whole classes make risk jump with size. Such schools are simulated.
_SMALLEST_SMOOTH = 40
_HELD_OUT_SCHOOLS, _FEWEST_HELD_OUT_RUNS = 8, 40
_EFFORTS = (1, 2, 4)


class _Family(NamedTuple):
    members: list[int]
    features: Floats
    design: list[int]
    held_out: list[int]
    """These two are positions among the members."""


class _Measured(NamedTuple):
    estimates: Estimates
    infected: Floats


class _Simulator(NamedTuple):
    schools: Sequence[Scenario]
    seed: int
    options: RunOptions

    def run(self, counts: dict[int, int], purpose: str, task: str) -> dict[int, _Measured]:
        """Each school has its own seed, so that their errors average out."""
        workloads = [
            Workload(
                [at_share(self.schools[index], share) for share in _LEVELS.tolist()],
                derived_seed(self.seed, purpose, str(index)),
                count,
            )
            for index, count in counts.items()
        ]
        results = run_with_progress(workloads, task, self.options) if workloads else ()
        return {
            index: _Measured(estimates_from(self.schools[index], levels), shares_infected(levels))
            for index, levels in zip(counts, results, strict=True)
        }


def emulate(
    scenarios: Sequence[Scenario], replicates: int, seed: int, options: RunOptions, measure: RiskMeasure
) -> tuple[list[Estimates], dict[str, Any]]:
    """Estimates for each school, and the record of how they were judged.

    The design gets more runs while the emulator misses the held-out ones. Those then join the fit too.
    """
    different, owners = distinct(scenarios)
    emulated = _families_to_emulate(different)
    alone = sorted(set(range(len(different))).difference(*(family.members for family in emulated)))
    simulator, about = _Simulator(different, seed, options), dict[str, Any]()
    held_out_runs = max(math.ceil(replicates / 4), min(_FEWEST_HELD_OUT_RUNS, 2 * replicates))
    held_out = simulator.run(
        {family.members[at]: held_out_runs for family in emulated for at in family.held_out},
        "held out",
        "Simulating schools to judge the emulator by",
    )
    for effort in _EFFORTS:
        counts = {index: _replicates(different[index], replicates, _DESIGN_SCHOOLS / 4) for index in alone}
        for family in emulated:
            for index in (family.members[at] for at in family.design):
                counts[index] = effort * _replicates(different[index], replicates, len(family.design))
        task = "Simulating a design of schools" if effort == 1 else "The emulator missed them, so adding to the design"
        measured = simulator.run(counts, "design", task)
        about = {"schools_simulated": len(counts.keys() | held_out), "design_effort": effort}
        if not held_out:
            break
        trials = [trial for family in emulated for trial in _trials(family, measured, held_out, measure)]
        about["error_on_held_out_runs"] = curve_error(trials, measure)
        if not is_beyond_noise(about["error_on_held_out_runs"]):
            break

    direct = pooled([different[index] for index in alone], [measured[index].estimates for index in alone])
    found = dict(zip(alone, direct, strict=True))
    for family in emulated:
        known = _estimates(family, family.design, measured) + _estimates(family, family.held_out, held_out)
        everyone = predicted(family.features[family.design + family.held_out], known, family.features)
        found |= dict(zip(family.members, everyone, strict=True))
    full = {index: _at_every_level(estimates) for index, estimates in found.items()}
    return [full[owner] for owner in owners], about


def _families_to_emulate(scenarios: Sequence[Scenario]) -> list[_Family]:
    found = []
    for family in families(scenarios):
        members = [index for index in family if scenarios[index].school.students >= _SMALLEST_SMOOTH]
        if len(members) > _HELD_OUT_SCHOOLS:
            points = features([scenarios[index] for index in members])
            design = spread_out(points, _DESIGN_SCHOOLS).tolist()
            found.append(_Family(members, points, design, _to_hold_out(points, design)))
    return found


def _to_hold_out(points: Floats, design: list[int]) -> list[int]:
    """An even spread of sizes, from outside the design if there are enough."""
    others = sorted(set(range(len(points))).difference(design))
    candidates = np.array(others if len(others) >= _HELD_OUT_SCHOOLS else design)
    by_size = candidates[points[candidates, 0].argsort(kind="stable")]
    return by_size[np.linspace(0, len(by_size) - 1, _HELD_OUT_SCHOOLS).round().astype(int)].tolist()


def _replicates(scenario: Scenario, asked: int, schools_sharing_the_effort: float) -> int:
    fair_share = _STUDENTS_PER_REPLICATE * asked / schools_sharing_the_effort / (scenario.school.students + 40)
    return max(min(round(fair_share), 2 * asked), math.ceil(asked / 15), min(_FEWEST_RUNS, 2 * asked))


def _estimates(family: _Family, positions: list[int], measured: dict[int, _Measured]) -> list[Estimates]:
    return [measured[family.members[at]].estimates for at in positions]


def _trials(
    family: _Family, measured: dict[int, _Measured], held_out: dict[int, _Measured], measure: RiskMeasure
) -> list[Trial]:
    known = _estimates(family, family.design, measured)
    expected = predicted(family.features[family.design], known, family.features[family.held_out])
    return [
        Trial(measure.of_moments(own.mean, own.variance), own.mean, held_out[family.members[at]].infected)
        for at, own in zip(family.held_out, expected, strict=True)
    ]


def _at_every_level(estimates: Estimates) -> Estimates:
    """On a log scale, where the curves are nearly straight."""
    from scipy.interpolate import PchipInterpolator

    values = np.array(estimates[:4])
    positive = (values > 0).all(axis=1, keepdims=True)
    lines = PchipInterpolator(_LEVELS, np.where(positive, np.log(np.maximum(values, 1e-300)), values), axis=1)(SHARES)
    moments = np.where(positive, np.exp(np.minimum(lines, 700)), np.maximum(lines, 0))
    return Estimates._make((*moments, np.interp(SHARES, _LEVELS, estimates.cost_per_test), estimates.runs))
