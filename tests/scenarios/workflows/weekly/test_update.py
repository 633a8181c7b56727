"""Planning a week from a plan and its results."""

import json
import re
import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

from des.description import generation_days
from optimization import Limits
from scenarios import InputError, Note, load_scenario, plan, update
from scenarios.api.init import starting_file
from scenarios.io.output import plain
from scenarios.workflows.weekly.inputs import plan_inputs
from tests.support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
NAMES = ["=Ash <b>", "Birch", "Cedar", "Elm"]
SCHOOLS = pd.DataFrame({"school": NAMES, "id": ["001", "002", "003", "004"], "students": 100})
SETTINGS = {"screening.test": "antigen", "quarantine.scope": "household", "community.incidence_per_100k": 70}
TERM = {"start": "2027-01-05", "end": "2027-02-26", "holidays": ["2027-01-25:2027-01-29"]}


def small_plan(budget=120, **arguments):
    return plan(SCHOOLS, budget, overrides=SETTINGS, replicates=12, responses=False, jobs=1, **TERM | arguments)


@pytest.fixture(scope="module")
def made():
    return small_plan()


@pytest.fixture(scope="module")
def folder(made, tmp_path_factory):
    made.write(path := tmp_path_factory.mktemp("plan"))
    return path


def results(weeks=2):
    """Birch has an outbreak."""
    rows = [(name, week, 30, 2 * week * (name == "Birch")) for week in range(1, weeks + 1) for name in NAMES]
    return pd.DataFrame(rows, columns=["school", "week", "tests", "positives"])


def orders(*arguments, **options):
    return update(*arguments, **options).allocation.set_index("school")["tests_per_week"]


def same(one, other):
    pd.testing.assert_frame_equal(one.allocation, other.allocation)


@pytest.mark.parametrize("objective", ["minimax", "total"])
def test_tests_follow_an_outbreak_and_every_school_keeps_some(made, objective):
    week = update(made, results(), objective=objective)
    table = week.allocation.set_index("school")
    assert (week.week, week.summary["dates"], table["tests_per_week"].sum()) == (3, ["2027-01-18"], 120)
    assert table["tests_per_week"]["Birch"] > 60
    assert table["tests_per_week"].min() >= 6
    assert table["expected_positivity"].idxmax() == table["relative_lasting_risk"].idxmax() == "Birch"
    assert table["why"]["Birch"].startswith("Week 2: 4 positives in 30 tests. Above pro rata: more infection now")
    assert (table["change"] == table["tests_per_week"] - 30).all()


@pytest.mark.report
def test_the_folder_gives_what_the_plan_gives_and_is_left_alone(made, folder, homeroom):
    def contents(path):
        return {file.name: file.read_bytes() for file in Path(path).iterdir()}

    same(update(folder, results()), update(made, results()))
    before = contents(folder)
    results().assign(**{"class": "<i>4B"}).to_csv("results.csv", index=False)
    results().assign(**{"class": "<i>4B"}).iloc[::-1].to_csv("reversed.csv", index=False)
    for name in ("results", "reversed"):
        assert homeroom(["update", folder, f"{name}.csv", "--out", name]).status == 0
    assert contents("results") == contents("reversed")
    page = Path("results/report.html").read_text()
    assert "<b>" not in page
    assert "<i>" not in page
    assert "Test first: &lt;i&gt;4B" in page
    assert openpyxl.load_workbook("results/allocation.xlsx")["Order"]["A2"].data_type == "s"
    for inside in (folder, folder / "week"):
        assert "leaves its plan's folder" in homeroom(["update", folder, "results.csv", "--out", inside]).err
    assert contents(folder) == before


def test_a_plan_from_before_verdicts_and_dates_can_be_updated(made, folder, tmp_path):
    shutil.copytree(folder, old := tmp_path / "old")
    summary = json.loads((old / "summary.json").read_text())
    for key in ("verdict", "grounds", "district", "currency", "schools_differ_only_in_size"):
        del summary[key]
    (old / "summary.json").write_text(json.dumps(summary))
    same(update(old, results()), update(made, results()))


