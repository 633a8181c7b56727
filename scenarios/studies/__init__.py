"""The five papers' results, and real outbreaks, beside ours."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from analysis.figures import published_against_ours
from analysis.text.numbers import amount
from des.formatting import Part, Table, as_typed, flag_or, suggestion
from des.settings import require_seed, require_whole
from scenarios.api.estimate import estimate_campus
from scenarios.api.result import WritableResult
from scenarios.io.output import Content, figure_file, provenance
from scenarios.messages import InputError
from scenarios.options import ReproduceOptions, takes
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
class Reproduction(WritableResult):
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

    def _files(self) -> dict[str, Content]:
        pictures = {f"{name}.png": figure_file(figure) for name, figure in self.figures.items()}
        return {"comparison.csv": self.table, **pictures}


@takes(ReproduceOptions)
def reproduce(options: ReproduceOptions) -> Reproduction:
    """Run one paper's experiments, or real outbreaks, and put the published results beside ours."""
    study, quick, tests, county = options.study, options.quick, options.campus_tests, options.county
    if study not in STUDIES:
        raise InputError(f"There is no study called {study!r}. {suggestion(study, STUDIES)}")
    experiments, in_full, when_quick = STUDIES[study]
    count = when_quick if quick else in_full
    if options.replicates is not None:
        count = require_whole("replicates", options.replicates, 2, 10_000)
    work = Study(count, require_seed(options.seed), quick, options)
    if tests is not None or county is not None:
        if study != "mukherjee" or tests is None or county is None:
            both = f"{as_typed('campus_tests')} and {as_typed('county')}"
            raise InputError(f"{both} go together, and with the study mukherjee only.")
        fit = estimate_campus(tests, county, 50_000, since=mukherjee.TERM[0], until=mukherjee.TERM[1])
        mukherjee.beside_table_1(work, fit.averages)
    if options.data is None:
        experiments(work)
    elif study == "outbreaks":
        outbreaks.reproduce(work, Path(options.data))
    else:
        raise InputError(f"{as_typed('data')} goes with the study outbreaks only.")
    table = work.table()
    about = {"study": study, "quick": quick, "replicates": count, "verdicts": table["verdict"].value_counts().to_dict()}
    figures = work.figures | {"published_against_ours": published_against_ours(table)}
    return Reproduction(table, figures, provenance("reproduce", options.seed) | about)
