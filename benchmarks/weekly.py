"""Weekly planning: an update for 20 schools and for 1,844, and a rehearsal. Takes about ten minutes."""

import tempfile
import warnings
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from measuring import HOMEROOM, bare_simpy, process_cost, report, seconds

from scenarios import Note, plan, update

SETTINGS = {"screening.test": "antigen", "quarantine.scope": "household"}
WEEKS = 9
generator = np.random.default_rng(1)
warnings.simplefilter("ignore", Note)


def district(count: int) -> pd.DataFrame:
    return pd.DataFrame(
        {"school": [f"School {n}" for n in range(count)], "students": generator.integers(200, 800, count)}
    )


def results(schools: pd.DataFrame) -> pd.DataFrame:
    rows = schools.merge(pd.DataFrame({"week": range(1, WEEKS + 1)}), how="cross")
    positives = generator.binomial(rows["students"] // 4, generator.gamma(2, 0.01, len(rows)))
    return rows.assign(
        tests=rows["students"] // 4, positives=positives, reported_cases=generator.poisson(0.5, len(rows))
    )


def measure(folder: Path) -> None:
    for count in (20, 1844):
        schools = district(count)
        made = plan(schools, "25%", overrides=SETTINGS, replicates=30, responses=False, cache=False)
        made.write(folder / "plan")
        results(schools).to_csv(folder / "results.csv", index=False)
        times = [seconds(lambda: update(folder / "plan", folder / "results.csv")) for _ in range(5)]
        report(f"update() for {count:,} schools, {WEEKS} weeks", f"{median(times):.2f} s", "under 0.5" * (count == 20))
        time, megabytes = process_cost(
            [*HOMEROOM, "update", folder / "plan", folder / "results.csv", "--out", folder / "u"]
        )
        report("  the command", f"{time:.1f} s, {megabytes:.0f} MB", "under 30 s")

    truth = district(20).assign(r0=generator.uniform(0.8, 1.8, 20), relative_incidence=generator.lognormal(0, 0.5, 20))
    truth.to_csv(folder / "truth.csv", index=False)
    flags = [part for key, value in SETTINGS.items() for part in ("--set", f"{key}={value}")]
    command = [*HOMEROOM, "rehearse", folder / "truth.csv", "--budget", "25%", *flags, "--out", folder / "r"]
    time, megabytes = process_cost(command, folder / "cache")
    report("Rehearsing 20 schools for 100 terms, cold", f"{time:.0f} s, {megabytes:.0f} MB", "under 300 s")
    report("  bare SimPy meanwhile", f"{1000 * seconds(bare_simpy):.0f} ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        measure(Path(name))
