"""Plans that buy interventions: their packages, costs, worth and files."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis.findings import Caveat
from des.description import rate_per_contact_hour
from des.outcomes import column_types
from des.replicates import Results, Runner
from optimization import Limits
from optimization.curves import Package
from scenarios import Note, init, load_scenario, plan, read_schools, simulate, update
from scenarios.api.init import DISEASES
from scenarios.io.district import read_district
from scenarios.workflows.plan.estimates import estimates_from
from tests.scenarios.stand_in import DAYS_MISSED_IF_TESTED_WEEKLY, stand_in, true_mean
from tests.support import runs

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
AIR = {"settings": {"transmission.layer_factor.class": 0.5}, "cost": {"per_class": 400}}
MASKS = {"settings": {"transmission.layer_factor": {"class": 0.8}}, "cost": {"per_student_week": 0.5}}
CLINIC = {"settings": {"vaccination.campaign": {"day": 0, "uptake": 0.5}}, "cost": {"per_school": 500}}
SCHOOLS = pd.DataFrame({"school": ["A", "B"], "students": [100, 200], "relative_incidence": [3, 1]})


def offering(**interventions):
    return {"interventions": interventions}


def by_class_factor(scenario):
    return (scenario.transmission.layer_factor or {}).get("class", 1)


def on_the_stand_in(budget, schools=SCHOOLS, objective="total", replicates=200, **arguments):
    """Air halves infections on campus for 20 USD a student. Masks take off a fifth for 5. A test costs 120."""
    with stand_in(by_class_factor):
        overrides = offering(air=AIR, masks=MASKS, idle={"settings": {"tracing.days": 3}})
        return plan(schools, budget, overrides=overrides, objective=objective, replicates=replicates, **arguments)


def test_money_shared_by_enrolment_is_simulated_with_the_whole_tests_that_it_is_priced_at():
    """Beyond air, the schools' parts would buy 1.4 and 2.8 tests a week, for ten weeks."""
    summary = on_the_stand_in("11000usd/term", replicates=20).summary
    assert summary["check"]["by_enrolment"]["tests_used"]["estimate"] == pytest.approx(30)
    assert summary["value"]["by_enrolment"]["cost_for_term"] == pytest.approx(300 * 20 + 30 * 120)


def test_every_combination_is_offered_but_those_that_set_one_key_twice():
    closing = [{"settings": {"class_closure": {key: value}}} for key, value in (("positives", 3), ("share", 0.2))]
    offers = offering(air=AIR, masks=MASKS, x=closing[0], y=closing[1])
    district = read_district(read_schools(SCHOOLS), "influenza-school", offers)
    names = [package.interventions for package in district.packages]
    assert names == ["", "air", "masks", "x", "y", "air+x", "air+y", "masks+x", "masks+y"]


def test_fixed_costs_count_classes_students_and_weeks_with_school():
    every = {
        "settings": AIR["settings"],
        "cost": {"per_school": 1e6, "per_class": 1e4, "per_student": 2, "per_student_week": 0.5},
    }
    calendar = {"start_date": "2027-01-04", "holidays": [{"first": "2027-01-11", "last": "2027-01-15"}]}
    schools = read_schools(SCHOOLS.assign(class_size=[25, None]))
    district = read_district(schools, "influenza-school", offering(every=every) | {"calendar": calendar})
    assert district.fixed_costs(Package("", "every")).tolist() == [1e6 + 4e4 + 100 * 6.5, 1e6 + 10e4 + 200 * 6.5]


def test_an_intervention_outranks_the_schools_row_and_keeps_the_rate_between_two_people():
    offers = offering(
        small={"settings": {"school.class_size": 10}}, jab={"settings": {"vaccination.student_uptake": 0.99}}
    )
    district = read_district(read_schools(SCHOOLS.assign(r0=2, vaccination_coverage=0.3)), "influenza-school", offers)
    (changed, _), (before, _) = district.under([Package("", "jab+small")] * 2), district.typical
    assert (changed.school.class_size, changed.vaccination.student_uptake) == (10, 0.99)
    assert rate_per_contact_hour(changed) == rate_per_contact_hour(before)


