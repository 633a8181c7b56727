"""Checks that need only published figures: generation times, two measles tools, and a trial in England."""

from typing import Any

import numpy as np

from analysis import Trace
from des import Scenario, Simulation
from des.replicates import DAILY_COLUMNS, Results
from optimization.curves import Floats
from scenarios.io.scenario import read_scenario
from scenarios.studies.study import Study

# The presets cite these. That of influenza is the middle of 2.2 to 2.8.
GENERATION_DAYS = {"influenza-school": 2.5, "omicron-school": 3.0, "measles-school": 11.7}
_CHANCE_TOLERANCE, _TRANSMISSIONS_FOR_A_MEAN = 0.07, 2000
# In both tools 500 pupils mix at random on all seven days, and nobody is kept home while infectious.
_ALL_MIX = {
    "school": {"layout": "random-mixing", "students": 500},
    "calendar.term_days": 250,
    "calendar.school_days": ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"],
    "calendar.timetable": [{"layer": "school", "start": "00:00", "end": "24:00"}],
    "transmission.r0_assumes": "daily attendance",
    "disease.days_after_onset": 0,
    **dict.fromkeys(("isolation", "symptom_reports", "quarantine")),
}
EPIENGAGE = {
    "transmission.r0": 15,
    "disease.latent_days": {"distribution": "exponential", "mean": 10.5},
    "disease.presymptomatic_days": {"distribution": "exponential", "mean": 5},
    "vaccination": {"effectiveness": 1, "infection_reduction": 0.997, "transmission_reduction": 0},
}
# Its periods are geometric, in whole days. These have the same means and spreads.
UTAH = {
    "transmission.r0": 10,
    "calendar.term_days": 200,
    "disease.latent_days": {"distribution": "gamma", "mean": 12, "cv": (1 - 1 / 12) ** 0.5},
    "disease.presymptomatic_days": {"distribution": "gamma", "mean": 4, "cv": (1 - 1 / 4) ** 0.5},
    "vaccination.uptake": 0.7,
}
# Young et al. 2021, doi:10.1016/S0140-6736(21)01908-5. The school is Leng's, of the same country and year.
ENGLAND = {
    "calendar.term_days": 70,
    "initial.infected_share": 0,
    # Both arms were offered two tests a week. The share who took them is assumed.
    "screening": {"share_weekly": 2, "compliance.student": 0.3},
    # Contacts were sought from two days before onset, and a result takes two more.
    "tracing.days": 4,
    "quarantine.scope": "contacts",
}
# Those who take part are the ones who do not quarantine.
DAILY_TESTS = {"quarantine.compliance": 1 - 0.424, "serial_testing": {"scope": "contacts", "home_on_days_off": False}}
_CONTROL_RATE, _RATIO, _RATIO_INTERVAL = 59.1, 0.96, (0.75, 1.22)


def reproduce(study: Study) -> None:
    """Run the three checks."""
    generation_times(study)
    measles_tools(study)
    english_trial(study)


def generation_times(study: Study) -> None:
    """Compare the time from infection to infection, under each preset's own responses, with the one that it cites."""
    for preset, published in GENERATION_DAYS.items():
        scenario, runs = read_scenario(preset), list[list[float]]()
        while sum(map(len, runs)) < min(2 * study.replicates, _TRANSMISSIONS_FOR_A_MEAN) or len(runs) < 5:
            tree = Trace(Simulation(scenario, seed=study.seed, replicate=len(runs), trace=True).run().events).tree()
            runs.append([days for _, _, days in tree.edges(data="generation_days")])
        mean, error = _ratio(np.array(list(map(sum, runs))), np.array(list(map(len, runs))))
        built_on = "The preset was written with this figure in view, so this is no independent check."
        study.value(f"Generation time in days, {preset}", published, mean, error, relative=0.2, note=built_on)


def measles_tools(study: Study) -> None:
    """Compare the sizes of measles outbreaks with those of the epiENGAGE and Utah tools."""

    def school(settings: dict[str, Any]) -> Scenario:
        return read_scenario("measles-school", _ALL_MIX | settings)

    tools = {f"{uptake:.0%}": school(EPIENGAGE | {"vaccination.uptake": uptake}) for uptake in (0.7, 0.9)}
    tools["Utah"] = school(UTAH)
    cases = {name: runs.column("students_infected") for name, runs in study.run("Measles tools", tools).items()}
    for coverage, chance, mean in (("70%", 0.81, 122), ("90%", 0.35, 11)):
        name, new = f"epiENGAGE at {coverage} coverage", cases[coverage] - 1
        study.mean(f"{name}: chance of 10 or more new cases", chance, new >= 10, absolute=_CHANCE_TOLERANCE)
        study.mean(f"{name}: mean new cases", mean, new, relative=0.15)
    study.mean("Utah: chance of 7 cases or fewer", 0.25, cases["Utah"] <= 7, absolute=_CHANCE_TOLERANCE)
    if (large := cases["Utah"][cases["Utah"] > 7]).size > 1:
        study.mean("Utah: cases in the other runs (136 to 166)", 151, large, absolute=15)


def english_trial(study: Study) -> None:
    """Compare daily tests of contacts with quarantine at home, as the trial did."""

    def rates(results: Results) -> Floats:
        """Give students with symptoms, for 100,000 a week."""
        assert results.daily is not None
        onsets = results.daily[:, -control.calendar.term_days :, DAILY_COLUMNS.index("new_symptoms")]
        return 7e5 * onsets.mean(axis=1) / control.school.students

    control = read_scenario("leng-none", ENGLAND | {"community.relative_incidence": 0.3})
    pilot = rates(study.run("England, fitting", {"": control}, daily=True)[""]).mean()
    control = control.changed({"community.relative_incidence": 0.3 * _CONTROL_RATE / max(pilot, 1)})
    arms = study.run("England, both arms", {"home": control, "tested": control.changed(DAILY_TESTS)}, daily=True)
    at_home, tested = map(rates, arms.values())
    study.fitted("England: cases for 100,000 a week, contacts at home", at_home.mean(), _CONTROL_RATE)
    ratio, error = _ratio(tested, at_home)
    quantity = "England: cases with daily tests of contacts, over those"
    note = "The tolerance is the trial's own 95% interval, {} to {}.".format(*_RATIO_INTERVAL)
    study.value(quantity, _RATIO, ratio, error, absolute=abs(_RATIO_INTERVAL[int(ratio > _RATIO)] - _RATIO), note=note)


def _ratio(tops: Floats, bottoms: Floats) -> tuple[float, float]:
    """Give the ratio of the sums of paired runs, with its standard error."""
    total = float(bottoms.sum()) or 1.0
    ratio = float(tops.sum()) / total
    return ratio, float(np.linalg.norm(tops - ratio * bottoms)) / total
