"""A sweep's design, its tables, its replays and its best point."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from analysis import Estimate
from analysis.text.sweep import cautions_on_caps
from des import ScenarioError
from des.description import rate_per_contact_hour
from des.replicates import Runner
from des.world.cases import CaseDrawer
from scenarios import InputError, Note, compare, load_scenario, simulate, sweep, trace
from scenarios.cli.flags import _values_to_sweep
from tests.analysis.metrics.test_experiment_statistics import ISHIGAMI_FIRST, ISHIGAMI_TOTAL, ishigami
from tests.support import small

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
BASE = small("pasco-school", **{"school.students": 60, "calendar.term_days": 21})
EMPTY = load_scenario(overrides={"school.students": 1, "calendar.term_days": 1, "community.incidence_per_100k": 0})
LAG, R0, INFECTED = "screening.result_lag_hours", "transmission.r0", "students_infected_on_campus"
RUN = {"replicates": 4, "jobs": 1}


def recording(**outcomes):
    """A scenario whose runs record these functions of the school."""

    def record(school):
        for name, outcome in outcomes.items():
            school.record(name, outcome(school))

    return EMPTY.with_policy(record)


def test_each_point_is_what_simulate_gives_and_the_table_sums_its_runs_up():
    result = sweep(BASE, {R0: (1, 4), LAG: [0, 48]}, points=3, **RUN)
    assert list(result.runs)[:4] == ["point", R0, LAG, "replicate"]
    assert result.table[[R0, LAG]].to_numpy().tolist() == [[r0, lag] for lag in (0, 48) for r0 in (1, 2.5, 4)]
    for _, row in result.table.iterrows():
        alone = simulate(BASE, {R0: row[R0], LAG: row[LAG]}, **RUN).runs
        pd.testing.assert_frame_equal(
            result.runs[result.runs["point"] == row["point"]][list(alone)].reset_index(drop=True), alone
        )
        assert row[INFECTED] == alone[INFECTED].mean()
        assert row[f"{INFECTED}_high"] == pytest.approx(row[INFECTED] + 3.182446 * alone[INFECTED].sem())
    changes = result.intervals(against={LAG: 48})["change"]
    assert changes.tolist() == [*(result.table[INFECTED][:3] - result.table[INFECTED][3:].to_numpy()), 0, 0, 0]
    assert changes.any()


def test_ranges_are_filled_evenly_with_whole_numbers_and_times_where_those_are_wanted():
    vary = {"screening.time": ("07:00", "14:00"), "screening.pool_size": (1, 4), "quarantine.days": (0, 7)}
    table = sweep(BASE, vary, points=8, replicates=1, jobs=1).table
    assert sorted(table["screening.time"]) == [f"{hour:02}:00" for hour in range(7, 15)]
    assert sorted(table["screening.pool_size"]) == [1, 1, 2, 2, 3, 3, 4, 4]
    assert sorted(table["quarantine.days"]) == list(range(8))
    assert abs(table["screening.pool_size"].corr(table["quarantine.days"])) < 0.6
    assert len(sweep(BASE, {"screening.pool_size": (1, 3)}, replicates=1, jobs=1).table) == 3


def test_a_change_of_contacts_keeps_the_rate_as_compare_does():
    week = {"calendar.school_days": [["Mon", "Wed", "Fri"], ["Mon", "Tue", "Wed", "Thu", "Fri"]]}
    with pytest.warns(Note, match="rate of infection between two people is kept"):
        result = sweep(BASE, week, **RUN)
    assert {*map(rate_per_contact_hour, result.scenarios)} == {rate_per_contact_hour(BASE)}
    compared = compare([BASE, BASE.changed({"calendar.school_days": ["Mon", "Wed", "Fri"]})], **RUN)
    assert result.table[INFECTED].tolist() == compared.table[INFECTED].tolist()[::-1]
    assert rate_per_contact_hour(sweep(BASE, week, own_r0=True, **RUN).scenarios[0]) > 1.5 * rate_per_contact_hour(BASE)


def test_a_function_takes_its_parameters_and_the_other_keys_are_settings():
    def make(days: int, students=0.5):
        return recording(given=lambda school: 10 * days + students + school.scenario.quarantine.days)

    result = sweep(
        make, {"days": (1, 2), "students": {"few": 0.25}, "quarantine.days": [100, 200]}, replicates=2, jobs=2
    )
    assert result.table["given"].tolist() == [110.25, 120.25, 210.25, 220.25]
    # A key may share its name with an outcome, and neither is lost.
    assert result.runs[["students", "students_in_run"]].iloc[0].tolist() == ["few", 1]


def test_points_that_differ_in_policy_alone_draw_each_world_and_each_case_once(monkeypatch):
    drawn, real = [], CaseDrawer.draw
    monkeypatch.setattr(CaseDrawer, "draw", lambda drawer, case: drawn.append((drawer, case)) or real(drawer, case))
    vary = {LAG: [0, 24, 48], "quarantine.days": [2, 7, 14], R0: [1, 2]}
    found = sweep(small("pasco-school"), vary, **RUN)
    assert len({drawer for drawer, _ in drawn}) == 2 * RUN["replicates"]
    assert len(set(drawn)) == len(drawn) < found.runs["students_infected"].sum()


def test_a_second_sweep_is_read_from_the_cache(monkeypatch):
    first = sweep(BASE, {LAG: [0, 24]}, **RUN)
    monkeypatch.setattr("des.replicates.runner.run_batch", None)
    pd.testing.assert_frame_equal(sweep(BASE, {LAG: [0, 24]}, **RUN).runs, first.runs)


def test_any_row_can_be_replayed_from_python_and_from_the_folder(tmp_path):
    vary = {"school.class_size": [10, 30], "screening.weekdays": ["Tue", ["Mon", "Thu"]]}
    result = sweep(BASE, vary, draws={"quarantine.days": [3, 9]}, seed=5, **RUN)
    result.write(tmp_path)
    assert pd.read_csv(tmp_path / "sweep.csv")["screening.weekdays"].tolist() == ["Tue", '["Mon", "Thu"]'] * 2
    for number in (3, 14):
        row = result.runs.iloc[number]
        stored = trace(f"{tmp_path}/summary.json:{row['point']}", replicate=int(row["replicate"]), seed=5)
        assert stored.events == result.trace(number).events
        assert (outcome := stored.events[-1]["outcome"]) == row[list(outcome)].to_dict()
    for source, words in (("summary.json", "from .*:0 to .*:3"), ("summary.json:4", "Name one of its points")):
        with pytest.raises(InputError, match=words):
            load_scenario(tmp_path / source)


def test_keys_may_complete_a_section_that_the_overrides_begin():
    result = sweep(BASE, {"closure.positives": [1, 50]}, overrides={"closure.days": 9, "closure.within_days": 7}, **RUN)
    assert result.table["days_missed_closure"].gt(0).tolist() == [True, False]


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ({"screening.result_lag": [0, 1]}, {}, "Did you mean screening.result_lag_hours"),
        ({"isolation.compliance": (0.5, 1.2)}, {}, "isolation.compliance must be at most 1"),
        ({R0: (-1, 2)}, {}, "transmission.r0 must be at least 0"),
        ({R0: (1, 900)}, {}, "transmission.r0 must be below"),
        ({"screening.weekdays": ["Mon", "Sun"]}, {}, "At screening.weekdays=Sun: .* must be school days"),
        ({"screening.weekdays": ("Mon", "Fri")}, {}, "give a list"),
        ({"screening.pool_size": (1, 2.5)}, {}, "whole ends"),
        ({R0: (3, 1)}, {}, "the lower first"),
        ({R0: 2}, {}, "needs a list of values"),
        ({R0: [1, 2, 1]}, {}, "twice"),
        ({}, {}, "Say what to vary"),
        ({R0: (1, 2)}, {"points": 1}, "points must be a whole number from 2"),
        ({R0: (1, 2), LAG: list(range(50))}, {"points": 100, "replicates": 300}, "1,500,000 runs. The limits are"),
    ],
)
def test_a_bad_design_is_refused_before_anything_runs(vary, options, words, monkeypatch):
    monkeypatch.setattr(Runner, "run", None)
    with pytest.raises((InputError, ScenarioError), match=words):
        sweep(BASE, vary, **options)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda delay=1: BASE, "days is neither a setting nor a parameter"),
        (lambda school, days: None, "Sweep a function that gives a scenario"),
        (lambda days: None, "must give a scenario"),
        (lambda days: BASE.changed({"isolation.compliance": days}), "At days=2: isolation.compliance"),
    ],
)
def test_a_function_that_does_not_fit_is_refused(function, words):
    with pytest.raises((InputError, ScenarioError), match=words):
        sweep(function, {"days": [1, 2]}, **RUN)


def test_indices_are_by_key_and_may_be_of_a_change():
    """The gain from the switch is `a` alone, while the outcome owes most to `b`."""

    def make(a, switch, b):
        return recording(y=lambda school: switch * a + 10 * b + school.random("noise", 0))

    result = sweep(make, {"a": (0, 1), "switch": [0, 1], "b": (0, 1)}, points=12, replicates=3, jobs=1)
    assert result.indices("y")["total"].round(1).to_dict() == {"a": 0, "switch": 0, "b": 1}
    assert result.indices("y", against={"switch": 0})["first_order"].round(2).to_dict() == {"a": 1, "b": 0}
    with pytest.raises(InputError, match="switch is never 2"):
        result.indices("y", against={"switch": 2})
    with pytest.raises(InputError, match="no outcome called 'z'"):
        result.indices("z")


@pytest.mark.validation
def test_through_the_engine_indices_are_ishigamis_and_a_setting_with_no_effect_gets_none():
    def make(x1, x2, x3):
        return recording(y=lambda school: ishigami(x1, x2, x3) + 10 * (school.random("noise", (x1, x2)) - 0.5))

    vary = dict.fromkeys(("x1", "x2", "x3"), (-np.pi, np.pi)) | {"tests.pcr.price": (1, 100)}
    found = sweep(make, vary, points=256, replicates=20).indices("y")
    print(found.round(3).to_string())
    assert found["first_order"].tolist() == pytest.approx(ISHIGAMI_FIRST, abs=0.04)
    assert found["total"].tolist() == pytest.approx(ISHIGAMI_TOTAL, abs=0.04)


def made_up_problem(seed):
    """Twelve points with nearly equal means and skewed noise, so that the lowest average is a lucky one."""
    means, costs = np.random.default_rng(seed).uniform((10, 0), (11.5, 3), (12, 2)).T

    def make(option):
        def infected(school):
            return means[option] - 4 * (1 + np.log(school.random("luck", option)))

        return recording(y=infected, cost=lambda school: costs[option] + school.random("cost", option) - 0.5)

    return means, costs, sweep(make, {"option": list(range(12))}, replicates=20, seed=seed, jobs=1)


@pytest.mark.parametrize(
    "problems", [4, pytest.param(40, marks=pytest.mark.validation), pytest.param(400, marks=pytest.mark.validation)]
)
def test_the_winners_interval_holds_its_true_value(problems):
    held = among = flattery = 0
    for seed in range(problems):
        means, costs, result = made_up_problem(seed)
        best = result.best("y", at_most={"cost": 2})
        winner = best.point["option"]
        assert costs[winner] < 2.2
        assert best.summary["further_runs"] <= len(result.runs)
        assert not np.isin(best.runs["y"], result.runs["y"]).any()
        held += best.outcome.low <= means[winner] <= best.outcome.high
        among += np.where(costs <= 2, means, np.inf).argmin() in (winner, *best.ties["option"])
        flattery += (means[winner] - result.table["y"][winner]) / problems
    print(
        f"Held {held} of {problems}; the best was the winner or a tie in {among}; the sweep flattered by {flattery:.2f}"
    )
    assert min(held, among) >= binom.ppf(0.002, problems, 0.95)


def test_best_says_when_no_point_is_within_a_cap_or_the_winner_may_not_be():
    result = sweep(lambda cost: recording(spent=lambda it: cost + it.random("cost", 0) - 0.5), {"cost": [3, 9]}, **RUN)
    with pytest.raises(InputError, match=r"No point keeps within the cap\. At its lowest, spent is [23]\."):
        result.best("spent", at_most={"spent": 1})
    assert not result.best("spent", at_most={"spent": 5}).summary["cautions"]
    near, over = cautions_on_caps({"a": Estimate(2, 1, 3), "b": Estimate(2, 1, 3)}, {"a": 2.5, "b": 0.5})
    assert "a is too near to tell from its cap of 2.5" in near
    assert "b is over its cap of 0.5" in over


def test_a_map_puts_each_average_at_its_own_values():
    result = sweep(lambda a, b: recording(y=lambda _: a + b), {"a": [1, 2, 4], "b": [20, 10]}, replicates=2, jobs=1)
    axes = result.plot("y").axes[0]
    assert (axes.get_xlabel(), [it.get_text() for it in axes.get_yticklabels()]) == ("a", ["10", "20"])
    assert {it.get_position(): it.get_text() for it in axes.texts}[2, 0] == "14.0"
    lines = result.plot("y", by="b").axes[0].lines
    assert [line.get_xydata().tolist() for line in lines] == [[[a, a + b] for a in (1, 2, 4)] for b in (20, 10)]
    filled = sweep(lambda a, b: recording(y=lambda _: a), {"a": (0, 1), "b": (5, 6)}, points=16, replicates=2, jobs=1)
    assert filled.plot("y").axes[0].images[0].get_array()[100, [50, 150]].tolist() == pytest.approx(
        [0.25, 0.75], abs=0.01
    )


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0,24.5", [0, 24.5]),
        (".5:4", (0.5, 4)),
        ("07:00:15:30", ("07:00", "15:30")),
        ("07:00,12:00", ["07:00", "12:00"]),
        ("Mon, [Tue,Thu]", ["Mon", ["Tue", "Thu"]]),
        ("true,false", [True, False]),
        ('{distribution="exponential",mean=2},3', [{"distribution": "exponential", "mean": 2}, 3]),
    ],
)
def test_the_flag_reads_lists_and_ranges(text, values):
    assert _values_to_sweep([f"key={text}"]) == {"key": values}


def test_the_command_sweeps_a_function_and_keeps_its_runs_if_a_question_fails(homeroom):
    Path("made.py").write_text(
        "from scenarios import load_scenario\n"
        "def school(share):\n"
        "    return load_scenario(overrides={'school.students': 40, 'screening.share_weekly': share})\n"
    )
    command = "sweep made.py:school --vary share=0:1 --points 3 --replicates 3 --jobs 1 --outcome tests_used --out out"
    finished = homeroom(f"{command} --indices --best")
    assert "Best: share=0." in finished.out
    assert json.loads(Path("out/summary.json").read_text())["best"]["values"] == {"share": 0}
    assert pd.read_csv("out/indices.csv").set_index("key").loc["share", "total"] == pytest.approx(1, abs=0.01)
    assert homeroom(f"{command} --at-most students=1").status == 2
    assert sorted(path.name for path in Path("out").iterdir()) == ["runs.csv", "summary.json", "sweep.csv", "sweep.png"]


@pytest.mark.validation
def test_the_same_sweep_of_a_policy_and_its_best_point_on_one_process_and_on_dask():
    distributed = pytest.importorskip("distributed")

    def make(hours):
        return BASE.with_policy(lambda school: school.record("hours", hours)).changed({LAG: hours})

    def outcome(**where):
        result = sweep(make, {"hours": [0, 48], R0: (1, 3)}, points=2, replicates=6, cache=False, **where)
        return result.runs, result.best(INFECTED).outcome

    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as own:
        runs, best = outcome(scheduler=own.scheduler_address)
    alone, best_alone = outcome(jobs=1)
    assert runs.equals(alone)
    assert best == best_alone
