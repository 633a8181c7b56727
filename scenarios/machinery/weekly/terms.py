"""A whole district through a term on the engine, under each strategy, on shared random numbers."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from des import Scenario
from des.preview import school_days
from des.replicates import SteeredSchool, SteeredTerm
from optimization.curves import Floats
from scenarios.machinery.weekly.record import Record
from scenarios.machinery.weekly.strategies import Strategy

OUTCOMES = ("on_campus", "infected", "days_missed", "tests_used")


class Terms(NamedTuple):
    """The unit of work."""

    scenarios: Sequence[Scenario]
    """The truth, by school. No strategy is given it."""
    seeds: Sequence[int]
    replicates: range
    has_round: Floats
    strategies: Sequence[Strategy]
    profile: Any = None


class Played(NamedTuple):
    outcomes: Floats
    """By term, strategy, school and each of `OUTCOMES`."""
    tests: Floats
    """Done: by term, strategy, school and week."""


def play(terms: Terms) -> Played:
    schools = [SteeredSchool(scenario, terms.profile) for scenario in terms.scenarios]
    days = [school_days(scenario) for scenario in terms.scenarios]
    outcomes, tests = [], []
    for replicate in terms.replicates:
        copies = [
            school.terms(seed, replicate, len(terms.strategies))
            for school, seed in zip(schools, terms.seeds, strict=True)
        ]
        districts = list(zip(*copies, strict=True))
        pairs = zip(districts, terms.strategies, strict=True)
        tests.append([steer(district, strategy, terms.has_round).tests for district, strategy in pairs])
        outcomes.append([list(map(_outcomes, district, days)) for district in districts])
    return Played(np.array(outcomes), np.array(tests))


def steer(district: Sequence[SteeredTerm], strategy: Strategy, has_round: Floats) -> Record:
    record = Record.empty(len(district))
    for week, is_tested in enumerate(has_round):
        tests = strategy.tests(record) if is_tested else np.zeros(len(district))
        for index, school in enumerate(district):
            school.run_week(int(tests[index]), [int(name) for name in record.classes_first(index, week)])
        record = _record_of(district, strategy.names_classes)
    return record


def _record_of(district: Sequence[SteeredTerm], with_classes: bool) -> Record:
    reports = [school.reports() for school in district]
    tests, positives, reported = np.array([[week[:3] for week in own] for own in reports], dtype=float).transpose(
        2, 0, 1
    )
    classes = {
        (school, week): Counter(map(str, report.classes))
        for school, own in enumerate(reports if with_classes else ())
        for week, report in enumerate(own)
        if report.classes
    }
    return Record(tests, positives, reported, classes)


def _outcomes(school: SteeredTerm, days: float) -> list[float]:
    row = school.outcome()
    missed = row["students"] * days * (row["share_days_missed_infected"] + row["share_days_missed_uninfected"])
    return [row["students_infected_on_campus"], row["students_infected"], missed, row["tests_used"]]
