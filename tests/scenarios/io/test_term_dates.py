import tomllib
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from des import ScenarioError
from scenarios import init, load_scenario, plan
from tests.support import traced

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
DATES = "--start 2027-01-05 --end 2027-02-12 --holiday 2027-01-18 --holiday 2027-02-01:2027-02-05"
QUICK = "--replicates 2 --jobs 1"


@pytest.mark.parametrize(
    ("weekdays", "holidays", "way", "days"),
    [
        (["Mon"], ["2027-01-11"], "skip", [14, 21]),
        (["Mon"], ["2027-01-11"], "move", [1, 8, 14, 21]),
        (["Mon"], [{"first": "2027-01-11", "last": "2027-01-15"}], "move", [1, 14, 21]),
        (["Mon", "Thu"], [{"first": "2027-01-11", "last": "2027-01-13"}], "move", [1, 3, 10, 14, 17, 21, 24]),
        (["Fri"], ["2027-01-08", "2027-01-29"], "move", [7, 11, 18]),
    ],
)
def test_a_round_moves_to_the_next_school_day_and_rounds_never_pile_up(weekdays, holidays, way, days):
    calendar = {"start_date": "2027-01-05", "end_date": "2027-01-31", "holidays": holidays}
    changes = {"calendar": calendar, "screening": {"weekdays": weekdays, "on_day_off": way}, "school.students": 20}
    trace = traced(load_scenario(overrides=changes))
    assert [int(event["time"]) for event in trace.select(kind="screening_round")] == days
    assert trace.audit() == []


@pytest.mark.report(figures=False)
def test_the_flags_date_everything_and_the_engine_does_those_tests(homeroom):
    Path("s.csv").write_text("school,students\nA,60\nB,40\n")
    quiet = "--set community.incidence_per_100k=0 --set report.currency=CAD --set tests.perfect.price=7.5"
    assert homeroom(f"plan s.csv --budget 100% {DATES} {QUICK} {quiet} --out p").status == 0
    schedule, dates = (
        pd.read_csv("p/schedule.csv"),
        ["2027-01-05", "2027-01-11", "2027-01-19", "2027-01-25", "2027-02-08"],
    )
    assert schedule[["school", "date", "tests"]].to_numpy().tolist() == [
        [name, when, tests] for name, tests in (("A", 60), ("B", 40)) for when in dates
    ]
    assert pd.read_csv("p/check.csv").query("strategy == 'plan'")["tests_used"].tolist() == [300, 200]
    sheet = pd.read_excel("p/allocation.xlsx", "By week", engine="calamine", index_col=0)
    assert [title.split("\n")[1] for title in sheet.columns[:5]] == dates
    assert sheet.loc["A"].tolist() == [60] * 5 + [300, 7.5, 2250]
    assert sheet.loc["Total"].dropna().tolist() == [100] * 5 + [500, 3750]
    first_page = Path("p/report.html").read_text().partition("<h2>Tests for each school")[0]
    assert "5 January to 12 February 2027" in first_page
    assert "3,750 CAD" in first_page


def test_a_scenario_that_says_skip_is_obeyed_and_keeps_its_holidays(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text('screening.on_day_off = "skip"\n[calendar]\nstart_date = 2027-01-05\nholidays = [2027-01-11]')
    made = plan("toy", 0, scenario=path, end=date(2027, 1, 29), holidays=[date(2027, 1, 18)], replicates=1, jobs=1)
    assert set(made.schedule()["date"]) == {date(2027, 1, 25)}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--end 2027-01-01", "--end needs --start"),
        ("--holiday 2027-01-01", "--holiday needs --start"),
        ("--start 2027-02-01 --end 2027-01-01", "before its start"),
        ("--start 5/1/2027", "--start takes a date"),
        ("--start 2027-01-04 --holiday 2027-02-05:2027-02-01", "ends before it begins"),
    ],
)
def test_dates_that_make_no_term(homeroom, flags, words):
    finished = homeroom(f"plan toy --budget 14d {flags}")
    assert (finished.status, words in finished.err) == (2, True)


def test_a_preset_gives_the_people_and_all_else_is_the_districts():
    schools = pd.DataFrame({"school": list("ABC"), "students": 120, "preset": ["mcgee-primary", "leng-mass", None]})
    changes = {"screening.test": "antigen", "community.incidence_per_100k": 0, "quarantine.scope": "none"}
    dates = {"start": "2027-01-05", "end": "2027-01-29", "holidays": ["2027-01-18:2027-01-22"]}
    made = plan(schools, "100%", overrides=changes, replicates=2, jobs=1, **dates)
    assert made.schedule().groupby("school")["date"].agg(tuple).nunique() == 1
    assert made.check.query("strategy == 'plan'")["tests_used"].between(345, 360).all()
    assert made.rota().groupby("school")["group"].first().tolist() == ["class 1", "year 1", "class 1"]
    settings = [scenario.settings() | {"school": None} for scenario in made._result.district.typical]
    assert settings[0] == settings[1] == settings[2]


def test_init_writes_a_file_that_plans_and_never_overwrites(homeroom):
    assert homeroom(f"init {DATES}").status == 0
    text = Path("district.toml").read_text()
    assert tomllib.loads(text)["calendar"]["end_date"] == date(2027, 2, 12)
    again = homeroom("init")
    assert (again.status, Path("district.toml").read_text()) == (2, text)

    Path("s.csv").write_text("school,students\nA,60\n")
    finished = homeroom(f"plan s.csv --budget 14d --scenario district.toml {QUICK}")
    assumed = finished.err.partition("Simulating")[0]
    for words in ("5 January to 12 February 2027", "antigen", "50 USD", "35 new", "for 10 days", "case's household"):
        assert words in assumed
    assert "perfect" not in finished.err
    assert "2027-01-19" in Path("results/plan/schedule.csv").read_text()
    assert "district.toml is not used" in homeroom(f"plan s.csv --budget 14d {QUICK}").err


def test_init_with_no_dates_starts_next_monday_and_bad_dates_write_nothing(tmp_path):
    start = load_scenario(init(tmp_path)).calendar.start_date
    assert (start.weekday(), 0 < (start - date.today()).days <= 7) == (0, True)
    with pytest.raises(ScenarioError, match="before its start"):
        init(tmp_path / "other.toml", start="2027-02-01", end="2027-01-01")
    assert not (tmp_path / "other.toml").exists()
