"""R0 as the engine really gives it: whom one student would infect in a school where nobody is immune."""

import math
from collections.abc import Mapping
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from des.randomness import derived_seed
from des.settings.calendar import Calendar
from des.settings.scenario import Scenario, r0_school, with_r0_in
from des.utilities import snap
from des.vocabulary import HOUSEHOLD
from des.world.blueprint import Blueprint
from des.world.drawn_settings import for_replicate
from des.world.precautions import Precautions
from des.world.world import World

_WORLDS_FOR_A_FIXED_DISEASE, _WORLDS_FOR_A_DRAWN_ONE = 20, 200
_LONGEST_ILLNESS_DAYS, _GENERATIONS, _FEWEST_IN_A_GENERATION = 730, 4, 25
_MOST_MEETINGS_FOR_EACH_CASE_ASKED = 500
_UNCHECKED: dict[str, object] = {
    "disease.susceptibility": None,
    "vaccination": None,
    "initial": None,
    "community.introductions_per_day": 0,
    "screening": None,
    "programmes": None,
}
Infection = tuple[int, float]  # Who, and when.


class _IndexCases(NamedTuple):
    """The part of `MeasuredR0` that unpacks as a tuple."""

    r0: float
    standard_error: float
    index_cases: int
    rate_per_contact_hour: float


class MeasuredR0(_IndexCases):
    """What `measure_r0` returns. It unpacks as the first four of these.

    Attributes:
        r0: The mean number whom an index case infected at school.
        standard_error: Of that mean.
        index_cases: The number of cases behind it.
        rate_per_contact_hour: The rate of infection between two people, with any setting that is a distribution at its
            mean.
        generation_ratio: The same mean for later generations, who were themselves infected at school. It is the
            threshold: below 1, outbreaks die out, whatever `r0` is.
        generation_ratio_standard_error: Of that ratio.
    """

    r0: float
    standard_error: float
    index_cases: int
    rate_per_contact_hour: float
    generation_ratio: float = math.nan
    generation_ratio_standard_error: float = math.nan

    def __repr__(self) -> str:
        return f"MeasuredR0({', '.join(f'{name}={getattr(self, name)!r}' for name in MeasuredR0.__annotations__)})"


def follow_index_cases(
    scenario: Scenario, index_cases: int, seed: int, *, generations: int = _GENERATIONS
) -> MeasuredR0:
    """Follow index cases, and so many `generations` after them, in a school that never runs short of people to infect.

    Each index case is a student, infected at a random time of the week. No case misses any school.
    """
    calendar, weeks = _without_an_end(scenario.calendar)
    blueprint = _unchecked(scenario, calendar)
    typical, students = blueprint.parameters(), scenario.school.students
    # At a very high rate a case meets the same people thousands of times, so fewer cases are drawn.
    factors = scenario.transmission.layer_factor or {}
    contacts = max(blueprint.layout.contacts.values()) * max([1, *factors.values()])
    meetings_each = typical.hazard_per_contact_day * contacts * blueprint.mean_infectious_days
    index_cases = math.ceil(index_cases / max(meetings_each / _MOST_MEETINGS_FOR_EACH_CASE_ASKED, 1))
    worlds = _WORLDS_FOR_A_DRAWN_ONE if typical.drawn or scenario.draws else _WORLDS_FOR_A_FIXED_DISEASE
    each = min(math.ceil(index_cases / worlds), students)
    # The generations that count have about as many cases between them as there are index cases.
    each_later = max(each // (_GENERATIONS - 1), min(each, _FEWEST_IN_A_GENERATION))
    # By world and generation.
    cases, infected = np.zeros((2, max(math.ceil(index_cases / each), 2), 1 + generations))
    for replicate in range(len(cases)):
        if scenario.draws:
            blueprint = _unchecked(for_replicate(scenario, seed, replicate), calendar)
        world = World(blueprint, seed, replicate)
        chosen = world.draws.permutation("index cases", students)[:each].tolist()
        current = [(student, 7 * weeks * world.draw_for["time of week", student]) for student in chosen]
        for generation in range(1 + generations):
            if generation:
                # Fresh draws in the same school, or someone who is met again would repeat their first illness.
                world = World(blueprint, derived_seed(seed, f"generation {generation}"), replicate, world.population)
            following = _infected_by(current, world, factors)
            cases[replicate, generation], infected[replicate, generation] = len(current), len(following)
            kept = world.draws.permutation("next generation", len(following))[:each_later].tolist()
            current = [(following[at][0], following[at][1] % (7 * weeks)) for at in kept]
    r0, error = _ratio(infected[:, 0], cases[:, 0])
    measured = MeasuredR0(r0, error, each * len(cases), typical.rate_per_contact_hour)
    # The first generation still bears the mark of the index cases' even start.
    later = _ratio(infected[:, 2:].sum(axis=1), cases[:, 2:].sum(axis=1))
    measured.generation_ratio, measured.generation_ratio_standard_error = later
    return measured


def _infected_by(cases: list[Infection], world: World, layer_factor: Mapping[str, float]) -> list[Infection]:
    """Whom these cases would infect outside their homes, if all were susceptible to each of them."""
    precautions, infected = Precautions(world, layer_factor), list[Infection]()
    for person, time in cases:
        case = world.cases[person, snap(time), None, False]
        first_met: dict[int, float] = {}
        for meeting in case.meetings + precautions.further_meetings(person, case):
            if meeting.setting != HOUSEHOLD and precautions.let_through(person, meeting):
                first_met[meeting.other] = min(meeting.time, first_met.get(meeting.other, math.inf))
        infected += first_met.items()
    return infected


def _ratio(infected: NDArray[np.float64], cases: NDArray[np.float64]) -> tuple[float, float]:
    """Infections for each case, and its standard error between worlds, as those in one share its network."""
    if not cases.any():
        return 0.0, math.nan
    ratio = float(infected.sum() / cases.sum())
    return ratio, float((infected - ratio * cases).std(ddof=1) / cases.mean() / math.sqrt(len(cases)))


def _unchecked(scenario: Scenario, calendar: Calendar) -> Blueprint:
    unchecked = scenario.changed(_UNCHECKED).model_copy(update={"calendar": calendar})
    return Blueprint(with_r0_in(unchecked, r0_school(scenario)))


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
