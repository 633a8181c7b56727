"""The engine's parts against values that can be worked out."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from des.description import detection_of
from des.disease.course import Course
from des.disease.infectiousness import profile_of
from des.randomness import Draws, successes
from des.settings.testing import Assay
from des.testing.sensitivity import sensitivity_of
from des.world.blueprint import Blueprint
from des.world.world import World
from scenarios import load_scenario
from tests.support import assert_mean, runs

NO_SPREAD = {
    "transmission.r0": 0,
    "school.household_attack_rate": 0,
    "symptomatic_testing.share": 0,
    "screening.share_weekly": 0,
}


def cases(scenario, worlds, people=slice(None)):
    """Would-be contacts of students infected at even times through a week in mid-term."""
    blueprint = Blueprint(scenario)
    for replicate in range(worlds):
        world = World(blueprint, 1, replicate)
        for student in range(world.population.students)[people]:
            case = world.cases[
                student, round(14 + 7 * world.draws.uniform("when", student), 2), None, student in world.protected
            ]
            yield case.course, case.meetings


def test_beta_follows_the_papers_formula():
    chance_in_class = 1.5 / (20 + (20 + 11) / 6) / (0.2 + 0.8 * 2 / 3)
    beta = 1 - (1 - chance_in_class) ** (1 / (12 * (5.2 * 0.442 + 8) * 5 / 7))
    hazard = World(Blueprint(load_scenario()), 1, 0).parameters.hazard_per_contact_day
    assert 1 - math.exp(-hazard / 48) == pytest.approx(beta, rel=2e-4)


@pytest.mark.parametrize("students", [21, 29, 30, 50, 137, 500])
def test_r0_holds_at_any_enrolment(students):
    """R0 counts people, not contacts, and a low one makes the paper's linear approximation exact."""
    scenario = load_scenario(overrides={"school.students": students, "transmission.r0": 0.5})
    infected = [
        len({meeting.other for meeting in meetings if meeting.setting != "household"})
        for _, meetings in cases(scenario, 12_000 // students)
    ]
    assert_mean(infected, 0.5)


def test_contacts_split_by_hours_and_households_by_attack_rate():
    settings = [Counter(meeting.setting for meeting in meetings) for _, meetings in cases(load_scenario(), 20)]
    assert_mean([count["bus"] - count["class"] / 6 for count in settings], 0)
    assert_mean([count["break"] - count["class"] * 11 / 120 for count in settings], 0)
    assert_mean([count["household"] for count in settings], 0.166 * 1.69)


def test_profile_is_the_cut_gamma_stretched_on_each_side_of_onset():
    profile, mean_days = profile_of(load_scenario().disease)
    curve, before = stats.gamma(2, scale=1.55), 5.2 * 0.442
    assert mean_days == pytest.approx(before + 8, rel=1e-4)
    early, late = (
        share * mean_days / curve.cdf(mean_days)
        for share in (curve.cdf(before), curve.cdf(mean_days) - curve.cdf(before))
    )
    course = Course(0, 3, 3 + before / 2, 3 + before / 2 + 16, True)
    assert profile.exposure(course) == pytest.approx(early / 2 + late * 2, rel=1e-3)
    halfway_to_onset, at_onset = profile.seconds(
        course, [early / 4 / profile.exposure(course), early / 2 / profile.exposure(course)]
    )
    assert halfway_to_onset / 86400 == pytest.approx(3 + curve.ppf(curve.cdf(before) / 2) / 2, abs=1e-3)
    assert at_onset / 86400 == pytest.approx(course.onset_at, abs=1e-3)


def test_daily_attendance_r0_and_an_unstretched_profile():
    changes = {
        "transmission.r0": 2,
        "disease.asymptomatic_infectiousness": 1,
        "calendar.school_days": ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"],
    }
    drawn = list(cases(load_scenario("leng-none", changes), 4))
    assert_mean([len(meetings) for _, meetings in drawn], 2)
    curve = stats.gamma(5.62, scale=0.98)
    assert_mean(
        [meeting.time - course.infected_at for course, meetings in drawn for meeting in meetings],
        curve.expect(ub=15, conditional=True),
    )


def test_individual_variation_gives_negative_binomial_offspring():
    changes = {
        "transmission.individual_cv": 2,
        "transmission.r0": 1.5,
        "disease.longer_illness_infects_more": False,
        "school.students": 4000,
    }
    counts = np.array(
        [
            len(meetings)
            for _, meetings in cases(load_scenario("mukherjee-campus", changes | {"disease.days_to_recovery": 10.5}), 2)
        ]
    )
    assert_mean(counts, 1.5)
    assert_mean(counts == 0, (1 + 1.5 * 4) ** -0.25)


def test_susceptibility_and_vaccination_thin_contacts():
    base = {
        "school.students": 200,
        "vaccination": {"who": "student", "effectiveness": 1, "transmission_reduction": 0.5},
    }
    plain, vaccinated, resistant = (
        list(cases(load_scenario(overrides=base | changes), 15))
        for changes in ({}, {"vaccination.uptake": 1}, {"disease.susceptibility": {"student": 0.3, "adult": 0.3}})
    )
    assert all(all(meeting in many for meeting in few) for (_, few), (_, many) in zip(vaccinated, plain, strict=True))
    assert not any(course.symptomatic for course, _ in vaccinated)
    for thinned, kept in ((vaccinated, 0.5), (resistant, 0.3)):
        assert_mean([len(few) - kept * len(many) for (_, few), (_, many) in zip(thinned, plain, strict=True)], 0)


def test_community_risk_is_halved_on_school_days():
    table = runs(
        load_scenario(overrides=NO_SPREAD | {"community.incidence_per_100k": 300, "school.students": 100}), 200
    )
    assert_mean(table["students_infected"], 100 * (1 - (1 - 0.003) ** 30 * (1 - 0.0015) ** 50))
    assert table["students_infected_on_campus"].sum() == 0


def test_introductions_by_rate_and_by_date():
    changes = NO_SPREAD | {"school.students": 4000, "school.layout": "random-mixing", "quarantine.scope": "none"}
    changes.pop("school.household_attack_rate")
    assert_mean(
        runs(load_scenario(overrides=changes | {"community.introductions_per_day": 0.25}), 200)["students_infected"],
        4000 * (1 - math.exp(-20 / 4000)),
    )
    # Day 5 is a Saturday.
    series = {"first_date": "2020-12-25", "per_100k": [2000 * (day == 15) for day in range(80)]}
    dated = load_scenario(
        overrides=changes | {"community.incidence_series": series, "calendar.start_date": "2021-01-04"}
    )
    times = [[time for time, _, _ in World(Blueprint(dated), 1, replicate).introductions] for replicate in range(30)]
    assert {int(time) for own in times for time in own} == {5}
    assert_mean(list(map(len, times)), 80)


def test_initial_state():
    changes = {"transmission.r0": 0, "community.incidence_per_100k": 0, "initial.cases": 3}
    table = runs(load_scenario("leng-none", changes), 100)
    assert_mean(table["students_infected"], 23)
    assert_mean(table["mean_susceptible_share"], 0.777)


@pytest.mark.parametrize(("students", "share"), [(1, 0.05), (7, 1 / 3), (40, 0.33), (123, 0.5)])
def test_the_rota_gives_the_share_exactly_over_time(students, share):
    changes = {"school.students": students, "screening.share_weekly": share, "community.incidence_per_100k": 0}
    tests = runs(load_scenario(overrides=changes), 300)["tests_used"]
    assert (tests - 10 * share * students).abs().max() < 1
    assert_mean(tests, 10 * share * students)


def test_false_positives_follow_specificity():
    changes = {
        "screening.test": "antigen",
        "community.incidence_per_100k": 0,
        "isolation.days": 0,
        "quarantine.scope": "none",
    }
    assert_mean(runs(load_scenario(overrides=changes), 200)["false_positives"], 25)


def test_pools_follow_dorfmans_arithmetic_with_dilution():
    assay = {
        "sensitivity_with_symptoms": 0.9,
        "sensitivity_without_symptoms": 0.9,
        "specificity": 0.98,
        "dilution_loss": 0.04,
        "price": 7,
    }
    changes = {
        "school.students": 1000,
        "calendar.term_days": 1,
        "transmission.r0": 0,
        "community.incidence_per_100k": 0,
        "initial": {"cases": 0, "infected_share": 0.05, "days_since_infection": 2},
        "disease.days_to_recovery": 20,
        "tests.own": assay,
        "screening": {"tests_per_day": 1000, "test": "own", "pool_size": 10},
    }
    table = runs(load_scenario("mukherjee-campus", changes), 200)
    cases_in_pool = np.arange(11)
    clean = 10 - cases_in_pool
    all_negative = np.where(cases_in_pool, (0.1 + 0.04 * clean) ** cases_in_pool, 0.98)
    chance = 1 - all_negative @ stats.binom.pmf(cases_in_pool, 10, 0.05)
    assert (table["pools_tested"] == 100).all()
    assert_mean(table["retests"], 1000 * chance)
    assert (table["test_cost"] == 7 * (100 + table["retests"])).all()


def test_sensitivity_by_stage_and_by_day():
    ill, well = Course(0, 3, 5, 12, True), Course(0, 3, 5, 12, False)
    tests = load_scenario().tests
    assert [sensitivity_of(tests["antigen"])(ill, day) for day in (2.9, 3, 5, 12)] == [None, 0.8, 0.95, None]
    assert sensitivity_of(tests["antigen"])(well, 6) == 0.8
    assert [sensitivity_of(tests["pcr-from-onset"])(well, day) for day in (2, 4.5, 5, 6.5, 12)] == [
        None,
        0.75,
        0.81,
        0.84,
        None,
    ]
    assert sensitivity_of(tests["pcr"])(ill, 2.5) == pytest.approx(0.48)
    assert sensitivity_of(tests["pcr"])(well, 4.3 + 6.7) == pytest.approx(
        sensitivity_of(tests["pcr"])(ill, 4.3 + 10.5), abs=1e-3
    )
    assert sensitivity_of(Assay(sensitivity_since_infection=[0, 1], specificity=1))(ill, 2) is None


@pytest.mark.parametrize(
    ("given", "exact"),
    [
        ({"distribution": "uniform", "low": 1, "high": 4}, stats.uniform(1, 3)),
        ({"distribution": "triangular", "low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
        ({"distribution": "exponential", "mean": 3}, stats.expon(scale=3)),
        ({"distribution": "gamma", "mean": 3, "cv": 0.5}, stats.gamma(4, scale=0.75)),
        ({"distribution": "lognormal", "mean": math.exp(0.5), "cv": math.sqrt(math.e - 1)}, stats.lognorm(1)),
        ({"distribution": "weibull", "shape": 2, "scale": 3}, stats.weibull_min(2, scale=3)),
    ],
)
def test_named_distributions(given, exact):
    distribution = load_scenario(overrides={"disease.days_after_onset": given}).disease.days_after_onset
    assert [distribution.quantile(chance) for chance in (0.01, 0.3, 0.9)] == pytest.approx(exact.ppf([0.01, 0.3, 0.9]))
    assert distribution.average == pytest.approx(exact.mean())


def test_draws_are_uniform_and_independent():
    draws = [Draws(1, replicate) for replicate in range(3000)]
    pairs = np.array([(own.uniform("a", 1), own.uniform("a", 2), own.uniforms("b", 3)[2]) for own in draws])
    assert all(stats.kstest(column, "uniform").pvalue > 1e-3 for column in pairs.T)
    assert_mean((pairs[:, 0] - 0.5) * (pairs[:, 1] - 0.5), 0)
    for trial in (0, 9):
        assert_mean([trial in successes(10, 0.3, own.stream("c")) for own in draws], 0.3)


def test_parameters_are_drawn_afresh_for_each_replicate():
    blueprint = Blueprint(load_scenario("leng-none"))
    drawn = [World(blueprint, 1, replicate).parameters.drawn["transmission.r0"] for replicate in range(200)]
    assert stats.kstest(drawn, stats.uniform(1, 4).cdf).pvalue > 1e-3


@pytest.mark.parametrize("pool_size", [1, 4, 25])
def test_a_false_positive_needs_the_pool_and_the_retest_to_err(pool_size):
    changes = {
        "school.students": 100,
        "community.incidence_per_100k": 0,
        "tests.own": {"sensitivity_with_symptoms": 1, "sensitivity_without_symptoms": 1, "specificity": 0.8},
        "screening": {"share_weekly": 1, "test": "own", "pool_size": pool_size},
        "isolation.days": 0,
        "quarantine.scope": "none",
    }
    scenario, chance = load_scenario(overrides=changes), 0.2 if pool_size == 1 else 0.2**2
    table = runs(scenario, 30)
    assert_mean(table["false_positives"], 1000 * chance)
    assert_mean(table["retests"], 1000 * 0.2 * (pool_size > 1))
    assert detection_of(scenario).false_positive_chance == pytest.approx(chance)
