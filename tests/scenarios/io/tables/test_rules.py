"""The reader's rules, each on several tables of its kind."""

from datetime import date, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from scenarios import InputError, Note, Reading, load_scenario, read_curves, read_schools
from scenarios.io.onsets import read_onsets
from scenarios.io.results import read_results
from scenarios.io.supply import read_supply
from scenarios.io.tables.cells import as_date
from scenarios.messages import keeping_notes
from tests.scenarios.io.tables.test_downloads import ADD_UP, SIZES, THREE, cases, dated, saved, sizes

pytestmark = [pytest.mark.filterwarnings("ignore::scenarios.Note"), pytest.mark.usefixtures("flags")]
WITH_IDS = "id,School,Enrolment|A1,Ash,307|B2,Bay,511|C3,Cove,1249"
PLANNED = pd.DataFrame({"school": ["Elm", "Oak"], "id": ["A01", "B02"], "students": 300})
TERM = load_scenario(overrides={"calendar.start_date": "2027-01-04"}).calendar


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refusal(read, *arguments):
    with pytest.raises(InputError) as raised:
        read(*arguments)
    return str(raised.value)


def weekly_tests(content, schools=PLANNED, calendar=TERM):
    return np.nan_to_num(read_results(saved(content), schools, calendar).results.tests).tolist()


@pytest.mark.parametrize("title", ["School ID", "Kennung"])
@pytest.mark.parametrize(
    "rows",
    [
        "Ash,307|Bay,511|Dock Road Schools,818|Cove,1249",
        "Ash,307|Bay,511|Total Learning Center,818|Cove,1249",
        "Ash,307|Bay,511|North,818|Cove,1249|Dell,877|South,2126",
        "Ash,307|Escuela Vida Total,211|Cove,1249",
        "A,31|B,52|C,47|D,66|E,73|F,29|G,88|Large,386",
    ],
)
def test_a_row_with_its_own_id_is_a_school(title, rows):
    table = "|".join(f"{5101 + 7 * at},{row}" for at, row in enumerate(rows.split("|")))
    assert sizes(f"{title},School,Students|{table}") == {
        name: int(n) for name, n in (r.split(",") for r in rows.split("|"))
    }


@pytest.mark.parametrize(
    "rows",
    [
        "11,Ash,307|12,Bay,511|21,Cove,1249|9999,District Total,2067",
        "11,Ash,307|12,Bay,511|21,Cove,1249|9999,State Totals,2100",
        "11,Ash,307|12,Bay,511|,Upton schools,818|21,Cove,1249",
        "0010000,Upton,818|0010005,Ash,307|0010010,Bay,511|0020000,Weir,1249|0020005,Cove,1249|0030000,Wold,7|0030005,Y,3|0030010,Z,4",
    ],
)
def test_a_total_is_still_found_where_its_id_is_not_a_schools(rows):
    assert sizes(f"School ID,School,Students|{rows}") | {"Y": 3, "Z": 4} == SIZES | {"Y": 3, "Z": 4}


@pytest.mark.parametrize(
    ("header", "codes", "are_ids"),
    [
        ("Kennung", ("41007", "41012", "41020", "41033"), True),
        ("Site no", ("7", "12", "31", "44"), True),
        ("Row", ("1", "2", "3", "4"), False),
        ("Girls", ("101", "150", "260", "600"), False),
    ],
)
def test_namesakes_with_different_codes_are_never_merged(header, codes, are_ids):
    rows = zip(codes, ("Ash,Main,200", "Ash,Annexe,107", "Bay,Main,511", "Cove,Main,1249"), strict=True)
    found = sizes(f"{header},School,Building type,Students|" + "|".join(map(",".join, rows)), ADD_UP)
    assert sorted(found.values()) == ([107, 200, 511, 1249] if are_ids else [307, 511, 1249])


