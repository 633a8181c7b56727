"""What every question script does besides its question: flags, runs, wording and files."""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import Estimate
from analysis.figures import house_style, new_axes, plot_intervals
from analysis.text.one_school import fewer_or_more
from des import ScenarioError
from des.formatting import printable
from scenarios.api.compare import SideBySide, side_by_side
from scenarios.api.sweep import Sweep, swept
from scenarios.io.output import figure_file, write_results
from scenarios.io.ownership import require_writable
from scenarios.io.scenario import ScenarioSource
from scenarios.messages import InputError
from scenarios.options import DEFAULT_REPLICATES, DEFAULT_SEED, CompareOptions, SweepOptions


@dataclass(frozen=True)
class Question:
    """What `ask` gives.

    Attributes:
        name: The script's, which its files take.
        replicates: As given on the command line.
        seed: Likewise.
        jobs: Likewise; `None` for every core.
        out: The folder for the results.
    """

    name: str
    replicates: int
    seed: int
    jobs: int | None
    out: Path

    def compare(self, scenarios: Mapping[str, ScenarioSource]) -> SideBySide:
        """Compare the named `scenarios`, with the replicates, seed and jobs of the command line."""
        options = CompareOptions(scenarios, replicates=self.replicates, seed=self.seed, jobs=self.jobs, progress=True)
        # A question about contacts means to keep the rate, and a script has no flag with which to choose otherwise.
        return side_by_side(options, note_kept_rates=False)

    def sweep(
        self,
        scenario: ScenarioSource | Callable[..., ScenarioSource],
        vary: Mapping[str, Any],
        points: int | None = None,
    ) -> Sweep:
        """Sweep a `scenario` over `vary`, with so many `points` in any ranges, and the command line's other flags."""
        flags: dict[str, Any] = {"replicates": self.replicates, "seed": self.seed, "jobs": self.jobs, "progress": True}
        return swept(SweepOptions(scenario, vary, points=points, **flags), note_kept_rates=False)

    def in_words(self, row: Any) -> str:
        """Word the change in a `row` of `SideBySide.intervals`, such as `4.97 fewer (95% interval: 4.48 to 5.46)`."""
        return fewer_or_more(Estimate(row["change"], row["change_low"], row["change_high"]))

    def axes(self, **labels: Any) -> Axes:
        """Make empty axes in Homeroom's style. `labels` are those of `Axes.set`, such as `xlabel`."""
        _, axes = new_axes(7, 4.2)
        axes.set(**labels)
        return axes

    def plot_changes(self, table: pd.DataFrame, label: str) -> Axes:
        """Draw each change in a `table` from `SideBySide.intervals`, with its interval, on an axis with `label`."""
        return plot_intervals(table.index, table[["change", "change_low", "change_high"]].to_numpy(), label)

    def answer(self, text: str, table: pd.DataFrame, axes: Axes) -> None:
        """Print `text`, and write `table` and the figure of `axes` under the script's name."""
        figure = axes.get_figure(root=True)
        assert isinstance(figure, Figure)
        rows = table.reset_index(drop=not any(table.index.names))
        write_results(self.out, {f"{self.name}.csv": rows, f"{self.name}.png": figure_file(figure)})
        print(printable(text))
        print(f"The table and the figure are in {self.out}.", file=sys.stderr)


@contextmanager
def ask(question: str | None, *, replicates: int = DEFAULT_REPLICATES) -> Iterator[Question]:
    """Make a script take `--replicates`, `--seed`, `--jobs` and `--out`, and report errors and notes as commands do.

    Args:
        question: What the script asks. Its first paragraph is printed.
        replicates: The default for `--replicates`.
    """
    name = Path(sys.argv[0]).stem
    parser = argparse.ArgumentParser(description=question)
    parser.add_argument("--replicates", type=int, default=replicates, help="Simulated terms for each case.")
    parser.add_argument("--seed", type=int, default=DEFAULT_SEED, help="Fixes every random number.")
    parser.add_argument("--jobs", type=int, help="Processes to use; by default, every core.")
    parser.add_argument("--out", type=Path, default=Path("results", name), help="The folder for the results.")
    asked = Question(name, **vars(parser.parse_args()))
    if asked.replicates < 2:
        parser.error("an interval needs --replicates of at least 2")
    with house_style(), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(printable(f"Note: {message}"), file=sys.stderr)
        try:
            require_writable(asked.out)
            print((question or name).strip().partition("\n\n")[0])
            yield asked
        except (InputError, ScenarioError) as problem:
            parser.exit(2, f"Error: {printable(str(problem))}\n")
