"""Mukherjee et al. 2021: bulk testing and tracing on a campus.

The published tables cannot follow from the stated infectivity of 0.025: infection from outside alone holds f_S below
0.880. Every experiment is run at the stated value, and again at 0.018, which is a fit to the tables and not a finding.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from analysis import supr
from analysis.figures import lines
from des import Scenario
from scenarios.io.scenario import load_scenario
from scenarios.studies.study import Study

STATED, FITTED = 0.025, 0.018
TESTS = (1000, 5000, 10_000, 15_000)
_STATED_REASON = "The published tables cannot follow from the stated infectivity."
_FITTED_NOTE = "Infectivity is fitted to the tables, not taken from the paper."
_RISK_GROUPS = [{"share": 0.8, "relative_contacts": 5.5}, {"share": 0.2, "relative_contacts": 3}]
# The 14 weeks of the autumn term of 2020 that the paper fits, as near as its text gives them.
TERM = date(2020, 8, 17), date(2020, 11, 22)
# Table 1: the paper's estimates for its own campus.
TABLE_1 = {
    "chance_per_contact": 0.025,
    "rate_inside": 0.12,
    "rate_outside": 0.05,
    "prevalence_outside": 0.043,
    "tests": 7964,
}


class Experiment(NamedTuple):
    """One of the paper's runs, with its tests a day and its published f_S."""

    name: str
    tests: int
    published: float
    changes: dict[str, Any]
    chance: float = STATED
    people: int = 50_000
    prevalence_outside: float = 0.043


def experiments() -> Iterator[Experiment]:
    """Yield every experiment whose f_S is compared."""

    def by_tests(name: str, published: tuple[float, ...], changes: dict[str, Any], **more: Any) -> list[Experiment]:
        return [Experiment(name, tests, value, changes, **more) for tests, value in zip(TESTS, published, strict=True)]

    yield Experiment("Figure 4a", 0, 0.710, {})
    yield from by_tests("Figure 4a", (0.753, 0.862, 0.883, 0.891), {})
    smaller = {"chance": 0.028, "people": 25_000, "prevalence_outside": 0.035}
    yield from by_tests("Figure 4b", (0.731, 0.852, 0.878, 0.884), {}, **smaller)
    adaptive = {"screening.adaptive": {"least_per_day": 5000, "most_per_day": 15_000}}
    yield Experiment("Figure 5, adaptive", 10_000, 0.887, adaptive)
    yield from by_tests("Table 3, tracing 80%", (0.712, 0.859, 0.880, 0.890), {"tracing.efficiency": 0.8})
    for chance, published in {
        0.04: (0.271, 0.630, 0.746, 0.774),
        0.055: (0.153, 0.354, 0.586, 0.649),
        0.07: (0.109, 0.196, 0.424, 0.522),
    }.items():
        yield from by_tests(f"Figure 6, infectivity {chance}", published, {}, chance=chance)
    for contacts, published in {
        2: (0.876, 0.894, 0.898, 0.901),
        8: (0.401, 0.809, 0.867, 0.881),
        11: (0.256, 0.697, 0.842, 0.868),
    }.items():
        yield from by_tests(f"Figure 7, {contacts} contacts", published, {"school.contacts_per_day": contacts})
    by_risk = {"school.risk_groups": _RISK_GROUPS, "screening.frequency_by_group": {"risk_group-0": 2}}
    yield from by_tests("Table 4, risk-based", (0.784, 0.877, 0.890, 0.892), by_risk)
    isolating = {
        1.0: (0.753, 0.862, 0.883, 0.891),
        0.9: (0.750, 0.848, 0.867, 0.874),
        0.7: (0.744, 0.821, 0.835, 0.841),
        0.5: (0.739, 0.793, 0.804, 0.808),
    }
    for share, published in isolating.items():
        yield from by_tests(f"Table 5, isolation {share:.0%}", published, {"isolation.compliance": share})
    for days, published in {2: (0.714, 0.844, 0.867, 0.875), 4: (0.698, 0.823, 0.849, 0.857)}.items():
        yield from by_tests(f"Table 6, lag {days} days", published, {"screening.result_lag_hours": 12 + 24 * days})
    by_lag = {
        0.9: (0.881, 0.866, 0.848),
        0.8: (0.877, 0.862, 0.844),
        0.7: (0.872, 0.857, 0.839),
        0.6: (0.865, 0.852, 0.834),
    }
    for sensitivity, values in by_lag.items():
        for days, value in zip((0, 2, 4), values, strict=True):
            hours = 12 + 24 * days
            changes = {"tests.saliva.sensitivity_without_symptoms": sensitivity, "screening.result_lag_hours": hours}
            yield Experiment(f"Table 7, sensitivity {sensitivity:.0%}, lag {days} days", 10_000, value, changes)


