"""New York City's random PCR tests in 2021-22: do positives cluster by school and week as the model's do?

Each school is simulated with its enrolment, its borough's reported cases and the tests that it really did. One number
is fitted for each wave: infections for each reported case, so that the city's positives add up.
"""

from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from des import Scenario
from des.replicates import ControlledSchool, derived_seed
from optimization.curves import Floats
from scenarios.io.scenario import read_scenario
from scenarios.progress import progress_bar
from scenarios.studies.outbreaks.tables import read
from scenarios.studies.study import Study
from scenarios.workflows.running import runner_for

FILES = ("nyc_2021_tests_by_school_and_week.csv", "nyc_2021_schools.csv", "nyc_2021_community_by_day.csv")
# The prefix of its columns of cases, and its population at the 2020 census.
BOROUGHS = {
    "Bronx": ("BX", 1_472_654),
    "Brooklyn": ("BK", 2_736_074),
    "Manhattan": ("MN", 1_694_251),
    "Queens": ("QN", 2_405_464),
    "Staten Island": ("SI", 495_747),
}
# Assumed, as are the day and the lag of the tests.
_DAYS_TO_A_REPORT = 5
_NEAR = 0.1
_TESTING = {"screening": {"test": "pcr", "weekdays": "Wed", "result_lag_hours": 48, "pass_on_unused": True}}


class Wave(NamedTuple):
    """The weeks of one wave, for which one school in `every` is used."""

    name: str
    preset: str
    start: date
    weeks: int
    holiday: tuple[date, date]
    every: int


WAVES = (
    Wave("autumn", "pasco-school", date(2021, 9, 13), 12, (date(2021, 11, 25), date(2021, 11, 26)), 1),
    Wave("Omicron", "omicron-school", date(2021, 12, 13), 8, (date(2021, 12, 24), date(2022, 1, 2)), 8),
)


class TermBatch(NamedTuple):
    """The terms to simulate for one school, with its tests in each week."""

    scenario: Scenario
    tests: list[int]
    seed: int
    replicates: int


def reproduce(study: Study, data: Path) -> None:
    """Fit each wave's incidence, and compare the clustering of positives with the city's."""
    results = read(data / FILES[0], texts="school", dates="week", numbers="student_tests student_positives")
    schools = read(data / FILES[1], texts="school borough", numbers="enrolment_2020_21").set_index("school")
    schools = schools[schools["borough"].isin(BOROUGHS) & (schools["enrolment_2020_21"] >= 1)]
    columns = [f"{code}_{kind}CASE_COUNT" for code, _ in BOROUGHS.values() for kind in ("", "PROBABLE_")]
    cases = read(data / FILES[2], dates="date", numbers=" ".join(columns)).set_index("date").sort_index()
    for wave in WAVES:
        weeks = [wave.start + timedelta(7 * week) for week in range(wave.weeks)]
        tests, positives = (
            results.pivot_table(name, "school", "week", "sum").reindex(index=schools.index, columns=weeks).fillna(0)
            for name in ("student_tests", "student_positives")
        )
        used = tests.index[tests.any(axis=1)][:: wave.every * (6 if study.quick else 1)]
        bases = {
            name: _scenario(wave, cases.filter(like=f"{code}_").sum(axis=1) / people)
            for name, (code, people) in BOROUGHS.items()
        }
        scenarios = [
            bases[borough].changed({"school.students": int(size)}) for borough, size in schools.loc[used].to_numpy()
        ]
        _judge(study, wave, scenarios, tests.loc[used].to_numpy(), positives.loc[used].to_numpy())


