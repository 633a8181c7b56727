"""R0 sets the rate between two people once, in the school that it was stated for."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from des import ScenarioError
from scenarios import InputError, Note, compare, load_scenario, measure_r0, plan, simulate, trace
from tests.support import LAYOUTS, STANDARD_ERRORS, assert_mean, first_generation, school_of, traced

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
THREE_DAYS = {"calendar.school_days": ["Mon", "Wed", "Fri"]}
MORNINGS = {"calendar.timetable": [{"layer": "class", "start": "08:00", "end": "12:00"}]}
RATE = "rate_per_contact_hour"
UNCERTAIN_R0 = {"distribution": "uniform", "low": 2, "high": 6}
FEW = {"replicates": 2, "jobs": 1}


def rates(scenarios, **arguments):
    return [own[RATE] for own in compare(scenarios, **FEW, **arguments).summary["scenarios"].values()]


def assert_r0(scenario, expected, index_cases=4000):
    measured = first_generation(scenario, index_cases)
    assert abs(measured.r0 - expected) <= STANDARD_ERRORS * measured.standard_error


@pytest.mark.parametrize("index_cases", [3000, pytest.param(60_000, marks=pytest.mark.validation)])
@pytest.mark.parametrize("changes", [{}, THREE_DAYS | {"transmission.individual_cv": 1.5}])
@pytest.mark.parametrize("layout", LAYOUTS[1:])
def test_r0_is_the_number_of_people_infected(layout, changes, index_cases):
    assert_r0(load_scenario(overrides=school_of(layout, 200) | changes | {"transmission.r0": 4}), 4, index_cases)


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("pasco-school", {"transmission.individual_cv": 2}),
        ("mcgee-primary", {"school.students": 25, "transmission.r0_assumes": "timetable"}),
    ],
)
def test_r0_holds_with_superspreading_in_classrooms_and_in_a_small_network(preset, changes):
    assert_r0(load_scenario(preset, changes | {"transmission.r0": 3}), 3, 8000)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("preset", "stated", "true_size", "ratio"),
    [
        ("pasco-school", 1.5, 1.52, 1.46),
        ("pasco-school", 3, 3.08, 2.96),
        ("pasco-school", 5, 5.27, 5.01),
        ("mcgee-primary", 1.5, 1.08, 1.08),
        ("mcgee-secondary", 1.5, 0.92, 1.14),
        ("leng-none", 3, 1.30, 1.26),
    ],
)
def test_the_manual_gives_the_true_size_of_the_papers_r0(preset, stated, true_size, ratio):
    measured = measure_r0(preset, {"transmission.r0": stated}, index_cases=100_000)
    print(f"\n{preset}, R0 {stated}: {measured}")
    assert (measured.r0, measured.generation_ratio) == pytest.approx((true_size, ratio), abs=0.02)


@pytest.mark.parametrize("days", [5, 7])
def test_the_ratio_between_later_generations_is_the_leading_eigenvalue_over_the_hours_of_the_week(days):
    """A case is evenly infectious for two days, after a latent period of one to four."""
    latent = {"distribution": "uniform", "low": 1, "high": 4}
    changes = school_of("random-mixing", 2000) | {
        "disease": {"latent_days": latent, "presymptomatic_days": 0, "days_after_onset": 2, "infectiousness": None},
        "calendar.school_days": ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"][:days],
        "calendar.timetable": [{"layer": "school", "start": "08:00", "end": "16:00"}],
        "transmission.r0": 3,
    }
    hours = np.arange(168)
    age_days = (hours[:, None] - hours) % 168 / 24
    infectiousness = np.clip(age_days, 1, 4) - np.clip(age_days - 2, 1, 4)
    next_generation = infectiousness * ((hours < 24 * days) & (hours % 24 >= 8) & (hours % 24 < 16))[:, None]
    expected = 3 * np.abs(np.linalg.eigvals(next_generation)).max() / next_generation.sum(axis=0).mean()
    measured = measure_r0(overrides=changes, index_cases=2000)
    assert abs(measured.generation_ratio - expected) <= STANDARD_ERRORS * measured.generation_ratio_standard_error
    assert measured.generation_ratio_standard_error < 0.06
    assert (expected < 2.8) == (days == 5)
    r0, _, _, _ = measured
    assert f"r0={r0}" in repr(measured)
    assert f"generation_ratio={measured.generation_ratio}" in repr(measured)


def test_whole_runs_agree_with_the_measurement():
    """With so many people that cases hardly compete for them."""
    changes = school_of("random-mixing", 4000) | {
        "transmission.r0": 0.8,
        "calendar.term_days": 35,
        "community": {"incidence_per_100k": 100, "school_day_factor": 1},
        "screening.share_weekly": 0,
        "symptomatic_testing.share": 0,
    }
    scenario, offspring = load_scenario(overrides=changes | {"calendar.run_in_days": 0}), []
    for replicate in range(20):
        run = traced(scenario, replicate)
        first_week = [e["person"] for e in run.select(kind="infected", until=7) if e["setting"] == "community"]
        sources = [event["source"] for event in run.select(kind="infected")]
        offspring += map(sources.count, first_week)
    assert_mean(offspring, 0.8)


def test_a_rate_given_directly_is_that_of_one_pair():
    changes = school_of("random-mixing", 5000) | {
        "transmission": {RATE: 0.01},
        "disease.asymptomatic_infectiousness": 1,
    }
    # Five contacts, for 40 hours in each 168 of the 10.3 days.
    assert_r0(load_scenario(overrides=changes), 0.01 * 5 * 24 * 10.298 * 40 / 168)


@pytest.mark.parametrize("preset", ["pasco-school", "mcgee-primary"])
def test_the_recorded_rate_gives_the_same_runs(preset):
    first = simulate(preset, {"school.students": 100}, replicates=10)
    again = simulate(preset, {"school.students": 100, "transmission": {RATE: first.summary[RATE]}}, replicates=10)
    assert again.runs.equals(first.runs)
    assert trace(preset, {"school.students": 100}).events[0][RATE] == first.summary[RATE]


@pytest.mark.parametrize(
    ("strength", "changes"),
    [({}, THREE_DAYS), ({}, {"school.class_size": 10}), ({"transmission.chance_per_contact": 0.0145}, MORNINGS)],
)
def test_compare_keeps_the_first_rate_so_less_contact_infects_fewer(strength, changes):
    base = load_scenario(overrides=strength | {"school.students": 200, "community.incidence_per_100k": 100})
    scenarios = {"as it is": base, "less": base.changed(changes)}
    with pytest.warns(Note, match="is kept in less"):
        result = compare(scenarios, replicates=60)
    less = result.table.iloc[1]
    error = less["students_infected_on_campus_difference_standard_error"]
    assert less["students_infected_on_campus_difference"] < -STANDARD_ERRORS * error
    kept, afresh = rates(scenarios), rates(scenarios, own_r0=True)
    assert kept[0] == kept[1] == afresh[0] < afresh[1]


def test_susceptibility_is_no_other_pathogen_and_a_rate_that_is_given_is_never_rescaled():
    base = load_scenario(overrides={"school.students": 40})
    assert len(set(rates({"": base, "less": base.changed(THREE_DAYS | {"disease.susceptibility.adult": 0.9})}))) == 1
    heavy = load_scenario(overrides=school_of("network", 40))
    light = heavy.changed({"school.contacts": [(one, other, w / 2) for one, other, w in heavy.school.contacts]})
    with pytest.warns(Note, match="own average link"):
        first, second = rates({"heavy": heavy, "light": light})
    assert second == pytest.approx(first / 2)
    assert rates({"heavy": heavy, "light": light}, overrides={"transmission": {RATE: 0.01}}) == [0.01, 0.01]


def test_notes_say_where_naming_a_school_does_less_than_it_seems_to():
    with pytest.warns(Note, match="own R0 is not used"):
        simulate(r0_in=load_scenario(overrides={"transmission.r0": 3}), **FEW)
    schools = pd.DataFrame({"school": ["A", "B"], "students": 40, "r0": [1.5, None], "attendance_share": 0.5})
    with pytest.warns(Note, match="with or without --r0-in"), pytest.warns(Note, match="classes at their usual size"):
        plan(schools, "14d", overrides=THREE_DAYS, replicates=1, jobs=1)


def test_a_drawn_r0_gives_the_same_rate_in_each_replicate():
    base = load_scenario("leng-none", {"school.students": 50})
    scenarios = compare({"as it is": base, "less": base.changed(MORNINGS)}, **FEW).scenarios.values()
    drawn = np.array([[trace(own, replicate=k).events[0][RATE] for k in range(3)] for own in scenarios])
    assert (drawn[0] == drawn[1]).all()
    assert len(set(drawn[0])) == 3


def test_a_shorter_school_day_leaves_contact_out_of_school_alone():
    changes = {"school.casual_share": 1, "school.students": 200}
    base = load_scenario("mcgee-primary", changes)
    mornings = load_scenario(base, MORNINGS | {"transmission.r0_in": base})
    assert measure_r0(mornings, index_cases=400) == measure_r0(base, index_cases=400)


def test_each_r0_holds_in_the_first_school_of_its_layout_whatever_stands_beside_it():
    five = load_scenario(overrides={"school.students": 60})
    years = five.changed(school_of("year-groups"))
    others = {"three": five.changed(THREE_DAYS), "years": years, "years in three": years.changed(THREE_DAYS)}
    usual, in_years = (simulate(own, **FEW).summary[RATE] for own in (five, years))
    for changes in ({}, {"transmission.r0": 1.501}, {"disease.asymptomatic_infectiousness": 1}):
        with pytest.warns(Note, match="afresh in years, for a layout"):
            assert rates({"first": five.changed(changes), **others})[1:] == [usual, in_years, in_years]


def test_an_r0_that_the_first_school_cannot_hold_is_refused_with_a_way_out():
    few = load_scenario(overrides={"school": {"students": 60, "class_size": 2, "bus_size": 2}})
    many = load_scenario(overrides={"school.students": 60, "transmission.r0": 8})
    with pytest.raises(InputError, match=r"R0 of many cannot hold in the school of few: .* own_r0=True"):
        compare({"few": few, "many": many}, **FEW)


def test_each_r0_keeps_one_rate_over_the_weeks_that_it_is_compared_in():
    five = load_scenario(overrides={"school.students": 60})
    three = five.changed(THREE_DAYS)
    high = {"three at 3": three.changed({"transmission.r0": 3}), "five at 3": five.changed({"transmission.r0": 3})}
    usual, raised = (simulate(own, **FEW).summary[RATE] for own in (five, high["five at 3"]))
    assert rates({"five": five, "three": three, **high}) == [usual, usual, raised, raised]
    assert rates({"three": three, "three at 3": high["three at 3"]}, r0_in=five) == [usual, raised]


def test_a_run_of_compare_is_replayed_by_naming_the_first_school():
    first = load_scenario(overrides={"school.students": 60, "transmission.r0": UNCERTAIN_R0})
    second = first.changed(THREE_DAYS)
    row = compare({"first": first, "second": second}, **FEW).runs["second"].iloc[1]
    outcome = trace(second, replicate=1, r0_in=first).events[-1]["outcome"]
    assert outcome == row[list(outcome)].to_dict()


def test_a_very_high_rate_is_measured_on_fewer_cases_who_infect_all_they_meet():
    measured = measure_r0(overrides=school_of("random-mixing", 30) | {"transmission": {RATE: 20}}, index_cases=200)
    assert (measured.r0, measured.index_cases < 10) == (29, True)


def test_the_commands_name_the_school_in_which_r0_holds(homeroom):
    Path("three.toml").write_text('calendar.school_days = ["Mon", "Wed", "Fri"]')
    Path("named.toml").write_text('extends = "three.toml"\ntransmission.r0_in = "pasco-school"')
    Path("stated.toml").write_text('extends = "three.toml"\ntransmission.r0 = 1.5')
    Path("schools.csv").write_text("school,students\nA,40")
    usual = simulate(**FEW).summary[RATE]

    def rate_and_notes(command):
        finished = homeroom(f"{command} --replicates 2 --out {(out := command.split()[0])}")
        assert finished.status == 0, finished.err
        name = "events.jsonl" if command.startswith("trace") else "summary.json"
        return json.JSONDecoder().raw_decode(Path(out, name).read_text())[0][RATE], finished.err

    for command in ("trace", "plan schools.csv --budget 14d --scenario", "simulate"):
        rate, notes = rate_and_notes(f"{command} three.toml")
        assert rate == pytest.approx(usual * 5 / 3)
        assert "R0 is held fixed" in notes
        assert "--r0-in pasco-school" in notes
        rate, notes = rate_and_notes(f"{command} three.toml --r0-in pasco-school")
        assert (rate, "held fixed" in notes) == (usual, False)
    assert rate_and_notes("simulate simulate/summary.json")[0] == rate_and_notes("simulate named.toml")[0] == usual
    assert "held fixed" not in rate_and_notes("simulate stated.toml")[1]
    assert "held fixed" not in rate_and_notes("simulate --set school.students=29")[1]

    finished = homeroom("compare pasco-school three.toml --replicates 2 --out out")
    assert "is kept in three" in finished.err
    assert "is kept in three" in Path("out/report.html").read_text()
    assert "held fixed" not in finished.err


def test_a_scenario_changed_in_python_gets_the_note_too():
    with pytest.warns(Note, match="R0 is held fixed"):
        simulate(load_scenario().changed({"school.class_size": 10}), **FEW)


def test_a_school_of_another_layout_or_a_loop_of_files_is_refused(tmp_path):
    with pytest.raises(ScenarioError, match="layout 'year-groups'"):
        simulate(r0_in="leng-none")
    (tmp_path / "loop.toml").write_text('transmission.r0_in = "loop.toml"')
    with pytest.raises(InputError, match="its own r0_in"):
        load_scenario(tmp_path / "loop.toml")


def test_in_a_table_a_class_size_acts_on_the_rate_and_an_r0_holds_in_its_own_school():
    schools = pd.DataFrame(
        {"school": list("ABC"), "students": 40, "class_size": [None, 10, 10], "r0": [None, None, 1.5]}
    )
    own = simulate(overrides={"school": {"students": 40, "class_size": 10}}, **FEW).summary[RATE]
    usual = simulate(**FEW).summary[RATE]
    made = plan(schools, "14d", replicates=1, jobs=1)
    assert [school[RATE] for school in made.summary["schools"]] == [usual, usual, own]
    with pytest.warns(Note, match="taken at each school's enrolment"):
        made = plan(schools, "14d", overrides=THREE_DAYS, r0_in="pasco-school", replicates=1, jobs=1)
    assert [school[RATE] for school in made.summary["schools"]] == pytest.approx([usual, usual, own * 5 / 3])


def test_explain_measures_r0_on_index_cases(homeroom):
    homeroom("trace --set school.layout=random-mixing --set transmission.r0=3 --out run")
    line = homeroom("explain tree run").out.splitlines()[-1]
    assert line.startswith("R0 in this school, measured on")
    assert float(line.split(": ")[1].split()[0]) == pytest.approx(3, abs=0.1)
