import math
from pathlib import Path

import pandas as pd
import pytest

from scenarios import InputError, Note, Reading, estimate_incidence, load_scenario, read_schools
from tests.scenarios.made_up_files import square, write_all, write_map

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")


@pytest.fixture(autouse=True)
def files(homeroom):
    write_all()


def incidence(**sources):
    return (
        estimate_incidence("enrolment.csv", "zip-cases.csv", **sources)
        .set_index("school")["relative_incidence"]
        .to_dict()
    )


@pytest.mark.parametrize("header", [None, "coverage", "Vaccination coverage"])
def test_each_estimate_passes_on_to_a_plan_what_it_was_given_and_its_own_column_alone(header, homeroom):
    """The coverage of a catchment must not be read as that of a vaccine, which would vaccinate every student."""
    given = pd.read_csv("enrolment.csv", dtype=str).assign(**({header: 0.3} if header else {}))
    given.to_csv("enrolment.csv", index=False)
    expected = {"school", "id", "students", *["vaccination_coverage"] * bool(header)}
    homeroom("estimate incidence enrolment.csv --burden zip-cases.csv --shares zip-shares.csv --out one")
    homeroom("estimate r0 one/schools.csv --cases school-cases.csv --out two")
    assert pd.read_csv("one/schools.csv")["coverage"].tolist() == [1] * 4
    for folder, added in (("one", {"relative_incidence"}), ("two", {"relative_incidence", "r0"})):
        schools = read_schools(f"{folder}/schools.csv")
        assert set(schools) == expected | added
        assert not header or schools["vaccination_coverage"].tolist() == [0.3] * 4


def test_a_coverage_beside_an_incidence_can_be_named_as_the_vaccines():
    table = pd.DataFrame({"school": ["A"], "students": 90, "relative_incidence": 2, "coverage": 0.8})
    with pytest.warns(Note, match="that of the catchment"):
        assert "vaccination_coverage" not in read_schools(table)
    named = read_schools(table, Reading(columns={"coverage": "coverage"}))
    assert read_schools(named)["vaccination_coverage"].tolist() == [0.8]


def test_shares_by_hand():
    """The rates are 0.1 and 0.3, and 0.25 over both."""
    assert incidence(shares="zip-shares.csv") == {"North": 0.4, "South": 1, "East": 1.2, "West": 0.8}


def test_overlaps_are_by_true_area_and_what_does_not_match_is_said():
    pytest.importorskip("shapely")
    write_map(
        "zips.json",
        square(0, 40, 1, 50, zip="01001"),
        square(0, 50, 1, 55, zip="01002"),
        square(0, 55, 1, 60, zip=1002.0),
    )
    write_map(
        "zones.json",
        square(0, 40, 1, 60, school_id="2"),
        square(0.5, 41, 1.5, 42, school_id=1),
        square(5, 5, 6, 6, school_id="77"),
    )
    with pytest.warns(Note) as notes:
        estimates = incidence(catchments="zones.json", postal_areas="zips.json", only_matched=True)
    # On a sphere, a band's area follows the sine of latitude. Areas in degrees would give 0.8.
    sines = [math.sin(math.radians(latitude)) for latitude in (40, 50, 60)]
    north = (sines[2] - sines[1]) / (sines[2] - sines[0])
    assert estimates == pytest.approx({"North": 0.4, "South": 0.4 + 0.8 * north}, abs=1e-3)
    said = " ".join(str(note.message) for note in notes)
    assert all(words in said for words in ("no school matches 1 entry: 77", "North (50%)", "left out: East, West"))


def test_a_map_in_unnamed_metres_is_refused():
    pytest.importorskip("shapely")
    write_map("zones.json", square(400_000, 4_600_000, 401_000, 4_601_000, school_id="2"))
    with pytest.raises(InputError, match="not in longitude and latitude"):
        incidence(catchments="zones.json", postal_areas="zones.json")


def test_estimates_go_straight_into_a_plan(homeroom):
    assert "no school matches 1 entry: 9" in homeroom("estimate r0 enrolment.csv --cases school-cases.csv --out a").err
    assert (
        homeroom("estimate incidence a/schools.csv --burden zip-cases.csv --shares zip-shares.csv --out b").status == 0
    )
    assert homeroom("estimate community county.csv --under-reporting 2 --out c").status == 0
    assert load_scenario("c/community.toml").community.incidence_per_100k == pytest.approx(60, rel=0.15)
    assert (
        homeroom("plan b/schools.csv --budget 14d --scenario c/community.toml --replicates 20 --jobs 1 --out d").status
        == 0
    )
    table = pd.read_csv("d/allocation.csv", dtype={"id": str}).set_index("school")
    assert table.loc["North", "id"] == "001"
    assert table.loc["North", "share_weekly"] < table.loc["East", "share_weekly"]

    Path("dated.toml").write_text('calendar.start_date = 2021-01-04\ncommunity.incidence_file = "c/incidence.csv"')
    assert homeroom("simulate dated.toml --replicates 2").status == 0
    assert (
        "but the run, with its run-in, needs 2021-02-19"
        in homeroom("simulate dated.toml --set calendar.start_date=2021-03-01").err
    )


def test_a_campus_fit_becomes_a_scenario(homeroom):
    assert homeroom("estimate campus campus-tests.csv --county county.csv --population 20000 --out fit").status == 0
    assert homeroom("simulate fit/campus.toml --replicates 1").status == 0
    assert pd.read_csv("results/simulate/runs.csv")["tests_used"][0] == 40 * 4000


def test_r0_allows_for_the_tests_done_and_says_that_its_base_is_not_the_scenarios(homeroom):
    """All four schools have 5% of their tests positive."""
    Path("s.csv").write_text("school,students\nA,500\nB,500\nC,500\nD,500\n")
    Path("with.csv").write_text("school,tests,positives\nA,4000,200\nB,200,10\nC,1000,50\nD,0,0\n")
    Path("without.csv").write_text("school,positives\nA,200\nB,10\nC,50\nD,0\n")
    finished = homeroom("estimate r0 s.csv --cases with.csv --out with")
    assert pd.read_csv("with/schools.csv")["r0"].tolist() == [1] * 4
    assert "--base-r0 1.5" in finished.err
    finished = homeroom("estimate r0 s.csv --cases without.csv --base-r0 1.5 --out without")
    assert pd.read_csv("without/schools.csv")["r0"].idxmax() == 0
    assert "homeroom update" in finished.err
    assert "base of" not in finished.err
    assert "in place of the scenario's" in homeroom("plan with/schools.csv --budget 0 --replicates 1").err
