"""The five papers' results, and real outbreaks, beside ours."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import pandas as pd
from matplotlib.figure import Figure

from analysis.figures import published_against_ours
from des.settings import require_seed, require_whole
from des.utilities import suggestion
from scenarios.machinery.district_data.community import estimate_campus
from scenarios.machinery.files.output import figure_file, provenance, write_results
from scenarios.machinery.files.tables.sources import TableSource
from scenarios.machinery.messages import InputError
from scenarios.machinery.run_options import DEFAULT_SEED, RunOptions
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


@dataclass(frozen=True)
class Reproduction:
    """What `reproduce` returns."""

    table: pd.DataFrame
    figures: dict[str, Figure] = field(repr=False)
    summary: dict[str, Any] = field(repr=False)

    def write(self, folder: str | Path) -> None:
        pictures = {f"{name}.png": figure_file(figure) for name, figure in self.figures.items()}
        write_results(folder, {"comparison.csv": self.table, "summary.json": self.summary, **pictures})


def reproduce(
    study: str,
    *,
    quick: bool = False,
    replicates: int | None = None,
    seed: int = DEFAULT_SEED,
    campus_tests: TableSource | None = None,
    county: TableSource | None = None,
    data: str | Path | None = None,
    **options: Unpack[RunOptions],
) -> Reproduction:
    """Run one paper's experiments: `pasco`, `mcgee`, `leng`, `lyng` or `mukherjee`; or `outbreaks`.

    For `mukherjee`, the daily tests of its campus and the cases of its county add our estimates beside its Table 1.
    For `outbreaks`, `data` is the folder of their files. Without it, only published figures are compared.
    """
    if study not in STUDIES:
        raise InputError(f"There is no study called {study!r}. {suggestion(study, STUDIES)}")
    experiments, in_full, when_quick = STUDIES[study]
    count = (
        (when_quick if quick else in_full) if replicates is None else require_whole("replicates", replicates, 2, 10_000)
    )
    work = Study(count, require_seed(seed), quick, options)
    if campus_tests is not None or county is not None:
        if study != "mukherjee" or campus_tests is None or county is None:
            raise InputError("--campus-tests and --county go together, and with the study mukherjee only.")
        mukherjee.beside_table_1(
            work,
            estimate_campus(campus_tests, county, 50_000, since=mukherjee.TERM[0], until=mukherjee.TERM[1]).averages,
        )
    if data is not None and study != "outbreaks":
        raise InputError("--data goes with the study outbreaks only.")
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