def test_a_what_if_and_a_schools_incidence_still_scale_what_an_intervention_sets():
    offers = offering(calm={"settings": {"transmission.r0": 1.2, "community.relative_incidence": 0.5}})
    district = read_district(
        read_schools(SCHOOLS), "influenza-school", offers, what_ifs={"bad": {"r0": 2, "incidence": 4}}
    )
    found = [district.scenarios[Package("", "calm"), what_if][0] for what_if in ("expected", "bad")]
    assert [(it.transmission.r0, it.community.relative_incidence) for it in found] == [(1.2, 1.5), (2.4, 6)]


def test_raising_uptake_is_said_to_miss_schools_with_their_own_coverage_and_to_be_uncharged():
    def cautions(schools, key):
        return read_district(read_schools(schools), "measles-school", offering(jab={"settings": {key: 0.99}})).cautions

    assert cautions(SCHOOLS, "vaccination.uptake") == [Caveat.COVERAGE_NOT_CHARGED]
    assert cautions(SCHOOLS.assign(vaccination_coverage=0.5), "vaccination.student_uptake") == [
        Caveat.COVERAGE_NOT_CHARGED
    ]
    assert Caveat.UPTAKE_MISSES_STUDENTS in cautions(SCHOOLS.assign(vaccination_coverage=0.5), "vaccination.uptake")


def test_days_taken_out_of_the_calendar_are_days_missed():
    short_week = offering(fridays={"settings": {"calendar.school_days": ["Mon", "Tue", "Wed", "Thu"]}})
    with stand_in(lambda it: len(it.calendar.school_days) / 5):
        plans = [
            plan(SCHOOLS, "9usd/term", overrides=short_week, outcome=it, replicates=10)
            for it in ("infections", "days-missed")
        ]
    assert [made.allocation["interventions"].tolist() for made in plans] == [["fridays"] * 2, [""] * 2]
    assert plans[0].interventions["days_saved"][0] == plans[0].summary["value"]["plan"]["days_saved"] == -10 * 300


def test_the_single_package_keeps_to_floors_and_ceilings_and_a_forced_purchase_is_not_called_spare_money():
    with_floor = on_the_stand_in("37500usd/term", limits=Limits(floor="10%"), replicates=20)
    assert with_floor.allocation["share_weekly_pro_rata"].tolist() == pytest.approx([0.1, 0.1])
    assert "Some is still bought, which your limits may demand." in repr(with_floor).replace("\n", " ")
    unscreened = on_the_stand_in("90000usd/term", limits=Limits(ceiling=0), replicates=20).allocation
    assert unscreened["share_weekly_pro_rata"].tolist() == [0, 0]


def test_for_days_missed_no_tests_beat_a_pro_rata_that_does_screen():
    with stand_in():
        made = plan(SCHOOLS, "25%", outcome="days-missed", replicates=10)
    assert (made.verdict, made.allocation["share_weekly_pro_rata"].tolist()) == ("better than pro rata", [0.25, 0.25])
    assert made.summary["advice"][0].startswith("What to do: order no tests")


def test_a_run_has_none_of_the_interventions():
    plain = load_scenario("influenza-school", {"school.students": 60})
    assert runs(plain.changed(offering(air=AIR, clinic=CLINIC)), 3).equals(runs(plain, 3))


@pytest.mark.parametrize(
    ("overrides", "budget", "words"),
    [
        (
            offering(air={"settings": {"transmission.layer_factr.class": 1}}),
            "9usd",
            "air: transmission.layer_factr is not",
        ),
        (
            offering(air=AIR | {"cost": {"per_class": -1}}),
            "9usd",
            "interventions.air.cost.per_class must be at least 0",
        ),
        (offering(air=AIR | {"cost": {"per_room": 1}}), "9usd", "interventions.air.cost.per_room is not a setting"),
        (offering(air={"settings": {"transmission.layer_factor.gym": 0.5}}), "9usd", "A, with air"),
        (offering(more={"settings": {"screening.share_weekly": 1}}), "9usd", "cannot set screening.share_weekly"),
        (offering(early={"settings": {"calendar.term_days": 20}}), "9usd", "cannot set calendar.term_days"),
        (offering(**{"a+b": AIR}), "9usd", "a name has letters"),
        (offering(**dict.fromkeys("abcdef", AIR)), "9usd", "There are 6 interventions, and a plan takes at most 5"),
        (offering(air=AIR), "14d", "the budget must be money"),
    ],
)
def test_bad_offers_are_refused_before_any_simulation(overrides, budget, words, monkeypatch):
    monkeypatch.setattr(Runner, "run", pytest.fail)
    with pytest.raises(ValueError, match=re.escape(words)):
        plan(SCHOOLS, budget, overrides=overrides)