def test_the_blank_sheet_is_filled_in_and_given_back_and_is_never_overwritten(made, folder, tmp_path):
    shutil.copytree(folder, copy := tmp_path / "plan")
    with pytest.warns(Note, match="no results yet"):
        assert update(copy, copy / "allocation.xlsx").week == 1
    workbook = openpyxl.load_workbook(copy / "allocation.xlsx")
    for row, given in zip(workbook["Results"].iter_rows(min_row=2), results().itertuples(), strict=False):
        assert (row[0].value, row[1].value) == (given.school, given.week)
        row[3].value, row[4].value = given.tests, given.positives
    workbook.save(copy / "allocation.xlsx")
    same(update(copy, copy / "allocation.xlsx"), update(made, results()))
    with pytest.raises(InputError, match="holds results, which would be lost"):
        made.write(copy)


def test_ordinary_untidiness_changes_nothing(made):
    tidy = results()
    dates = [date(2027, 1, 4) + timedelta(7 * week - 7 + row % 7) for row, week in enumerate(tidy["week"])]
    halves = tidy.assign(tests=15, positives=tidy["positives"] // 2)
    for untidy in (
        tidy.assign(week=dates),
        tidy.assign(week="Week " + tidy["week"].astype(str), school=[1, 2, "CEDAR", "004"] * 2),
        pd.concat([tidy, tidy.iloc[[5]]]),
        pd.concat([tidy.assign(positives=9), tidy.assign(week=dates)]),
        pd.concat([tidy, pd.DataFrame([{"school": "Total", "tests": 240, "positives": 6}])]),
        pd.concat(
            halves.drop(columns="week").assign(date=[date(2027, 1, 7 * week - day) for week in tidy["week"]])
            for day in (1, 2)
        ),
    ):
        same(update(made, untidy), update(made, tidy))


def test_gaps_and_quiet_weeks(made):
    with pytest.warns(Note) as notes:
        week = update(made, results(3).query("week != 2").iloc[:-1])
    said = " ".join(str(own.message) for own in notes)
    assert week.week == 5
    assert week.allocation["tests_per_week"].sum() == 120
    assert all(text in said for text in ("for week 2.", "from 1 school: Elm", "Week 4 has no round"))
    quiet = update(made, results().assign(positives=0)).allocation
    assert quiet["tests_per_week"].tolist() == [30] * 4
    assert (quiet["expected_positivity"] > 0).all()


def test_classes_are_named_in_any_of_three_ways(made):
    last = {"school": "Birch", "week": 2}
    listed = results().assign(**{"class": [""] * 5 + ["4B, 2A, 4B, 4B", "", ""]})
    placed = [last | {"positives": 1, "class": "2A"}, last | {"positives": 3, "class": "4B"}]
    by_class = [own | {"tests": 10} for own in (*placed, last | {"positives": 0, "class": "1C"})]
    expected = update(made, listed)
    assert expected.allocation["classes_first"].tolist() == ["", "4B, 2A", "", ""]
    same(update(made, pd.concat([results(), pd.DataFrame(placed)])), expected)
    same(update(made, pd.concat([results(), pd.DataFrame(by_class)])), expected)
    same(
        update(made, pd.concat([pd.DataFrame([last | {"tests": 30, "positives": 1, "class": "9Z"}]), listed])), expected
    )
    only_named = update(made, pd.concat([results(), pd.DataFrame([last | {"class": "4B, 2A, 4B, 4B"}])]))
    same(only_named, expected)
    same(update(made, pd.concat([results().drop(index=5), pd.DataFrame(by_class)])), expected)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"positives": 31}, r"row 9: there are more positives than tests \(31 and 30\)"),
        ({"school": "Birhc"}, r"row 9: there is no school called 'Birhc' in the plan\. Did you mean Birch"),
        ({"week": "2027-03-01"}, r"row 9: 2027-03-01 is outside the term \(weeks 1 to 8, from 2027-01-05"),
        ({"week": "2027-01-03"}, "outside the term"),
        ({"week": 0}, "week 0 is outside the term"),
        ({"positives": None}, "Write 0 if there were none"),
        ({"tests": None, "positives": 1, "class": "4B"}, "row 9: tests is empty"),
        ({"reported_cases": 101}, "more cases than the school has students"),
        ({"week": 2, "tests": 31, "class": "4B"}, "row 8: this counts as the whole school's"),
        ({"tests": -1}, "whole number from 0"),
        ({"week": 8}, "no round of tests after that"),
    ],
)
def test_errors_name_their_cause(made, row, message):
    extra = {"school": "Elm", "week": 3, "tests": 30, "positives": 0} | row
    with pytest.raises(InputError, match=message):
        update(made, pd.concat([results(), pd.DataFrame([extra])]))


