"""What the check on fresh seeds says about a plan, pro rata and no testing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from analysis.metrics.measures import (
    Estimate,
    Floats,
    bootstrap_weights,
    from_bootstrap,
    gini,
    risk_gap,
    standard_error,
    total_with_interval,
)
from optimization.curves import RiskMeasure

STRATEGIES = ("plan", "pro_rata", "no_testing")
TOTALS = ("infections_on_campus", "infections_in_all", "days_missed_per_student", "tests_used")
WITHOUT_SMALL = "worst_risk_without_small_schools"
_RESAMPLES = _RESAMPLED_TERMS = 500
_REPLICATES = attrgetter("replicates")


@dataclass(frozen=True)
class SchoolRuns:
    """One school's fresh runs. Each array is by strategy and replicate; strategies share their random numbers.

    Attributes:
        name: The school's.
        students: Its enrolment.
        on_campus: Students infected on campus.
        infected: Students infected in all.
        days_missed: School days missed by all of its students together.
        tests_used: In the term.
        weight: Its weight in the objective.
        is_small: Whether it has under two classes. The attack rate there varies so much that it can set the
            district's worst risk.
        spend: Money spent on tests and doses, of every kind.
        adults: `staff_days_missed` and `household_adults_infected`.
    """

    name: str
    students: int
    on_campus: Floats
    infected: Floats
    days_missed: Floats
    tests_used: Floats
    weight: float = 1
    is_small: bool = False
    spend: Floats | None = None
    adults: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def replicates(self) -> int:
        """The terms for which it was run."""
        return self.on_campus.shape[1]


@dataclass(frozen=True)
class Check:
    """A plan, pro rata and no testing, simulated on fresh seeds.

    Attributes:
        outcomes: The district's estimates, by strategy and outcome.
        changes: The plan's outcome less that of `pro_rata` or `no_testing`.
        replicates: The terms for which the schools judged in full were run.
        schools_judged_in_full: The worst risk and the gap come from these, which have the most replicates.
        by_school: A row for each school and strategy, as in `check.csv`.
        terms: The district's totals, by strategy and term.
        schools: The runs behind all of this.
    """

    outcomes: dict[str, dict[str, Estimate]]
    changes: dict[str, dict[str, Estimate]]
    replicates: int
    schools_judged_in_full: int
    by_school: pd.DataFrame = field(repr=False)
    terms: dict[str, Floats] = field(repr=False)
    schools: list[SchoolRuns] = field(repr=False)

    def summary(self) -> dict[str, Any]:
        """Give the check as it stands under `check` in a plan's `summary.json`."""

        def plain(estimates: dict[str, Estimate]) -> dict[str, Any]:
            return {name: estimate._asdict() for name, estimate in estimates.items()}

        summary: dict[str, Any] = {"replicates": self.replicates, "schools_judged_in_full": self.schools_judged_in_full}
        for index, strategy in enumerate(STRATEGIES):
            summary[strategy] = plain(self.outcomes[strategy])
            for name in TOTALS:
                ends = np.quantile(self.terms[name][index], [0.025, 0.975])
                summary[strategy][name]["range_of_terms"] = ends.tolist()
        return summary | {f"plan_minus_{other}": plain(changes) for other, changes in self.changes.items()}


def parts_of_totals(schools: Sequence[SchoolRuns]) -> dict[str, list[Floats]]:
    """Give what each school adds to each of the district's totals, by strategy and replicate."""
    students = sum(school.students for school in schools)
    parts = {
        "infections_on_campus": [school.on_campus for school in schools],
        "infections_in_all": [school.infected for school in schools],
        "days_missed_per_student": [school.days_missed / students for school in schools],
        "tests_used": [school.tests_used for school in schools],
    }
    parts |= {name: [school.adults[name] for school in schools] for name in schools[0].adults}
    if any(school.weight != 1 for school in schools):
        parts["weighted_infections"] = [school.weight * school.on_campus for school in schools]
    return parts


def change_in_total(parts: Sequence[Floats], one: int, other: int) -> Estimate:
    """Estimate the paired difference in a total between two strategies, which met the same random numbers."""
    return total_with_interval([part[one] - part[other] for part in parts])


def _terms(parts: Sequence[Floats], seed: int) -> Floats:
    """Give the district's total by term. If schools differ in runs, each term resamples one run of every school."""
    if len({part.shape[1] for part in parts}) == 1:
        return np.sum(parts, axis=0)
    generator, total = np.random.default_rng(seed), np.zeros((len(parts[0]), _RESAMPLED_TERMS))
    for part in parts:
        mean, count = part.mean(axis=1, keepdims=True), part.shape[1]
        picked = part[:, generator.integers(count, size=_RESAMPLED_TERMS)]
        total += mean + (picked - mean) * np.sqrt(count / max(count - 1, 1))
    return np.maximum(total, 0)