@pytest.mark.report
def test_the_figures_are_the_stand_ins_own_and_every_file_gives_the_same(tmp_path):
    made = on_the_stand_in("3000usd/term")
    assert made.allocation[["interventions", "cost_for_term"]].to_numpy().tolist() == [["air", 2000], ["masks", 1000]]
    at_a, at_b = 100 * true_mean(0, incidence=3), 200 * true_mean(0)
    alone, value = made.interventions.set_index("intervention"), made.summary["value"]
    assert alone["cost_for_term"].tolist() == [6000, 1500, 0, 150 * 10 * 120]
    expected = np.array([0.5, 0.2, 0, 1 - np.exp(-0.6)]) * (at_a + at_b)
    assert (
        abs(alone["infections_prevented"] - expected)
        <= 2 * (alone["infections_prevented_high"] - alone["infections_prevented"])
    ).all()
    assert alone["days_saved"].tolist() == pytest.approx([0, 0, 0, -150 * DAYS_MISSED_IF_TESTED_WEEKLY])
    assert alone.loc["air", "cost_per_infection_prevented"] == 6000 / alone.loc["air", "infections_prevented"]
    gains = {"plan": 0.5 * at_a + 0.2 * at_b, "pro_rata": 0.2 * (at_a + at_b), "by_enrolment": 0.2 * (at_a + at_b)}
    assert {rule: row["infections_prevented"] for rule, row in value.items()} == pytest.approx(gains, rel=0.2)
    # Masks at A would leave 1,500 for screening, so air is bought there while it does a little better than they.
    assert alone.loc["air", "least_effect"] == pytest.approx(0.45, abs=0.051)
    assert made.summary["value_by_budget"][-1]["infections_prevented"] == pytest.approx(0.5 * (at_a + at_b), rel=0.2)

    made.write(tmp_path)
    page, order = (tmp_path / "report.html").read_text(), pd.read_excel(tmp_path / "allocation.xlsx", engine="calamine")
    first_page = page.partition("Appendix")[0]
    for words in ("What to buy for COVID-19", "buy air for A; masks for B.", "3,000 USD", "Poor value: screening"):
        assert words in first_page
        assert words in repr(made)
    assert not any(word in first_page for word in ("Gini", "Risk gap", "optimal", "Poor value: masks"))
    assert order[["Interventions", "Cost for the term"]].to_numpy().tolist() == [["air", 2000], ["masks", 1000]]
    week = update(tmp_path, pd.DataFrame({"school": ["A", "B"], "week": 1, "cases": [0, 4]}))
    assert week.allocation[["interventions", "tests_per_week"]].to_numpy().tolist() == [["air", 0], ["masks", 0]]
    assert "The plan bought no screening" in repr(week)


def test_allocate_gives_the_plan_again_from_its_curves_with_each_rows_rules(homeroom):
    schools = SCHOOLS.assign(require=[None, "air"], rule_out=["air + masks", None])
    made = on_the_stand_in("30000usd/term", schools, replicates=20)
    assert made.allocation["interventions"].tolist() == ["", "air"]
    made.write("p")
    assert homeroom("allocate p/curves.csv --budget 30000usd/term --objective total --out again").status == 0
    pd.testing.assert_frame_equal(pd.read_csv("again/allocation.csv"), pd.read_csv("p/allocation.csv"))

    # The week's money is what the air cleaners leave: 2,600 USD, or 21 tests.
    orders = update("p", pd.DataFrame({"school": ["A", "B"], "week": 1, "tests": 10, "positives": 0})).allocation
    assert orders[["tests_per_week", "cost_per_week"]].sum().tolist() == pytest.approx([21, 21 * 120])


