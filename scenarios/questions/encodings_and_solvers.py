"""Which encoding and which solver should a hard allocation use?

Made-up districts whose curves are not convex, with the objective `total` and a test for each student every 14 days.
Each solve may take 5 seconds, and stops at a gap of 0.01%. A replicate is one district.
"""

from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from optimization import AllocationError, Method, SolverError, allocate, random_curves
from scenarios import ask

SIZES = [5, 20, 80]
SOLVERS = {"highs": "-", "cbc": "--", "glpk": ":"}
ENCODINGS = {"incremental": "C0", "convex-combination": "C1", "logarithmic": "C2", "sos2": "C3"}
SECONDS = 5


def main() -> None:
    """Time each solver and encoding on districts of each size."""
    with ask(__doc__, replicates=4) as question:
        rows = []
        for size, number, solver, encoding in product(SIZES, range(question.replicates), SOLVERS, ENCODINGS):
            curves = random_curves(size, seed=1000 * question.seed + number, knots=11, convex=False)
            row = {"solver": solver, "encoding": encoding, "schools": size, "seconds": SECONDS, "solved": False}
            try:
                how = {"solver": solver, "encoding": encoding, "time_limit_seconds": SECONDS, "gap": 1e-4}
                solved = allocate(curves, "14d", "total", method=Method(formulation="model", **how))  # type: ignore[arg-type]
            except AllocationError:
                continue  # The solver is not installed, or has no SOS2.
            except SolverError:
                rows.append(row)
                continue
            loss = 1 - (solved.relaxation_bound or np.nan) / solved.objective_value_continuous
            sizes = {name: getattr(solved, name) for name in ("seconds", "rows", "columns", "binaries")}
            rows.append(row | sizes | {"solved": solved.termination == "optimal", "relaxation_gap": loss})
        runs = pd.DataFrame(rows)
        table = runs.groupby(["solver", "encoding", "schools"]).mean()

        axes = question.axes(xlabel="Schools", ylabel="Seconds to solve", xscale="log", yscale="log")
        for (solver, encoding), group in table.reset_index().groupby(["solver", "encoding"]):
            style = f"{ENCODINGS[str(encoding)]}o{SOLVERS[str(solver)]}"
            axes.plot(group["schools"], group["seconds"], style, label=f"{solver}, {encoding}")
        axes.set_xticks(SIZES, list(map(str, SIZES)))
        axes.set_yticks([0.01, 0.03, 0.1, 0.3, 1, 3], ["0.01", "0.03", "0.1", "0.3", "1", "3"])
        axes.minorticks_off()
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))

        largest = runs[runs["schools"] == SIZES[-1]]
        times = largest.groupby(largest["solver"] + ", " + largest["encoding"])["seconds"]
        logs = np.log(times.get_group(fastest := times.mean().idxmin()))
        low, high = np.exp(stats.t.interval(0.95, len(logs) - 1, logs.mean(), stats.sem(logs)))
        question.answer(
            f"With {SIZES[-1]} schools the fastest was {fastest}: typically {np.exp(logs.mean()):.2f} s (95% interval: "
            f"{low:.2f} to {high:.2f}). The slowest took {times.mean().max():.1f} s.\n"
            f"The relaxation's bound was {runs['relaxation_gap'].mean():.2%} below the optimum on average.",
            table,
            axes,
        )


if __name__ == "__main__":
    main()