def scenario_for(experiment: Experiment, infectivity: float, scale: float = 1) -> Scenario:
    """Make an experiment's scenario. Quick mode scales people and tests down together, so f_S is much the same."""
    chance = experiment.chance * infectivity / STATED
    changes = {
        **experiment.changes,
        "school.students": round(experiment.people * scale),
        # Figure 4b's campus has half the people, and its results follow tests per person.
        "screening.tests_per_day": experiment.tests * scale * experiment.people / 50_000,
        "transmission.chance_per_contact": chance,
        "community.incidence_per_100k": 1e5 * chance * 2 * experiment.prevalence_outside,
    }
    if "screening.adaptive" in changes:
        changes["screening.adaptive"] = {bound: tests * scale for bound, tests in changes["screening.adaptive"].items()}
    return load_scenario("mukherjee-campus").changed(changes)


def reproduce(study: Study) -> None:
    """Run every experiment at the stated and at the fitted infectivity, and compare f_S with the paper's."""
    listed, scale = list(experiments()), 0.1 if study.quick else 1
    susceptible = {}
    for word, infectivity in (("stated", STATED), ("fitted", FITTED)):
        judging = {"reason": _STATED_REASON} if infectivity == STATED else {"note": _FITTED_NOTE}
        scenarios = {(case.name, case.tests): scenario_for(case, infectivity, scale) for case in listed}
        runs = study.run(f"Infectivity {infectivity}", scenarios, daily=True)
        for experiment in listed:
            results = runs[experiment.name, experiment.tests]
            quantity = f"{experiment.name}: f_S, {experiment.tests:,} tests a day, {word} infectivity"
            ours = results.column("mean_susceptible_share")
            study.mean(quantity, experiment.published, ours, absolute=0.015, **judging)
            assert results.daily is not None
            percent = 100 * results.daily[:, :, 0].mean(axis=0) / (experiment.people * scale)
            susceptible[infectivity, experiment.name, experiment.tests] = np.arange(1, 121), percent
    reason = "Model (1) as printed does not give the paper's number."
    infections = 50_000 - supr()["susceptible"].iloc[-1]
    study.value("Infections in model (1) at 10,000 tests a day", 10_890, infections, relative=0.05, reason=reason)

    labels = "Day", "Susceptible (%)"
    panels = {
        f"Infectivity {value} ({word})": {f"{t:,} tests a day": susceptible[value, "Figure 4a", t] for t in (0, *TESTS)}
        for word, value in (("stated", STATED), ("fitted", FITTED))
    }
    study.figures["bulk_testing"] = lines(panels, *labels)
    fixed, adaptive = susceptible[STATED, "Figure 4a", 10_000], susceptible[STATED, "Figure 5, adaptive", 10_000]
    panels = {"Stated infectivity": {"10,000 a day": fixed, "Adaptive": adaptive}}
    study.figures["adaptive_testing"] = lines(panels, *labels)
    for figure, prefix, usual in (
        ("infectivity", "Figure 6, ", "infectivity 0.025"),
        ("contacts", "Figure 7, ", "5 contacts"),
    ):
        names = {usual: "Figure 4a"}
        names |= {case.name.removeprefix(prefix): case.name for case in listed if case.name.startswith(prefix)}
        panels = {
            f"{t:,} tests a day": {label: susceptible[STATED, name, t] for label, name in names.items()} for t in TESTS
        }
        study.figures[figure] = lines(panels, *labels)


def beside_table_1(study: Study, averages: dict[str, float]) -> None:
    """Compare Table 1 with our fit to the paper's own campus, whose data the user supplies."""
    reason = "The paper's outside prevalence of 4.3% is many times the county's cases of the last 15 days."
    for name, published in TABLE_1.items():
        note = "With 5 contacts a day assumed." if name == "chance_per_contact" else ""
        why = reason if "outside" in name else ""
        study.value(f"Table 1: {name}", published, averages[name], np.nan, relative=0.25, note=note, reason=why)
