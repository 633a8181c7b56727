import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from analysis import (
    AnalysisError,
    Organisation,
    ScreeningTest,
    best_within,
    cheapest_meeting,
    pool_sizes_at,
    screening_costs,
    supr,
)
from analysis.compartments.costs import FULL_COST, PAPER_TESTS
from analysis.compartments.screening import Strategies, run_screening
from scenarios import load_scenario
from tests.support import STANDARD_ERRORS, runs


@pytest.mark.parametrize(
    ("checks", "test", "every", "pool", "reference"),
    [
        (0, 0, 0, 1, (1340.70, 0, 0, 0)),
        (0.66, 0, 0, 1, (1202.88, 421.25, 0, 0)),
        (0.66, 0, 3, 10, (7.98, 6.20, 254.97, 3.96)),
        (0.66, 0, 7, 5, (147.70, 100.17, 112.07, 3.36)),
        (0.66, 1, 7, 5, (887.79, 469.64, 103.58, 2.80)),
    ],
)
def test_the_reference_table(checks, test, every, pool, reference):
    row = screening_costs(Organisation(symptom_check_sensitivity=checks), [PAPER_TESTS[test]], [every], [pool]).iloc[0]
    assert row[["infections", "caught", "false_positives", "cost_per_person_day"]].tolist() == pytest.approx(
        reference, rel=0.005
    )


@pytest.mark.parametrize("organisation", [Organisation(), Organisation(r0=12, imports_per_day=60, compliance=0.6)])
def test_people_are_conserved_at_every_step(organisation):
    strategies = Strategies(*np.array([(0, 0, 1, 0, 1), (1, 5, 30, 0.98, 0.9), (7, 2, 5, 0.6, 0.995)], dtype=float).T)
    compartments = run_screening(organisation, strategies).compartments
    assert compartments.sum(axis=1) == pytest.approx(np.full((100, 3), 1500), abs=1e-8)
    assert compartments.min() > -1e-9


def test_the_steps_match_an_adaptive_solver_under_a_changing_forcing():
    imports = np.linspace(0, 1.5, 40)

    def slope(time, y):
        new = 2.5 / 2.7 * y[0] * (y[1] + y[2]) / 1500 + np.interp(time, np.arange(40), imports)
        return [-new, new - y[1] / 1.8, y[1] / 3 - y[2] / 1.5]

    exact = solve_ivp(slope, (0, 39), [1499.325, 0.27, 0.405], rtol=1e-10, atol=1e-10).y[0, -1]
    organisation = Organisation(days=40, imports_per_day=imports.tolist(), symptom_check_sensitivity=0)
    assert screening_costs(organisation, every_days=[0])["infections"][0] == pytest.approx(1500 - exact, rel=1e-5)


def test_the_final_size_equation():
    attack = brentq(lambda share: 1 - share - np.exp(-2.5 * share), 0.1, 1)
    organisation = Organisation(days=300, imports_per_day=0, initial_cases=1e-3, symptom_check_sensitivity=0)
    assert screening_costs(organisation, every_days=[0])["infections"][0] == pytest.approx(1500 * attack, rel=1e-4)


@pytest.mark.parametrize(("people", "count"), [(4000, 12), pytest.param(50_000, 20, marks=pytest.mark.validation)])
@pytest.mark.parametrize("every", [0, 7])
def test_the_engine_agrees_with_the_equations(every, people, count):
    """Infections by day 29, within 1% plus sampling error."""
    organisation = Organisation(
        population=people,
        days=30,
        r0=1.8,
        initial_cases=people / 50,
        imports_per_day=0,
        symptomatic_share=1,
        initial_symptomatic_share=0,
        symptom_check_sensitivity=0,
    )
    expected = screening_costs(organisation, [ScreeningTest("", 0.92, 1, 0)], [every], [1])["infections"][0]
    changes = {
        "school.students": people,
        "calendar": {"term_days": 29, "timetable": [{"layer": "school", "start": "00:00", "end": "24:00"}]},
        "disease.latent_days": 0,
        "disease.presymptomatic_days": {"distribution": "exponential", "mean": 1.8},
        "disease.days_after_onset": {"distribution": "exponential", "mean": 1.5},
        "transmission.r0": 1.8,
        "community.incidence_per_100k": 0,
        "initial.cases": people // 50,
        "screening": {
            "share_weekly": every / 7,
            "weekdays": "Mon",
            "time": "00:01",
            "result_lag_hours": 0,
            "traced_first": False,
        },
        "isolation.compliance": 1,
    }
    infected = runs(load_scenario("mukherjee-campus", changes), count)["students_infected"]
    print(
        f"every {every} days, {people} people: engine {infected.mean():.0f} ± {infected.sem():.0f}, equations "
        f"{expected:.0f}"
    )
    assert abs(infected.mean() - expected) <= 0.01 * expected + STANDARD_ERRORS * infected.sem()


def test_the_frontier_and_the_picks_against_a_search():
    table = screening_costs()
    rows = table.to_dict("records")
    beaten = [
        any(other[FULL_COST] <= row[FULL_COST] and other["infections"] < row["infections"] for other in rows)
        for row in rows
    ]
    assert table["on_frontier"].tolist() == [not flag for flag in beaten]
    assert cheapest_meeting(table, 50)[FULL_COST] == min(row[FULL_COST] for row in rows if row["infections"] <= 50)
    assert best_within(table, 5)["infections"] == min(row["infections"] for row in rows if row[FULL_COST] <= 5)
    with pytest.raises(AnalysisError, match="The fewest is"):
        cheapest_meeting(table, 1)


def test_the_full_cost_counts_every_round_and_each_retest():
    organisation = Organisation(initial_cases=0, imports_per_day=0)
    row = screening_costs(organisation, [PAPER_TESTS[0]], [3], [10]).iloc[0]
    assert row[FULL_COST] == pytest.approx(34 * 150 * (120 + 100 * 10 * (1 - 0.995**10)) / 150_000)


@pytest.mark.parametrize(("prevalence", "size"), [(0.01, 11), (0.05, 5), (0.001, 32), (0.35, 1)])
def test_dorfmans_best_pool_sizes(prevalence, size):
    assert (
        pool_sizes_at(prevalence, ScreeningTest("", 1, 1, 100), Organisation(dilution_loss=0))["pool_size"][0] == size
    )


def test_supr_as_printed():
    table = supr()
    assert 50_000 - table["susceptible"].iloc[-1] == pytest.approx(19_468, rel=0.01)
    for run in (table, supr(tests_per_day=0), supr(tests_per_day=80_000, chance_per_contact=0.4)):
        people = run[["susceptible", "undetected", "positive", "recovered"]]
        assert people.sum(axis=1).to_numpy() == pytest.approx(50_000)
        assert people.min(axis=None) > -1e-6
