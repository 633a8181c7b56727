"""How scenarios and results show themselves, and how messages name options in Python."""

import re
import sys
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest
import typer

import scenarios
from des import ScenarioError
from scenarios import InputError, Note, Reading, compare, load_scenario, plan, read_schools, simulate, update
from scenarios.cli import app
from scenarios.cli.help import TASKS
from scenarios.io.scenario import PRESETS
from tests.support import small

NAME = "<b>A & [red]B</b> $x$"
pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")


class Cells(HTMLParser):
    def __init__(self, shown):
        super().__init__()
        self.texts, self.tags = [], set()
        self.feed(shown._repr_html_())

    def handle_starttag(self, tag, _):
        self.tags.add(tag)

    def handle_data(self, text):
        self.texts.append(text)


def test_a_plan_and_its_update_show_their_own_numbers_and_names_stay_text(monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    made = plan(pd.DataFrame({"school": [NAME, "Z"], "students": [40, 80]}), 31, replicates=2, responses=False)
    week = update(made, pd.DataFrame({"school": [NAME, "Z"], "week": 1, "tests": [10, 21], "positives": [3, 0]}))
    for shown, table in ((made, made.allocation), (week, week.allocation), (made.solved, made.solved.table)):
        cells = Cells(shown)
        assert "b" not in cells.tags
        assert {NAME, *map(str, table["tests_per_week"])} <= set(cells.texts)
        assert re.search(rf"{re.escape(NAME)} .* {table['tests_per_week'][0]} ", repr(shown))
    assert repr(made).startswith("Verdict: not reliable.")
    assert NAME in [label.get_text() for label in made.plot().axes[0].get_yticklabels()]
    assert sorted(bar.get_width() for bar in week.plot().axes[0].patches) == sorted(week.allocation["change"])
    blank = update(made, pd.DataFrame({"school": ["Z"], "week": 1, "tests": None, "positives": None})).plot()
    blank.draw_without_rendering()
    assert all(axes.get_position().width > 0.25 for axes in blank.axes)
    supply = update(made, pd.DataFrame({"school": ["Z"], "week": 1, "tests": 9, "positives": 0}), stock=50).supply
    with pytest.raises(InputError, match="whose tests are those to use"):
        update(made, pd.DataFrame({"school": ["Z"], "week": 1, "tests": 9, "positives": 0}), supply=supply)


def test_the_plot_of_runs_ends_at_the_average_in_their_table():
    runs = simulate(small("pasco-school", **{"initial.cases": 2}), replicates=8)
    (average,) = runs.plot().axes[0].lines
    assert average.get_ydata()[-1] == pytest.approx(runs.runs["students_infected"].mean())
    assert runs.plot()._repr_png_()[0].startswith(b"\x89PNG")


def test_a_list_of_scenarios_is_named_for_what_differs():
    base = small("pasco-school")

    def idle(school):
        school.count("calls")

    slow = base.changed({"screening.result_lag_hours": 48})
    compared = compare([base, slow, base.with_policy(idle), base], replicates=4)
    first, *others = compared.runs
    assert first == "screening.result_lag_hours=0, policies=none"
    assert others == ["screening.result_lag_hours=48", "policies=idle", "scenario 4"]
    assert compared.runs[others[0]].equals(compare({"a": base, "b": slow}, replicates=4).runs["b"])
    points = compared.plot("tests_used").axes[0].containers[0].lines[0]
    assert list(points.get_xdata()) == compared.intervals("tests_used")["change"].tolist()
    with pytest.raises(InputError, match="first scenario has no calls"):
        compared.plot("calls")
    mixed = compare(["pasco-school", load_scenario(overrides={"transmission.r0": 3})], replicates=1)
    assert list(mixed.runs) == ["pasco-school", "transmission.r0=3"]


@pytest.mark.parametrize("preset", PRESETS)
def test_a_scenario_shows_its_assumptions_in_a_few_lines(preset, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    scenario = load_scenario(preset)
    assert f"{scenario.school.students:,} students" in str(scenario)
    assert len(repr(scenario).splitlines()) < 22
    assert {"School", "Spread", "Testing", "Responses"} <= set(Cells(scenario).texts)


@pytest.mark.parametrize(
    ("is_terminal", "progress", "expected"),
    [(True, None, "100%"), (True, False, ""), (False, None, ""), (False, True, "Simulating: 2 runs\n")],
)
def test_progress_is_a_bar_in_a_terminal_and_silent_in_a_log(is_terminal, progress, expected, capsys, monkeypatch):
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    simulate(small("pasco-school"), replicates=2, progress=progress)
    out, err = capsys.readouterr()
    assert out == ""
    assert expected in err if expected == "100%" else err == expected


@pytest.mark.parametrize(
    "call",
    [
        lambda: simulate(overrides={"screening.lag": 1}),
        lambda: compare(["pasco-school"], {"transmission.r0": -1}),
        lambda: plan("toy", 10, overrides={"school.studentz": 1}),
        lambda: plan("toy", 10, end="2027-01-01"),
        lambda: plan("toy", 10, start="soon"),
        lambda: plan("toy", 10, holidays=["2027-01-01"]),
        lambda: scenarios.rehearse("toy"),
        lambda: scenarios.reproduce("lyng", data="."),
        lambda: scenarios.estimate_incidence("toy", "burden.csv"),
        lambda: read_schools("toy", Reading(where={"Year": "1"})),
    ],
)
def test_errors_from_python_name_no_flag(call):
    with pytest.raises((InputError, ScenarioError)) as refused:
        call()
    assert not re.search(r"--[a-z]", str(refused.value))


def test_the_same_error_names_the_flag_on_the_command_line(homeroom):
    assert homeroom("simulate --set screening.lag=1").err.startswith("Error: --set: ")


@pytest.mark.parametrize(
    "table",
    [
        'School,"The ""size"""\nAsh,73\nBay,100',
        "School,Year,Students\nAsh,2020,5\nAsh,2021,73\nBay,2020,7\nBay,2021,100",
        "School,Grade,Students\nAsh,K,31\nAsh,1,42\nBay,K,50\nBay,1,50",
    ],
)
def test_advice_on_a_table_can_be_pasted_into_python(table, tmp_path):
    (path := tmp_path / "table.csv").write_text(table)
    with pytest.raises(InputError) as refused:
        read_schools(path)
    offer = re.search(r"reading=Reading\(.*?\)", str(refused.value))[0]
    assert eval(f"read_schools(path, {offer})")["students"].tolist() == [73, 100]


def test_a_note_points_at_the_users_own_line():
    with pytest.warns(Note, match='r0_in="pasco-school"') as notes:
        load_scenario("pasco-school", {"school.class_size": 10})
    assert {Path(own.filename) for own in notes} == {Path(__file__)}


def test_help_lists_every_command_by_task_with_its_whole_first_line(homeroom):
    commands = typer.main.get_command(app).commands
    assert sorted(name for names in TASKS.values() for name in names) == sorted(commands)
    for path, listed in (("", commands), ("explain", commands["explain"].commands)):
        shown = " ".join(homeroom(f"{path} --help").out.split())
        for name, command in listed.items():
            assert f"{name} {command.help.splitlines()[0]}" in shown


@pytest.mark.parametrize("pool_size", [1, 5])
def test_the_tests_that_are_shown_are_those_that_the_cost_covers(pool_size):
    changes = {"screening": {"test": "antigen", "pool_size": pool_size}, "symptomatic_testing.test": "antigen"}
    shown = repr(simulate(small("pasco-school", **changes), replicates=1))
    value = {label: float(text.replace(",", "")) for label, text in re.findall(r"^(\D+?) +([\d,.]+)", shown, re.M)}
    assert value["Cost of all tests (USD)"] == 50 * value["Tests in all" if pool_size == 1 else "Assays in all"]
    unscreened = compare([small("pasco-school", **changes).changed({"screening.share_weekly": 0})], replicates=1)
    sought = unscreened.table["symptomatic_tests"][0]
    assert float(repr(unscreened).splitlines()[-1].split()[-1]) == sought == unscreened.table["test_cost"][0] / 50 > 0
