"""How many tests move, and what is gained by it, in whole rehearsed terms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import spearmanr

from analysis.metrics import summarise_rehearsal
from des.replicates import ControlledSchool
from scenarios import plan
from scenarios.api.init import starting_file
from scenarios.io.district import read_district
from scenarios.io.output import plain
from scenarios.options import CurveOptions
from scenarios.workflows.weekly.inputs import plan_inputs
from scenarios.workflows.weekly.planner import forecast_from
from scenarios.workflows.weekly.rehearsal import OUTCOMES, _simulate, replay, run_term, share_moved
from scenarios.workflows.weekly.strategies import Fixed, Strategy, Updating, in_proportion
from tests.scenarios.workflows.weekly.test_rehearsal import SETTINGS, made_up_district

pytestmark = [pytest.mark.filterwarnings("ignore::scenarios.Note"), pytest.mark.validation]
OBJECTIVES = ("minimax", "total")
# The scenario, the factor on R0 and the settings. With that factor, the schools' mean R0 is the scenario's.
DISEASES = {
    "influenza": (starting_file("influenza"), 1.5 / 1.3, {"interventions": None}),
    "omicron": (starting_file("omicron"), 2 / 1.3, {"interventions": None}),
}


def inputs_for(schools, scenario, overrides, objective="minimax", replicates=100):
    options = {"scenario": scenario, "overrides": overrides, "objective": objective, "responses": False}
    made = plan(schools[["school", "students"]], "25%", **options, replicates=replicates, seed=3)
    return plan_inputs(plain(made.summary), made.curves, made.allocation)


def rehearsed(scenario, factor, overrides, tolerances, terms):
    """The terms of `rehearse`, with only pro rata and each objective at each tolerance."""
    schools, strategies = made_up_district(2026, factor), []
    for objective in OBJECTIVES:
        inputs = inputs_for(schools, scenario, overrides, objective)
        strategies += [
            Strategy(f"{objective} {it}", Updating(replace(inputs, given_tolerance=it), None)) for it in tolerances
        ]
    students = inputs.model.setting.students
    strategies.insert(0, Strategy("pro rata", Fixed(in_proportion(students, int(students.sum() / 4), students))))
    truth = read_district(schools, scenario, overrides)
    played = _simulate(truth, inputs, strategies, CurveOptions(replicates=terms, seed=3))
    outcomes = dict(zip(OUTCOMES, np.moveaxis(played.outcomes, -1, 0), strict=True))
    table = summarise_rehearsal([it.name for it in strategies], inputs.schools, outcomes, 3).set_index("strategy")
    table = table.filter(like="change").assign(moved=share_moved(played.orders.swapaxes(0, 1)))
    print(f"\n{table.round(3).to_string()}")
    return table


@pytest.mark.parametrize("setting", SETTINGS)
def test_by_default_far_fewer_tests_move_than_under_the_best_orders(setting):
    moved = rehearsed("pasco-school", *SETTINGS[setting], (0, None), 200)["moved"]
    assert all(moved[f"{objective} None"] < 0.75 * moved[f"{objective} 0"] for objective in OBJECTIVES)


def test_a_wider_tolerance_moves_fewer_tests_for_less_gain():
    tolerances = (0, None, 0.12)
    table = rehearsed("pasco-school", *SETTINGS["incidence 35, household quarantine"], tolerances, 100)
    for objective in OBJECTIVES:
        rows = table.filter(like=objective, axis=0)
        assert rows["moved"].is_monotonic_decreasing
        assert (rows["worst_school_change_high"] < 0).all()


@pytest.mark.parametrize("disease", DISEASES)
def test_faster_diseases(disease):
    table = rehearsed(*DISEASES[disease], [None], 30)
    assert (table["infections_change_low"] < 0.05).all()


@pytest.mark.parametrize("disease", ["covid-2020", *DISEASES])
def test_from_cases_alone_schools_are_ranked_at_least_as_well_as_by_last_weeks_cases(disease):
    scenario, factor, overrides = DISEASES.get(disease, ("pasco-school", *next(iter(SETTINGS.values()))))
    schools = made_up_district(2028, factor)
    inputs = inputs_for(schools, scenario, overrides, replicates=50)
    truth = list(map(ControlledSchool, read_district(schools, scenario, overrides).typical))
    students, correlations, scores = inputs.model.setting.students, [], []
    for term in range(20):
        district = [school.terms(seed, term, 1)[0] for seed, school in enumerate(truth)]
        results = run_term(district, Strategy("", Fixed(0 * students)), inputs.model.has_round)
        results = replace(results, tests=np.nan * results.tests, positives=np.nan * results.tests)
        scores.append(replay(inputs, results).iloc[-1].drop("week").astype(float))
        for week in range(1, results.weeks):
            rates = results.reported[:, week - 1 : week + 1] / students[:, None]
            forecast = forecast_from(inputs, results.until(week)).reported_cases() / students
            if np.ptp(rates, axis=0).all():
                correlations.append([spearmanr(ranking, rates[:, 1])[0] for ranking in (forecast, rates[:, 0])])
    (ours, last_week), score = np.mean(correlations, axis=0), sum(scores) / len(scores)
    print(f"\n{disease}: rank correlation {ours:.3f}, against {last_week:.3f}\n{score.round(3).to_string()}")
    assert ours >= last_week
    assert score["top_fifth_lift"] >= score["top_fifth_lift_of_plain_rule"]
    assert score["share_within_interval"] >= 0.85
