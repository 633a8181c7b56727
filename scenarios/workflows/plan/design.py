"""Which schools to simulate, so that the others can be predicted.

Risk is a smooth function of size, R0, incidence, class size and vaccine coverage. A family differs in nothing else.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from des import Scenario
from des.settings import Fixed
from optimization.curves import Emulator, Floats, Schools, scaled, spread_out
from scenarios.workflows.plan.estimates import Estimates

# By the number of things that vary: size, R0, incidence, class size and coverage.
_DESIGN_SCHOOLS = (1, 10, 20, 32, 48, 64)
_HELD_OUT_SCHOOLS = 4
# Whole classes make risk jump with size, by about the share of the school that a student or two are.
_STUDENTS_IN_A_NUGGET = 1.5
_SMALLEST_SMOOTH = 40
# Near zero, a log scale fails.
_LEAST_RATE = 0.02
# Without these, schools of 370 and 371 students would stand at the two ends of their family's scale.
_LEAST_RANGES = (0.2, 0.5, 1, 0.5, 0.5)
# Alike schools differ by no more than these factors in their traits.
_ALIKE = (1.25, 1.03, 1.05, 1.05, 1.03)


class Family(NamedTuple):
    """Schools that inform each other's curves. Each list holds positions among the district's different schools."""

    members: list[int]
    all_schools: Schools
    simulated: list[int]
    held_out: list[int]  # Those of the simulated that the emulator must first predict without.

    def schools(self, chosen: Sequence[int]) -> Schools:
        return self.all_schools.at(np.searchsorted(self.members, chosen).tolist())


def families_of(scenarios: Sequence[Scenario], *, emulate: bool) -> list[Family]:
    """Choose each family's design. Without `emulate`, all are simulated unless they are twice its size."""
    found = []
    for family in families(scenarios):
        smooth = [index for index in family if scenarios[index].school.students >= _SMALLEST_SMOOTH]
        # The smallest would stretch the scale of size, and bend the trend for all the rest.
        for members in filter(None, (smooth, sorted(set(family) - set(smooth)))):
            points = features([scenarios[index] for index in members])
            nuggets = _STUDENTS_IN_A_NUGGET / np.array([scenarios[index].school.students for index in members])
            size = _DESIGN_SCHOOLS[int((np.ptp(points, axis=0) > 0).sum())]
            design, held_out = list(range(len(members))), []
            if len(members) > (size + _HELD_OUT_SCHOOLS if emulate else 2 * size):
                design = spread_out(points, size).tolist()
                held_out = _to_hold_out(points, design) if members is smooth else []
            simulated = sorted(members[at] for at in design + held_out)
            found.append(Family(members, Schools(points, nuggets), simulated, [members[at] for at in held_out]))
    return found


def _to_hold_out(points: Floats, design: list[int]) -> list[int]:
    """An even spread of sizes from outside the design."""
    others = np.array(sorted(set(range(len(points))).difference(design)))
    by_size = others[points[others, 0].argsort(kind="stable")]
    return sorted(
        set(by_size[((np.arange(_HELD_OUT_SCHOOLS) + 0.5) / _HELD_OUT_SCHOOLS * len(others)).astype(int)].tolist())
    )


def distinct(scenarios: Sequence[Scenario]) -> tuple[list[Scenario], list[int]]:
    """Give the different scenarios, and which is each school's. Schools with the same settings share their runs."""
    position: dict[str, int] = {}
    owners = [position.setdefault(scenario.model_dump_json(), len(position)) for scenario in scenarios]
    first = {owner: index for index, owner in reversed(list(enumerate(owners)))}
    return [scenarios[first[owner]] for owner in range(len(position))], owners


def families(scenarios: Sequence[Scenario]) -> list[list[int]]:
    """Group the schools that differ only in their `traits`."""
    members: dict[object, list[int]] = {}
    varied = {"school": {"students", "class_size"}, "community": {"relative_incidence"}}
    for index, scenario in enumerate(scenarios):
        transmission = {"r0_in": {"school": {"students"}}, "r0": isinstance(scenario.transmission.r0, Fixed)}
        left_out: Any = varied | {"transmission": {key: part for key, part in transmission.items() if part}}
        if scenario.vaccination.student_uptake is not None:
            left_out["vaccination"] = {"student_uptake"}
        is_smooth = min(traits(scenario)) >= _LEAST_RATE
        members.setdefault(scenario.model_dump_json(exclude=left_out) if is_smooth else index, []).append(index)
    return list(members.values())


