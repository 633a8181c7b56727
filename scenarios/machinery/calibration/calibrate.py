"""A scenario and one school's cases, to a posterior, a check and the scenario to use next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from joblib import cpu_count

from des import Scenario
from des.settings import require_seed, require_whole
from des.utilities import Displayed, Part, Table
from optimization.curves import Floats
from scenarios.machinery.calibration.findings import ENDS, cautions_on, check_of, estimates_of
from scenarios.machinery.calibration.fitting import simulate_over
from scenarios.machinery.calibration.ranges import Space
from scenarios.machinery.files.onsets import Onsets, read_onsets
from scenarios.machinery.files.output import Content, figure_file, provenance, write_results
from scenarios.machinery.files.scenario import ScenarioSource, as_toml, load_scenario
from scenarios.machinery.files.tables.advice import Reading
from scenarios.machinery.files.tables.sources import TableSource
from scenarios.machinery.messages import Caution, InputError, counted, note
from scenarios.machinery.run_options import DEFAULT_SEED, RunOptions
from scenarios.machinery.shared_arguments import with_shared_arguments

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_RUNS, _FEWEST_RUNS, _MOST_RUNS = 2048, 200, 100_000
_FEWEST_PERIODS_TO_FORECAST_FROM = 2


@dataclass(frozen=True, repr=False)
class Calibration(Displayed):
    """What `calibrate` returns.

    Attributes:
        posterior: Equally weighted draws, with a column for each setting that was varied.
        fit: By day or week: the cases, the nearest runs' middle 90%, and the forecast of those held out.
        scenario: The scenario with each of those settings at its median.
        summary: The contents of `summary.json`: the version, the seed, every setting and the main figures.
    """

    posterior: pd.DataFrame
    fit: pd.DataFrame
    scenario: Scenario
    summary: dict[str, Any]

    @property
    def cautions(self) -> list[str]:
        """Where the data cannot tell settings apart, or no run comes near them."""
        return list(self.summary["cautions"])

    def plot(self) -> "Figure":
        """The cases beside the fit and the forecast, and each setting's posterior."""
        from analysis.figures import fit_to_cases

        return fit_to_cases(self.fit, self.posterior, self.summary)

    def _parts(self) -> list[Part]:
        rows = [
            (key, f"{own['median']:g}", f"{own['low']:g} to {own['high']:g}", "{:g} to {:g}".format(*own["range"]))
            for key, own in self.summary["estimates"].items()
        ]
        parts: list[Part] = [Table(["Setting", "Median", "90% interval", "Range tried"], rows)]
        if check := self.summary["held_out"]:
            periods = counted(check["periods"], "day" if self.summary["days_in_a_period"] == 1 else "week")
            parts.append(
                "Check: from the earlier cases alone, the forecast for the last {} was {median:,.0f} cases (90% "
                "interval: {low:,.0f} to {high:,.0f}). There were {:,}.".format(
                    periods, check["cases"], **check["forecast"]
                )
            )
        return parts + [f"Caution: {text}" for text in self.cautions]

    def write(self, folder: str | Path) -> None:
        """Write the files that the command does into `folder`. All of them are replaced, or none."""
        remarks = [
            f"{key} was fitted: 90% interval {own['low']:g} to {own['high']:g}."
            for key, own in self.summary["estimates"].items()
        ]
        heading = "".join(f"# {' '.join(line.split())}\n" for line in (*remarks, *self.cautions))
        files: dict[str, Content] = {
            "posterior.csv": self.posterior,
            "fit.csv": self.fit,
            "fit.png": figure_file(self.plot()),
            "fitted.toml": f"{heading}{as_toml(self.scenario)}\n",
            "summary.json": self.summary,
        }
        write_results(folder, files)


