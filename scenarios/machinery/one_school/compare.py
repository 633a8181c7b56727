"""Several scenarios side by side, on shared random numbers."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis import Estimate
from analysis.metrics import compare_runs, headlines, mean_with_interval, paired_difference, with_derived_outcomes
from analysis.wording import amount, with_interval
from des import Scenario
from des.preview import school_days
from des.replicates import Workload
from des.utilities import Displayed, Part, Table, suggestion
from scenarios.machinery.files.output import described, provenance, write_results
from scenarios.machinery.files.scenario import ScenarioSource, mention_notes, read_scenario, with_r0_setting
from scenarios.machinery.messages import InputError, note
from scenarios.machinery.one_school.names import names_for
from scenarios.machinery.one_school.shared_rate import with_own_rates, with_the_first_rate
from scenarios.machinery.one_school.simulate import as_table
from scenarios.machinery.run_options import DEFAULT_REPLICATES, DEFAULT_SEED, RunOptions, run_with_progress
from scenarios.machinery.shared_arguments import with_shared_arguments

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHORT_HEADINGS = {
    "students_infected_on_campus": "Infected\non campus",
    "students_infected": "Infected\nin all",
    "unprotected_students_infected_on_campus": "Unprotected,\non campus",
    "unprotected_students_infected": "Unprotected,\nin all",
    "protected_students_infected": "Protected,\nin all",
    "days_missed_per_student": "Days\nmissed",
    "all_tests": "Tests\nin all",
    "all_assays": "Assays\nin all",
}


@dataclass(frozen=True, repr=False)
class SideBySide(Displayed):
    """What `compare` returns.

    Attributes:
        table: A row for each scenario, as in `comparison.csv`.
        runs: Each scenario's row for each replicate, by name.
        scenarios: Each one as it was run, by name. Give one to `trace` to replay a run.
        summary: The contents of `summary.json`: the version, the seed, every setting and the main figures.
    """

    table: pd.DataFrame
    runs: dict[str, pd.DataFrame]
    scenarios: dict[str, Scenario]
    summary: dict[str, Any]

    def intervals(self, outcome: str = "students_infected_on_campus", against: str | None = None) -> pd.DataFrame:
        """By scenario: the `mean` of `outcome`, a column of the runs, and its paired `change` from the first scenario,
        or from the one named by `against`.

        `low` and `high`, and `change_low` and `change_high`, bound their 95% intervals.
        """
        against = next(iter(self.runs)) if against is None else against
        if against not in self.runs:
            raise InputError(f"There is no scenario called {against!r}. {suggestion(against, self.runs)}")
        if outcome not in (outcomes := dict.fromkeys(name for runs in self.runs.values() for name in runs)):
            raise InputError(f"There is no outcome called {outcome!r}. {suggestion(outcome, outcomes)}")
        rows, baseline = {}, self.runs[against].reindex(columns=[outcome])[outcome]
        for name, runs in self.runs.items():
            values = runs.reindex(columns=[outcome])[outcome]
            changes = (values - baseline).dropna()
            rows[name] = (*_interval(values.dropna()), *_interval(changes))
        columns = ["mean", "low", "high", "change", "change_low", "change_high"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("scenario")

    def plot(self, *outcomes: str) -> "Figure":
        """Each scenario's change from the first, in these `outcomes`: by default, infections and days missed."""
        from analysis.figures import paired_changes

        labels = headlines(self.runs.values(), self.scenarios.values())
        chosen = outcomes or (next(iter(labels)), "days_missed_per_student")
        tables = {labels.get(name, name): self.intervals(name) for name in chosen}
        for label in (label for label, table in tables.items() if math.isnan(table["mean"].iloc[0])):
            raise InputError(
                f"The first scenario has no {label} to measure changes from. Use .intervals() for its means."
            )
        return paired_changes(tables)

    def _parts(self) -> list[Part]:
        first = next(iter(self.runs.values()))
        labels = headlines(self.runs.values(), self.scenarios.values())
        outcome, *others = (name for name in labels if name in _SHORT_HEADINGS)
        rows = [
            (
                name,
                amount(runs[outcome].mean()),
                "" if runs is first else with_interval(paired_difference(runs[outcome], first[outcome])),
                *(amount(runs[other].mean()) for other in others),
            )
            for name, runs in self.runs.items()
        ]
        change = "Change from the first\n(95% interval)"
        headings = ["Scenario", _SHORT_HEADINGS[outcome], change, *map(_SHORT_HEADINGS.__getitem__, others)]
        rates = (f"{name} {own['rate_per_contact_hour']:.3g}" for name, own in self.summary["scenarios"].items())
        on_rates = f"Rate of infection between two people, an hour: {', '.join(rates)}."
        return [Table(headings, rows), *[on_rates] * bool(self.summary["calibration"])]

    def write(self, folder: str | Path) -> None:
        """Write the files that the command does into `folder`. All of them are replaced, or none."""
        from analysis.reports import comparison_report

        report = comparison_report(self.runs, self.scenarios, self.summary["seed"], self.summary["calibration"])
        write_results(folder, {"comparison.csv": self.table, "report.html": report, "summary.json": self.summary})