def test_rows_by_grade_with_a_record_number_are_added_up():
    assert (
        sizes("Record id,School,Grade,Students|5001,Ash,K,200|5002,Ash,1,107|5003,Bay,K,511|5004,Cove,K,1249", ADD_UP)
        == SIZES
    )


def test_results_and_cases_go_by_id_before_name():
    head = "School ID,school,week,tests,positives"
    assert weekly_tests(f"{head}|A01,Elm,1,5,0|B02,Oak,1,7,0|B02,Elm,2,9,0|,Elm,2,3,0") == [[5, 3], [7, 9]]
    assert "no school called 'Z99'" in refusal(weekly_tests, f"{head}|A01,Elm,1,5,0|Z99,Elm,1,9,0|B02,Oak,1,7,0")
    said = refusal(weekly_tests, f"{head}|7,Elm,1,5,0|8,Elm,1,9,0", PLANNED.drop(columns="id"))
    assert "Elm has more than one School ID: 7, 8" in said
    assert "ID!=8" in refusal(cases, "School ID,School,Cases|7,Ash,1|8,Ash,2|9,Bay,3")
    assert cases("ID,School|1,Ash|2,Ash|3,Bay|4,Cove") == [2, 1, 1]


def test_a_flag_that_fails_is_not_offered():
    said = refusal(sizes, "School,Town,Head count now,Size|Ash,Upton,307,big|Bay,Weir,511,small")
    assert said.endswith('add --column "students=Head count now" (2 schools, 818 students)')
    with keeping_notes() as notes:
        sizes("School,Students,Vaccination clinic|Ash,307,Tuesday")
    assert notes == ["table.csv: the column 'Vaccination clinic' is not used."]


def test_offers_are_followed_to_the_end():
    said = refusal(sizes, "School,Year,Grade,Students|Ash,2020,K,5|Ash,2021,K,6|Ash,2021,1,7")
    assert "\n  --add-up --where Year=2021 (1 school, 13 students)\n  --where Year=2020 (1 school, 5 students)" in said


def test_what_stops_every_offer_is_named():
    said = refusal(sizes, "School,Year,Students,r0|Ash,2020,5,high|Ash,2021,6,tiny")
    assert "--where" not in said
    assert "row 3: r0 is 'tiny'" in said


def test_a_flag_that_may_count_twice_comes_with_its_condition():
    for rows in ("A,K,70|A,1,70|B,K,90|B,1,90|C,K,40|C,1,40", "A,K,70|A,1,70"):
        said = refusal(sizes, f"School,Grade,Students|{rows}")
        assert 0 < said.index("may be the whole school's") < said.index("If not, add --add-up")


@pytest.mark.parametrize(
    ("read", "content", "rows"),
    [
        (sizes, "School,Students,r0,floor|Ash,many,1,1|Bay,5,high,1.5|Cove,lots,1,1", [2, 3, 3, 4]),
        (weekly_tests, "school,week,tests,positives|Elm,soon,5,0|Oak,1,shut,<5|Elm,later,5,0", [2, 3, 3, 4]),
        (weekly_tests, "school,week,tests,positives|Elm,1,5,6|Oak,1,5,|Elm,2,1,2", [2, 3, 4]),
        (lambda it: read_curves(saved(it)), "school,students,share_weekly,risk,mean|A,x1,0,2,0|A,9,1,0,bad", [2, 2, 3]),
        (lambda it: read_onsets(saved(it), None), "date,cases|2025-01-06,two|2025-01-07,1|2025-13-45,1", [2, 4]),
        (lambda it: read_supply(saved(it), TERM, None), "week,tests|soon,5|2,lots", [2, 3]),
    ],
)
def test_all_bad_cells_are_named_in_one_run(read, content, rows):
    assert [int(line.split()[1].strip(":")) for line in refusal(read, content).splitlines()[1:]] == rows


