import re
from pathlib import Path

import pandas as pd
import pytest
from typer.main import get_command

from scenarios.cli import app
from tests.scenarios.made_up_files import write_all


def commands(group=None, path=()):
    group = group or get_command(app)
    for name, command in group.commands.items():
        yield " ".join([*path, name])
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))


# Their examples take seconds each, and other quick tests run these commands.
SLOW_EXAMPLES = ("plan", "demo", "allocate", "update", "rehearse", "sweep", "calibrate", "estimate campus")


@pytest.mark.parametrize(
    "command", [pytest.param(own, marks=[pytest.mark.validation] * (own in SLOW_EXAMPLES)) for own in commands()]
)
def test_every_help_has_an_example_that_works(homeroom, command):
    write_all()
    examples = re.findall(r"^ +homeroom (.*)$", homeroom(f"{command} --help").out.partition("Example")[2], re.MULTILINE)
    assert any(example.startswith(command) for example in examples)
    for example in examples:
        finished = homeroom(re.sub(r"--replicates \d+", "--replicates 3", example))
        assert (finished.status, finished.out != "") == (0, True), finished.err


def test_a_function_that_makes_a_scenario_is_traced_as_it_was_swept_and_is_no_policy(homeroom):
    Path("own.py").write_text(
        "from scenarios import load_scenario\n"
        "def closed(days=2):\n"
        "    def close(school):\n"
        "        yield school.until(0)\n"
        "        school.send_home(school.people(), days)\n"
        "    return load_scenario(overrides={'school.students': 20}).with_policy(close)\n"
        "def policy(school):\n"
        "    pass\n"
    )
    homeroom("sweep own.py:closed --vary days=0,9 --set calendar.term_days=14 --replicates 2 --jobs 1")
    assert homeroom("trace own.py:closed:days=9 --set calendar.term_days=14 --replicate 1").status == 0
    swept, traced = (
        pd.read_csv(f"results/{name}/runs.csv")["share_days_missed_uninfected"] for name in ("sweep", "trace")
    )
    assert traced[0] == swept.iloc[-1] > swept[1]
    compared = homeroom("compare own.py:closed own.py:closed:days=9 --replicates 2 --jobs 1").out
    assert "closed:days=9" in compared
    for line, words in (
        ("trace --policy own.py:closed", "returns a scenario"),
        ("trace own.py:closed:day=1", "Write own.py:closed:days=VALUE"),
        ("trace own.py:policy", "--policy own.py:policy"),
    ):
        refused = homeroom(line)
        assert (refused.status, words in refused.err) == (2, True), refused.err


def test_the_help_of_plan_has_a_district_s_flags_first_and_the_solver_s_apart(homeroom):
    sections = re.findall(r"^(\w[\w ]+):\n((?:  .*\n)+)", homeroom("plan --help").out, re.MULTILINE)
    flags = {title: re.findall(r"^  (--[\w-]+)", text, re.MULTILINE) for title, text in sections}
    assert list(flags)[:2] == ["Arguments", "Main options"]
    assert flags["Main options"][:2] == ["--budget", "--scenario"]
    assert flags["Main options"][-3:] == ["--out", "--verbose", "--help"], "a new flag needs a topic"
    assert {"--solver", "--gap", "--encoding"} <= set(flags[list(flags)[-1]])
    assert sum(map(len, flags.values())) == len(get_command(app).commands["plan"].params)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("simulate --set screening.share_weeky=1", "Did you mean screening.share_weekly?"),
        ("simulate --set transmission.r0=-1", "transmission.r0 must be at least 0, not -1"),
        ("simulate --set transmission.r0=high", "must be a number, not 'high'"),
        ("simulate --set transmission.r0=30", "must be below 18.4"),
        ("simulate --set transmission.r0=true", "must be a number"),
        ("simulate --set school.students=200000", "at most 100,000"),
        ("simulate --set calendar.term_days=99999", "at most 3,660"),
        ("simulate --set screening.share_weekly=50", "it is a fraction"),
        ("simulate --set quarantine.scope=klass", "must be none, household, class"),
        ("simulate --set screening.weekdays=Sat", "must be school days"),
        ("simulate --set nonsense", "KEY=VALUE"),
        ("simulate pasco", "neither a file nor a preset"),
        ("simulate absent.toml", "absent.toml cannot be read: there is no such file"),
        ("simulate broken.toml", "broken.toml is not valid TOML: Invalid value (at line 2"),
        ("simulate unknown.toml", "unknown.toml: school.pupils is not a setting"),
        ("simulate loop.toml", "extends itself"),
        ("simulate future.toml", "reads up to format 1"),
        ("simulate --replicates 0", "from 1 to 100,000"),
        ("simulate --seed -1", "seed must be"),
        ("simulate --jobs 0", "jobs must be"),
        ("simulate --policy absent.py:f", "--policy takes"),
        ("simulate --out broken.toml/inside", "is a file, not a folder"),
        ("plan austin --budget lots", "14d"),
        ("plan austin --budget 14d --objective fair", "minimax or total"),
        ("plan austin --budget 14d --cvar-level 90", "such as 0.9"),
        ("plan austin --budget 14d --floor 7d", "the floors need 1,220 tests a week; the budget is 610"),
        ("plan austin --budget 14d --programme spit", "not built in"),
        ("plan austin --budget 14d --what-if bad:r0=99", "A: transmission.r0 must be below"),
        ("plan twice.csv --budget 14d", "twice.csv: A appears more than once, in rows 2 and 3"),
        ("plan out/curves.csv --budget 14d", "would replace the input"),
        ("allocate rising.csv --budget 5", "rising.csv: Row 3: the risk of A rises"),
        ("trace --replicate -1", "from 0 to 99,999"),
        ("trace --replicate 300 --replicates 300", "from 0 to 299"),
        ("trace --watch nobody", "student-0 to student-499"),
        ("explain audit twice.csv", "line 1"),
        ("costs --sensitivity 98", "from 0 to 1"),
        ("costs --every weekly", "--every takes numbers"),
        ("reproduce pascoe", "Did you mean pasco?"),
    ],
)
def test_bad_input_gets_status_2_and_a_short_message_and_loses_nothing(homeroom, line, words):
    Path("out").mkdir()
    files = {
        "broken.toml": "[screening]\ntest = antigen\n",
        "unknown.toml": "[school]\npupils = 5\n",
        "loop.toml": 'extends = "loop.toml"',
        "future.toml": "format_version = 2",
        "twice.csv": "school,students\nA,1\nA,2\n",
        "rising.csv": "school,students,share_weekly,risk,mean\nA,9,0,0.1,0.1\nA,9,1,0.2,0.1\n",
        "out/curves.csv": "earlier",
    }
    for name, content in files.items():
        Path(name).write_text(content)
    finished = homeroom(line if "--out" in line or line.startswith("explain") else f"{line} --out out")
    assert (finished.status, finished.out) == (2, "")
    assert words in finished.err
    assert finished.err.count("\n") == 1
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == {"curves.csv": "earlier"}


