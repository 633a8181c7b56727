"""Planning a large district with the emulator: time, memory and error. Takes from minutes to an hour.

    python benchmarks/districts.py SCHOOLS.csv [--against-grid]

SCHOOLS.csv is the output of `homeroom schools`. Each school is given an R0 from 0.7 to 1.5 and a relative incidence
from 0.4 to 2, at random.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import HOMEROOM, process_cost, report

from des.replicates import Runner, Workload, derived_seed
from optimization.curves import RiskMeasure
from scenarios import load_scenario, read_schools
from scenarios.machinery.planning.levels import shares_infected

LONG_RUN = 1000
DIRECT_SCHOOLS = 16
DIRECT_SHARES = (0, 0.15, 0.4, 0.65, 1)


def direct(schools: pd.DataFrame, shares: np.ndarray) -> np.ndarray:
    """Shares infected by school, column of `shares` and replicate, on seeds that no plan has used."""
    base, workloads = load_scenario(), []
    for school, own_shares in zip(schools.itertuples(), shares.tolist(), strict=True):
        settings = {
            "school.students": school.students,
            "transmission.r0": school.r0,
            "community.relative_incidence": school.relative_incidence,
        }
        variants = [base.changed(settings | {"screening.share_weekly": share}) for share in own_shares]
        workloads.append(Workload(variants, derived_seed(1, "benchmark", school.school), LONG_RUN))
    return np.array([shares_infected(results) for results in Runner(cache=False).run(workloads)])


generator = np.random.default_rng(1)
schools = read_schools(sys.argv[1])[["school", "students"]]
schools = schools.assign(
    r0=generator.uniform(0.7, 1.5, len(schools)), relative_incidence=generator.uniform(0.4, 2, len(schools))
)
with tempfile.TemporaryDirectory() as name:
    folder = Path(os.environ.get("KEEP_IN", name))
    folder.mkdir(exist_ok=True)
    schools.to_csv(folder / "schools.csv", index=False)
    planning = [*HOMEROOM, "plan", folder / "schools.csv", "--budget", "14d"]
    time, megabytes = process_cost([*planning, "--out", folder / "emulated"], Path(name, "cache"))
    report(f"Planning for {len(schools):,} schools", f"{time:.0f} s, {megabytes:.0f} MB")

    sample = schools.iloc[generator.choice(len(schools), DIRECT_SCHOOLS, replace=False)]
    runs = direct(sample, np.tile(DIRECT_SHARES, (len(sample), 1)))
    curves = pd.read_csv(folder / "emulated/curves.csv").set_index(["school", "share_weekly"])
    points = curves.loc[[(school, share) for school in sample["school"] for share in DIRECT_SHARES]]
    for measure, truth in (("risk", RiskMeasure().of_samples(runs)), ("mean", runs.mean(axis=2))):
        error = np.sqrt(np.mean((points[measure].to_numpy() / truth.ravel() - 1) ** 2))
        report(f"Its {measure} against {LONG_RUN:,} direct runs, root mean square", f"{error:.1%}", "at most 7%")

    if "--against-grid" in sys.argv:
        time, _ = process_cost([*planning, "--curves", "grid", "--out", folder / "grid"], Path(name, "cache"))
        report("The full grid", f"{time:.0f} s")
        plans = [pd.read_csv(folder / method / "allocation.csv") for method in ("emulated", "grid")]
        runs = direct(schools, np.column_stack([plan["tests_per_week"] / plan["students"] for plan in plans]))
        worst, total = RiskMeasure().of_samples(runs).max(axis=0), schools["students"] @ runs.mean(axis=2)
        report("Worst risk on fresh seeds: emulated over grid", f"{worst[0] / worst[1] - 1:+.1%}", "within 5%")
        report("Infections on fresh seeds: emulated over grid", f"{total[0] / total[1] - 1:+.1%}", "within 5%")
