"""What the check on fresh seeds says about a plan, pro rata and no testing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from analysis.metrics.measures import (
    Estimate,
    Floats,
    from_bootstrap,
    gini,
    mean_with_interval,
    paired_difference,
    risk_gap,
    standard_error,
)
from optimization.curves import RiskMeasure

STRATEGIES = ("plan", "pro_rata", "no_testing")
TOTALS = ("infections_on_campus", "infections_in_all", "days_missed_per_student", "tests_used")
WITHOUT_SMALL = "worst_risk_without_small_schools"
_RESAMPLES = 500


@dataclass(frozen=True)
class SchoolRuns:
    """One school's fresh runs. Each array is by strategy and replicate; strategies share their random numbers."""

    name: str
    students: int
    on_campus: Floats
    infected: Floats
    days_missed: Floats
    """By all the school's students together."""
    tests_used: Floats
    weight: float = 1
    is_small: bool = False
    """Under two classes. The share infected there varies so much that it can set the district's worst risk."""

    @property
    def replicates(self) -> int:
        return self.on_campus.shape[1]


@dataclass(frozen=True)
class Check:
    outcomes: dict[str, dict[str, Estimate]]
    """By strategy and outcome."""
    changes: dict[str, dict[str, Estimate]]
    """The plan's outcome less that of `pro_rata` or `no_testing`."""
    replicates: int
    schools_judged_in_full: int
    """The worst risk and the gap come from these, which have the most replicates."""
    by_school: pd.DataFrame = field(repr=False)
    terms: dict[str, Floats] = field(repr=False)
    """The district's totals, by strategy and replicate."""
    schools: list[SchoolRuns] = field(repr=False)

    def summary(self) -> dict[str, Any]:
        def plain(estimates: dict[str, Estimate]) -> dict[str, Any]:
            return {name: estimate._asdict() for name, estimate in estimates.items()}

        summary: dict[str, Any] = {"replicates": self.replicates, "schools_judged_in_full": self.schools_judged_in_full}
        for index, strategy in enumerate(STRATEGIES):
            summary[strategy] = plain(self.outcomes[strategy])
            for name in TOTALS:
                summary[strategy][name]["range_of_terms"] = self._range_of(self.terms[name][index])
        return summary | {f"plan_minus_{other}": plain(changes) for other, changes in self.changes.items()}

    def _range_of(self, terms: Floats) -> list[float]:
        """A large district has too few terms to read the ends from, but its totals are close to normal."""
        if self.schools_judged_in_full == len(self.schools):
            return list(map(float, np.quantile(terms, [0.025, 0.975])))
        # An interval for one more term is wider than that for the average by this factor.
        estimate, _, high = mean_with_interval(terms)
        reach = (high - estimate) * float(np.sqrt(len(terms) + 1))
        return [max(estimate - reach, 0.0), estimate + reach]


def district_totals(schools: Sequence[SchoolRuns]) -> dict[str, Floats]:
    """By strategy and replicate, over the replicates that every school has."""
    fewest = min(school.replicates for school in schools)
    parts = ("on_campus", "infected", "days_missed", "tests_used")
    terms = {
        name: np.sum([getattr(school, part)[:, :fewest] for school in schools], axis=0)
        for name, part in zip(TOTALS, parts, strict=True)
    }
    terms["days_missed_per_student"] /= sum(school.students for school in schools)
    if any(school.weight != 1 for school in schools):
        terms["weighted_infections"] = np.sum([own.weight * own.on_campus[:, :fewest] for own in schools], axis=0)
    return terms