def test_the_limit_on_change_and_a_new_budget(made):
    assert orders(made, results(), max_change="10%", tolerance=0).agg(["max", "sum"]).tolist() == [40, 120]
    with pytest.warns(Note, match="not possible to keep to the limit on change"):
        cut = orders(made, results(), max_change=5, budget=40)
    assert cut.sum() == 40
    assert cut.min() >= 2


def test_the_plans_own_limits_and_its_money_still_hold():
    boxed = small_plan("6000usd", limits=Limits(kit_size=10, floor=10, ceiling="60%"), objective="total")
    table = update(boxed, results()).allocation
    assert table["tests_per_week"].agg(["min", "max"]).tolist() == [table["kits"].min() * 10, 60]
    assert table["kits"].min() >= 1
    assert table["cost_per_week"].sum() <= 6000 + 1e-6


def test_stock_is_kept_for_a_forecast_wave(made):
    calm = results().assign(positives=[0, 1, 0, 0] * 2)
    supply = pd.DataFrame({"week": [1, 5], "tests": [640, 0], "relative_incidence": [1, 1]})
    even, before_wave = (
        update(made, calm, supply=supply.assign(relative_incidence=[1, import_factor])) for import_factor in (1, 12)
    )
    for week in (even, before_wave):
        assert week.supply["available"][0] == 400 >= week.supply["tests"].sum()
        assert week.supply["tests"][0] == week.allocation["tests_per_week"].sum()
        assert week.supply["tests"][1] == 0
    late = [week.supply.query("week > 5")["tests"].sum() for week in (even, before_wave)]
    assert late[1] > late[0] + 30
    assert update(made, calm, supply={5: 400}, stock=8).allocation["tests_per_week"].sum() <= 8


def test_keeping_stock_never_all_but_stops_testing_and_heeds_the_limit_on_change(made):
    import_factor = pd.DataFrame({"week": [1, 6], "tests": [640, None], "relative_incidence": [None, 12]})
    week = update(made, results(), supply=import_factor)
    assert week.supply["relative_incidence"].tolist() == [1, 1, 1, 12, 12, 12]
    assert week.supply["tests"][0] >= 400 / 5 / 2
    held = update(made, results(), supply=import_factor, max_change=4)
    assert held.allocation["change"].abs().max() <= 4
    assert held.supply["tests"][0] == held.allocation["tests_per_week"].sum()


def test_results_far_beyond_the_plan_are_believed():
    quiet = plan(SCHOOLS, 120, overrides={"community.incidence_per_100k": 0}, replicates=2, jobs=1)
    with pytest.warns(Note, match="simulated no infection"):
        table = update(quiet, results().assign(positives=[0] * 5 + [12, 0, 0])).allocation
    # The district's tenth of positive tests, less the fifth of this school that has now been infected.
    assert table["expected_positivity"][1] > 0.1 * 0.8


def test_the_colds_that_a_scenario_expects_are_not_taken_for_an_outbreak():
    """Each school of 100 reports 5 cases a week, which is as many colds as 2.6 a year give."""

    def positivity(episodes):
        colds = {"other_illness.episodes_per_student_year": episodes, "symptom_reports.share": 1}
        planned = plan(SCHOOLS, 120, overrides=SETTINGS | colds, replicates=12, responses=False, jobs=1)
        return (
            update(planned, results(3).assign(positives=0, reported_cases=5)).allocation["expected_positivity"].mean()
        )

    assert positivity(2.6) < positivity(0) / 2


