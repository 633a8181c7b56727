"""`sweep`: a scenario at many values of its settings, which of them matter, and the best point."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis import Estimate, Trace
from analysis.findings import Caveat
from analysis.text.cautions import notice_in_words
from analysis.text.sweep import best_in_short, cautions_on_caps, point_in_words, sweep_in_short
from des import Scenario, Simulation
from des.description import note_on_r0
from des.formatting import Displayed, Part, suggestion
from des.settings import dotted, require_replicates, require_seed, require_whole
from scenarios.api.result import WritableResult, with_cautions
from scenarios.io.output import Content, figure_file, provenance
from scenarios.io.scenario import as_value
from scenarios.io.sweep_points import PointReader
from scenarios.messages import Caution, InputError, note
from scenarios.options import MAIN_OUTCOME, SweepOptions, takes
from scenarios.workflows.compare import require_one_rule_for_r0
from scenarios.workflows.sweep.best import best_point
from scenarios.workflows.sweep.design import axes_of, design_of
from scenarios.workflows.sweep.experiment import Experiment, notices_on_points, run_experiment, with_one_rate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Best(Displayed):
    """What `Sweep.best` returns.

    Attributes:
        point: The winner's value of each key.
        scenario: The scenario at that point.
        outcome: Its average on fresh seeds, which the luck that helped it to win does not flatter.
        capped: Likewise for each outcome that has a cap, by name.
        ties: The points that cannot be told from it, with their averages in the runs that chose it.
        runs: Its fresh runs.
        summary: The same for `summary.json`, with the seed of those runs and the number of further ones.
    """

    point: dict[str, Any]
    scenario: Scenario
    outcome: Estimate
    capped: dict[str, Estimate]
    ties: pd.DataFrame
    runs: pd.DataFrame
    summary: dict[str, Any]

    def _parts(self) -> list[Part]:
        estimates, caps = {self.summary["outcome"]: self.outcome} | self.capped, self.summary["at_most"]
        parts = best_in_short(self.point, estimates, caps, self.ties, len(self.runs))
        return with_cautions(parts, self.summary["cautions"])


@dataclass(frozen=True, repr=False)
class Sweep(WritableResult):
    """What `sweep` returns.

    Attributes:
        table: A row for each point, with its number, a column for each key, and its averages, as in `sweep.csv`.
        runs: A row for each point and replicate, with the same keys, as in `runs.csv`.
        scenarios: Each point's, as it was run.
        summary: The contents of `summary.json`: the version, the seed and every point's settings.
    """

    table: pd.DataFrame
    runs: pd.DataFrame
    scenarios: list[Scenario]
    summary: dict[str, Any]
    _experiment: Experiment

    def intervals(self, outcome: str = MAIN_OUTCOME, against: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Tabulate each point's keys, and the columns of `SideBySide.intervals` for `outcome`.

        A change is from the first point. With `against={"screening.share_weekly": 0}` it is from the point that has
        that value and is otherwise the same.
        """
        return self._experiment.intervals(outcome, against)

    def indices(self, outcome: str = MAIN_OUTCOME, against: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Tabulate the Sobol indices of the average `outcome` by key: `first_order` and `total`.

        Each has a 95% interval in `_low` and `_high`. `noise_share` is chance's part in the variance of single runs,
        which they leave out. With `against`, they are of the change from that value of one key.
        """
        return self._experiment.indices(outcome, against)

    def best(self, outcome: str = MAIN_OUTCOME, at_most: Mapping[str, float] | None = None) -> Best:
        """Find the point with the lowest average `outcome`, among those whose other averages are `at_most` some caps.

        Only points that may still win get further runs, and at most as many as the sweep had.
        """
        caps = dict(at_most or {})
        winner = best_point(self._experiment, outcome, caps)
        point, cautions = (
            self._experiment.design.points(named=True)[winner.point],
            cautions_on_caps(winner.estimates, caps),
        )
        for text in cautions:
            note(text, Caution)
        summary = {
            "outcome": outcome,
            "at_most": caps,
            "point": winner.point,
            "values": point,
            "on_fresh_seeds": {name: estimate._asdict() for name, estimate in winner.estimates.items()},
            "fresh_seed": winner.seed,
            "fresh_runs": len(winner.runs),
            "further_runs": winner.further_runs,
            "ties": winner.ties["point"].tolist(),
            "cautions": cautions,
        }
        scenario, capped = self.scenarios[winner.point], {name: winner.estimates[name] for name in caps}
        return Best(point, scenario, winner.estimates[outcome], capped, winner.ties, winner.runs, summary)

    def trace(self, row: int) -> Trace:
        """Replay the run in that `row` of `runs`, and keep its events."""
        point, replicate = divmod(require_whole("row", row, 0, len(self.runs) - 1), self.summary["replicates"])
        run = Simulation(self.scenarios[point], seed=self.summary["seed"], replicate=replicate, trace=True)
        return Trace(run.run().events)

    def plot(self, *outcomes: str, by: str | None = None) -> "Figure":
        """Draw these `outcomes`, by default infections and days missed: lines for one key, and a map for two.

        With `by`, one of two keys, each of its values gets a line. More keys get a panel each.
        """
        from analysis.figures import sweep_figure

        design, labels = self._experiment.design, self._experiment.labels
        if by is not None and by not in (listed := [levels.key for levels in design.grid]):
            raise InputError(
                f"by takes a key that was given a list, not {by!r}. {suggestion(by, listed) * bool(listed)}"
            )
        tables = {labels.get(name, name): self.intervals(name) for name in outcomes or self._shown}
        keys = [key for key in design.keys if key != by and self.table[key].nunique() > 1]
        ranges = [interval.key for interval in design.ranges]
        return sweep_figure(tables, keys or [by or design.keys[0]], ranges, by if keys else None)

    @property
    def _shown(self) -> dict[str, str]:
        labels = self._experiment.labels
        return {name: labels[name] for name in (next(iter(labels)), "days_missed_per_student")}

    def _parts(self) -> list[Part]:
        return sweep_in_short(self.table, self._experiment.design.keys, self._shown)

    def _files(self) -> dict[str, Content]:
        tables = {"sweep.csv": with_lists_as_text(self.table), "runs.csv": with_lists_as_text(self.runs)}
        return {**tables, "sweep.png": figure_file(self.plot())}


def with_lists_as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Write the lists in a table as `--set` takes them."""
    columns = table.select_dtypes(exclude="number").items()
    return table.assign(
        **{name: it.map(lambda cell: as_value(cell) if isinstance(cell, tuple) else cell) for name, it in columns}
    )


@takes(SweepOptions)
def sweep(options: SweepOptions) -> Sweep:
    """Run a scenario at every point of a grid, of an even fill of ranges, or of both, on common random numbers.

    R0 holds in the scenario's own school, or in the first point's if it is a function. So points with other contacts
    keep the rate of infection between two people.
    """
    return swept(options, note_kept_rates=True)


def swept(options: SweepOptions, *, note_kept_rates: bool) -> Sweep:
    """Run a sweep, with or without a note if its points keep one rate."""
    require_one_rule_for_r0(options.own_r0, options.r0_in)
    seed, reader = require_seed(options.seed), PointReader(options, axes_of(options.vary))
    design = design_of(reader.axes, options.points, require_replicates(options.replicates))
    names = design.points(named=True)
    points = {
        f"point {at} ({point_in_words(names[at])})": reader.at(values) for at, values in enumerate(design.points())
    }
    scenarios, on_rates = with_one_rate(reader.base, points, own_r0=options.own_r0)
    on_r0 = [] if options.own_r0 else [note_on_r0(reader.base)]
    for notice in filter(None, [*on_r0, *on_rates, *notices_on_points(scenarios, options.replicates)]):
        if note_kept_rates or notice is not Caveat.SWEEP_KEEPS_THE_RATE:
            note(notice)
    experiment = run_experiment(design, scenarios, options)
    runs, first = experiment.all_runs(), dotted(scenarios[0].settings())
    summary = provenance("sweep", seed) | {
        "replicates": options.replicates,
        "keys": design.keys,
        "calibration": list(map(notice_in_words, on_rates)),
        "policies": list(dict.fromkeys(name for scenario in scenarios for name in scenario.policy_names())),
        "settings_of_the_first_point": first,
        "points": [
            {"values": values, "changes": _changes(first, it)} for values, it in zip(names, scenarios, strict=True)
        ],
    }
    return Sweep(experiment.table(runs), runs, scenarios, summary, experiment)


def _changes(first: Mapping[str, Any], scenario: Scenario) -> dict[str, Any]:
    settings = dotted(scenario.settings())
    return {key: settings.get(key) for key in {**first, **settings} if settings.get(key) != first.get(key)}
