"""What a workflow finds, as types: verdicts, reasons, assumptions, and the cautions and notes that make up `Notice`.

They hold figures and no sentences. `analysis.text` has those, and mypy or a test fails if a `Notice` has none.
"""

import math
from enum import Enum, StrEnum, auto
from typing import Literal, NamedTuple

import pandas as pd

from analysis.metrics.measures import Estimate
from analysis.metrics.plan_check import Check
from des import Scenario
from des.description import ScenarioNote
from des.settings import Cost


class Rating(StrEnum):
    """How a plan stands against pro rata. The values are stored in `summary.json`."""

    BETTER = "better than pro rata"
    NO_BETTER = "no better than pro rata"
    NOT_RELIABLE = "not reliable"


class TooFewToJudge(NamedTuple):
    """A plan has too few replicates to be told from noise."""

    replicates: int


class CurvesMiss(NamedTuple):
    """The curves are further from new runs than noise explains."""

    error: float
    times_noise: float
    is_emulated: bool


class SchoolsAffected(NamedTuple):
    """The schools that gain against pro rata, or those that lose, and the one among them that does so most."""

    schools: int
    change_in_infections: Estimate
    most: str
    students: int
    risk: float
    risk_pro_rata: float
    days_missed: float  # For each of its students, as is the change from pro rata.
    change_in_days_missed: Estimate


class Verdict(NamedTuple):
    """Whether the check bears a plan out, and on what grounds."""

    rating: Rating
    doubt: TooFewToJudge | CurvesMiss | None
    check: Check
    is_pro_rata: bool
    is_minimax: bool
    differ_only_in_size: bool
    gaining: SchoolsAffected | None
    losing: SchoolsAffected | None
    judged_on: str  # An outcome of the check.
    recommended: str  # `plan`, or the plain rule that takes its place: `pro_rata` or `by_enrolment`.


class Value(NamedTuple):
    """What a strategy costs for the term, and what it gains against buying nothing. Days lost are below 0."""

    cost: float
    infections_prevented: Estimate
    days_saved: Estimate

    @property
    def cost_per_infection_prevented(self) -> float:
        """NaN if none is. It says little unless `infections_prevented` is clear of zero."""
        prevented = self.infections_prevented.estimate
        return self.cost / prevented if prevented > 0 else math.nan


class OverDraws(NamedTuple):
    """The ranges that hold a district's average totals for 90% of the drawn settings."""

    infections_with_nothing_bought: tuple[float, float]
    infections_prevented: tuple[float, float]


class Advice(NamedTuple):
    """What is recommended, and what that and its alternatives are worth."""

    verdict: Verdict
    orders: pd.DataFrame  # The rows of `orders.csv`.
    values: dict[str, Value]  # Of the plan and each plain rule.
    alone: dict[str, Value]  # Of each intervention, and screening, in every school. Empty with no interventions.
    unspent: float  # Of a budget for the term; otherwise 0.
    keeps_more_limits: bool  # Whether the plan keeps to limits that a plain rule need not.
    has_demands: bool  # Whether a floor, a cap on risk or a school's row can force a purchase.
    what_ifs: list[str]
    single_package: pd.DataFrame  # The orders under pro rata.
    buyers: dict[str, list[str]]  # The schools that get each intervention, each programme, and screening.
    over_draws: OverDraws | None = None

    @property
    def value(self) -> Value:
        return self.values[self.verdict.recommended]


Trait = Enum(
    "Trait", "R0 INCIDENCE SIZE WEIGHT UNVACCINATED SECONDARY INFECTED_NOW LASTING_RISK INFECTED_SO_FAR VARIABILITY"
)
"""A way in which a school can differ from the others."""
Bound = Enum("Bound", "EVERY_STUDENT CEILING FLOOR CHANGE GROUP_BUDGET SURVEILLANCE RISK_CAP DAYS_MISSED_CAP")
"""A constraint on a school's tests. `SURVEILLANCE` is the floor that lets an outbreak show."""


class Reason(NamedTuple):
    """Why a school gets its share: `direction` is 1 above pro rata, -1 below it, and 0 near it."""

    direction: int
    traits: dict[Trait, bool]  # Those that pull the same way, and whether the school is high in each.
    held_by: Bound | None
    figures: dict[Trait, float]  # The school's own values, where they are worth giving.


class LastWeek(NamedTuple):
    """A school's counts in the latest week of results. NaN is one that it did not send."""

    week: int
    tests: float
    positives: float
    reported_cases: float


