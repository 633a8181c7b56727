"""The forced SIR model of Lyng et al. 2021, with symptom checks and periodic, pooled tests.

All strategies are stepped together, as arrays.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.errors import AnalysisError, require_between
from analysis.metrics.measures import Floats
from des.testing.pooling import chance_pool_positive, pooled_sensitivity


@dataclass(frozen=True, kw_only=True)
class Organisation:
    """One well-mixed group of people. The defaults are those of Lyng et al. 2021.

    Attributes:
        population: Its people.
        days: The length of the run.
        r0: With no checks or tests.
        initial_cases: Infected at the start; by default, 4.5 in 10,000 people.
        imports_per_day: Infections from outside: a constant, or a value for each day. By default, 1 in 100,000 people.
        days_without_symptoms: The mean time until a case either gets symptoms or recovers.
        symptomatic_share: The share of cases who get symptoms.
        days_with_symptoms: The mean time from then until recovery.
        initial_symptomatic_share: The share of the initial cases who have symptoms.
        symptom_check_sensitivity: The share of those with symptoms whom each day's check finds; 0 for no checks.
        compliance: The share of those found who isolate.
        dilution_loss: The sensitivity that a pool loses for each sample with nothing to detect.
        confirmation_price: The price of a second test.
    """

    population: float = 1500
    days: int = 100
    r0: float = 2.5
    initial_cases: float | None = None
    imports_per_day: float | Sequence[float] | None = None
    days_without_symptoms: float = 1.8
    symptomatic_share: float = 0.6
    days_with_symptoms: float = 1.5
    initial_symptomatic_share: float = 0.6
    symptom_check_sensitivity: float = 0.66
    compliance: float = 1.0
    dilution_loss: float = 0.00323
    confirmation_price: float = 100

    def __post_init__(self) -> None:
        require_between("The population", self.population, 1, 1e9)
        require_between("The number of days", self.days, 2, 3660, whole=True)
        require_between("R0", self.r0, 0, 100)
        require_between("The initial cases", self.initial_cases or 0, 0, self.population)
        require_between("The price of confirmation", self.confirmation_price, 0)
        for name in ("days_without_symptoms", "days_with_symptoms"):
            require_between(name, getattr(self, name), 0.1, 365)
        shares = "symptomatic_share", "initial_symptomatic_share", "symptom_check_sensitivity", "compliance"
        for name in (*shares, "dilution_loss"):
            require_between(name, getattr(self, name), 0, 1)
        self.imports()

    def imports(self) -> Floats:
        """Give the infections from outside on each day."""
        given = np.asarray(self.population * 1e-5 if self.imports_per_day is None else self.imports_per_day, float)
        if given.ndim and len(given) < self.days:
            raise AnalysisError(f"The series of imports has {len(given)} days, and the run needs {self.days}.")
        for extreme in (given.min(), given.max()):
            require_between("Imports per day", float(extreme), 0, self.population)
        return given[: self.days] if given.ndim else np.full(self.days, float(given))


class Strategies(NamedTuple):
    """Screening strategies, with an entry of each array for each. `every_days` of 0 means no tests."""

    every_days: Floats
    lag_days: Floats
    pool_size: Floats
    sensitivity: Floats
    specificity: Floats


class Course(NamedTuple):
    """The course of the outbreak under each strategy, and the totals of what its checks and tests found."""

    compartments: Floats
    """By day, then susceptible, without symptoms, with symptoms and removed, then strategy. After each day's checks."""
    caught: Floats
    false_positives: Floats
    positive_pools: Floats


def run_screening(organisation: Organisation, strategies: Strategies) -> Course:
    """Run the model. Each day has samples, then any results, then the symptom check, and then a day of spread."""
    people, days, imports = organisation.population, organisation.days, organisation.imports()
    count, complying = len(strategies.every_days), organisation.compliance
    cases = 4.5e-4 * people if organisation.initial_cases is None else organisation.initial_cases
    split = organisation.initial_symptomatic_share
    state = np.repeat([[people - cases], [cases * (1 - split)], [cases * split], [0.0]], count, axis=1)
    sampled, history = np.zeros((days, 2, count)), np.empty((days, 4, count))
    caught, false_positives, positive_pools = np.zeros((3, count))
    for day in range(days):
        if day:
            state = _spread_for_a_day(organisation, state, imports[day - 1], imports[day])
        sampled[day] = state[1:3]
        sample_day = (day - strategies.lag_days).astype(int)
        due = (strategies.every_days > 0) & (sample_day >= 0) & (sample_day % np.maximum(strategies.every_days, 1) == 0)
        infectious = sampled[np.maximum(sample_day, 0), :, np.arange(count)].T
        prevalence = infectious.sum(axis=0) / people
        others = (strategies.pool_size - 1) * (1 - prevalence)
        sensitivity = pooled_sensitivity(strategies.sensitivity, others, organisation.dilution_loss)
        detected = due * sensitivity * infectious
        caught += detected.sum(axis=0)
        false_positives += due * (1 - strategies.specificity) * people * (1 - prevalence)
        chance = chance_pool_positive(prevalence, sensitivity, strategies.specificity, strategies.pool_size)
        positive_pools += due * chance * people / strategies.pool_size
        removed = np.minimum(complying * detected, state[1:3])
        if day:
            noticed = organisation.symptom_check_sensitivity * (state[2] - removed[1])
            caught += noticed
            removed[1] += complying * noticed
        state[1:3] -= removed
        state[3] += removed.sum(axis=0)
        history[day] = state
    return Course(history, caught, false_positives, positive_pools)


def _spread_for_a_day(organisation: Organisation, state: Floats, imports_before: float, imports_after: float) -> Floats:
    """Integrate a day by classical Runge-Kutta, which keeps the total exactly, in steps short beside any rate."""
    onset, recovery = 1 / organisation.days_without_symptoms, 1 / organisation.days_with_symptoms
    share = organisation.symptomatic_share
    contact_rate = organisation.r0 / (1 / onset + share / recovery)
    steps = math.ceil(6 * max(contact_rate, onset, recovery))

    def slope(now: Floats, time: float) -> Floats:
        arriving = imports_before + time * (imports_after - imports_before)
        # An import needs someone left to infect.
        imports = np.minimum(arriving, steps * np.maximum(now[0], 0) / 2)
        infections = contact_rate * now[0] * (now[1] + now[2]) / organisation.population + imports
        leaving, recovering = onset * now[1], recovery * now[2]
        return np.array(
            [-infections, infections - leaving, share * leaving - recovering, (1 - share) * leaving + recovering]
        )

    step = 1 / steps
    for index in range(steps):
        first = slope(state, index * step)
        second = slope(state + step / 2 * first, (index + 0.5) * step)
        third = slope(state + step / 2 * second, (index + 0.5) * step)
        state = state + step / 6 * (first + 2 * second + 2 * third + slope(state + step * third, (index + 1) * step))
    return state
