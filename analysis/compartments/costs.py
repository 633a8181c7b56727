"""Which test, how often, pooled how, at what price."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from analysis.compartments.screening import Organisation, Strategies, run_screening
from analysis.errors import AnalysisError, require_between
from des.testing.pooling import chance_pool_positive, pooled_sensitivity

FULL_COST = "full_cost_per_person_day"
MAX_STRATEGY_DAYS = 5_000_000


@dataclass(frozen=True)
class ScreeningTest:
    """A test for `screening_costs`.

    Attributes:
        name: What to call it.
        sensitivity: The share of cases that it finds.
        specificity: The share of healthy people that it clears.
        price: Of one test, or one pool.
        lag_days: From sample to result.
    """

    name: str
    sensitivity: float
    specificity: float
    price: float
    lag_days: float = 0

    def __post_init__(self) -> None:
        require_between("Sensitivity", self.sensitivity, 0, 1)
        require_between("Specificity", self.specificity, 0, 1)
        require_between("The price", self.price, 0)
        require_between("The lag in days", self.lag_days, 0, 3660, whole=True)


PAPER_TESTS = (
    ScreeningTest("98%, same day", 0.98, 0.995, 120),
    ScreeningTest("98%, 2-day lag", 0.98, 0.995, 100, 2),
    ScreeningTest("80%, same day", 0.8, 0.9, 50),
    ScreeningTest("60%, same day", 0.6, 0.9, 20),
)


def like_the_papers(
    sensitivity: float, lag_days: float, specificity: float | None, price: float | None
) -> ScreeningTest:
    """Make a test, taking what is not given from the paper's test that is nearest in sensitivity, and then in lag."""
    lags = lag_days > 0
    nearest = min(PAPER_TESTS, key=lambda test: (abs(test.sensitivity - sensitivity), (test.lag_days > 0) != lags))
    name = f"{100 * sensitivity:g}%, " + (f"{lag_days:g}-day lag" if lag_days else "same day")
    specificity = nearest.specificity if specificity is None else specificity
    return ScreeningTest(name, sensitivity, specificity, nearest.price if price is None else price, lag_days)


def screening_costs(
    organisation: Organisation | None = None,
    tests: Iterable[ScreeningTest] = PAPER_TESTS,
    every_days: Iterable[int] = (1, 2, 3, 7, 14),
    pool_sizes: Iterable[int] = (1, 5, 10, 30),
    *,
    confirm: bool = False,
) -> pd.DataFrame:
    """Tabulate infections and costs for every combination of test, period and pool size.

    `cost_per_person_day` is as Lyng et al. 2021 bill it: whole periods only, with no second tests.
    `full_cost_per_person_day` counts every round, and a second test for everyone in a positive pool. The frontier is
    judged on the full cost.

    Args:
        organisation: By default, the paper's.
        tests: By default, the paper's four.
        every_days: Days between rounds. A 0 adds one row with no tests.
        pool_sizes: Samples tested together.
        confirm: Count a second test for single positives too.
    """
    organisation = organisation or Organisation()
    periods, pools, tests = list(every_days), list(pool_sizes), list(tests)
    for period in periods:
        require_between("The days between tests", period, 0, organisation.days, whole=True)
    for pool in pools:
        require_between("The pool size", pool, 1, min(organisation.population, 1000), whole=True)
    if not 0 < len(tests) * len(periods) * len(pools) * organisation.days <= MAX_STRATEGY_DAYS:
        most = MAX_STRATEGY_DAYS // organisation.days
        raise AnalysisError(f"Ask for 1 to {most:,} strategies of {organisation.days} days.")
    untested = [(ScreeningTest("no tests", 0, 1, 0), 0, 1)] * (0 in periods)
    rows = [
        (test.name, int(period), int(test.lag_days), int(pool), test.sensitivity, test.specificity, test.price)
        for test, period, pool in dict.fromkeys([*untested, *product(tests, filter(None, periods), pools)])
    ]
    table = pd.DataFrame(rows, columns=["test", *Strategies._fields, "price"])
    strategies = Strategies(*(table[name].to_numpy(dtype=float) for name in Strategies._fields))
    course = run_screening(organisation, strategies)

    person_days = organisation.population * organisation.days
    spacing = np.where(strategies.every_days > 0, strategies.every_days, np.inf)
    cost_per_round = table["price"] * np.ceil(organisation.population / strategies.pool_size)
    second_tests = course.positive_pools * strategies.pool_size * ((strategies.pool_size > 1) | confirm)
    full_cost = cost_per_round * np.ceil(organisation.days / spacing) + organisation.confirmation_price * second_tests
    table = table.assign(
        infections=organisation.population - course.compartments[-1, 0],
        caught=course.caught,
        false_positives=course.false_positives,
        cost_per_person_day=cost_per_round * np.floor(organisation.days / spacing) / person_days,
        second_tests=second_tests,
        full_cost_per_person_day=full_cost / person_days,
    )
    ranked = table.sort_values([FULL_COST, "infections"])["infections"]
    return table.assign(on_frontier=ranked < ranked.cummin().shift(fill_value=np.inf))


def cheapest_meeting(strategies: pd.DataFrame, max_infections: float) -> "pd.Series[float]":
    """Pick the row of `strategies` with the lowest full cost, among those with at most `max_infections`."""
    meeting = strategies[strategies["infections"] <= max_infections]
    if meeting.empty:
        fewest = strategies["infections"].min()
        raise AnalysisError(f"No strategy keeps infections to {max_infections:g}. The fewest is {fewest:,.1f}.")
    return meeting.sort_values([FULL_COST, "infections"]).iloc[0]


def best_within(strategies: pd.DataFrame, budget_per_person_day: float) -> "pd.Series[float]":
    """Pick the row of `strategies` with the fewest infections, at a full cost of at most `budget_per_person_day`."""
    affordable = strategies[strategies[FULL_COST] <= budget_per_person_day]
    if affordable.empty:
        raise AnalysisError(
            f"No strategy costs as little as {budget_per_person_day:g} a person-day. The cheapest costs "
            f"{strategies[FULL_COST].min():,.2f}."
        )
    return affordable.sort_values(["infections", FULL_COST]).iloc[0]


def pool_sizes_at(
    prevalence: float, test: ScreeningTest, organisation: Organisation | None = None, largest: int = 64
) -> pd.DataFrame:
    """Tabulate the cost of one round for each person, with Dorfman retests, by pool size: cheapest first.

    Args:
        prevalence: The share of people who are infected.
        test: The one used on the pools.
        organisation: It gives the loss by dilution and the price of a retest.
        largest: The largest pool to try.
    """
    require_between("Prevalence", prevalence, 0, 1)
    organisation, sizes = organisation or Organisation(), np.arange(1.0, largest + 1)
    same, others = np.ones(largest), (sizes - 1) * (1 - prevalence)
    sensitivity = pooled_sensitivity(test.sensitivity * same, others, organisation.dilution_loss)
    retested = chance_pool_positive(prevalence * same, sensitivity, test.specificity * same, sizes) * (sizes > 1)
    cost = test.price / sizes + organisation.confirmation_price * retested
    table = pd.DataFrame({"pool_size": sizes.astype(int), "sensitivity": sensitivity})
    table = table.assign(tests_per_person=1 / sizes + retested, cost_per_person=cost)
    return table.sort_values("cost_per_person", kind="stable", ignore_index=True)