def test_a_failure_while_writing_leaves_the_earlier_result_whole(homeroom, monkeypatch):
    homeroom("simulate --replicates 2 --out out")
    before, real = {path: path.read_bytes() for path in Path("out").iterdir()}, Path.write_bytes

    def fills_up(path, data):
        if path.name.endswith("summary.json"):
            real(path, data[:10])
            raise OSError(28, "No space left on device")
        return real(path, data)

    monkeypatch.setattr(Path, "write_bytes", fills_up)
    finished = homeroom("simulate --replicates 3 --out out")
    assert finished.status == 1
    assert "No space left on device" in finished.err
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_a_trace_is_the_row_of_simulate_and_a_summary_repeats_the_run(homeroom):
    Path("mine.py").write_text("def trip(school):\n    school.send_home(school.people('class-0'), 30)\n")
    settings = "--set school.students=90 --set screening.test=antigen --seed 7"
    for name, flags in (("plain", settings), ("own", f"{settings} --policy mine.py:trip")):
        homeroom(f"simulate {flags} --replicates 6 --out {name}")
        homeroom(f"trace {flags} --replicate 5 --all-agents --out t")
        rows = Path(name, "runs.csv").read_text().splitlines()
        assert Path("t/runs.csv").read_text().splitlines() == [rows[0], rows[6]]
    homeroom("simulate plain/summary.json --seed 7 --replicates 6 --no-cache --out again")
    assert (
        Path("again/daily.csv").read_text() == Path("plain/daily.csv").read_text() != Path("own/daily.csv").read_text()
    )


def test_a_comparison_of_a_policy_with_itself_shows_no_difference(homeroom):
    Path("same.toml").write_text("format_version = 1")
    Path("slow.toml").write_text("screening.result_lag_hours = 96")
    assert homeroom("compare pasco-school same.toml slow.toml --replicates 40").status == 0
    table = pd.read_csv("results/compare/comparison.csv", index_col="scenario")
    assert table.loc["same", "students_infected_difference_standard_error"] == 0
    assert (
        table.loc["slow", "students_infected_difference"]
        > 2 * table.loc["slow", "students_infected_difference_standard_error"]
    )


def test_costs_gives_a_row_for_each_strategy_asked_for(homeroom):
    write_all()
    homeroom(
        "costs --population 1500 --every 7 --pool 5 --lag-days 0,2 --sensitivity 0.98 --specificity 0.995 "
        "--compliance 1 --imports-per-day 0.015"
    )
    table = pd.read_csv("results/costs/strategies.csv")
    assert table[["infections", "cost_per_person_day"]].to_numpy().ravel() == pytest.approx(
        [147.70, 3.36, 887.79, 2.80], rel=1e-3
    )
    infections = []
    for forcing in ("--county county.csv --start-date 2020-12-10", "--imports-per-day 0.45"):
        homeroom(f"costs --every 3 {forcing}")
        infections.append(pd.read_csv("results/costs/strategies.csv")["infections"].item())
    assert infections[0] == pytest.approx(infections[1], rel=0.03)
