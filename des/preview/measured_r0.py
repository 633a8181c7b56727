"""R0 as the engine really gives it: whom one student would infect in a school where nobody is immune."""

import math
from datetime import timedelta
from statistics import fmean, stdev
from typing import NamedTuple

from des.settings.calendar import Calendar
from des.settings.scenario import Scenario, r0_school, with_r0_in
from des.utilities import snap
from des.vocabulary import HOUSEHOLD
from des.world.blueprint import Blueprint
from des.world.precautions import Precautions
from des.world.world import World

_WORLDS_FOR_A_FIXED_DISEASE, _WORLDS_FOR_A_DRAWN_ONE = 20, 200
_LONGEST_ILLNESS_DAYS = 730
_MOST_MEETINGS_FOR_EACH_CASE_ASKED = 500
_UNCHECKED: dict[str, object] = {
    "disease.susceptibility": None,
    "vaccination": None,
    "initial": None,
    "community.introductions_per_day": 0,
    "screening": None,
    "programmes": None,
}


class MeasuredR0(NamedTuple):
    """What `measure_r0` returns.

    Attributes:
        r0: The mean number whom an index case infected at school.
        standard_error: Of that mean.
        index_cases: The number of cases behind it.
        rate_per_contact_hour: The rate of infection between two people, with any setting that is a distribution at its
            mean.
    """

    r0: float
    standard_error: float
    index_cases: int
    rate_per_contact_hour: float


def r0_of_index_cases(scenario: Scenario, index_cases: int, seed: int) -> MeasuredR0:
    """Each index case is a student, infected at a random time of the week, who misses no school."""
    calendar, weeks = _without_an_end(scenario.calendar)
    unchecked = scenario.changed(_UNCHECKED).model_copy(update={"calendar": calendar})
    blueprint = Blueprint(with_r0_in(unchecked, r0_school(scenario)))
    typical, students = blueprint.parameters(), scenario.school.students
    # At a very high rate a case meets the same people thousands of times, so fewer cases are drawn.
    factors = (scenario.transmission.layer_factor or {}).values()
    contacts = max(blueprint.layout.contacts.values()) * max([1, *factors])
    meetings_each = typical.hazard_per_contact_day * contacts * blueprint.mean_infectious_days
    index_cases = math.ceil(index_cases / max(meetings_each / _MOST_MEETINGS_FOR_EACH_CASE_ASKED, 1))
    worlds = _WORLDS_FOR_A_DRAWN_ONE if typical.drawn else _WORLDS_FOR_A_FIXED_DISEASE
    each = min(math.ceil(index_cases / worlds), students)
    means = []
    for replicate in range(max(math.ceil(index_cases / each), 2)):
        world = World(blueprint, seed, replicate)
        precautions, counts = Precautions(world, scenario.transmission.layer_factor or {}), []
        for student in world.draws.permutation("index cases", students)[:each].tolist():
            case = world.cases[student, snap(7 * weeks * world.luck["time of week", student]), None, False]
            meetings = case.meetings + precautions.further_meetings(student, case)
            infecting = (own for own in meetings if own.setting != HOUSEHOLD and precautions.let_through(student, own))
            counts.append(len({meeting.other for meeting in infecting}))
        means.append(fmean(counts))
    # Cases in one world share its network and drawn settings, so the error is that between worlds.
    error = stdev(means) / math.sqrt(len(means))
    return MeasuredR0(fmean(means), error, each * len(means), typical.rate_per_contact_hour)


def _without_an_end(calendar: Calendar) -> tuple[Calendar, int]:
    """The term over and over, with no holidays; and the weeks after which it repeats."""
    slots = list(calendar.slots_that_can_hold()) or list(calendar.timetable)
    weeks = math.ceil(calendar.term_days / 7) if any(slot.dates for slot in slots) else 1
    days = 7 * weeks + _LONGEST_ILLNESS_DAYS
    for place, slot in enumerate(slots):
        if slot.dates:
            dates = tuple(when + timedelta(later) for later in range(0, days, 7 * weeks) for when in slot.dates)
            slots[place] = slot.model_copy(update={"dates": dates})
    monday = calendar.start_date and calendar.start_date - timedelta(calendar.start_date.weekday())
    changes = {"holidays": (), "start_date": monday, "run_in_days": 0, "term_days": days, "timetable": tuple(slots)}
    return calendar.model_copy(update=changes), weeks
