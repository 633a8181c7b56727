"""Leng et al. 2022: six strategies for lateral-flow tests in a secondary school."""

import numpy as np

from analysis.figures import boxes, lines
from des.replicates import DAILY_COLUMNS
from scenarios.io.scenario import load_scenario
from scenarios.studies.study import Study
from scenarios.workflows.plan.estimates import days_missed

# % infected and days missed by each pupil, from a small independent implementation of the paper's supplement.
REFERENCE = {
    "year-isolation": (9.9, 6.5),
    "mass-isolation": (5.5, 15.0),
    "serial": (10.5, 0.31),
    "mass-serial": (7.1, 0.34),
    "mass": (9.1, 0.37),
    "none": (16.1, 0.15),
}
_NOT_PUBLISHED = "The supplement gives no number; this is from an independent implementation of it."


def reproduce(study: Study) -> None:
    """Compare infections and days missed under each strategy with the reference values."""
    scenarios = {name: load_scenario(f"leng-{name}") for name in REFERENCE}
    runs = study.run("Six strategies", scenarios, daily=True)
    infected = {name: 100 * run.column("students_infected") / run.column("students") for name, run in runs.items()}
    missed = {name: days_missed(scenarios[name], [run])[0] for name, run in runs.items()}
    study.mean("% infected, year-isolation, as the paper calibrates it", 10, infected["year-isolation"], relative=0.1)
    for name, (share, days) in REFERENCE.items():
        study.mean(f"% infected, {name} (reference)", share, infected[name], relative=0.1, note=_NOT_PUBLISHED)
        quantity = f"Days missed by each pupil, {name} (reference)"
        study.mean(quantity, days, missed[name], relative=0.15, absolute=0.1, note=_NOT_PUBLISHED)
    study.figures["infections"] = boxes({"": {"95% of half-terms": infected}}, "", "Pupils infected (%)")
    study.figures["days_missed"] = boxes({"": {"95% of half-terms": missed}}, "", "Days missed by each pupil")
    calendar = scenarios["none"].calendar
    days_of_run, column = np.arange(-calendar.run_in_days, calendar.term_days), DAILY_COLUMNS.index("infectious")
    prevalence = {
        name: (days_of_run, run.daily[:, :, column].mean(axis=0)) for name, run in runs.items() if run.daily is not None
    }
    study.figures["prevalence"] = lines({"": prevalence}, "Day of term", "Pupils infected, of 1,000")
