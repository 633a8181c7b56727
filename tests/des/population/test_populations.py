import networkx as nx
import numpy as np
import pytest

from des.population.layouts import layout_of
from des.randomness import Draws
from scenarios import load_scenario
from scenarios.options import RunOptions
from scenarios.studies import mcgee
from scenarios.studies.study import Study
from tests.support import REAL_DATA, needs_real_data, runs


def population(preset, **changes):
    return layout_of(load_scenario(preset, changes).school).draw(Draws(1, 0))


def picks(layer, person, steps=2000):
    weight = layer.weight(person)
    return np.array([layer.pick(person, weight * (step + 0.5) / steps) for step in range(steps)])


def test_the_default_school_is_the_papers():
    people = population("pasco-school")
    assert [len(people.roles[role]) for role in ("student", "teacher", "driver", "staff")] == [500, 25, 25, 16]
    assert {tuple(layer.weight(student) for layer in people.layers.values()) for student in range(500)} == {
        (20, 20, 11)
    }


@pytest.mark.parametrize("students", [1, 2, 11, 45, 120])
def test_meetings_are_mutual_and_never_between_adults(students):
    people = population("pasco-school", **{"school.students": students})
    for layer in people.layers.values():
        met = {person: list(layer.met(person, 1, iter(()))) for person in range(people.at_school)}
        for person, others in met.items():
            assert len(set(others)) == len(others) == layer.weight(person)
            assert all(person in met[other] and other != person and min(person, other) < students for other in others)
            assert not others or set(picks(layer, person)) == set(others)


@pytest.mark.parametrize("school", ["primary", "secondary"])
@pytest.mark.validation
def test_networks_are_near_the_published_statistics(school):
    study = Study(4, 1, True, RunOptions())
    mcgee.networks(study, school, load_scenario(f"mcgee-{school}"))
    assert study.table()["verdict"].tolist() == ["agrees"] * 6


def test_cohorts_halve_each_class_and_keep_young_siblings_together():
    people = population("mcgee-primary")
    first = set(people.cohorts()[0])
    assert {len(first.intersection(people.groups["class"].members(group))) for group in range(24)} == {10}
    siblings = [(student, other) for student in range(480) for other in people.groups["household"].fellows(student)]
    assert len(siblings) > 200
    assert all((student in first) == (other in first) for student, other in siblings)


def test_mixing_between_years_moves_contacts_without_adding_any():
    layer = population("leng-none", **{"school.mixing_between_years": 0.25}).layers["school"]
    assert layer.weight(7) == pytest.approx(10)
    assert (picks(layer, 7) % 5 == 2).mean() == pytest.approx(199 / (199 + 0.25 * 800), abs=1e-3)
    assert 7 not in picks(layer, 7)


def test_risk_groups_meet_in_proportion_to_their_contacts():
    groups = [{"share": 0.8, "relative_contacts": 5.5}, {"share": 0.2, "relative_contacts": 3}]
    layer = population("mukherjee-campus", **{"school.risk_groups": groups}).layers["school"]
    assert (layer.weight(0), layer.weight(49_999)) == pytest.approx((5.5, 3), rel=1e-4)
    assert (picks(layer, 0) >= 40_000).mean() == pytest.approx(0.2 * 3 / 5, abs=1e-3)


def test_a_graph_and_an_edge_list_in_any_order_give_the_same_runs(tmp_path):
    graph = nx.karate_club_graph()
    rows = [f"{other},{one},{weight}" for one, other, weight in graph.edges(data="weight")]
    (tmp_path / "edges.csv").write_text("\n".join(["source,target,weight", *reversed(rows)]))
    (tmp_path / "own.toml").write_text('[school]\ncontacts_file = "edges.csv"\n')
    changes = {"initial.cases": 3, "quarantine.scope": "contacts"}
    from_graph, from_file = (
        load_scenario(overrides=changes | {"school.graph": graph}),
        load_scenario(tmp_path / "own.toml", changes),
    )
    assert runs(from_graph, 20).equals(runs(from_file, 20))
    people = layout_of(from_graph.school).draw(Draws(1, 0))
    hub, partner = people.labels.index("0"), people.labels.index("2")
    assert (picks(people.layers["school"], hub) == partner).mean() == pytest.approx(
        5 / graph.degree(0, weight="weight"), abs=1e-3
    )


@needs_real_data
def test_a_real_contact_study():
    scenario = load_scenario(
        overrides={"school.contacts_file": REAL_DATA / "contacts/sociopatterns_primary_daily_edges.csv"}
    )
    people = layout_of(scenario.school).draw(Draws(1, 0))
    assert (people.students, len(people.roles["teacher"]), people.groups["class"].count) == (232, 10, 10)
    assert runs(scenario, 20)["students_infected_on_campus"].sum() > 0
