"""A district's results, as it keeps them: no count is dropped or doubled on a guess."""

import numpy as np
import pandas as pd
import pytest

from scenarios import InputError, Reading, load_scenario
from scenarios.io.results import read_results

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
SCHOOLS = pd.DataFrame({"school": ["Elm", "Oak"], "id": ["A01", "B02"], "students": 300})
CALENDAR = load_scenario(overrides={"calendar.start_date": "2027-01-04"}).calendar
NAN = np.nan


@pytest.fixture
def read(tmp_path):
    def counts_and_notes(text, **reading):
        """Elm's tests, positives and reported cases, by week. Rows are set apart by ` / `."""
        (tmp_path / "results.csv").write_text(text.replace(" / ", "\n"))
        found, _, notes = read_results(tmp_path / "results.csv", SCHOOLS, CALENDAR, Reading(**reading))
        return np.column_stack([found.tests[0], found.positives[0], found.reported[0]]), " ".join(notes)

    return counts_and_notes


SCREENED = "school,week,tests,positives"


@pytest.mark.parametrize(
    ("text", "expected", "words"),
    [
        (f"{SCREENED},date / Elm,1,38,6,2027-01-04 / Elm,1,37,0,2027-01-07", (75, 6, NAN), "differ in date"),
        (f"{SCREENED} / Elm,2027-01-04,38,6 / Elm,2027-01-07,37,0", (75, 6, NAN), "differ in week"),
        (f"{SCREENED},test type / Elm,1,30,1,pcr / Elm,1,30,0,antigen", (60, 1, NAN), "differ in test type"),
        (f"{SCREENED},round / Elm,1,30,1,1 / Elm,1,30,1,2", (60, 2, NAN), "differ in round"),
        (f"{SCREENED},site / Elm,1,60,2,Special unit / Elm,1,30,1,B / Elm,1,30,1,", (120, 4, NAN), "differ in site"),
        (f"{SCREENED},grade / Elm,1,20,1,3 / Elm,1,25,0,4", (45, 1, NAN), "Added up 2 rows"),
        (f"{SCREENED},grade / Elm,1,20,1,3 / Elm,1,50,2,K-5", (50, 2, NAN), "counted someone twice"),
        (f"{SCREENED},site / Elm,1,30,1,A / Elm,1,20,0,B / Elm,1,35,2,A", (55, 2, NAN), "row 4 replaces row 2"),
        (f"{SCREENED},grade / Elm,1,20,1,3 / Elm,1,25,0,4 / Elm,1,22,2,3", (47, 2, NAN), "row 4 replaces row 2"),
        (f"{SCREENED},Positivity % / Elm,1,50,1,2 / Elm,1,50,2,4", (50, 2, NAN), "row 3 replaces row 2"),
        (f"{SCREENED},Its Monday / Elm,1,5,1,2027-01-04 / Oak,1,5,1,2027-01-04 / Elm,1,6,2,", (6, 2, NAN), "replaces"),
        (f"{SCREENED} / Elm,1,50,1 / ELM,1,50,1", (50, 1, NAN), "counts once: row 3"),
        (f"{SCREENED},site / Elm,1,30,1,A / Elm,1,20,0,B / Elm,1,50,1,Total", (50, 1, NAN), "its parts: row 2, 3"),
        (f"{SCREENED},who / Elm,1,30,1,Students / Elm,1,9,4,Staff", (30, 1, NAN), "not students: who is Staff"),
        (f"{SCREENED},class / Elm,1,75,3,4B / Elm,1,75,3,4C", (150, 6, NAN), "Rows 2 and 3 have the same counts"),
        (f"{SCREENED},Called in / Elm,1,75,0,8", (75, 0, NAN), "'Called in' is not counted"),
        (f"{SCREENED},site / Elm,1,,1,A / Elm,1,20,1,B", (20, 2, NAN), "Row 2 has positives and no tests"),
        ("school,week,role / Elm,1,Student / Elm,1,Student / Elm,1,Parent", (NAN, NAN, 2), "role is Parent"),
        (f"{SCREENED},Self-reported / Elm,1,75,0,8", (75, 0, 8), "from 'Self-reported'"),
        (f"{SCREENED},Cases / Elm,1,75,1,8", (75, 1, NAN), "add --column reported_cases=Cases"),
        (f"{SCREENED},reported / Elm,1,75,1, / Oak,1,75,1,3", (75, 1, 0), "empty in row 2, and is taken as 0"),
        (f"{SCREENED},reported / Elm,2027-01-04,75,1,2 / Elm,2027-01-06,,,3", (75, 1, 5), "differ in week"),
        (f"id,{SCREENED} / A01,Elm School,1,60,1 / A01,Elm Annexe,1,18,0", (78, 1, NAN), "matched by 'id'"),
        ("school,Week starting,tests,positives / Elm,2027-01-03,9,1", (9, 1, NAN), "the Monday after"),
        ("school,Week ending,tests,positives / Elm,2027-01-10,9,1", (9, 1, NAN), ""),
        ("school,week,tests,positives / Elm,2027-01-10,9,1", (9, 1, NAN), "taken to end its week"),
        ("school,week,cases / Elm,1,4 / Oak,1,0", (NAN, NAN, 4), "from 'cases'"),
        ("school,week,Student cases,Staff cases / Elm,1,4,7", (NAN, NAN, 4), "'Staff cases' is not counted"),
        ("school,2027-01-05,2027-01-08 / Elm,1,3 / Oak,0,0", (NAN, NAN, 4), "2 columns with a date"),
        ("school,date,cases / Elm,2027-01-04,2 / Elm,2027-01-05,2", (NAN, NAN, 4), "ends on Tuesday"),
        ("school,onset,grade / Elm,2027-01-05,3 / Elm,2027-01-05,3 / Elm,2027-01-08,4", (NAN, NAN, 3), "one person"),
        (
            "school,date,role / Elm,2027-01-05,Student / Elm,2027-01-05,Teacher / Elm,2027-01-08,Nurse",
            (NAN, NAN, 1),
            "role is Nurse, Teacher",
        ),
    ],
)
def test_a_week_is_counted_once_and_each_decision_is_noted(read, text, expected, words):
    counts, notes = read(text)
    np.testing.assert_array_equal(counts, [expected])
    assert words in notes