def test_small_differences_move_no_tests_and_the_tolerance_is_the_users(made):
    noise = results().assign(positives=[0, 0, 0, 0, 0, 1, 0, 0])
    moved = [update(made, noise, tolerance=it).summary["tests_moved"] for it in (0, "3%", 0.5)]
    assert moved[0] > moved[1] > moved[2] == 0
    assert "None of them moves. To move fewer, up to 50% of" in str(update(made, noise, tolerance="50%")).replace(
        "\n", " "
    )
    with pytest.raises(InputError, match=r"The tolerance is a share of the gain, such as 5% or 0\.05; not 5"):
        update(made, noise, tolerance=5)


def test_the_headline_names_who_gains_and_why(made):
    week = update(made, results())
    gain = week.allocation.set_index("school")["change"]["Birch"]
    reason = f"Birch gains {gain}, as it has more infection now and a higher lasting risk, after 4 positives."
    assert reason in " ".join(str(week).split())


def test_interventions_stay_and_their_cost_is_left_out_of_any_money():
    offer = {"settings": {"transmission.layer_factor.class": 0.5}, "cost": {"per_school": 800}}
    settings = SETTINGS | {"interventions.air": offer, "calendar.term_days": 56}
    planned = plan(SCHOOLS[:2].assign(require="air", floor=5), "2200usd", overrides=settings, replicates=6, jobs=1)
    quiet = results().query("school == 'Birch'")
    for week in (update(planned, quiet), update(planned, quiet, budget="2200usd")):
        assert week.summary["allocation"]["budget"] == pytest.approx(2200 - 2 * 800 / 8)
        assert week.allocation["interventions"].tolist() == ["air", "air"]
        assert "air in 2 schools. What the plan pays before any test, 200 USD a week" in " ".join(str(week).split())


@pytest.mark.report
def test_a_plan_with_no_kind_of_test_still_gives_a_forecast(tmp_path):
    schools = SCHOOLS[1:].assign(vaccination_coverage=0.7)
    planned = plan(schools, "1500usd/term", scenario=starting_file("measles"), replicates=4, jobs=1)
    week = update(planned, pd.DataFrame({"school": ["Elm"] * 3, "week": [1, 2, 2]}))
    assert (week.week, week.summary["tests"]) == (3, 0)
    assert week.allocation.set_index("school")["expected_cases"].idxmax() == "Elm"
    week.write(tmp_path)
    assert "This week's forecast" in (tmp_path / "report.html").read_text()
    assert "Cases to expect" in [
        cell.value for cell in openpyxl.load_workbook(tmp_path / "allocation.xlsx")["Order"][1]
    ]
    assert week.plot().axes[1].get_ylabel() == "Reported cases"


@pytest.mark.parametrize("objective", ["minimax", "total"])
@pytest.mark.parametrize("counts", [{"reported_cases": 30}, {"tests": 90, "positives": 55}])
def test_counts_that_no_outbreak_could_give_get_a_caution_and_the_school_keeps_its_tests(made, counts, objective):
    table = results(3).assign(positives=0, reported_cases=0).set_index("school")
    table.loc["Elm", list(counts)] = list(counts.values())
    week = update(made, table.reset_index(), objective=objective)
    assert "could give the counts of Elm (" in week.summary["cautions"][-1]
    assert week.allocation.set_index("school")["tests_per_week"].idxmax() == "Elm"
    assert not any("No outbreak" in text for text in update(made, results(3)).summary["cautions"])


@pytest.mark.report(figures=False)
def test_the_report_lists_what_was_replaced_ignored_or_taken_as_zero(made, folder, homeroom):
    table = results().assign(reported_cases=[1, *[0] * 6, None], staff_cases=2)
    pd.concat([table, table[:1].assign(positives=1)]).to_csv("results.csv", index=False)
    assert homeroom(["update", folder, "results.csv", "--out", "out"]).status == 0
    page = Path("out/report.html").read_text()
    for words in ("row 10 replaces row 2", "staff_cases&#39; is not counted", "empty in row 9, and is taken as 0"):
        assert words in page
    assert update(made, "results.csv").files()["report.html"] == page


