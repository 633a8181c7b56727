"""A school of fixed classes, buses and break groups, with a household for each student."""

import math

import numpy as np
from numpy.typing import NDArray

from des.population.layers import NO_GROUP, Groups, SupervisedGroups
from des.population.people import HOUSEHOLD_ADULT, STUDENT, Population
from des.randomness import Draws
from des.settings.scenario import Household, School
from des.timetable import HOUSEHOLD


class Classrooms:
    """The parts of the school that are the same in every replicate, and the way to draw the rest."""

    def __init__(self, school: School, household: Household) -> None:
        self._school, self._household = school, household
        students = school.students
        self._students = np.arange(students)
        teachers = _group_count(students, school.class_size)
        drivers = _group_count(students, school.bus_size)
        staff = math.floor(students * school.staff_per_100_students / 100 + 0.5)
        self._teachers = range(students, students + teachers)
        self._drivers = range(self._teachers.stop, self._teachers.stop + drivers)
        self._staff = range(self._drivers.stop, self._drivers.stop + staff)
        self._supervisors = np.array([*self._teachers, *self._staff])
        self._break_adults = min(school.break_adults, len(self._supervisors))
        # Dealt like cards, so that any run of consecutive students is spread evenly over the classes.
        self._classes = Groups(np.concatenate([self._students % teachers, np.arange(teachers)]))

    def contacts_per_student(self) -> dict[str, float]:
        """The mean number of people that a student meets in each layer, from which R0 sets the rate of infection.

        A school too small to fill one group counts a full group: R0 spread over two or three people would make each
        contact deadlier than in any real class.
        """
        school = self._school
        adults = self._break_adults if school.students >= school.class_size else school.break_adults
        return {
            "class": _mean_group_size(school.students, school.class_size),
            "bus": _mean_group_size(school.students, school.bus_size),
            "break": _mean_group_size(school.students, school.break_group_size) - 1 + adults,
        }

    def draw(self, draws: Draws) -> Population:
        students, at_school = self._school.students, self._staff.stop
        buses = Groups(
            np.concatenate(
                [
                    self._deal(len(self._drivers), draws, "bus"),
                    np.full(len(self._teachers), NO_GROUP),
                    np.arange(len(self._drivers)),
                ]
            )
        )
        break_groups = Groups(self._deal(_group_count(students, self._school.break_group_size), draws, "break"))
        with_two_adults = np.flatnonzero(draws.uniforms("adults", students) < self._household.two_adult_share)
        households = Groups(
            np.concatenate([self._students, np.full(at_school - students, NO_GROUP), self._students, with_two_adults])
        )
        size = len(households.group_of)
        return Population(
            roles={
                STUDENT: range(students),
                "teacher": self._teachers,
                "driver": self._drivers,
                "staff": self._staff,
                HOUSEHOLD_ADULT: range(at_school, size),
            },
            layers={
                "class": self._classes,
                "bus": buses,
                "break": SupervisedGroups(break_groups, self._draw_break_adults(draws)),
            },
            groups={"class": self._classes, "bus": buses, "break": break_groups, HOUSEHOLD: households},
            students=students,
            at_school=at_school,
            size=size,
        )

    def _deal(self, groups: int, draws: Draws, purpose: str) -> NDArray[np.int64]:
        return np.argsort(draws.uniforms(purpose, self._school.students)) % groups

    def _draw_break_adults(self, draws: Draws) -> NDArray[np.int64]:
        """Different adults for each student, without replacement."""
        students = self._school.students
        chosen = np.empty((students, self._break_adults), dtype=np.int64)
        for turn in range(self._break_adults):
            choice = (draws.uniforms(f"break adult {turn}", students) * (len(self._supervisors) - turn)).astype(int)
            for taken in np.sort(chosen[:, :turn], axis=1).T:
                choice += choice >= taken
            chosen[:, turn] = choice
        adults: NDArray[np.int64] = self._supervisors[chosen]
        return adults


def _group_count(students: int, usual_size: int) -> int:
    return max(1, math.floor(students / usual_size + 0.5))


def _mean_group_size(students: int, usual_size: int) -> float:
    """As a student sees it: larger groups hold more of the students."""
    students = max(students, usual_size)
    groups = _group_count(students, usual_size)
    size, larger = divmod(students, groups)
    return (larger * (size + 1) ** 2 + (groups - larger) * size**2) / students
