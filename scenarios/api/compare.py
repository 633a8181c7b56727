"""`compare`: several scenarios side by side, on common random numbers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.findings import RateKept
from analysis.metrics import headlines, inputs_of, paired_intervals, widest_half_width
from analysis.text.cautions import notice_in_words
from analysis.text.numbers import value_in_short
from analysis.text.one_school import comparison_in_short
from des import Scenario
from des.formatting import Part, suggestion
from des.settings import dotted
from scenarios.api.result import WritableResult
from scenarios.io.output import Content, described, provenance
from scenarios.io.scenario import ScenarioSource, mention_notes, read_scenario, with_draws, with_r0_setting
from scenarios.messages import InputError, note
from scenarios.options import MAIN_OUTCOME, CompareOptions, takes
from scenarios.workflows.compare import (
    compare_scenarios,
    judged_values,
    outcome_by_replicate,
    require_one_rule_for_r0,
    with_r0_in_each,
    with_the_first_rate,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_LONGEST_NAME = 70


@dataclass(frozen=True, repr=False)
class SideBySide(WritableResult):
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

    def intervals(self, outcome: str = MAIN_OUTCOME, against: str | None = None) -> pd.DataFrame:
        """Tabulate each scenario's `mean` of `outcome`, a column of the runs, and its paired `change`.

        That is from the first scenario, or from the one named by `against`.

        `low` and `high`, and `change_low` and `change_high`, bound their 95% intervals, for the noise of the runs.
        If settings were drawn, `inputs_low` and `inputs_high` bound the mean for 90% of their values, and likewise
        `change_inputs_low` and `change_inputs_high`.
        """
        against = next(iter(self.runs)) if against is None else against
        if against not in self.runs:
            raise InputError(f"There is no scenario called {against!r}. {suggestion(against, self.runs)}")
        values = outcome_by_replicate(list(self.runs.values()), outcome)
        baseline = values[:, [list(self.runs).index(against)]]
        table = paired_intervals(values, baseline, inputs_of(self.runs.values()))
        return table.set_axis(pd.Index(self.runs, name="scenario"))

    def plot(self, *outcomes: str) -> "Figure":
        """Draw each scenario's change from the first, in these `outcomes`: by default, infections and days missed."""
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
        return comparison_in_short(self.runs, self.scenarios.values(), self.summary, self.table)

    def _files(self) -> dict[str, Content]:
        from analysis.reports.comparison import comparison_report

        report = comparison_report(
            self.runs, self.scenarios, self.table, self.summary["seed"], self.summary["calibration"]
        )
        return {"comparison.csv": self.table, "report.html": report}


@takes(CompareOptions)
def compare(options: CompareOptions) -> SideBySide:
    """Run several scenarios on common random numbers. Differences are from the first.

    Each one's R0 holds in the first school of its layout. So those with the same disease and R0 have the same rate of
    infection between two people, and a change in contacts shows its effect.
    """
    return side_by_side(options, note_kept_rates=True)


def side_by_side(options: CompareOptions, *, note_kept_rates: bool) -> SideBySide:
    """Compare scenarios, with or without a note on those that keep the first one's rate."""
    require_one_rule_for_r0(options.own_r0, options.r0_in)
    sources, overrides = options.scenarios, with_r0_setting(options.overrides, options.r0_in)
    if not isinstance(sources, Mapping):
        sources = names_for([sources] if isinstance(sources, ScenarioSource) else list(sources))
    if not sources:
        raise InputError("There are no scenarios to compare.")
    read = with_draws([read_scenario(source, overrides) for source in sources.values()], options.draws, overrides)
    scenarios = dict(zip(map(str, sources), read, strict=True))
    scenarios, on_rates = (with_r0_in_each if options.own_r0 else with_the_first_rate)(scenarios)
    for place, scenario in enumerate(scenarios.values()):
        mention_notes(scenario, on_r0=place == 0 and not options.own_r0)
    for notice in on_rates:
        if note_kept_rates or not isinstance(notice, RateKept):
            note(notice)
    table, runs = compare_scenarios(scenarios, options, options.precision)
    summary = provenance("compare", options.seed) | {
        "replicates": len(next(iter(runs.values()))),
        "scenarios": {name: described(scenario) for name, scenario in scenarios.items()},
        "calibration": list(map(notice_in_words, on_rates)),
    }
    if options.precision:
        reached = widest_half_width(judged_values(list(runs.values()), scenarios.values()))
        summary |= {"precision": options.precision, "precision_reached": reached}
    return SideBySide(table, runs, scenarios, summary)


def names_for(sources: Sequence[ScenarioSource]) -> dict[str, ScenarioSource]:
    """Name each scenario. A file or a preset keeps its name; a `Scenario` is named for how it differs."""
    files = {place: Path(source) for place, source in enumerate(sources) if not isinstance(source, Scenario)}
    stems = [path.stem for path in files.values()]
    found = {place: path.stem if stems.count(path.stem) == 1 else path.as_posix() for place, path in files.items()}
    if objects := {place: source for place, source in enumerate(sources) if isinstance(source, Scenario)}:
        found = _by_differences({0: read_scenario(sources[0])} | objects) | found
    names = [found[place] for place in range(len(sources))]
    return {
        name if name not in names[:place] else f"{name} ({place + 1})": source
        for place, (name, source) in enumerate(zip(names, sources, strict=True))
    }


def _by_differences(scenarios: dict[int, Scenario]) -> dict[int, str]:
    """Each is set against the first, which shows its own values if there is room."""
    settings = {
        place: dotted(scenario.settings() | {"draws": sorted(scenario.draws or ())})
        | {"policies": scenario.policy_names()}
        for place, scenario in scenarios.items()
    }
    first = next(iter(settings.values()), {})
    apart = {
        place: [key for key in first | values if values.get(key) != first.get(key)]
        for place, values in settings.items()
    }
    names = {}
    for place, values in settings.items():
        keys = list(dict.fromkeys(key for keys in apart.values() for key in keys)) if values is first else apart[place]
        name = ", ".join(f"{key}={value_in_short(values.get(key))}" for key in keys)
        names[place] = name if 0 < len(name) <= _LONGEST_NAME else f"scenario {place + 1}"
    return names
