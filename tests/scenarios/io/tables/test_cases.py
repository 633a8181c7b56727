"""Made-up files that were once misread. Each gives its right value, and so does every flag that is offered for it."""

import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from scenarios import plan
from scenarios.io.output import write_results
from tests.scenarios.io.tables.test_advice import OFFER

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
CASES = Path(__file__).parent / "cases"
FIT = "calibrate influenza-school {} --vary transmission.r0=0.5:4"
R0, UPDATE, SCHOOLS, ALLOCATE = (
    "estimate r0 three.csv --cases {}",
    "update PLAN {}",
    "schools {}",
    "allocate {} --budget 9",
)
# The right values were added up apart from the reader. A refusal is given by words that it must have.
RIGHT = {
    "accents.csv": (SCHOOLS, (2, 200)),
    "annex.csv": (UPDATE, (1041, 6)),
    "annex_word.csv": (UPDATE, (1041, 6)),
    "chance_sum.csv": (SCHOOLS, (9, 3328)),
    "coverage_bounds.csv": (SCHOOLS, (4, 1573)),
    "enrolment.csv": (SCHOOLS, (4, 840)),
    "five_equal.csv": (SCHOOLS, (5, 2000)),
    "fixed_cost.csv": (ALLOCATE, (2, 8)),
    "formula_without_value.xlsx": (SCHOOLS, "row 3: students is the formula =100+100, with no stored value"),
    "hidden_row.xlsx": (SCHOOLS, (3, 600)),
    "huge_duration.xlsx": (SCHOOLS, (3, 600)),
    "line_list.csv": (FIT, (23, 12)),
    "month_by_role.csv": (R0, (10, 17, 29)),
    "numero.csv": (SCHOOLS, (3, 1005)),
    "onsets.csv": (FIT, (11, 28)),
    "onsets_cumulative_dip.csv": (FIT, (19, 8)),
    "remarks.csv": (R0, (4, 4, 7)),
    "results.csv": (UPDATE, (420, 13)),
    # The same week is entered for two classes, which a note points out.
    "results_class_corrected.csv": (UPDATE, (495, 16)),
    "results_more_cases_than_students.csv": (UPDATE, (1680, 360)),
    "results_self_reported.csv": (UPDATE, (210, 0)),
    "results_two_rounds.csv": (UPDATE, (212, 6)),
    "results_with_words.csv": (UPDATE, "has 4 cells that cannot be used"),
    "same_name.csv": (SCHOOLS, (6, 1878)),
    "sexes_withheld.csv": (SCHOOLS, (3, 221)),
    "sizes_all_ones.csv": (SCHOOLS, (2, 440)),
    "sizes_one_blank.csv": (SCHOOLS, (2, 440)),
    "sunday_weeks.csv": (UPDATE, (1041, 6)),
    "three.csv": (SCHOOLS, (3, 1385)),
    "tiny_minimax.csv": (ALLOCATE, (3, 9)),
    "tiny_total.csv": (ALLOCATE, (3, 9)),
    "twice_weekly.csv": (FIT, "the rows are 3 to 4 days apart"),
    "two_curves.csv": (ALLOCATE, (2, 6)),
    "two_dates.csv": (FIT, (20, 12)),
    "two_schools.csv": (SCHOOLS, (2, 200)),
    "typed_results_renamed_sheet.xlsx": (UPDATE, (160, 6)),
    "weekly_counts.csv": (SCHOOLS, "probably not their enrolment"),
    "with_staff.csv": (FIT, (40, 10)),
    "zeros.csv": (FIT, (0, 28)),
}
# Once a table has been read, the command is stopped, and this much of it is kept.
STOPS = {
    "scenarios.io.output.as_csv": lambda schools: (len(schools), schools["students"].sum()),
    "optimization.Problem": lambda curves, *_, **__: (curves["school"].nunique(), len(curves)),
    "scenarios.api.calibrate.fit_to_onsets": lambda _, onsets, __: (onsets.cases.sum(), len(onsets.cases)),
    "scenarios.api.estimate.r0_from_cases": lambda _, cases, **__: tuple(cases),
    "scenarios.api.update.update_orders": lambda _, found, *__: (np.nansum(found.tests), np.nansum(found.positives)),
}


@pytest.fixture(scope="module")
def plan_folder(tmp_path_factory):
    names = ["Alder Grove", "Birch Hollow", *pd.read_csv(CASES / "enrolment.csv")["School"]]
    schools = pd.concat([pd.read_csv(CASES / "three.csv"), pd.DataFrame({"school": names})]).assign(students=70)
    made = plan(schools, "25%", replicates=4, curves="grid", responses=False, jobs=1, cache=False, progress=False)
    files = {name: made.files()[name] for name in ("allocation.csv", "orders.csv", "curves.csv", "summary.json")}
    write_results(folder := tmp_path_factory.mktemp("plan"), files)
    return folder


@pytest.fixture
def read(homeroom, plan_folder, monkeypatch, tmp_path):
    found = []
    for name, keep in STOPS.items():
        monkeypatch.setattr(name, lambda *given, keep=keep, **more: (found.append(keep(*given, **more)), sys.exit(0)))
    monkeypatch.chdir(CASES)

    def value_and_messages(name, flags=""):
        words = [str(plan_folder) if word == "PLAN" else word for word in RIGHT[name][0].format(name).split()]
        found.clear()
        finished = homeroom([*words, *shlex.split(flags), *["--out", tmp_path] * (words[0] != "schools")])
        assert finished.status == (0 if found else 2), finished.err
        return next(iter(found), None), finished.err

    return value_and_messages


def test_every_file_has_a_right_value():
    assert {path.name for path in CASES.iterdir()} == set(RIGHT)


@pytest.mark.parametrize("name", RIGHT)
def test_a_file_and_every_flag_offered_for_it_give_its_right_value(name, read):
    right, waiting = RIGHT[name][1], [("", "")]
    # Users also try --add-up unasked.
    waiting += [("--add-up", "")] * (RIGHT[name][0] != ALLOCATE and "results" not in name)
    for flags, promise in waiting:
        value, said = read(name, flags)
        offers = re.findall(rf"({OFFER.pattern})(?: \((.*)\))?", said)
        if isinstance(right, str):
            assert (value, right in said, offers) == (None, True, [])
        elif value is None:
            assert offers, said
            assert not promise, said
        else:
            assert value == right, flags
        if promise:
            figures = tuple(int(figure.replace(",", "")) for figure in re.findall(r"\d[\d,]*", promise))
            assert figures == ((sum(right), len(right)) if RIGHT[name][0] == R0 else right)
        assert all(promised for _, promised in offers), said
        waiting += [(f"{flags} {offer}", promised) for offer, promised in offers]
        assert len(waiting) < 20


@pytest.mark.parametrize(
    ("name", "flags", "value", "words"),
    [
        ("annex_word.csv", "--column school=ID --add-up", (1041, 6), ""),
        ("line_list.csv", "--add-up --column cases=rows", (23, 12), "each of its 23 rows"),
        ("weekly_counts.csv", '--where "Report Date=2026-01-15"', (3, 215), "probably not their enrolment"),
        ("with_staff.csv", "--where type=Employee", (13, 8), ""),
        ("hidden_row.xlsx", "", (3, 600), "row 3 is hidden"),
        ("coverage_bounds.csv", "", (4, 1573), "≥98 as 99%, ≥95 as 97.5%"),
        ("chance_sum.csv", "", (9, 3328), "has its own ID"),
    ],
)
def test_what_was_decided_is_said(name, flags, value, words, read):
    found, said = read(name, flags)
    assert (found, words in said) == (value, True)
