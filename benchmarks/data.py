"""Reading a large table, and the compartmental models.

    python benchmarks/data.py [SCHOOLS.csv [CAMPUS.csv COUNTY.csv]]

SCHOOLS.csv is stacked by a column called Year; without it, a table of the size of New York's is made up.
"""

import csv
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np
import pandas as pd
from measuring import report, seconds

from analysis import screening_costs
from scenarios import InputError, Reading, estimate_campus, read_schools

warnings.simplefilter("ignore")
if len(sys.argv) > 1:
    table = pd.read_csv(sys.argv[1], dtype=str)
else:
    table = pd.DataFrame(np.random.default_rng(1).integers(10, 2000, (9000, 37))).rename(columns={0: "students"})
    table = table.assign(
        school=[f"School {row // 5}" for row in table.index], Year=[f"{2013 + row % 5}" for row in table.index]
    )
reading, times = Reading(where={"Year": table["Year"].max()}), []
with tempfile.TemporaryDirectory() as folder:
    for copies in (1, 10):
        path = Path(folder, f"{copies}.csv")
        labels = [name for name in ("DBN", "school") if name in table]
        pd.concat(
            [table.assign(**{name: table[name] + f"-{copy}" for name in labels}) for copy in range(copies)]
        ).to_csv(path, index=False)
        times.append(median(seconds(lambda path=path: read_schools(path, reading)) for _ in range(5)))
        report(f"Reading {copies * len(table):,} rows", f"{times[-1]:.2f} s", "under 10 s")
    path.write_text("school,students\n" + "".join(f"School {row},{100 + row % 900}\n" for row in range(999_000)))
    counting = seconds(lambda: len({row[0] for row in list(csv.reader(path.read_text().splitlines()))}))
    with suppress(InputError):
        started = perf_counter()
        read_schools(path)
    refusing = perf_counter() - started
    report("Refusing 999,000 schools", f"{refusing:.1f} s, {refusing / counting:.1f} times a count of them", "about 1")
report("Ten times the rows", f"{times[1] / times[0]:.1f} times", "about 10")
report(
    "1,000 screening strategies",
    f"{seconds(lambda: screening_costs(every_days=range(1, 26), pool_sizes=range(1, 11))):.2f} s",
    "at most 5",
)
if len(sys.argv) > 3:
    report(
        "The campus fit", f"{seconds(lambda: estimate_campus(sys.argv[2], sys.argv[3], 50_000)):.1f} s", "at most 30"
    )
