"""Tables of draws, from a file or a fit to the ranges of a comparison and a plan."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from des import ScenarioError
from des.description import at_row, drawn_settings, rate_per_contact_hour
from des.replicates import ControlledSchool
from scenarios import (
    InputError,
    Note,
    calibrate,
    compare,
    load_scenario,
    measure_r0,
    plan,
    read_schools,
    simulate,
    trace,
)
from scenarios.io.district import read_district
from scenarios.io.draws import read_draws
from scenarios.io.scenario import as_toml
from tests.support import assert_mean, small

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
BASE = small("pasco-school", **{"school.students": 60, "calendar.term_days": 21})
LAG, R0, INFECTED = "screening.result_lag_hours", "transmission.r0", "students_infected_on_campus"
TABLE = pd.DataFrame({R0: [0.5, 4, 2], "screening.test": ["pcr", "antigen", "pcr"]})
RUN = {"replicates": 7, "jobs": 1}


def test_replicates_take_the_rows_in_turn_and_can_be_replayed():
    runs = simulate(BASE, draws=TABLE, **RUN).runs
    assert runs[R0].tolist() == [0.5, 4, 2, 0.5, 4, 2, 0.5]
    for replicate in (2, 4):
        alone = simulate(BASE, TABLE.iloc[replicate % 3].to_dict(), **RUN).runs.iloc[replicate]
        assert runs.iloc[replicate][alone.index].to_dict() == alone.to_dict()
        replayed = trace(BASE, replicate=replicate, draws=TABLE)
        assert (outcome := replayed.events[-1]["outcome"]) == runs.iloc[replicate][list(outcome)].to_dict()
        assert not replayed.audit()
    assert runs["antigen_runs"].gt(0).tolist() == (runs["screening.test"] == "antigen").tolist()
    for options in ({"jobs": 1}, {"jobs": 2, "cache": False}):
        pd.testing.assert_frame_equal(simulate(BASE, draws=TABLE, replicates=7, **options).runs, runs)


def test_draws_are_stored_with_the_scenario_and_a_value_ends_the_drawing(tmp_path):
    drawn = BASE.changed({"draws": TABLE})
    assert drawn.transmission.r0 == 2
    (tmp_path / "all.toml").write_text(as_toml(drawn))
    TABLE.to_csv(tmp_path / "table.csv")
    (tmp_path / "named.toml").write_text('extends = "all.toml"\ndraws_file = "table.csv"')
    simulate(drawn, **RUN).write(tmp_path)
    assert [load_scenario(tmp_path / name) for name in ("all.toml", "named.toml", "summary.json")] == [drawn] * 3
    for change in ({R0: 3}, {"transmission.rate_per_contact_hour": 0.01}):
        assert list(drawn.changed(change).draws) == list(load_scenario(drawn, change).draws) == ["screening.test"]
    assert drawn.changed({"draws": None}) == BASE.changed({R0: 2, "screening.test": "pcr"})
    (tmp_path / "all.toml").write_text(as_toml(drawn).replace("transmission.r0 = 2.0", "transmission.r0 = 9"))
    with pytest.warns(Note, match="transmission.r0 is 9, but runs take it from draws"):
        load_scenario(tmp_path / "all.toml")


def test_what_draws_replace_or_take_unevenly_is_noted():
    with pytest.warns(Note, match="take the place of the values that were given for transmission.r0"):
        compare([BASE, BASE.changed({R0: 3})], draws=TABLE, **RUN)
    with pytest.warns(Note, match="The draws of transmission.r0 are not used"):
        simulate(BASE.changed({"draws": {R0: [1, 2]}}), draws={LAG: [0, 24]}, **RUN)
    tiny, ordered = BASE.changed({"school.students": 1, "calendar.term_days": 1}), np.linspace(0, 48, 40)
    with pytest.warns(Note, match="in order of screening.result_lag_hours, so 60 replicates"):
        simulate(tiny, draws={LAG: ordered}, replicates=60, jobs=1)
    with pytest.warns(Note) as notes:
        simulate(tiny, draws={LAG: np.random.default_rng(1).permutation(ordered)}, replicates=60, jobs=1)
    assert not any("in order" in str(it.message) for it in notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("quarantine.day\n1\n", "Did you mean quarantine.days"),
        ("transmission.r0,weight\n1,0.2\n", "weight is not a setting"),
        ("isolation.compliance\n0.5\n1.5\n0.7\n", "draws.csv: Draw 2: isolation.compliance must be at most 1"),
        ("transmission.r0\n1\n900\n2\n", "Draw 2: transmission.r0 must be below"),
        ("transmission.r0,quarantine.days\n1,3\n,4\n2,5\n", "row 3: transmission.r0 is empty"),
        ("transmission.r0,transmission.r0\n1,2\n", "two columns"),
        ("transmission.r0\n", "no rows"),
        ("calendar.term_days\n7\n14\n", "cannot be drawn"),
    ],
)
def test_a_bad_table_is_refused_by_its_row_or_key(text, words, tmp_path):
    (tmp_path / "draws.csv").write_text(text)
    with pytest.raises((InputError, ScenarioError), match=words):
        simulate(BASE, draws=tmp_path / "draws.csv", **RUN)


def test_a_file_may_have_decimal_commas_times_lists_and_switches(tmp_path):
    (tmp_path / "draws.csv").write_text(
        'a.b;a.time;a.days;a.on\n1,5;07:30;"[""Mon"", ""Thu""]";TRUE\n2;12:00;Tue;false\n'
    )
    expected = {"a.b": [1.5, 2], "a.time": ["07:30", "12:00"], "a.days": [["Mon", "Thu"], "Tue"], "a.on": [True, False]}
    assert read_draws(tmp_path / "draws.csv") == expected


def test_a_setting_that_is_drawn_once_a_run_shows_the_value_that_the_run_used():
    uniform = BASE.changed({R0: {"distribution": "uniform", "low": 0, "high": 6}})
    runs = simulate(uniform, **RUN).runs
    assert runs[R0].nunique() == 7
    fixed = simulate(BASE, {R0: runs[R0][5]}, **RUN).runs
    assert runs.iloc[5][list(fixed)].tolist() == fixed.iloc[5].tolist()
    assert (
        rate_per_contact_hour(BASE.changed({R0: runs[R0][5]}))
        == trace(uniform, replicate=5).events[0]["rate_per_contact_hour"]
    )


@pytest.mark.parametrize("given", [{"alpha": 2, "beta": 6}, {"mean": 0.25, "cv": 3**-0.5}])
def test_the_beta_distribution(given):
    key = "disease.symptomatic_share.student"
    scenario = BASE.changed({key: {"distribution": "beta", **given}})
    assert scenario.disease.symptomatic_share.student.average == pytest.approx(0.25)
    assert stats.kstest(drawn_settings(scenario, 1, range(4000))[key], stats.beta(2, 6).cdf).pvalue > 1e-3
    with pytest.raises(ScenarioError, match="needs a cv below 1 with that mean"):
        BASE.changed({key: {"distribution": "beta", "mean": 0.5, "cv": 1}})


def test_compared_schools_keep_one_rate_in_every_draw_of_their_contacts():
    drawn = load_scenario("influenza-school", {"school.students": 60, "draws": {"school.year_contacts": [1, 5, 20]}})
    others = {"calendar.school_days": ["Mon", "Tue"]}, {"school.year_contacts": 5}
    first, *others = compare([drawn, *map(drawn.changed, others)], replicates=2, jobs=1).scenarios.values()
    rates = [[rate_per_contact_hour(at_row(it, row)) for row in range(3)] for it in (first, *others)]
    assert rates[0] == rates[1] == rates[2]
    assert len(set(rates[0])) == 3


def test_a_comparison_gives_ranges_and_chances_apart_from_its_noise(tmp_path):
    """With an R0 of 0 nobody is infected on campus. So 3 rows in 10 favour the first, and the rest the second."""
    busy = BASE.changed({"community.relative_incidence": 20, "screening.share_weekly": 0, R0: 0.7})
    rows = {"drawn": busy.changed({"draws": {R0: [0] * 3 + [6] * 7}}), "fixed": busy}
    result = compare(rows, replicates=200, jobs=1)
    runs, found = result.runs["drawn"], result.intervals()
    assert_mean(runs[INFECTED][runs[R0] == 6], found.loc["drawn", "inputs_high"])
    assert found.loc["drawn", "inputs_low"] < 0.5 < found.loc["drawn", "low"]
    assert (
        found.loc["fixed", "change_inputs_low"]
        < found.loc["fixed", "change"]
        < 0
        < found.loc["fixed", "change_inputs_high"]
    )
    assert result.table["chance_best"].tolist() == pytest.approx([0.3, 0.7], abs=0.02)
    assert result.table[f"{INFECTED}_difference_inputs_low"].tolist() == found["change_inputs_low"].tolist()
    assert "70%" in str(result)
    assert "70%" in result.files()["report.html"]
    assert "chance_best" not in compare([busy], **RUN).table


def test_rehearsed_terms_and_the_measured_r0_take_the_draws_too():
    drawn = BASE.changed({"community.relative_incidence": 30, "draws": {R0: [0, 0, 6]}})
    found = []
    for replicate in range(3):
        (term,) = ControlledSchool(drawn).terms(1, replicate, 1)
        for _ in range(3):
            term.run_week(0)
        found.append(term.outcome()[INFECTED] > 0)
    assert found == [False, False, True]
    assert measure_r0(drawn, index_cases=300).r0 > 0.8


SCHOOLS = pd.DataFrame({"school": ["A", "B"], "students": [60, 80], "relative_incidence": [3, 1], "r0": [None, 2]})


def test_a_plans_factors_scale_every_draw_and_a_schools_own_value_is_noted():
    draws = {R0: [1, 3], "community.relative_incidence": [1, 2]}
    with pytest.warns(Note, match="The draws of transmission.r0 are not used: in some schools"):
        district = read_district(
            read_schools(SCHOOLS), BASE, {}, what_ifs={"bad": {"r0": 2, "incidence": 5}}, draws=draws
        )
    expected, bad = ([school.draws for school in schools] for schools in district.scenarios.values())
    assert expected == [{R0: (1, 3), "community.relative_incidence": (3, 6)}, {"community.relative_incidence": (1, 2)}]
    assert bad == [{R0: (2, 6), "community.relative_incidence": (15, 30)}, {"community.relative_incidence": (5, 10)}]
    assert all(school.draws_at_random for school in district.every_scenario())


def test_a_plan_gives_the_range_of_its_totals():
    schools, busy = SCHOOLS.drop(columns="r0"), BASE.changed({"community.relative_incidence": 6})
    made = plan(schools, "7d", scenario=busy, draws={R0: [0, 5]}, replicates=60, responses=False, jobs=1)
    low, high = made.summary["range_over_inputs"]["infections_with_nothing_bought"]
    for end, r0 in ((low, 0), (high, 5)):
        unchecked = read_district(read_schools(schools), busy, {R0: r0}).typical
        totals = sum(simulate(it, replicates=30, jobs=1).runs["students_infected"] for it in unchecked)
        # The plan has about as many runs at each end, and its range reaches 1.3 of its standard errors further.
        assert abs(end - totals.mean()) < (4 * 2**0.5 + 1.3) * totals.sem()
    assert high > 2 * low
    assert "Over 90% of their draws" in str(made)


def onsets_of(scenario, seed):
    daily = simulate(scenario, replicates=1, seed=seed, jobs=1).daily.query("day >= 0")
    return pd.DataFrame({"day": daily["day"], "cases": daily["new_symptoms"]})


def test_a_fits_file_carries_its_posterior(tmp_path):
    school = load_scenario("influenza-school", {"school.students": 60, "calendar.term_days": 21})
    cases = pd.DataFrame({"week": [1, 2, 3], "cases": [2, 5, 4]})
    fit = calibrate(school, cases, {R0: (0.5, 6)}, replicates=200, jobs=1)
    fit.write(tmp_path)
    runs = simulate(Path(tmp_path, "fitted.toml"), **RUN).runs
    assert runs[R0].tolist() == fit.posterior[R0][:7].tolist()
    assert fit.scenario.transmission.r0 == fit.summary["estimates"][R0]["median"]


@pytest.mark.validation
def test_from_onsets_to_a_comparison_the_range_holds_the_true_difference():
    """The true R0 is drawn from the prior. True differences are from 4,000 paired runs at each of 15 values."""
    school = load_scenario("influenza-school", {"school.students": 150, "calendar.term_days": 42})
    closing, grid, trials = {"class_closure": {"positives": 2, "days": 5}}, np.linspace(0.5, 4, 15), 200

    def difference(scenario, **options):
        return compare([scenario, scenario.changed(closing)], **options).intervals().iloc[1]

    truths = [difference(school.changed({R0: r0}), replicates=4000, seed=7)["change"] for r0 in grid]
    held, by_noise = 0, 0
    for trial, r0 in enumerate(np.random.default_rng(1).uniform(0.5, 4, trials)):
        cases = onsets_of(school.changed({R0: r0}), seed=1000 + trial)
        fit = calibrate(school, cases, {R0: (0.5, 4)})
        found, truth = difference(fit.scenario, seed=2000 + trial), np.interp(r0, grid, truths)
        held += found["change_inputs_low"] <= truth <= found["change_inputs_high"]
        by_noise += found["change_low"] <= truth <= found["change_high"]
    print(f"The range held {held} of {trials}, and the interval for noise alone {by_noise}")
    assert stats.binom.ppf(0.002, trials, 0.9) <= held <= stats.binom.ppf(0.998, trials, 0.9)