def test_very_many_bad_cells_are_listed_by_their_fault():
    said = refusal(sizes, "School,Students" + "".join(f"|S{at},shut" for at in range(30)) + "|T,many|U,5")
    assert (len(said.splitlines()), "31 cells" in said, "row 2, 3, 4" in said) == (3, True, True)


@pytest.mark.parametrize("title", ["Remark", "Found by"])
@pytest.mark.parametrize("words", ["After the military museum", "Special bus", "Told to quarantine", "Free clinic"])
def test_a_word_in_one_cell_does_not_judge_its_column(title, words):
    assert cases(f"School,Cases,{title}|Ash,1,Parent phoned|Ash,2,{words}|Bay,3,Nurse|Bay,1,Office|Cove,5,") == [
        3,
        4,
        5,
    ]


@pytest.mark.parametrize("remark", ["3 in total", "All in one class", "Reported by a teacher"])
def test_a_remark_drops_no_row(remark):
    assert cases(f"School,Cases,Notes|Ash,1,|Ash,2,{remark}|Bay,3,|Cove,5,") == [3, 3, 5]


def test_a_subgroup_is_known_by_recurring():
    rows = "".join(
        f"|{name},{label},{n}" for name in SIZES for label, n in (("Lab", 5), ("Home", 2), ("Quarantined", 40))
    )
    assert "may count someone twice" in refusal(cases, f"School,Kind,Cases{rows}")


@pytest.mark.parametrize("title", ["Numéro du site", "Número", "Bus route", "Florida code", "Incidents"])
def test_a_part_of_a_word_suggests_no_column(title):
    with keeping_notes() as notes:
        sizes(f"school,students,{title}|Ash,307,2")
    assert notes == []


def test_staff_are_never_counted_as_students():
    assert sizes("School,Who,Headcount|Ash,Students,73|Ash,Staff,9") == {"Ash": 73}
    assert cases("School,Type,Cases|Ash,Student,1|Ash,Employee,4|Bay,Student,2|Cove,Student,3") == [1, 2, 3]
    assert cases("School,May 2025,,June 2025,|,Students,Staff,Students,Staff|Ash,1,9,2,9|Bay,0,9,4,9|Cove,5,9,0,9") == [
        3,
        4,
        5,
    ]


def test_a_column_that_is_the_sum_of_parts_stands_for_those_withheld():
    assert sizes("School,K,1,Cnt,Bus|Ash,31,42,73,9|Bay,*,93,100,8", ADD_UP) == {"Ash": 73, "Bay": 100}
    assert sizes("School,K,1,Seats|Ash,31,42,80|Bay,*,93,100", ADD_UP) == {"Ash": 73, "Bay": 93}


@pytest.mark.parametrize(
    "text",
    [
        "Mon 02/09/2026",
        "Monday, 09/02/2026",
        "02/09/2026 (Mon)",
        "Mon. 2/9/26 8am",
        "2026-02-09 08:00:00 EST",
        "2026-02-09T23:30:00-05:00",
        "2026-02-09 08:00 America/New_York",
        "Mon 2026-02-09",
        "2026/02/09 8:00 PM CEST",
        "Monday, February 9, 2026 at 8:00 AM",
        "Mon Feb 09 08:00:00 EST 2026",
        "Mon Feb 09 2026 08:00:00 GMT-0500 (Eastern Standard Time)",
        "Mon, 9 Feb 2026 08:00:00 +0000",
    ],
)
def test_a_weekday_or_a_zone_never_changes_the_date(text):
    found = set()
    for day_first in (False, True):
        try:
            found.add(as_date(text, day_first=day_first))
        except ValueError:
            continue
    assert found == {date(2026, 2, 9)}


@pytest.mark.parametrize("text", ["02/09/2026 08:00 EST", "02/09/2026 8 am", "Fri 02/09/2026", "circa 02/09/2026"])
def test_other_words_do_not_settle_a_date(text):
    undated = load_scenario().calendar
    assert "row 2" in refusal(weekly_tests, f"school,date,tests,positives|Elm,{text},5,0", PLANNED, undated)