def test_for_days_missed_nothing_is_bought_that_adds_to_them():
    made = on_the_stand_in("900000usd/term", outcome="days-missed", replicates=20)
    assert made.allocation["cost_for_term"].tolist() == [0, 0]
    assert made.summary["advice"][0].startswith("What to do: buy nothing")


def test_a_plain_rule_that_is_clearly_better_is_what_is_ordered():
    """Minimax spends all on the small school, whose share infected is made the higher, and prevents fewer."""
    with stand_in(lambda it: by_class_factor(it) * (3 if it.school.students < 50 else 1)):
        schools = pd.DataFrame({"school": ["Large", "Small"], "students": [2000, 20]})
        made = plan(schools, "12000usd/term", overrides=offering(masks=MASKS), replicates=60)
    assert made.allocation["interventions"].tolist() == ["", "masks"]
    assert made.orders["interventions"].tolist() == ["masks", "masks"]
    assert "did clearly better on fresh seeds" in made.summary["advice"][1]


def test_a_large_district_is_emulated_and_its_sample_is_scaled_up(monkeypatch):
    monkeypatch.setattr("scenarios.workflows.plan.responses._STUDENTS_TRIED", 2000)
    monkeypatch.setattr("scenarios.workflows.plan.responses._FEWEST_SCHOOLS_TRIED", 8)
    schools = pd.DataFrame({"school": range(101, 125), "students": range(200, 440, 10)})
    with stand_in(by_class_factor):
        made = plan(schools, "90000usd/term", overrides=offering(masks=MASKS), objective="total", replicates=60)
    students, (masks, screening) = schools["students"].sum(), made.interventions.to_dict("records")
    assert made.summary["curves"]["schools_simulated"] == 14
    assert masks["infections_prevented"] == pytest.approx(0.2 * students * true_mean(0), rel=0.1)
    assert [masks["cost_for_term"], screening["cost_for_term"]] == pytest.approx([5 * students, 600 * students])
    assert made.allocation["cost_for_term"].tolist() == pytest.approx(
        made.allocation.eval("5 * students + 1200 * tests_per_week").tolist(), rel=0.01
    )


def test_infections_that_are_prevented_outside_school_count():
    """The vaccine takes 1.0 infections off, all of them outside. Masks take off 0.6 on campus, for the same price."""
    jab = {"settings": {"vaccination.uptake": 1}, "cost": {"per_school": 500}}
    with stand_in(by_class_factor, outside=lambda it: 0.02 - 0.01 * it.vaccination.uptake):
        asked = {"overrides": offering(jab=jab, masks=MASKS), "objective": "total", "replicates": 100}
        made = plan(pd.DataFrame({"school": ["A"], "students": [100]}), "500usd/term", **asked)
    assert (made.allocation["interventions"][0], made.summary["recommended"]) == ("jab", "plan")
    assert made.summary["value"]["plan"]["infections_prevented"] == pytest.approx(1)
    assert made.allocation.eval("mean_in_all - mean")[0] == pytest.approx(0.01)
    assert made.curves.query("interventions == 'jab'").eval("mean_in_all - mean").tolist() == pytest.approx(
        [0.01] * 21, abs=2e-4
    )
    assert made._result.verdict.judged_on == "infections_in_all"


def test_rare_outbreaks_get_more_runs():
    def runs_of(**outbreaks):
        with stand_in(**outbreaks):
            made = plan(SCHOOLS[:1], "0usd/term", overrides=offering(masks=MASKS), replicates=300)
        return made.summary["curves"]["runs"], made.summary["check"]["replicates"]

    (usual, checked), (rare, checked_for_longer) = runs_of(), runs_of(all_or_nothing=True)
    # The coefficients of variation are 0.5 and 1.4.
    assert 2 * usual < rare < 4 * usual
    assert checked_for_longer > checked


def test_a_level_with_few_runs_is_set_against_level_0_on_those_that_they_share():
    scenario = load_scenario()
    columns = column_types(scenario)

    def with_costs(*costs):
        return Results(
            columns,
            np.array([[{"students": 500, "test_cost": cost}.get(name, 0) for name in columns] for cost in costs]),
            None,
        )

    assert (
        500 * estimates_from(scenario, [with_costs(10, 20, 90, 120), with_costs(15, 27)]).spend
    ).tolist() == pytest.approx([60, 66])


