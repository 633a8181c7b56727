"""Which schools of a family to simulate, so that the others can be predicted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from des import Scenario
from optimization.curves import Floats, Schools, spread_out
from scenarios.machinery.planning.families import families, features

# By the number of things that vary: size, R0, incidence, class size and coverage.
_DESIGN_SCHOOLS = (1, 10, 20, 32, 48, 64)
_HELD_OUT_SCHOOLS = 4
# Whole classes make risk jump with size, by about the share of the school that a student or two are.
_STUDENTS_IN_A_QUIRK = 1.5
_SMALLEST_SMOOTH = 40


class Family(NamedTuple):
    """Each list holds positions among the district's different schools."""

    members: list[int]
    all_schools: Schools
    simulated: list[int]
    held_out: list[int]
    """Those of the simulated that the emulator must first predict without."""

    def schools(self, chosen: Sequence[int]) -> Schools:
        return self.all_schools.at(np.searchsorted(self.members, chosen).tolist())


def families_of(scenarios: Sequence[Scenario], *, emulate: bool) -> list[Family]:
    """Without `emulate`, a family is simulated in full unless it is twice the size of its design."""
    found = []
    for family in families(scenarios):
        smooth = [index for index in family if scenarios[index].school.students >= _SMALLEST_SMOOTH]
        # The smallest would stretch the scale of size, and bend the trend for all the rest.
        for members in filter(None, (smooth, sorted(set(family) - set(smooth)))):
            points = features([scenarios[index] for index in members])
            quirks = _STUDENTS_IN_A_QUIRK / np.array([scenarios[index].school.students for index in members])
            size = _DESIGN_SCHOOLS[int((np.ptp(points, axis=0) > 0).sum())]
            design, held_out = list(range(len(members))), []
            if len(members) > (size + _HELD_OUT_SCHOOLS if emulate else 2 * size):
                design = spread_out(points, size).tolist()
                held_out = _to_hold_out(points, design) if members is smooth else []
            simulated = sorted(members[at] for at in design + held_out)
            found.append(Family(members, Schools(points, quirks), simulated, [members[at] for at in held_out]))
    return found


def _to_hold_out(points: Floats, design: list[int]) -> list[int]:
    """An even spread of sizes from outside the design."""
    others = np.array(sorted(set(range(len(points))).difference(design)))
    by_size = others[points[others, 0].argsort(kind="stable")]
    return sorted(
        set(by_size[((np.arange(_HELD_OUT_SCHOOLS) + 0.5) / _HELD_OUT_SCHOOLS * len(others)).astype(int)].tolist())
    )