def test_the_term_settles_a_date_when_only_one_reading_falls_in_it():
    for text in ("1/4/2027", "4/1/2027"):
        assert weekly_tests(f"school,date,tests,positives|Elm,{text},5,0") == [[5], [0]]
        assert read_supply(saved(f"date,tests|{text},9"), TERM, date(2027, 1, 4)).deliveries[0] == 9
    assert "could be 2027-02-03 or 2027-03-02" in refusal(weekly_tests, "school,date,tests,positives|Elm,2/3/2027,5,0")
    onsets = saved("date,cases" + "".join(f"|{day}/1/2027,1" for day in range(4, 12)))
    term = date(2027, 1, 4), date(2027, 3, 14)
    assert read_onsets(onsets, term[0], term=term).starts.tolist() == list(range(8))


def test_a_row_that_settles_the_dates_does_so_even_if_it_is_corrected():
    content = "school,date,tests,positives,site|Elm,2/3/2027,5,0,A|Oak,2/17/2027,7,0,A|Oak,7,8,0,A"
    assert np.sum(weekly_tests(content), axis=0).tolist() == [0, 0, 0, 0, 5, 0, 8]


@pytest.mark.parametrize(
    ("days", "counts"),
    [
        ([0, 3, 7, 10, 14, 17], [1, 1, 2, 1, 2, 1]),
        ([0, 2, 4, 7, 9, 11, 14], [1, 2, 5, 9, 4, 2, 1]),
        (range(0, 21, 3), [1, 2, 1, 2, 1, 1, 1]),
        ([0, 3, 7, 11, 14, 17, 21], [1, 3, 9, 16, 24, 17, 2]),
    ],
)
def test_counts_at_other_spacings_get_no_made_up_zeros(days, counts):
    assert " days apart" in refusal(read_onsets, saved(dated("date,cases", days, counts)), None)


def test_a_log_of_a_few_cases_and_a_running_total_may_have_any_spacing():
    days = [0, 2, 5, 9, 12, 14]
    assert len(read_onsets(saved(dated("date,cases", days, [1, 3, 1, 2, 1, 1])), None).cases) == 15
    running = saved(dated("date,Cumulative cases", [0, 3, 7, 10, 14, 17], [1, 4, 13, 29, 53, 70]))
    assert read_onsets(running, None, Reading(columns={"cases": "Cumulative cases"})).cases.sum() == 70


def test_reports_that_restate_each_day_are_not_added_up():
    days = [date(2025, 1, 6) + timedelta(day) for day in range(8)]
    content = "onset,as of,cases" + "".join(f"|{day},2025-02-{report},2" for report in (14, 21) for day in days)
    assert '--where "as of=2025-02-21" (16 cases in 8 days)' in refusal(read_onsets, saved(content), None, ADD_UP)


@pytest.mark.parametrize(
    ("cells", "shares"),
    [
        ("≥98|91|>=95", [0.99, 0.91, 0.975]),
        ("≥ 98%|91%|95%+", [0.99, 0.91, 0.975]),
        (">0.9|0.5|≤0.1", [0.95, 0.5, 0.05]),
        ("90-94|<5|at least 99", [0.92, 0.025, 0.995]),
    ],
)
def test_a_bound_on_coverage_is_the_middle_of_what_it_allows(cells, shares):
    rows = "".join(f"|S{at},100,{cell}" for at, cell in enumerate(cells.split("|")))
    assert read_schools(saved(f"school,students,coverage{rows}"))["vaccination_coverage"].tolist() == shares


def coverage(schools, content, reading=None):
    table = read_schools(saved(schools, "schools.csv"), coverage=saved(content), coverage_reading=reading)
    return table["vaccination_coverage"].fillna(-1).tolist()