def summarise_check(schools: Sequence[SchoolRuns], measure: RiskMeasure, seed: int, enough: int | None = None) -> Check:
    """Summarise the runs, judging the worst risk on schools with `enough` replicates: by default, the most of any."""
    fewest, parts = min(school.replicates for school in schools), parts_of_totals(schools)
    enough = enough or max(school.replicates for school in schools)

    generator = np.random.default_rng(seed)
    judged = sorted((school for school in schools if school.replicates >= enough), key=_REPLICATES)
    moments = [_resampled_moments(list(alike), count, generator) for count, alike in groupby(judged, _REPLICATES)]
    means, variances = (np.concatenate(arrays, axis=-1) for arrays in zip(*moments, strict=True))
    ginis = gini(means) if len(judged) == len(schools) else _ginis_from_few_runs(schools, fewest, generator)
    # Each is by strategy; row 0 is the estimate and the others are resamples.
    risks = measure.of_moments(means, variances)
    across = {"worst_risk": risks.max(axis=-1), "risk_gap": risk_gap(means), "gini": ginis}
    large = [not school.is_small for school in judged]
    if any(large) and any(school.is_small for school in schools):
        across[WITHOUT_SMALL] = risks[..., large].max(axis=-1)
    if "weighted_infections" in parts:
        across["weighted_worst_risk"] = (risks * [school.weight for school in judged]).max(axis=-1)

    outcomes: dict[str, dict[str, Estimate]] = {}
    for index, strategy in enumerate(STRATEGIES):
        found = {name: total_with_interval([part[index] for part in parts[name]], least=0) for name in parts}
        found["infections_averted"] = change_in_total(parts["infections_in_all"], -1, index)
        for name, values in across.items():
            least = 1.0 if name == "risk_gap" else 0.0
            found[name] = from_bootstrap(float(values[0, index]), values[1:, index], least=least)
        outcomes[strategy] = found
    changes = {}
    for index, other in enumerate(STRATEGIES[1:], 1):
        changes[other] = {name: change_in_total(by_school, 0, index) for name, by_school in parts.items()}
        for name, values in across.items():
            change = values[:, 0] - values[:, index]
            changes[other][name] = from_bootstrap(float(change[0]), change[1:])
    terms = {name: _terms(by_school, seed) for name, by_school in parts.items()}
    return Check(outcomes, changes, fewest, len(judged), _by_school(schools, measure), terms, list(schools))


def _ginis_from_few_runs(schools: Sequence[SchoolRuns], replicates: int, generator: np.random.Generator) -> Floats:
    """Bootstrap the Gini of means shrunk to their real spread, as noise alone would make schools look unequal."""
    means, variances = _resampled_moments(schools, replicates, generator)
    middle, spread = means[0].mean(axis=1, keepdims=True), np.maximum(means[0].var(axis=1, keepdims=True), 1e-30)
    real = np.sqrt(np.maximum(1 - variances[0].mean(axis=1, keepdims=True) / replicates / spread, 0))
    raw, estimate = gini(means), gini(middle + real * (means[0] - middle))
    # The correction is rough, so a quarter of it counts as uncertainty.
    noise = raw[1:] - raw[1:].mean(axis=0) + (raw[0] - estimate) / 8 if len(raw) > 1 else raw[1:]
    return np.vstack([estimate, estimate + noise])


def decide_the_worst_risk(schools: Sequence[SchoolRuns], measure: RiskMeasure, seed: int) -> list[bool]:
    """Tell whether more runs of each school would help to settle the worst risk.

    They would if under some strategy it could have the highest weighted risk, and is among the noisiest that could.
    """
    generator = np.random.default_rng(seed)
    moments = (_resampled_moments([school], school.replicates, generator) for school in schools)
    risks = np.concatenate([measure.of_moments(*pair) for pair in moments], axis=-1)
    risks = risks * [school.weight for school in schools]
    margin = 3 * risks.std(axis=0)
    noise = margin * (risks[0] + margin >= (risks[0] - margin).max(axis=-1, keepdims=True))
    return (noise >= noise.max(axis=-1, keepdims=True) / 2).any(axis=0).tolist()


def _resampled_moments(
    schools: Sequence[SchoolRuns], replicates: int, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Give the mean and variance of the share infected on campus, by resample, strategy and school."""
    shares = np.stack([school.on_campus[:, :replicates] / school.students for school in schools], axis=1)
    weights = bootstrap_weights(replicates, _RESAMPLES, generator)
    # einsum, as the sums of a threaded BLAS can differ in their last digit with the number of cores.
    means, squares = (np.einsum("br,ksr->bks", weights, values) for values in (shares, shares**2))
    return means, np.maximum(squares - means**2, 0) * replicates / max(replicates - 1, 1)


def _by_school(schools: Sequence[SchoolRuns], measure: RiskMeasure) -> pd.DataFrame:
    rows = []
    for school in schools:
        shares = school.on_campus / school.students
        for index, (strategy, risk) in enumerate(zip(STRATEGIES, measure.of_samples(shares), strict=True)):
            row = {
                "school": school.name,
                "strategy": strategy,
                "replicates": shares.shape[1],
                "risk": risk,
                "mean": shares[index].mean(),
                "mean_standard_error": standard_error(shares[index]),
                "infections_in_all": school.infected[index].mean(),
                "days_missed_per_student": school.days_missed[index].mean() / school.students,
                "tests_used": school.tests_used[index].mean(),
                **{name: values[index].mean() for name, values in school.adults.items()},
            }
            rows.append(row)
    return pd.DataFrame(rows)