@with_shared_arguments
def compare(
    scenarios: Mapping[str, ScenarioSource] | Iterable[ScenarioSource],
    overrides: Mapping[str, Any] | None = None,
    *,
    replicates: int = DEFAULT_REPLICATES,
    seed: int = DEFAULT_SEED,
    own_r0: bool = False,
    r0_in: ScenarioSource | None = None,
    jobs: int | None = None,
    cache: bool = True,
    progress: bool | None = None,
    scheduler: str | None = None,
) -> SideBySide:
    """Run several scenarios on shared random numbers. Differences are from the first.

    Each one's R0 holds in the first school of its layout. So those with the same disease and R0 have the same rate of
    infection between two people, and a change in contacts shows its effect.

    Args:
        scenarios: A list of presets, files or `Scenario` objects, or a dictionary of them by name. In a list, an object
            is named for the settings in which it differs from the first.
        overrides: Settings to change in all of them, by dotted key.
        own_r0: Make R0 hold in each school, and do not keep the first one's rate.
    """
    if own_r0 and r0_in is not None:
        raise InputError("own_r0 makes R0 hold in each school, and r0_in in one. Give only one of them.")
    overrides = with_r0_setting(overrides, r0_in)
    named = (
        scenarios
        if isinstance(scenarios, Mapping)
        else names_for([scenarios] if isinstance(scenarios, ScenarioSource) else list(scenarios))
    )
    if not named:
        raise InputError("There are no scenarios to compare.")
    loaded = {str(name): read_scenario(source, overrides) for name, source in named.items()}
    loaded, on_rates = (with_own_rates if own_r0 else with_the_first_rate)(loaded)
    for place, scenario in enumerate(loaded.values()):
        mention_notes(scenario, on_r0=place == 0 and not own_r0)
    for text in on_rates:
        note(text)
    options = RunOptions(jobs, cache, progress, scheduler)
    (results,) = run_with_progress([Workload(list(loaded.values()), seed, replicates)], "Comparing", options)
    recorded = {name: unset for own in results if own.policy_log for name, unset in own.policy_log.columns.items()}
    runs = {}
    for (name, scenario), own in zip(loaded.items(), results, strict=True):
        # A count that a policy never had cause to add to is 0. With no policy, nothing was counted.
        never_set = {column: recorded[column] for column in recorded if scenario.policies and column not in own.columns}
        runs[name] = with_derived_outcomes(as_table(own).assign(**never_set), school_days(scenario))
    summary = provenance("compare", seed) | {
        "replicates": replicates,
        "scenarios": {name: described(scenario) for name, scenario in loaded.items()},
        "calibration": on_rates,
    }
    return SideBySide(compare_runs(runs, sorted(recorded)), runs, loaded, summary)


def _interval(values: "pd.Series[float]") -> Estimate:
    if values.empty:
        return Estimate(math.nan, math.nan, math.nan)
    return mean_with_interval(values, least=0 if values.min() >= 0 else -math.inf)
