"""McGee et al. 2021: networks, testing, cohorts, isolation, vaccination and a more transmissible variant."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from analysis.figures import boxes
from analysis.metrics import Floats
from des import Scenario
from des.description import population_of
from des.replicates import Results
from des.vocabulary import HOUSEHOLD
from scenarios.io.scenario import load_scenario
from scenarios.studies.study import Study

# Tables A.2.3b and d: mean degree and clustering.
NETWORKS = {
    "primary": {"everyone": (20.1, 0.91), "students": (19.5, 0.95), "adults": (5.0, 0.49)},
    "secondary": {"everyone": (24.1, 0.16), "students": (16.0, 0.22), "adults": (10.0, 0.40)},
}
_ADULTS = {"screening.who": ["teacher", "staff"]}
_TWICE = {"screening.share_weekly": 2, "screening.weekdays": ["Mon", "Thu"]}
_ALL_WEEKLY = {"screening.who": "everyone", "screening.share_weekly": 1}
VARIANTS: dict[str, dict[str, Any]] = {
    "baseline": {},
    "one introduction": {"community.introductions_per_day": 0},
    "monthly": {"community.introductions_per_day": 1 / 30},
    "daily": {"community.introductions_per_day": 1},
    "adults weekly": {**_ADULTS, "screening.share_weekly": 1},
    "adults twice": {**_ADULTS, **_TWICE},
    "all weekly": _ALL_WEEKLY,
    "all twice": {"screening.who": "everyone", **_TWICE},
    "daily cohorts": {"calendar.cohorts": "daily"},
    "weekly cohorts": {"calendar.cohorts": "weekly"},
    "cohorts and tests": {"calendar.cohorts": "weekly", **_ALL_WEEKLY},
    "group isolation": {**_ALL_WEEKLY, "quarantine.scope": "class"},
    "vaccine, half": {"vaccination.uptake": 1, "vaccination.transmission_reduction": 0.5},
    "vaccine, full": {"vaccination.uptake": 1},
    "R0 2.25": {"transmission.r0": 2.25},
    "R0 2.25, controls": {"transmission.r0": 2.25, "calendar.cohorts": "weekly", **_ALL_WEEKLY},
}
# Each is the claim, then the variant with fewer infections at school, then the one with more.
ORDERINGS = [
    ("Monthly introductions infect fewer than weekly", "monthly", "baseline"),
    ("Weekly introductions infect fewer than daily", "baseline", "daily"),
    ("Testing adults weekly beats no tests", "adults weekly", "baseline"),
    ("Testing adults twice a week beats once", "adults twice", "adults weekly"),
    ("Testing everyone weekly beats adults twice a week", "all weekly", "adults twice"),
    ("Testing everyone twice a week beats once", "all twice", "all weekly"),
    ("Daily cohorts beat none", "daily cohorts", "baseline"),
    ("Weekly cohorts beat daily", "weekly cohorts", "daily cohorts"),
    ("Cohorts with tests beat cohorts alone", "cohorts and tests", "weekly cohorts"),
    ("Cohorts with tests beat tests alone", "cohorts and tests", "all weekly"),
    ("Isolating the class beats isolating the case", "group isolation", "all weekly"),
    ("A vaccine for adults that halves transmission beats none", "vaccine, half", "baseline"),
    ("One that blocks transmission beats one that halves it", "vaccine, full", "vaccine, half"),
    ("R0 1.5 infects fewer than 2.25", "baseline", "R0 2.25"),
    ("At R0 2.25, cohorts with tests still help", "R0 2.25, controls", "R0 2.25"),
    ("The same controls leave fewer infected at R0 1.5", "cohorts and tests", "R0 2.25, controls"),
]
_FIGURES = {
    "introductions": ["one introduction", "monthly", "baseline", "daily"],
    "testing": ["baseline", "adults weekly", "adults twice", "all weekly", "all twice", "group isolation"],
    "cohorts": ["baseline", "daily cohorts", "weekly cohorts", "cohorts and tests"],
    "vaccination": ["baseline", "vaccine, half", "vaccine, full"],
    "variant": ["baseline", "R0 2.25", "cohorts and tests", "R0 2.25, controls"],
}
_SIZABLE = 5
_NO_CLASSES = "A secondary school has no classes, so the year is isolated; the paper does not try this."


def reproduce(study: Study) -> None:
    """Check the networks, orderings and chances of an outbreak that the paper gives for its two schools."""
    runs = {}
    for school in NETWORKS:
        base = load_scenario(f"mcgee-{school}")
        networks(study, school, base)
        scenarios = {name: base.changed(changes) for name, changes in VARIANTS.items()}
        runs[school] = variants = study.run(f"The {school} school", scenarios)
        for statement, fewer, more in ORDERINGS:
            note = _NO_CLASSES if school == "secondary" and fewer == "group isolation" else ""
            claim = f"{school.capitalize()}: {statement}"
            study.claim(claim, _everyone(variants[fewer]), _everyone(variants[more]), note)
    primary, secondary = _everyone(runs["primary"]["baseline"]), _everyone(runs["secondary"]["baseline"])
    study.claim("A primary school has a smaller share infected than a secondary", primary, secondary)
    chances(study, runs["primary"])
    for figure, names in _FIGURES.items():
        panels = {
            f"{school.capitalize()} school": {
                who: {name: part(variants[name]) for name in names}
                for who, part in (("Students", _students), ("Adults", _adults))
            }
            for school, variants in runs.items()
        }
        study.figures[figure] = boxes(panels, "", "Infected at school (%)")


def chances(study: Study, primary: Mapping[str, Results]) -> None:
    """Check the chances of a sizable outbreak, which the paper gives in words: "nearly" 50%, and "around" 3%."""
    start = "Primary: % of terms with over 5% infected at school"
    study.mean(f"{start}, students, no cohorts", 50, 100.0 * (_students(primary["baseline"]) > _SIZABLE), absolute=10)
    cohorts, note = primary["weekly cohorts"], "An independent implementation of the paper's text gives 39."
    study.mean(f"{start}, students, weekly cohorts", 3, 100.0 * (_students(cohorts) > _SIZABLE), absolute=3)
    study.mean(f"{start}, adults, weekly cohorts", 50, 100.0 * (_adults(cohorts) > _SIZABLE), absolute=10, note=note)


def networks(study: Study, school: str, scenario: Scenario) -> None:
    """Compare the mean degree and clustering of a school's networks with the paper's."""
    measured: dict[str, list[tuple[float, float]]] = {part: [] for part in NETWORKS[school]}
    for replicate in range(min(study.replicates, 8 if study.quick else 30)):
        population = population_of(scenario, study.seed, replicate)
        everyone, students = range(population.size), range(population.students)
        layers = (*population.layers.values(), population.layers_out_of_hours[HOUSEHOLD])
        graph = nx.Graph(
            {person: [other for layer in layers for other in layer.met(person, 1, iter(()))] for person in everyone}
        )
        for part, people in zip(measured, (everyone, students, everyone[len(students) :]), strict=True):
            subgraph = graph.subgraph(people).copy()
            measured[part].append((2 * subgraph.number_of_edges() / len(subgraph), nx.average_clustering(subgraph)))
    for part, (degree, clustering) in NETWORKS[school].items():
        degrees, clusterings = np.transpose(measured[part])
        study.mean(f"{school.capitalize()} network, {part}: mean degree", degree, degrees, relative=0.05)
        study.mean(f"{school.capitalize()} network, {part}: clustering", clustering, clusterings, absolute=0.06)


def _students(results: Results) -> Floats:
    return 100 * results.column("students_infected_on_campus") / results.column("students")


def _adult_cases(results: Results) -> Floats:
    """Count the adults' cases. The paper leaves out those whom a vaccine protects."""
    return results.column("school_adults_infected_on_campus") - results.column("protected_infected_on_campus")


def _adults(results: Results) -> Floats:
    return 100 * _adult_cases(results) / results.column("school_adults")


def _everyone(results: Results) -> Floats:
    people = results.column("students") + results.column("school_adults")
    return 100 * (results.column("students_infected_on_campus") + _adult_cases(results)) / people