def _scenario(wave: Wave, reported: "pd.Series[float]") -> Scenario:
    smooth = 100_000 * reported.rolling(7, center=True, min_periods=1).mean()
    settings: dict[str, Any] = {
        "calendar": {"start_date": wave.start, "term_days": 7 * wave.weeks},
        "calendar.holidays": [dict(zip(("first", "last"), wave.holiday, strict=True))],
        "community.incidence_series.first_date": smooth.index[0] - timedelta(_DAYS_TO_A_REPORT),
        "community.incidence_series.per_100k": smooth.round(3).tolist(),
    }
    return read_scenario(wave.preset, settings | _TESTING)


def _judge(study: Study, wave: Wave, scenarios: list[Scenario], tests: Floats, positives: Floats) -> None:
    def simulated(factor: float, count: int, task: str) -> Floats:
        """Simulate tests and positives, each by term, school and week."""
        work = []
        for place, (scenario, row) in enumerate(zip(scenarios, tests, strict=True)):
            scaled = scenario.changed({"community.relative_incidence": factor})
            work.append(TermBatch(scaled, row.astype(int).tolist(), derived_seed(study.seed, task, str(place)), count))
        size, found = count * sum(scenario.school.students for scenario in scenarios), []
        label = f"New York, {wave.name}, {task}: {count * len(work):,} runs"
        with progress_bar(label, study.options.progress) as on_progress:
            for reports in runner_for(study.options).each(_run, work, size):
                found.append(reports)
                on_progress(len(found) / len(work))
        return np.array(found).transpose(3, 1, 0, 2)

    factor, terms = 1.0, max(study.replicates // 100, 4)
    for turn in range(3):
        factor *= positives.sum() / max(simulated(factor, 1, f"fit {turn + 1}")[1].sum(), 1)
    done, found = simulated(factor, terms, "predicting")
    name = f"New York, {wave.name}"
    study.fitted(f"{name}: infections outside for each reported case", factor)
    total = f"{name}: positives in {len(scenarios):,} schools"
    if abs(found.sum() / terms / positives.sum() - 1) <= _NEAR:
        study.fitted(total, found.sum() / terms, positives.sum())
    else:
        study.value(total, positives.sum(), found.sum() / terms, relative=_NEAR, note="The fit did not reach them.")
    ours = pd.DataFrame(map(clustering, done, found))
    for quantity, observed in clustering(tests, positives).items():
        study.prediction(f"{name}: {quantity}", observed, ours[quantity])


def _run(terms: TermBatch) -> list[list[tuple[int, int]]]:
    school, found = ControlledSchool(terms.scenario), []
    for replicate in range(terms.replicates):
        (term,) = school.terms(terms.seed, replicate, 1)
        for tests in terms.tests:
            term.run_week(tests)
        found.append([(week.tests, week.positives) for week in term.reports()])
    return found


def clustering(tests: Floats, positives: Floats) -> dict[str, float]:
    """Measure how positives cluster, from counts by school and week. With no clustering, each ratio would be 1."""
    rate = positives.sum(axis=0) / np.maximum(tests.sum(axis=0), 1)
    expected, after = tests * rate, positives[:, :-1] > 0
    variance = expected * (1 - rate)
    in_top = expected_in_top = 0.0
    for week in range(1, tests.shape[1]):
        so_far = (positives[:, :week].sum(axis=1) + 1) / (expected[:, :week].sum(axis=1) + 1)
        order = (-so_far).argsort(kind="stable")
        top = order[tests[order, week].cumsum() <= tests[:, week].sum() / 5]
        in_top, expected_in_top = in_top + positives[top, week].sum(), expected_in_top + expected[top, week].sum()
    return {
        "school-weeks with 2 positives": float((positives == 2).sum()),
        "school-weeks with 3 or more": float((positives >= 3).sum()),
        "variance between schools in a week, times binomial": ((positives - expected) ** 2).sum()
        / (variance.sum() or 1),
        "positivity the week after a positive, times the city's": positives[:, 1:][after].sum()
        / (expected[:, 1:][after].sum() or 1),
        "positivity in the top fifth by earlier weeks, times the city's": in_top / (expected_in_top or 1),
    }
