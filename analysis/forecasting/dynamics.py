"""A school as a weekly branching process, tuned to agree with its simulated curve.

A school's undetected cases are its students whom a test could find, and who have not been found. Next week's are those
infected in the community, those infected on campus by this week's, and those of this week's who stay detectable.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from analysis.metrics.measures import Floats

_MOST_SPREAD, _LEAST_SPREAD, _HALVINGS = 30.0, 0.02, 22
# A curve that noise has left flat would make every test worthless.
_LEAST_EFFECT = 0.02
# So that a school with more cases than it should have room for can still be followed.
_LEAST_SUSCEPTIBLE = 0.1
ASSUMED_REPORTED_SHARE = 0.25


class Setting(NamedTuple):
    """The weekly model's inputs from the plan's scenario. Each array is by school, unless it says otherwise."""

    students: Floats
    imports: Floats  # Students infected outside school in an average week, while none has been yet.
    initial_cases: Floats
    sensitivity: Floats  # The chance that an undetected case is found, if tested this week.
    lasting: Floats  # The share of the undetected cases that are still detectable a week later.
    false_positive_chance: Floats
    reported_share: Floats  # Of the undetected cases, in a week.
    open_share: Floats  # By week: of a full week's school days.
    incidence: Floats  # By week: against the term's average.
    reaches_class: bool  # Whether a case's whole class is kept home, or tested daily, for the next week.
    false_reports: Floats | float = 0.0  # Other illness that is reported as a case, for each student in a week.
    immune_share: Floats | float = 0.0  # When the term starts.

    @property
    def at_risk(self) -> Floats:
        """The students who can be infected."""
        return np.maximum(self.students * (1 - self.immune_share), 1)

    @property
    def reporting(self) -> Floats:
        """The `reported_share` by which to read a district's reports, even if its scenario has none."""
        return np.where(self.reported_share > 0, self.reported_share, ASSUMED_REPORTED_SHARE * (1 - self.lasting))


@dataclass(frozen=True)
class WeeklyModel:
    """A branching process for each school, whose `has_round` is 1 in the weeks with tests and 0 in the others.

    By school, `spread` is the students whom an undetected case infects on campus in a full week with no testing.
    Testing a share `t` multiplies it by `1 - slope t + bend t²`.
    """

    setting: Setting
    has_round: Floats
    spread: Floats
    slope: Floats
    bend: Floats

    @property
    def weeks(self) -> int:
        return len(self.has_round)

    @property
    def initial_undetected(self) -> Floats:
        setting = self.setting
        return setting.imports * setting.incidence[0] / (1 - setting.lasting) + setting.initial_cases

    def effect(self, shares: Floats) -> Floats:
        """Give the factor by which testing multiplies the spread. `shares` has a row for each school."""
        return 1 - by_school(self.slope, shares) * shares + by_school(self.bend, shares) * shares**2

    def arrivals(self, week: int, imports: Floats, infected: Floats) -> Floats:
        """Give the week's infections outside school, which fall as the students who can be infected run out."""
        return imports * self.setting.incidence[week] * susceptible(infected, by_school(self.setting.at_risk, infected))

    def step(
        self, week: int, undetected: Floats, infected: Floats, rate: Floats, imports: Floats, shares: Floats
    ) -> tuple[Floats, Floats]:
        """Give the week's infections on campus, and the next undetected cases. `rate` is the spread after testing."""
        setting, column = self.setting, partial(by_school, like=undetected)
        on_campus = undetected * rate * setting.open_share[week] * susceptible(infected, column(setting.at_risk))
        missed = (1 - shares * column(setting.sensitivity)) * (1 - column(setting.reported_share))
        return on_campus, imports + on_campus + undetected * missed * column(setting.lasting)


def by_school(values: Floats, like: Floats) -> Floats:
    """Reshape one value for each school so that it broadcasts along the first axis of `like`."""
    return values.reshape(-1, *[1] * (like.ndim - 1))


def susceptible(infected: Floats, students: Floats) -> Floats:
    """Give the share of the `students` at risk who are still susceptible."""
    return np.maximum(1 - infected / students, _LEAST_SUSCEPTIBLE)


def fit_model(setting: Setting, has_round: Floats, shares: Floats, means: Floats, kinds: list[str]) -> WeeklyModel:
    """Fit the weekly model to `means`, the simulated share infected on campus by school and share tested, from 0.

    Each school's spread matches its own curve at 0. Schools of one kind of testing share its effect, as one curve alone
    is too noisy to give it.
    """
    zeros, wanted = np.zeros(len(means)), means * setting.students[:, None]
    model = WeeklyModel(setting, has_round, zeros, zeros, zeros)
    spread = np.maximum(_rate_that_gives(model, wanted[:, :1], shares[:1])[:, 0], _LEAST_SPREAD)
    model = replace(model, spread=spread)
    effects = np.minimum(_rate_that_gives(model, wanted, shares) / spread[:, None], 1)
    slope, bend = zeros.copy(), zeros.copy()
    for kind in set(kinds):
        alike = np.array([other == kind for other in kinds])
        drop = 1 - np.average(effects[alike], axis=0, weights=wanted[alike, 0] + 1e-9)
        has_effect = wanted[alike, 0].any() and has_round.any()
        slope[alike], bend[alike] = _falling_parabola(shares, drop if has_effect else 0 * drop)
    return replace(model, slope=slope, bend=bend)


def _rate_that_gives(model: WeeklyModel, wanted: Floats, shares: Floats) -> Floats:
    """Bisect for the spread that gives `wanted`: in weeks with tests, or in all until the model has a spread."""
    low, high = np.zeros_like(wanted), np.full_like(wanted, _MOST_SPREAD)
    imports = model.setting.imports[:, None]
    for _ in range(_HALVINGS):
        middle, total = (low + high) / 2, np.zeros_like(wanted)
        undetected = infected = model.initial_undetected[:, None] + total
        for week, has_round in enumerate(model.has_round):
            rate = middle if has_round or not model.spread.any() else model.spread[:, None]
            arriving = model.arrivals(week, imports, infected)
            on_campus, undetected = model.step(week, undetected, infected, rate, arriving, shares * has_round)
            total, infected = total + on_campus, infected + on_campus + arriving
        low, high = np.where(total < wanted, middle, low), np.where(total < wanted, high, middle)
    return (low + high) / 2


def _falling_parabola(shares: Floats, drop: Floats) -> tuple[float, float]:
    """Fit the slope and bend of an effect that is convex, still falling at weekly testing, and above 0 there."""
    slope, bend = np.linalg.lstsq(np.column_stack([shares, -(shares**2)]), drop, rcond=None)[0]
    ratio = float(np.clip(bend / slope, 0, 0.45)) if slope > 0 else 0.0
    shape = shares - ratio * shares**2
    slope = float(np.clip(shape @ drop / (shape @ shape), _LEAST_EFFECT, 0.98 / (1 - ratio)))
    return slope, slope * ratio