@pytest.mark.parametrize(
    ("scenario", "words"),
    [("influenza-school", "cannot follow"), ("omicron-school", "cannot follow"), ("pasco-school", "class at home")],
)
def test_an_update_says_where_it_is_no_better_than_pro_rata(made, scenario, words):
    planned = plan(SCHOOLS[1:3].assign(students=30), 20, scenario=scenario, replicates=2, responses=False, jobs=1)
    nothing_yet = pd.DataFrame({"school": ["Birch"], "week": 1, "tests": 10, "positives": 0})
    (said,) = (text for text in update(planned, nothing_yet).summary["cautions"] if "no better than pro rata" in text)
    assert words in said
    assert not any("pro rata" in text for text in update(made, results()).summary["cautions"])


def test_the_generation_time_of_an_evenly_infectious_stage_is_its_middle():
    stages = {"latent_days": 2, "presymptomatic_days": 1, "days_after_onset": 5, "infectiousness": None}
    assert generation_days(load_scenario(overrides={"disease": stages})) == pytest.approx(5, abs=0.01)


def test_the_weekly_model_knows_who_is_immune_and_that_a_sought_test_may_miss():
    """Omicron's preset: 49% have symptoms, 70% of those take a test that finds 74%, and half have a vaccine of 31%."""
    planned = plan(
        SCHOOLS[1:2].assign(students=30), 10, scenario="omicron-school", replicates=2, responses=False, jobs=1
    )
    setting = plan_inputs(plain(planned.summary), planned.curves, planned.orders).model.setting
    assert setting.reported_share / (1 - setting.lasting) == pytest.approx(0.49 * 0.7 * 0.74)
    assert setting.at_risk == pytest.approx(30 * (1 - 0.5 * 0.31))


@pytest.mark.report
def test_the_charts_points_read_off_its_own_axes_as_the_results_and_the_forecast(made):
    week = update(made, results(3).query("week != 2").assign(positives=[0, 3, 0, 0, 0, 6, 0, 0]))
    chart = ElementTree.fromstring(re.search("(?s)<svg.*?</svg>", week.files()["report.html"])[0])
    labels = [(text.text, text.attrib) for text in chart.iter("text")]
    up = np.polyfit(
        *zip(*((float(at["y"]), float(text[:-1]) / 100) for text, at in labels if "%" in text[-1]), strict=True), 1
    )
    across = np.polyfit(*zip(*((float(at["x"]), int(text)) for text, at in labels if text.isdigit()), strict=True), 1)
    found = [
        (np.polyval(across, float(dot.get("cx"))), np.polyval(up, float(dot.get("cy"))))
        for dot in chart.findall("g/circle")
    ]
    assert np.array(found) == pytest.approx(np.array([(1, 3 / 120), (3, 6 / 120)]), rel=0.01)
    assert not chart.findall("g[@class='found']/path"), "no line may cross a week with no results"
    bar = re.match(r"M(.*?),(.*?)h.*?V(.*?)h.*?,(.*?)m", chart.find("g[@class='expected']/path").get("d"))
    at, *heights = map(float, bar.groups())
    expected = [week.summary["expected_positives"][end] / 120 for end in ("low", "high", "estimate")]
    assert np.polyval(across, at) == pytest.approx(week.week, abs=0.01)
    assert np.polyval(up, heights) == pytest.approx(expected, abs=1e-3)
    assert min(heights) >= min(float(at["y"]) for text, at in labels if text.endswith("%"))


def test_the_command_loads_no_library_that_it_does_not_use(folder, tmp_path):
    results().to_csv(tmp_path / "results.csv", index=False)
    code = "import atexit, sys, scenarios.cli as cli; atexit.register(lambda: print(*sys.modules)); cli.main()"
    command = [sys.executable, "-c", code, "update", folder, tmp_path / "results.csv", "--out", tmp_path / "week"]
    loaded = set(subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.split())
    assert (tmp_path / "week/report.html").exists()
    libraries = {"pyomo", "matplotlib", "joblib", "networkx", "scipy.stats", "scipy.optimize", "scipy.spatial"}
    assert not loaded & {*libraries, "analysis.compartments", "analysis.traces", "des.replicates"}