@with_shared_arguments
def calibrate(
    scenario: ScenarioSource,
    cases: TableSource,
    vary: Mapping[str, Sequence[float]],
    *,
    overrides: Mapping[str, Any] | None = None,
    reported_share: float = 1,
    hold_out_days: int | None = None,
    replicates: int = DEFAULT_RUNS,
    seed: int = DEFAULT_SEED,
    reading: Reading | None = None,
    jobs: int | None = None,
    cache: bool = True,
    progress: bool | None = None,
    scheduler: str | None = None,
) -> Calibration:
    """Fit up to three settings to one school's cases, on a fixed number of runs.

    Args:
        cases: A file or a DataFrame with `date`, or `day` from the first Monday; and `cases`, the students whose
            symptoms began on that day or in that week.
        vary: Each setting's range, such as `{"transmission.r0": (0.5, 4)}`.
        reported_share: The share of such students whom the table counts.
        hold_out_days: So many last days, by default a quarter, are forecast from the others as a check. The posterior
            uses them all.
        replicates: The number of runs in all. At least 200 are made.
    """
    if isinstance(reported_share, bool | str) or not 0 < reported_share <= 1:
        raise InputError(f"The reported share must be above 0 and at most 1, not {reported_share!r}.")
    runs, seed = max(require_whole("replicates", replicates, 1, _MOST_RUNS), _FEWEST_RUNS), require_seed(seed)
    base = load_scenario(scenario, overrides)
    onsets = read_onsets(cases, base.calendar.date_of(0), reading, _days_to_the_first_onset(base))
    if onsets.cases.sum() > base.school.students and "school.students" not in vary:
        raise InputError(
            f"There are {onsets.cases.sum():,.0f} cases, and the scenario's school has {base.school.students:,} "
            "students. Set school.students, and give new cases rather than a running total."
        )
    known = _periods_not_held_out(onsets, hold_out_days)
    base, shortened = _on_the_days_of(base, onsets)
    space, first_runs = Space(shortened, vary), max(runs // 4, _FEWEST_RUNS // 2)
    if runs >= DEFAULT_RUNS and jobs is None:
        # The runner judges work by the school's size alone, and these outbreaks may be large.
        jobs = cpu_count()
    options = RunOptions(jobs, cache, progress, scheduler)
    simulate = partial(simulate_over, onsets=onsets, reported_share=reported_share, seed=seed, options=options)
    first = simulate(space.everywhere(first_runs), runs=first_runs, task="Searching the ranges")
    # The days held out must not narrow what the forecast may draw on.
    possible = [first.fit(onsets.cases[:periods]).scores for periods in (known, None)]
    simulated = simulate(space.around(possible, runs - first_runs), runs=runs - first_runs, task="Fitting")
    fit, table = simulated.fit(onsets.cases), _periods(onsets)
    table, check = table.join(_band(fit.nearest, "fit")), None
    if known < len(onsets.cases):
        forecast = simulated.forecast(onsets.cases[:known])
        table = table.join(_band(forecast, "forecast").set_axis(table.index[known:]))
        check = check_of(forecast, onsets.cases[known:])
        check["estimates_without_them"] = estimates_of(simulated.fit(onsets.cases[:known]), space)
    estimates = estimates_of(fit, space)
    fitted = base.changed({key: own["median"] for key, own in estimates.items()})
    about: dict[str, Any] = {
        "runs": runs,
        "days_in_a_period": onsets.days_each,
        "reported_share": reported_share,
        "is_near": not fit.misfit,
        "estimates": estimates,
        "held_out": check,
        "cautions": list(cautions_on(fit, space, check, runs)),
    }
    if base.policies:
        names = ", ".join(base.policy_names())
        about["cautions"].append(
            f"The fit holds with the policy {names}, which fitted.toml cannot store. Give it again."
        )
    for text in about["cautions"]:
        note(text, Caution)
    posterior = pd.DataFrame(space.values(fit.scores))
    return Calibration(posterior, table, fitted, provenance("calibrate", seed, fitted) | about)


def _days_to_the_first_onset(scenario: Scenario) -> float:
    """From the first Monday, for the cases that the run starts with."""
    disease, initial = scenario.disease, scenario.initial
    stages = (
        (disease.incubation_days,) if disease.incubation_days else (disease.latent_days, disease.presymptomatic_days)
    )
    before = scenario.calendar.run_in_days + initial.days_since_infection.average
    return max(sum(own.average for own in stages if own) - before, 0) if initial.cases else 0


def _periods_not_held_out(onsets: Onsets, days: int | None) -> int:
    count = len(onsets.cases)
    if days is None:
        return count - max(count // 4, 1)
    last_known = onsets.starts[-1] + onsets.days_each - require_whole("hold_out_days", days, 0, 10_000)
    if (known := int((onsets.starts + onsets.days_each <= last_known).sum())) < _FEWEST_PERIODS_TO_FORECAST_FROM:
        raise InputError(f"Holding out {days:,} days leaves too few cases to forecast from. Hold out fewer.")
    return known


def _on_the_days_of(scenario: Scenario, onsets: Onsets) -> tuple[Scenario, Scenario]:
    """With a term that holds the cases; and the same cut off after them, as later days would be run for nothing."""
    calendar, days = scenario.calendar, int(onsets.starts[-1]) + onsets.days_each
    if onsets.first_monday and not calendar.start_date:
        scenario = scenario.changed({"calendar.start_date": onsets.first_monday})
    if days > calendar.term_days:
        note(f"The cases run past the term's {calendar.term_days} days, so school is taken to go on for {days}.")
        scenario = scenario.changed({"calendar.term_days": days})
    # A dated slot's part in R0 depends on the length of the term.
    keeps_its_length = any(slot.dates for slot in calendar.timetable)
    return scenario, scenario if keeps_its_length else scenario.changed({"calendar.term_days": days})


def _periods(onsets: Onsets) -> pd.DataFrame:
    monday = onsets.first_monday
    dates = {"date": [monday + timedelta(day) for day in onsets.starts.tolist()]} if monday else {}
    return pd.DataFrame({**dates, "day": onsets.starts, "cases": onsets.cases.astype(int)})


def _band(cases: Floats, name: str) -> pd.DataFrame:
    low, high = np.quantile(cases, ENDS, axis=0, method="inverted_cdf")
    return pd.DataFrame({f"{name}_mean": cases.mean(axis=0), f"{name}_low": low, f"{name}_high": high})
