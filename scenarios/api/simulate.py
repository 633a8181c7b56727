"""`simulate` and `measure_r0`: replicates of one scenario, and its R0."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.metrics import headlines, input_ranges, inputs_of, outcomes_in, standard_error, with_derived_outcomes
from analysis.text.one_school import runs_in_short
from des import Scenario
from des.description import MeasuredR0, follow_index_cases, school_days
from des.formatting import Part
from des.settings import require_seed, require_whole
from scenarios.api.result import WritableResult
from scenarios.io.output import Content, provenance
from scenarios.io.scenario import read_scenario, scenario_to_run
from scenarios.options import MeasureR0Options, SimulateOptions, takes
from scenarios.workflows.simulate import simulate_school

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Runs(WritableResult):
    """What `simulate` returns.

    Attributes:
        runs: A row for each replicate, with its outcomes and any drawn settings, as in `runs.csv`.
        daily: A row for each replicate and day, as in `daily.csv`.
        summary: The contents of `summary.json`: the version, the seed, every setting and the main figures.
    """

    runs: pd.DataFrame
    daily: pd.DataFrame
    summary: dict[str, Any]

    def plot(self) -> "Figure":
        """Draw infections and absence through the term: the average, and the spread between terms."""
        from analysis.figures import through_the_term

        return through_the_term(self.daily)

    def _parts(self) -> list[Part]:
        runs = with_derived_outcomes(self.runs, self.summary["school_days"])
        return runs_in_short(runs, Scenario.from_settings(self.summary["settings"]), self.summary["outcomes"])

    def _files(self) -> dict[str, Content]:
        return {"runs.csv": self.runs, "daily.csv": self.daily}


@takes(SimulateOptions)
def simulate(options: SimulateOptions) -> Runs:
    """Run one school through many terms: replicates 0 to `replicates - 1`."""
    scenario = scenario_to_run(options)
    (runs, daily), days = simulate_school(scenario, options), school_days(scenario)
    table = outcomes_in(with_derived_outcomes(runs, days))
    outcomes = {
        name: {
            "mean": column.mean(),
            "standard_error": standard_error(column.dropna()),
            "range_of_terms": column.quantile([0.025, 0.975]).tolist(),
        }
        for name, column in table.items()
    }
    for name in () if (inputs := inputs_of([runs])).empty else headlines([table], [scenario]):
        outcomes[name]["range_over_inputs"] = input_ranges(inputs, table[[name]].to_numpy(float))[:, 0].tolist()
    about = {"replicates": options.replicates, "school_days": days, "outcomes": outcomes}
    return Runs(runs, daily, provenance("simulate", options.seed, scenario) | about)


@takes(MeasureR0Options)
def measure_r0(options: MeasureR0Options) -> MeasuredR0:
    """Count whom one student infects at school, if nobody is tested, kept home or less than fully susceptible.

    It also gives the ratio between later generations, which decides whether an outbreak can grow.
    """
    count = require_whole("index_cases", options.index_cases, 1, 10_000_000)
    return follow_index_cases(read_scenario(options.scenario, options.overrides), count, require_seed(options.seed))
