"""Fitting one school's cases, with an empty cache."""

import tempfile
from pathlib import Path

from measuring import HOMEROOM, process_cost, report

from scenarios import simulate

RANGES = ["transmission.r0=0.5:4", "community.incidence_per_100k=20:400", "isolation.on_symptoms_share=0.2:1"]

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    daily = simulate("influenza-school", {"transmission.r0": 2}, replicates=1, cache=False).daily
    for days, count in ((42, 1), (42, 3), (70, 1)):
        cases = daily[daily["day"].between(0, days - 1)].rename(columns={"new_symptoms": "cases"})
        cases[["day", "cases"]].to_csv(folder / "cases.csv", index=False)
        command = [*HOMEROOM, "calibrate", "influenza-school", folder / "cases.csv", "--out", folder / "out"]
        command += [f"--vary={own}" for own in RANGES[:count]]
        time, megabytes = process_cost(command, folder / f"cache {days} {count}")
        report(f"Influenza, 500 students, {days} days, settings: {count}", f"{time:.0f} s, {megabytes:.0f} MB", "60 s")