def test_a_second_table_gives_coverage_by_id_or_by_name():
    assert coverage(WITH_IDS, "School code,Name,Coverage|c3,Cove High,≥98|A1,Ash Primary,80|B2,Bay,90") == [
        0.8,
        0.9,
        0.99,
    ]
    with pytest.warns(Note, match="no coverage for 1 of the 3 schools.*Bay"):
        assert coverage(THREE, "School,Coverage|COVE,0.7|Ash,0.8|Elsewhere,0.1") == [0.8, -1, 0.7]
    with pytest.warns(Note, match="in place of that in the table of schools for Ash"):
        assert coverage("School,Students,Coverage|Ash,5,0.5|Bay,5,0.6", "School,Coverage|Ash,0.8") == [0.8, 0.6]
    namesakes = "School,Town,Students|Ash,Upton,307|Ash,Weir,99|Bay,Weir,511"
    assert coverage(namesakes, "School,Town,Coverage|Ash,Weir,70|Bay,Weir,90|Ash,Upton,80") == [0.8, 0.7, 0.9]


def test_coverage_is_never_added_up_or_chosen_on_a_guess():
    content = "School,Year,MMR,Polio|Ash,2024,80,1|Ash,2025,85,1|Bay,2025,90,1"
    offer = "--coverage-where Year=2025 --coverage-column vaccination_coverage=MMR (2 schools, 85% to 90% vaccinated)"
    assert offer in refusal(coverage, THREE, content, ADD_UP)
    assert coverage(THREE, content, Reading(columns={"coverage": "MMR"}, where={"Year": "2025"})) == [0.85, 0.9, -1]


def test_coverage_from_a_second_table_plans_as_a_column_does(homeroom):
    saved("School,Students,Coverage|Ash,60,20|Bay,60,95", "both.csv")
    saved("School,Students|Ash,60|Bay,60", "sizes.csv")
    flags = "--budget 10 --scenario influenza-school --set screening.test=rapid --replicates 4"
    flags += " --curves grid --no-responses --jobs 1"
    assert homeroom(f"plan both.csv {flags} --out one").status == 0
    assert homeroom(f"plan sizes.csv --coverage both.csv {flags} --out two").status == 0
    assert pd.read_csv("one/curves.csv").equals(pd.read_csv("two/curves.csv"))
    assert homeroom("schools sizes.csv --coverage both.csv").out == homeroom("schools both.csv").out


def test_a_formula_with_no_value_matters_only_where_it_is_used():
    def workbook(*rows):
        book = openpyxl.Workbook()
        for row in [("school", "students", "spare"), *rows]:
            book.active.append(row)
        book.save("a.xlsx")
        return "a.xlsx"

    assert len(read_schools(workbook(("Ash", 5, "=B2*2"), ("Bay", 6), ("Total", "=SUM(B2:B3)")))) == 2
    assert "row 3: students is the formula =IF(B2<9,1,2)" in refusal(
        read_schools, workbook(("Ash", 5), ("Bay", "=IF(B2<9,1,2)"))
    )
    assert "row 2: school is the formula =C2" in refusal(read_schools, workbook(("=C2", 5, "Ash")))


@pytest.mark.parametrize("spelling", ["{}", "{}.0", "{:.2E}"])
def test_grades_that_were_saved_as_decimals_still_give_the_level(spelling):
    rows = [("Ash", 2, 61), ("Ash", 3, 47), ("Bay", 9, 152), ("Bay", 10, 133)]
    lines = "|".join(f"{name},{spelling.format(grade)},{count}" for name, grade, count in rows)
    found = read_schools(saved(f"School,Grade,Students|{lines}"), ADD_UP)
    assert found[["students", "level"]].to_numpy().tolist() == [[108, "primary"], [285, "secondary"]]
    ends = [spelling.format(grade) for grade in (1, 5, 7, 9)]
    found = read_schools(saved("School,Low grade,High grade,Students|Ash,{},{},61|Bay,{},{},152".format(*ends)))
    assert found["level"].tolist() == ["primary", "secondary"]
