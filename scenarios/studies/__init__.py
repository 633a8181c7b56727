"""The five papers' results, and real outbreaks, beside ours."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from analysis.figures import published_against_ours
from analysis.wording import amount
from des.settings import require_seed, require_whole
from des.utilities import Displayed, Part, Table, as_typed, flag_or, suggestion
from scenarios.machinery.district_data.community import estimate_campus
from scenarios.machinery.files.output import figure_file, provenance, write_results
from scenarios.machinery.files.tables.sources import TableSource
from scenarios.machinery.messages import InputError
from scenarios.machinery.run_options import DEFAULT_SEED, RunOptions
from scenarios.machinery.shared_arguments import with_shared_arguments
from scenarios.studies import leng, lyng, mcgee, mukherjee, outbreaks, pasco
from scenarios.studies.study import Study

# Each study, with its replicates in full and in quick mode.
STUDIES: dict[str, tuple[Callable[[Study], None], int, int]] = {
    "pasco": (pasco.reproduce, 300, 50),
    "mcgee": (mcgee.reproduce, 1000, 100),
    "leng": (leng.reproduce, 2000, 200),
    "lyng": (lyng.reproduce, 2, 2),
    "mukherjee": (mukherjee.reproduce, 3, 2),
    "outbreaks": (outbreaks.reproduce, 1000, 150),
}


@dataclass(frozen=True, repr=False)
class Reproduction(Displayed):
    """What `reproduce` returns.

    Attributes:
        table: A row for each quantity: the published value, ours and the verdict.
        figures: By name.
        summary: The contents of `summary.json`: the version, the seed, every setting and the main figures.
    """

    table: pd.DataFrame
    figures: dict[str, Figure]
    summary: dict[str, Any]

    def _parts(self) -> list[Part]:
        rows = [
            (row["quantity"], *(amount(row[name]) for name in ("published", "ours", "standard_error")), row["verdict"])
            for row in self.table.to_dict("records")
        ]
        counts = "; ".join(f"{verdict}: {count}" for verdict, count in self.summary["verdicts"].items())
        return [
            Table(["Quantity", "Published", "Ours", "Standard\nerror", "Verdict"], rows),
            f"{counts}. Tolerances and reasons are in {flag_or('comparison.csv', '.table')}.",
        ]

    def write(self, folder: str | Path) -> None:
        """Write the files that the command does into `folder`. All of them are replaced, or none."""
        pictures = {f"{name}.png": figure_file(figure) for name, figure in self.figures.items()}
        write_results(folder, {"comparison.csv": self.table, "summary.json": self.summary, **pictures})


@with_shared_arguments
def reproduce(
    study: str,
    *,
    quick: bool = False,
    replicates: int | None = None,
    seed: int = DEFAULT_SEED,
    campus_tests: TableSource | None = None,
    county: TableSource | None = None,
    data: str | Path | None = None,
    jobs: int | None = None,
    cache: bool = True,
    progress: bool | None = None,
    scheduler: str | None = None,
) -> Reproduction:
    """Run one paper's experiments, and put its results beside ours.

    Args:
        study: `pasco`, `mcgee`, `leng`, `lyng` or `mukherjee`; or `outbreaks`, for real ones.
        quick: Use fewer replicates.
        replicates: In place of the study's own number.
        campus_tests: For `mukherjee`, the daily tests of its campus. With `county`, they add our estimates to its Table
            1.
        county: For `mukherjee`, the cases of its county.
        data: For `outbreaks`, the folder of their files. Without it, only published figures are compared.
    """
    if study not in STUDIES:
        raise InputError(f"There is no study called {study!r}. {suggestion(study, STUDIES)}")
    experiments, in_full, when_quick = STUDIES[study]
    count = (
        (when_quick if quick else in_full) if replicates is None else require_whole("replicates", replicates, 2, 10_000)
    )
    work = Study(count, require_seed(seed), quick, RunOptions(jobs, cache, progress, scheduler))
    if campus_tests is not None or county is not None:
        if study != "mukherjee" or campus_tests is None or county is None:
            both = f"{as_typed('campus_tests')} and {as_typed('county')}"
            raise InputError(f"{both} go together, and with the study mukherjee only.")
        mukherjee.beside_table_1(
            work,
            estimate_campus(campus_tests, county, 50_000, since=mukherjee.TERM[0], until=mukherjee.TERM[1]).averages,
        )
    if data is not None and study != "outbreaks":
        raise InputError(f"{as_typed('data')} goes with the study outbreaks only.")
    if data is None:
        experiments(work)
    else:
        outbreaks.reproduce(work, Path(data))
    table = work.table()
    about = {"study": study, "quick": quick, "replicates": count, "verdicts": table["verdict"].value_counts().to_dict()}
    return Reproduction(
        table,
        work.figures | {"published_against_ours": published_against_ours(table)},
        provenance("reproduce", seed) | about,
    )
