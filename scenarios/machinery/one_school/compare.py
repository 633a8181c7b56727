"""Several scenarios side by side, on shared random numbers."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from analysis import Estimate
from analysis.metrics import compare_runs, mean_with_interval, with_derived_outcomes
from des import Scenario
from des.preview import school_days
from des.replicates import Workload
from des.utilities import suggestion
from scenarios.machinery.files.output import described, provenance, write_results
from scenarios.machinery.files.scenario import ScenarioSource, mention_notes, read_scenario, with_r0_setting
from scenarios.machinery.messages import InputError, note
from scenarios.machinery.one_school.shared_rate import with_own_rates, with_the_first_rate
from scenarios.machinery.one_school.simulate import as_table
from scenarios.machinery.run_options import DEFAULT_REPLICATES, DEFAULT_SEED, RunOptions, run_with_progress


@dataclass(frozen=True)
class SideBySide:
    """What `compare` returns."""

    table: pd.DataFrame
    runs: dict[str, pd.DataFrame] = field(repr=False)
    scenarios: dict[str, Scenario] = field(repr=False)
    summary: dict[str, Any] = field(repr=False)

    def intervals(self, outcome: str = "students_infected_on_campus", against: str | None = None) -> pd.DataFrame:
        """By scenario: one outcome's `mean`, and its paired `change` from the first scenario or from `against`.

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

    def write(self, folder: str | Path) -> None:
        from analysis.reports import comparison_report

        report = comparison_report(self.runs, self.scenarios, self.summary["seed"], self.summary["calibration"])
        write_results(folder, {"comparison.csv": self.table, "report.html": report, "summary.json": self.summary})


def compare(
    scenarios: Mapping[str, ScenarioSource] | Iterable[str | Path],
    overrides: Mapping[str, Any] | None = None,
    *,
    replicates: int = DEFAULT_REPLICATES,
    seed: int = DEFAULT_SEED,
    own_r0: bool = False,
    r0_in: ScenarioSource | None = None,
    **options: Unpack[RunOptions],
) -> SideBySide:
    """Presets and files, or scenarios by name, on shared random numbers. Differences are from the first.

    Those with the same layout, disease and R0 keep the first such one's rate of infection between two people, unless
    `own_r0`. `r0_in` is a scenario in whose school every R0 holds.
    """
    if own_r0 and r0_in is not None:
        raise InputError("own_r0 makes R0 hold in each school, and r0_in in one. Give only one of them.")
    overrides = with_r0_setting(overrides, r0_in)
    named = (
        scenarios
        if isinstance(scenarios, Mapping)
        else named_by_file([scenarios] if isinstance(scenarios, str) else list(scenarios))
    )
    if not named:
        raise InputError("There are no scenarios to compare.")
    loaded = {str(name): read_scenario(source, overrides) for name, source in named.items()}
    loaded, on_rates = (with_own_rates if own_r0 else with_the_first_rate)(loaded)
    for place, scenario in enumerate(loaded.values()):
        mention_notes(scenario, on_r0=place == 0 and not own_r0)
    for text in on_rates:
        note(text)
    (results,) = run_with_progress([Workload(list(loaded.values()), seed, replicates)], "Comparing", options)
    runs = {
        name: with_derived_outcomes(as_table(own), school_days(loaded[name]))
        for name, own in zip(loaded, results, strict=True)
    }
    summary = provenance("compare", seed) | {
        "replicates": replicates,
        "scenarios": {name: described(scenario) for name, scenario in loaded.items()},
        "calibration": on_rates,
    }
    recorded = sorted({name for own in results if own.policy_log for name in own.policy_log.columns})
    return SideBySide(compare_runs(runs, recorded), runs, loaded, summary)


def _interval(values: "pd.Series[float]") -> Estimate:
    if values.empty:
        return Estimate(math.nan, math.nan, math.nan)
    return mean_with_interval(values, least=0 if values.min() >= 0 else -math.inf)


def named_by_file(sources: list[str | Path]) -> dict[str, ScenarioSource]:
    stems = [Path(source).stem for source in sources]
    names = [
        stem if stems.count(stem) == 1 else Path(source).as_posix() for stem, source in zip(stems, sources, strict=True)
    ]
    return {
        name if name not in names[:index] else f"{name} ({index + 1})": source
        for index, (name, source) in enumerate(zip(names, sources, strict=True))
    }