SMALL = pd.DataFrame({"school": ["A", "B"], "students": [40, 60]})
BUSY = {"calendar.term_days": 28, "community.incidence_per_100k": 300, "quarantine.scope": "household"}


def spending(settings, replicates):
    table = simulate(overrides=BUSY | settings, replicates=replicates, seed=9, jobs=1).runs
    return table["test_cost"] + 60 * table.get("doses_given", 0)


def test_the_quote_for_a_programme_counts_its_fixed_part_tests_and_doses():
    extras = {"screening.test": "antigen", "serial_testing.scope": "class", "serial_testing.test": "antigen"}
    extras |= {"vaccination.campaign": {"day": 0, "uptake": 0.5}, "vaccination.price_per_dose": 60}
    programme = extras | {"cost.per_school": 700}
    made = plan(SMALL[:1], "3000usd", overrides=BUSY, programmes={"all": programme}, replicates=150, responses=False)
    (row,) = made.allocation.to_dict("records")
    school = {"school.students": 40, "screening.share_weekly": row["tests_per_week"] / 40}
    added = 700 + spending(extras | school, 150) - spending(school | {"screening.share_weekly": 0}, 150)
    # The quote has a third of the runs, and so twice the noise of these with them.
    assert row["cost_for_term"] == pytest.approx(added.mean(), abs=4 * 2 * added.sem())
    assert made.summary["spent_in_check"]["estimate"] == pytest.approx(added.mean(), abs=4 * 2 * added.sem())
    assert row["cost_for_term"] > 2 * 4 * 50 * row["tests_per_week"] > 0
    assert row["cost_for_term"] / 4 <= row["cost_per_week"] * 1.02 <= 3000 * 1.02


@pytest.mark.parametrize("budget", ["400usd", 8])
def test_the_baseline_has_none_of_a_programmes_extras_and_a_free_one_is_noted(budget):
    asked = {"overrides": BUSY, "replicates": 10, "responses": False}
    plain = plan(SMALL, budget, **asked).summary["check"]
    with pytest.warns(Note, match="masks changes transmission, which is taken to be free"):
        masks = plan(SMALL, budget, programmes={"masks": {"transmission.layer_factor.class": 0}}, **asked)
    before, after = (check["no_testing"]["infections_on_campus"] for check in (plain, masks.summary["check"]))
    assert after == before
    assert after["estimate"] > 2 * masks.summary["check"]["plan"]["infections_on_campus"]["estimate"]
    unbought, with_masks = masks.allocation["mean_no_testing"], masks.curves.query("programme == 'masks'")["mean"]
    assert unbought.min() > with_masks.max()


def test_a_school_goes_without_a_programme_that_the_budget_cannot_start():
    nurse = {"transmission.layer_factor.class": 0.5, "cost.per_school": 5000}
    with stand_in(by_class_factor):
        made = plan(SCHOOLS, "800usd", programmes={"nurse": nurse}, replicates=20, responses=False)
    assert made.allocation[["programme", "tests_per_week"]].to_numpy().tolist() == [["nurse", 2], ["none", 0]]
    orders = update(made, pd.DataFrame({"school": ["A"], "week": 1, "tests": 2, "positives": 0})).allocation
    assert orders["tests_per_week"].tolist() == [2, 0]


def test_a_programme_that_is_free_to_start_is_kept_though_the_baseline_does_better():
    with stand_in(by_class_factor):
        made = plan(SCHOOLS, "600usd", programmes={"crowded": {"transmission.layer_factor.class": 2}}, replicates=10)
    assert made.allocation["tests_per_week"].sum() == 5


def test_money_for_the_term_buys_what_the_same_money_by_the_week_does():
    with stand_in():
        by_week, for_term = (
            plan(SCHOOLS, budget, replicates=10, responses=False) for budget in ("6000usd", "60000usd/term")
        )
    assert by_week.allocation["tests_per_week"].tolist() == for_term.allocation["tests_per_week"].tolist()
    assert for_term.allocation["cost_for_term"].sum() == pytest.approx(60000)