def test_rows_that_repeat_all_labels_are_added_up_on_the_users_word(read):
    text = f"{SCREENED} / Elm,1,30,1 / Elm,1,20,2"
    assert "If they are parts, add --add-up" in read(text)[1]
    assert read(text, add_up=True)[0][0, :2].tolist() == [50, 3]


def test_a_week_with_no_row_had_no_case_only_if_the_table_never_says_0(read):
    log, said = read("school,week,cases / Elm,2,2 / Oak,3,1 / Elm,4,1")
    np.testing.assert_array_equal(log[:, 2], [NAN, 2, 0, 1])
    assert "That is 3 school weeks" in said
    np.testing.assert_array_equal(read("school,week,cases / Elm,1,2 / Oak,2,0 / Elm,3,1")[0][:, 2], [2, NAN, 1])


@pytest.mark.parametrize(
    ("text", "words", "columns", "cases"),
    [
        ("school,week,Positive / Elm,1,3", "If there was no screening", "Positive", 3),
        ("school,week,Ill / Elm,1,3 / Elm,1,2", "add up a column, or to count the rows", "rows", 2),
        ("school,week,Ill / Elm,1,3", '"reported_cases": "Ill"', "Ill", 3),
    ],
)
def test_a_table_that_may_be_of_cases_is_read_once_the_user_says_so(read, text, words, columns, cases):
    with pytest.raises(InputError, match=words):
        read(text)
    assert read(text, columns={"reported_cases": columns})[0][0, 2] == cases


def test_a_running_total_is_refused(read):
    with pytest.raises(InputError, match="looks like a running total"):
        read("school,week,Cumulative cases / Elm,1,3", columns={"reported_cases": "Cumulative cases"})


def test_ids_that_disagree_with_a_known_name_do_not_override_it(read):
    with pytest.raises(InputError, match="no school called 'Elmm'"):
        read(f"id,{SCREENED} / A01,Oak,1,5,0 / B02,Elmm,1,5,0")


def test_without_a_column_of_tests_another_name_for_it_is_offered_first(read):
    with pytest.raises(InputError, match=r'"tests": "Done".*\n.*"reported_cases": "Positives"'):
        read("School,Week,Done,Positives / Elm,1,50,2")