def summarise_check(schools: Sequence[SchoolRuns], measure: RiskMeasure, seed: int, enough: int | None = None) -> Check:
    """The worst risk is judged on the schools with `enough` replicates: by default, the most that any has."""
    fewest, terms = min(own.replicates for own in schools), district_totals(schools)
    enough = enough or max(own.replicates for own in schools)

    generator = np.random.default_rng(seed)
    judged = sorted((own for own in schools if own.replicates >= enough), key=lambda own: own.replicates)
    parts = [
        _resampled_moments(list(alike), count, generator)
        for count, alike in groupby(judged, lambda own: own.replicates)
    ]
    means, variances = (np.concatenate(own, axis=-1) for own in zip(*parts, strict=True))
    all_means = means if len(judged) == len(schools) else _resampled_moments(schools, fewest, generator)[0]
    # Each is by strategy; row 0 is the estimate and the others are resamples.
    risks = measure.of_moments(means, variances)
    across = {"worst_risk": risks.max(axis=-1), "risk_gap": risk_gap(means), "gini": gini(all_means)}
    large = [not school.is_small for school in judged]
    if any(large) and any(school.is_small for school in schools):
        across[WITHOUT_SMALL] = risks[..., large].max(axis=-1)
    if "weighted_infections" in terms:
        across["weighted_worst_risk"] = (risks * [school.weight for school in judged]).max(axis=-1)

    outcomes: dict[str, dict[str, Estimate]] = {}
    for index, strategy in enumerate(STRATEGIES):
        outcomes[strategy] = {name: mean_with_interval(values[index]) for name, values in terms.items()}
        outcomes[strategy]["infections_averted"] = paired_difference(
            terms["infections_in_all"][-1], terms["infections_in_all"][index]
        )
        for name, values in across.items():
            outcomes[strategy][name] = from_bootstrap(
                float(values[0, index]), values[1:, index], least=1.0 if name == "risk_gap" else 0.0
            )
    changes = {}
    for index, other in enumerate(STRATEGIES[1:], 1):
        changes[other] = {name: paired_difference(values[0], values[index]) for name, values in terms.items()}
        for name, values in across.items():
            change = values[:, 0] - values[:, index]
            changes[other][name] = from_bootstrap(float(change[0]), change[1:])
    return Check(outcomes, changes, fewest, len(judged), _by_school(schools, measure), terms, list(schools))


def could_be_worst(schools: Sequence[SchoolRuns], measure: RiskMeasure, seed: int) -> list[bool]:
    """Whether each is within three standard errors of having the highest weighted risk, under some strategy."""
    generator = np.random.default_rng(seed)
    risks = np.concatenate(
        [own.weight * measure.of_moments(*_resampled_moments([own], own.replicates, generator)) for own in schools],
        axis=-1,
    )
    reach = 3 * risks.std(axis=0)
    return (risks[0] + reach >= (risks[0] - reach).max(axis=-1, keepdims=True)).any(axis=0).tolist()


def _resampled_moments(
    schools: Sequence[SchoolRuns], replicates: int, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Mean and variance of the share infected on campus: by resample, strategy and school."""
    shares = np.stack([school.on_campus[:, :replicates] / school.students for school in schools], axis=1)
    picks = generator.multinomial(replicates, np.full(replicates, 1 / replicates), _RESAMPLES if replicates > 1 else 0)
    weights = np.vstack([np.ones(replicates), picks]) / replicates
    # einsum, as the sums of a threaded BLAS can differ in their last digit with the number of cores.
    means, squares = (np.einsum("br,ksr->bks", weights, values) for values in (shares, shares**2))
    return means, np.maximum(squares - means**2, 0) * replicates / max(replicates - 1, 1)


def _by_school(schools: Sequence[SchoolRuns], measure: RiskMeasure) -> pd.DataFrame:
    rows = []
    for school in schools:
        shares = school.on_campus / school.students
        for index, (strategy, risk) in enumerate(zip(STRATEGIES, measure.of_samples(shares), strict=True)):
            rows.append(
                {
                    "school": school.name,
                    "strategy": strategy,
                    "replicates": shares.shape[1],
                    "risk": risk,
                    "mean": shares[index].mean(),
                    "mean_standard_error": standard_error(shares[index]),
                    "infections_in_all": school.infected[index].mean(),
                    "days_missed_per_student": school.days_missed[index].mean() / school.students,
                    "tests_used": school.tests_used[index].mean(),
                }
            )
    return pd.DataFrame(rows)