@pytest.mark.report(figures=False)
def test_measles_clinics_go_where_coverage_is_low(homeroom):
    Path("s.csv").write_text("school,students,coverage\nCovered,150,99%\nGap,150,50%\nMiddling,150,92%\n")
    assert homeroom("init --disease measles").status == 0
    finished = homeroom(
        "plan s.csv --budget 3500usd/term --scenario district.toml --objective total --replicates 30 --jobs 1"
    )
    assert finished.out.startswith("What to buy for measles.\nWhat to do: buy clinic for Gap.")
    table = pd.read_csv("results/plan/allocation.csv")
    assert table["cost_for_term"].tolist() == pytest.approx([0, 1000 + 100 * 0.3 * 75, 0], rel=0.04)
    assert table["tests_per_week"].sum() == 0
    assert pd.read_csv("results/plan/interventions.csv")["intervention"].tolist() == ["clinic", "nurse"]
    chance = 1 - np.exp(-5e-5 * 82 * 150 * (1 - 0.97 * np.array([0.99, 0.5, 0.92]))).mean()
    assert float(re.search(r"chance of (\d+)%", Path("results/plan/report.html").read_text())[1]) == pytest.approx(
        100 * chance, abs=8
    )


@pytest.mark.parametrize("disease", DISEASES)
def test_init_gives_each_disease_its_own_response_and_interventions(disease, tmp_path):
    path = init(tmp_path, disease=disease)
    path.write_text(re.sub(r"(?m)^# (\[interventions|description|settings|cost)", r"\1", path.read_text()))
    district = read_district(read_schools(SMALL), path, {})
    preset = load_scenario("pasco-school" if disease == "covid-2020" else f"{disease}-school")
    assert 2 <= len(district.interventions) <= 3
    assert district.base.disease == preset.disease
    assert disease == "measles" or district.base.screening.on_day_off == "move"
    assert disease == "covid-2020" or (district.base.isolation, district.base.quarantine) == (
        preset.isolation,
        preset.quarantine,
    )


@pytest.mark.report(figures=False)
def test_a_declined_plan_gives_way_to_pro_rata_in_the_tiles_the_table_and_the_workbook(tmp_path):
    schools = pd.DataFrame({"school": ["Large", "Small"], "students": [300, 100]})
    with stand_in(lambda it: 1 + (it.school.students < 200) * (1 + it.screening.share_weekly)):
        made = plan(schools, 100, replicates=40, responses=False)
        in_kits = plan(schools, 100, replicates=40, responses=False, limits=Limits(kit_size=10))
    assert (in_kits.verdict, in_kits.summary["recommended"]) == ("no better than pro rata", "plan")
    made.write(tmp_path)
    assert (made.verdict, made.orders["tests_per_week"].tolist()) == ("no better than pro rata", [75, 25])
    assert made.allocation["tests_per_week"].tolist() != [75, 25]
    sheets = pd.read_excel(tmp_path / "allocation.xlsx", None, engine="calamine")
    assert sheets["Order"]["Tests a week"].tolist() == sheets["By week"]["Week 1"].tolist()[:2] == [75, 25]
    no_results = pd.DataFrame({"school": ["Large"], "week": 1, "tests": 75, "positives": 0})
    assert update(tmp_path, no_results).allocation["tests_before"].tolist() == [75, 25]
    assert sheets["Rota"].groupby("School")["Week 1"].sum().tolist() == [75, 25]
    page, summary = (tmp_path / "report.html").read_text(), json.loads((tmp_path / "summary.json").read_text())
    assert re.findall(r'class="order">(\d+)<', page) == ["75", "25"]
    prevented = float(re.search(r'infections prevented</div>\s*<div class="value">(.*?)<', page)[1])
    assert prevented == pytest.approx(summary["check"]["pro_rata"]["infections_averted"]["estimate"], abs=0.006)
    assert prevented != pytest.approx(summary["check"]["plan"]["infections_averted"]["estimate"], abs=0.1)
    # The verdict names the school, and the appendix gives it the same risk.
    risk = re.search(r"Small \(100 students\).*? risk is (\S+),", page)[1]
    assert re.search(r">Small</th><td>([\d.]+%)<", page)[1] == risk