class Levels(NamedTuple):
    """The secondary schools, among so many in all."""

    secondary: list[str]
    schools: int


class Assumptions(NamedTuple):
    """What a district's plan takes for granted: its scenarios, and what the table of schools puts in their place."""

    base: Scenario
    programmes: dict[str, Scenario]
    r0: tuple[float, float, float] | None  # The lowest, the highest and the average student's.
    vaccine_coverage: tuple[float, float] | None
    presets: list[str]
    programme_costs: dict[str, Cost]
    levels: Levels | None = None  # If the table gives them.


class Caveat(Enum):
    """A caution or a note that has no figures."""

    ENROLMENT_UNUSED = auto()
    SCREENING_UNUSED = auto()
    R0_PARTLY_UNUSED = auto()
    RATE_VARIES_WITH_SIZE = auto()
    TABLE_R0_HOLDS = auto()
    CLASS_SIZE_MOVES_R0 = auto()
    ATTENDANCE_KEEPS_CLASSES = auto()
    LEVELS_UNUSED = auto()
    RULES_UNUSED = auto()
    DOSES_ARE_FREE = auto()
    COVERAGE_NOT_CHARGED = auto()
    UPTAKE_MISSES_STUDENTS = auto()
    INTERVENTIONS_SET_ASIDE = auto()
    UPDATE_LOWERS_INFECTIONS = auto()
    PERFECT_TEST = auto()
    PROTECTED_ARE_COUNTED = auto()
    UNRELIABLE_PLAN = auto()
    NO_INFECTION_IN_PLAN = auto()
    NO_RESULTS = auto()
    CLASSES_ALREADY_COVERED = auto()
    LITTLE_GAIN_WHEN_CLASSES_GO_HOME = auto()
    NO_HIDDEN_TRUTH = auto()
    R0_HOLDS_IN_EACH = auto()
    LOOSE_FIT = auto()
    FORECAST_MISSED = auto()
    FEW_RUNS_FOR_A_RANGE = auto()
    SWEEP_KEEPS_THE_RATE = auto()
    SWEEP_CHANGES_LAYOUT = auto()
    INDICES_ARE_LOOSE = auto()
    INDICES_NEED_POINTS = auto()


class NoteOnSchools(NamedTuple):
    """A note on the scenarios of some schools, with the first one's figures."""

    note: ScenarioNote
    schools: list[str]
    figures_differ: bool


class NobodyAttends(NamedTuple):
    """A school is left out, as its attendance share rounds to nobody."""

    school: str


class PresetSchools(NamedTuple):
    """Schools take their people, and only those, from a preset."""

    schools: list[str]


class ProgrammeOverrides(NamedTuple):
    """A programme has its own value for a setting that the user gave."""

    programme: str
    key: str
    value: object


class Unpriced(NamedTuple):
    """A programme changes these sections, which are seldom free, and has no price."""

    programme: str
    sections: list[str]


class EmulatorRejected(NamedTuple):
    """The emulator missed its held-out runs, so the grid is used."""

    times_noise: float


class PrecisionMissed(NamedTuple):
    """The intervals on the schools' tests are wider than was asked for."""

    reached: float
    wanted: float
    most_runs: int


class TooFewRunsForPrecision(NamedTuple):
    """A comparison reached the most runs allowed before its differences were as exact as was asked."""

    reached: float
    wanted: float
    runs: int


class OutOfTime(NamedTuple):
    """The time limit passed before a further question about a plan was answered."""

    question: Literal["budget_for_risk", "on_true_curves", "value_of_more", "risk_by_budget", "frontier", "break_even"]


class FewReplicates(NamedTuple):
    """A plan rests on fewer replicates than one to act on should."""

    replicates: int


class GammaMisfit(NamedTuple):
    """A gamma distribution is far from the outbreak sizes of some schools. The risks are the first one's."""

    schools: list[str]
    gamma: float
    empirical: float


class TooFewStudentsIn(NamedTuple):
    """Schools cannot use all their tests: by school, the most that the rota uses in a week, and those given."""

    tests: dict[str, tuple[int, int]]


class WhatIfsSetAside(NamedTuple):
    """Results take the place of a plan's what-ifs."""

    names: list[str]


class WeekSkipped(NamedTuple):
    """The week after the results has no round of tests, so a later one is planned."""

    week: int
    planned: int