def alike(scenarios: Sequence[Scenario]) -> list[list[int]]:
    """Find groups of two or more within a family, in which each school is close to another in every way."""
    groups = []
    for family in (family for family in families(scenarios) if len(family) > 1):
        logs = np.log([traits(scenarios[index]) for index in family])
        steps = logs / np.log(_ALIKE[: logs.shape[1]])
        pairs = KDTree(steps).query_pairs(1 + 1e-9, p=np.inf, output_type="ndarray")
        links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(family),) * 2)
        count, group_of = connected_components(links, directed=False)
        groups += [np.array(family)[group_of == group].tolist() for group in range(count)]
    return [group for group in groups if len(group) > 1]


def pooled(scenarios: Sequence[Scenario], estimates: Sequence[Estimates]) -> list[Estimates]:
    """Put alike schools on one smooth surface, so that noise cannot give them unlike shares."""
    found = list(estimates)
    for group in alike(scenarios):
        points = features([scenarios[index] for index in group])
        for index, smooth in zip(group, predicted(points, [estimates[index] for index in group], points), strict=True):
            found[index] = smooth._replace(cost_per_test=estimates[index].cost_per_test, spend=estimates[index].spend)
    return found


def features(family: Sequence[Scenario]) -> Floats:
    """Scale a family's traits. Size matters less and less as it grows; its fourth root keeps large schools apart."""
    values = np.array([traits(scenario) for scenario in family])
    logs = np.log(np.maximum(values[:, 1:], 1e-9))
    return scaled(np.column_stack([values[:, 0] ** -0.25, logs]), _LEAST_RANGES[: values.shape[1]])


def predicted(known: Floats, estimates: Sequence[Estimates], wanted: Floats) -> list[Estimates]:
    """Emulate the estimates at the `wanted` features from those at the `known` ones."""
    emulator = Emulator(known, wanted)
    *outcomes, spend, spend_variance, costs, runs = map(np.array, zip(*estimates, strict=True))
    cost = np.full((len(wanted), costs.shape[1]), costs[0, 0])
    if np.ptp(costs):
        cost = emulator.values(costs, np.zeros_like(costs))
    pairs = zip(outcomes[::2], outcomes[1::2], strict=True)
    columns = [column for mean, variance in pairs for column in emulator.moments(mean, variance, runs)]
    # A school with nobody left to vaccinate spends nothing, which a log scale cannot take without a shift.
    shift = spend.mean(axis=0)
    shifted = emulator.values(
        spend + shift, np.sqrt(spend_variance.mean(axis=0) / runs[:, None]) / np.maximum(spend + shift, 1e-12)
    )
    columns += [np.maximum(shifted - shift, 0), np.zeros_like(shifted), cost]
    return [Estimates._make((*values, 0)) for values in zip(*columns, strict=True)]


def for_all_members(family: Family, estimates: Sequence[Estimates]) -> dict[int, Estimates]:
    """Give each member's estimates from those of the simulated ones, which are emulated if they are not all."""
    if len(estimates) < len(family.members):
        estimates = predicted(family.schools(family.simulated).features, estimates, family.all_schools.features)
    return dict(zip(family.members, estimates, strict=True))


def traits(scenario: Scenario) -> tuple[float, ...]:
    """Give size, R0, relative incidence and class size; and the unprotected share, if a school has its own coverage."""
    r0, school, vaccine = scenario.transmission.r0, scenario.school, scenario.vaccination
    incidence = scenario.community.relative_incidence
    usual = school.students, 1.0 if r0 is None else r0.average, incidence, getattr(school, "class_size", 1)
    return usual if vaccine.student_uptake is None else (*usual, 1 - vaccine.student_uptake * vaccine.effectiveness)
