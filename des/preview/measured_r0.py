"""R0 as the engine really gives it: whom one student would infect in a school where nobody is immune."""

import math
from statistics import fmean, stdev
from typing import NamedTuple

from des.settings.scenario import Scenario
from des.utilities import snap
from des.vocabulary import HOUSEHOLD
from des.world.blueprint import Blueprint
from des.world.world import World

_WORLDS_FOR_A_FIXED_DISEASE, _WORLDS_FOR_A_DRAWN_ONE = 20, 200
_UNCHECKED = {
    "calendar": {"holidays": None, "start_date": None, "run_in_days": 0, "term_days": 3660},
    "disease.susceptibility": None,
    "vaccination": None,
    "initial": None,
    "community.introductions_per_day": 0,
    "screening": None,
    "programmes": None,
}


class MeasuredR0(NamedTuple):
    """What `measure_r0` returns."""

    r0: float
    standard_error: float
    index_cases: int
    rate_per_contact_hour: float
    """With any setting that is a distribution at its mean."""


def r0_of_index_cases(scenario: Scenario, index_cases: int, seed: int) -> MeasuredR0:
    """Each index case is a student, infected at a random time of the week, who misses no school."""
    blueprint = Blueprint(scenario.changed(_UNCHECKED))
    typical, students = blueprint.parameters(), scenario.school.students
    worlds = _WORLDS_FOR_A_DRAWN_ONE if typical.drawn else _WORLDS_FOR_A_FIXED_DISEASE
    each = min(math.ceil(index_cases / worlds), students)
    means = []
    for replicate in range(max(math.ceil(index_cases / each), 2)):
        world = World(blueprint, seed, replicate)
        counts = []
        for student in world.draws.permutation("index cases", students)[:each].tolist():
            case = world.cases[student, snap(7 * world.luck["time of week", student]), None]
            counts.append(len({meeting.other for meeting in case.meetings if meeting.setting != HOUSEHOLD}))
        means.append(fmean(counts))
    # Cases in one world share its network and drawn settings, so the error is that between worlds.
    error = stdev(means) / math.sqrt(len(means))
    return MeasuredR0(fmean(means), error, each * len(means), typical.rate_per_contact_hour)