class WeeksMissing(NamedTuple):
    """No school sent results for some weeks."""

    weeks: list[int]


class SchoolsMissing(NamedTuple):
    """Some schools sent no results for the latest week."""

    week: int
    schools: list[str]


class StockAssumed(NamedTuple):
    """The stock was not given, and is worked out from deliveries and results."""

    stock: int
    delivered: int
    done: int


class FloorsUncovered(NamedTuple):
    """The supply falls short of the plan's floors in some weeks."""

    weeks: list[int]


class BoundRelaxed(NamedTuple):
    """A constraint could not be met along with the rest."""

    bound: Bound


class TooFewPositives(NamedTuple):
    """The results rule out the plan's chance of a false positive."""

    planned: float
    used: float


class TooFastToFollow(NamedTuple):
    """The infection passes on in so few days that weekly orders do little better than pro rata."""

    generation_days: float


class TooManyCases(NamedTuple):
    """No outbreak could give these schools' counts: each one's name, its cases so far and its students."""

    schools: list[tuple[str, int, int]]


class ReportingAssumed(NamedTuple):
    """The results have reported cases, though the scenario has none, so a `share` of infections is taken to be."""

    share: float


class IncidenceOffPlan(NamedTuple):
    """Infection from outside school is `factor` times what the plan assumed."""

    factor: float


class RateKept(NamedTuple):
    """Scenarios take R0 in the school of `reference`: at its very `rate`, or with `None` at that of their own R0."""

    reference: str
    scenarios: list[str]
    rate: float | None


class R0Recalibrated(NamedTuple):
    """Scenarios cannot share the school of `reference`, so R0 holds in their own."""

    reference: str
    scenarios: list[str]


class DrawsUnused(NamedTuple):
    """Settings that the scenario draws are not drawn in these runs."""

    keys: list[str]
    reason: Literal["new table", "varied", "plan", "fit"]


class DrawsReplace(NamedTuple):
    """Settings that the user gave, or in which scenarios differ, are drawn instead."""

    keys: list[str]


class DrawsUneven(NamedTuple):
    """The rows that the replicates take in turn are unlike the whole table in one setting."""

    key: str
    rows: int
    replicates: int


class TermExtended(NamedTuple):
    """The cases to be fitted run past the end of the scenario's term."""

    term_days: int
    days: int


class InvalidValues(NamedTuple):
    """A share of the values in the ranges to be fitted make no valid scenario."""

    share: float
    example: Exception


class OutOfReach(NamedTuple):
    """No run comes near the cases: in their total, beside the runs' lowest and highest, or with `None` in shape."""

    totals: tuple[float, float, float] | None


class Unidentified(NamedTuple):
    """A setting's posterior interval keeps much of its prior width."""

    key: str
    share_of_prior_width: float


class AtEndOfRange(NamedTuple):
    """A setting's posterior piles up at one end of its range."""

    key: str
    end: float


class Confounded(NamedTuple):
    """The cases cannot tell two settings apart."""

    one: str
    other: str
    correlation: float


class FewRuns(NamedTuple):
    """A fit rests on fewer runs than one to act on should."""

    runs: int
    advised: int


class PoliciesNotStored(NamedTuple):
    """A fit holds with policies in Python, which its file cannot hold."""

    names: list[str]


PlanNotice = (
    NoteOnSchools
    | NobodyAttends
    | PresetSchools
    | ProgrammeOverrides
    | Unpriced
    | EmulatorRejected
    | PrecisionMissed
    | OutOfTime
    | FewReplicates
    | GammaMisfit
    | TooFewStudentsIn
)
WeeklyNotice = (
    WhatIfsSetAside
    | WeekSkipped
    | WeeksMissing
    | SchoolsMissing
    | StockAssumed
    | FloorsUncovered
    | BoundRelaxed
    | TooFewPositives
    | TooFastToFollow
    | TooManyCases
    | ReportingAssumed
    | IncidenceOffPlan
)
FitNotice = (
    TermExtended | InvalidValues | OutOfReach | Unidentified | AtEndOfRange | Confounded | FewRuns | PoliciesNotStored
)
DrawsNotice = DrawsUnused | DrawsReplace | DrawsUneven
ComparisonNotice = RateKept | R0Recalibrated | TooFewRunsForPrecision
Notice = Caveat | ScenarioNote | PlanNotice | WeeklyNotice | FitNotice | DrawsNotice | ComparisonNotice
