"""Planning a large district: time, memory and error. Takes from minutes to an hour.

SCHOOLS.csv is the output of `homeroom schools`.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import HOMEROOM, code_of, process_cost, report

from des.replicates import Runner, Workload, derived_seed
from optimization.curves import RiskMeasure
from scenarios import load_scenario, read_schools
from scenarios.workflows.plan.estimates import shares_infected

LONG_RUN = 1000
DIRECT_SCHOOLS = 16
DIRECT_SHARES = (0, 0.15, 0.4, 0.65, 1)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("schools", metavar="SCHOOLS.csv")
parser.add_argument("--scenario", type=lambda name: Path(name).resolve(), default=None)
parser.add_argument("--budget", default="14d")
parser.add_argument("--varied", action="store_true", help="draw R0s from 0.7 to 1.5, and incidences from 0.4 to 2")
parser.add_argument("--seeds", type=int, default=1)
parser.add_argument("--against", metavar="COMMIT", action="append", default=[], help="take turns with this commit")
asked = parser.parse_args()


def direct(schools: pd.DataFrame) -> np.ndarray:
    """Shares infected by school, share tested and replicate, on seeds that no plan has used. These runs are kept."""
    base, workloads = load_scenario(asked.scenario or "pasco-school"), []
    for school in schools.itertuples():
        settings = {"school.students": school.students}
        if asked.varied:
            settings |= {"transmission.r0": school.r0, "community.relative_incidence": school.relative_incidence}
        variants = [base.changed(settings | {"screening.share_weekly": share}) for share in DIRECT_SHARES]
        workloads.append(Workload(variants, derived_seed(1, "benchmark", school.school), LONG_RUN))
    return np.array([shares_infected(results) for results in Runner().run(workloads)])


generator = np.random.default_rng(1)
schools = read_schools(asked.schools)[["school", "students"]]
if asked.varied:
    schools = schools.assign(
        r0=generator.uniform(0.7, 1.5, len(schools)), relative_incidence=generator.uniform(0.4, 2, len(schools))
    )
sample = schools.iloc[generator.choice(len(schools), DIRECT_SCHOOLS, replace=False)]
runs = direct(sample)
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    schools.to_csv(folder / "schools.csv", index=False)
    planning = [*HOMEROOM, "plan", folder / "schools.csv", "--budget", asked.budget, "--out", folder / "out"]
    planning += ["--scenario", asked.scenario] if asked.scenario else []
    codes = {commit: code_of(commit, folder) for commit in asked.against} | {"Now": None}
    for seed in range(1, asked.seeds + 1):
        for label, code in codes.items():
            time, megabytes = process_cost([*planning, "--seed", seed], folder / f"cache {label} {seed}", code)
            curves = pd.read_csv(folder / "out/curves.csv").set_index(["school", "share_weekly"])
            points = curves.loc[[(school, share) for school in sample["school"] for share in DIRECT_SHARES]]
            errors = [
                np.sqrt(np.mean((points[measure].to_numpy() / truth.ravel() - 1) ** 2))
                for measure, truth in (("risk", RiskMeasure().of_samples(runs)), ("mean", runs.mean(axis=2)))
            ]
            report(
                f"{label}, {len(schools):,} schools, seed {seed}",
                f"{time:.0f} s, {megabytes:.0f} MB",
                f"errors of {errors[0]:.1%} in risk and {errors[1]:.1%} in the mean",
            )
