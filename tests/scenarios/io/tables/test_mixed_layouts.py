"""A known district and a known series, written in a random mix of layouts, come back exactly or are refused."""

import csv
import gzip
import io
import os
import random
from datetime import date, timedelta

import pytest

from scenarios import InputError, Reading, estimate_community, read_schools

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
EXAMPLES = int(os.environ.get("HOMEROOM_EXAMPLES", "25"))
DRAWS = [2 * EXAMPLES, pytest.param(16 * EXAMPLES, marks=pytest.mark.validation)]
NAMES = [
    "Ash Primary",
    "Bay, Upper",
    "École Zoé",
    "Total Learning Academy",
    "All Saints",
    "Dell High",
    "Network School",
]


def write(path, header, rows, draw):
    """The same table, as one of many programs might save it."""
    order = draw.sample(range(len(header)), len(header)) if draw.random() < 0.3 else range(len(header))
    lines = [[row[at] for at in order] for row in [header, *rows]]
    if draw.random() < 0.3:
        lines = [["Published figures"], [], *lines, [], ["Source: the agency"]]
    text = io.StringIO()
    csv.writer(text, delimiter=draw.choice(",;\t"), quoting=draw.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])).writerows(
        lines
    )
    data = text.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    path.write_bytes(gzip.compress(data) if draw.random() < 0.2 else data)
    return path


def district_table(draw):
    """Girls and boys by grade, and a table that tells their sums in one way or another."""
    grades = draw.choice([["K", "1", "2"], ["Grade 6", "Grade 7", "Grade 8"], ["Year 7", "Year 8"], ["PK", "KG", "01"]])
    truth = {
        name: {(grade, sex): draw.randint(5, 400) for grade in grades for sex in ("Female", "Male")}
        for name in draw.sample(NAMES, draw.randint(2, len(NAMES)))
    }

    def count(names, grade=None, sex=None):
        return sum(n for name in names for (g, s), n in truth[name].items() if grade in (None, g) and sex in (None, s))

    entries = [(name, [name]) for name in truth]
    if len(truth) > 3 and draw.random() < 0.4:
        first, second = draw.choice([("Total North", "Total South"), ("Subtotal", "Subtotal"), ("Uptown", "Downtown")])
        entries = [*entries[:2], (first, list(truth)[:2]), *entries[2:], (second, list(truth)[2:])]
    if draw.random() < 0.3:
        entries.append((draw.choice(["Total", "District Total", "All schools"]), list(truth)))
    name, size = (
        draw.choice(["School", "SCHOOL NAME", "Campus name"]),
        draw.choice(["Enrollment", "Pupils", "Students"]),
    )
    whole, layout = (
        draw.choice(["All", "Total", "All Students"]),
        draw.choice(["plain", "wide", "long", "cube", "groups"]),
    )
    if layout == "plain":
        header, rows = (
            [name, "Enrolment", "Students"],
            [[school, count(of), draw.randint(0, 9)] for school, of in entries],
        )
    elif layout == "wide":
        header = [name, *grades, "Female"]
        rows = [[school, *(count(of, grade) for grade in grades), count(of, sex="Female")] for school, of in entries]
    elif layout == "groups":
        sets = draw.sample([[(whole, {})], [(sex, {"sex": sex}) for sex in ("Female", "Male")]], draw.randint(1, 2))
        header = [name, "Subgroup", size]
        rows = [
            [school, label, count(of, **part) // (3 if label == "Low Income" else 1)]
            for school, of in entries
            for label, part in [("Low Income", {}), *(member for group in sets for member in group)]
        ]
    else:
        by_grade = [*grades, None] if draw.random() < 0.5 else grades
        by_sex = [None] if layout == "long" else draw.choice([["Female", "Male"], ["Female", "Male", None]])
        header, code = [name, "Grade", "Sex", size], draw.choice([whole, "99", ""])
        rows = [
            [school, g or code, s or whole, count(of, g, s)] for school, of in entries for g in by_grade for s in by_sex
        ]
    if draw.random() < 0.2:
        rows.insert(at := draw.randrange(len(rows)), rows[at])
    if draw.random() < 0.3:
        numbers = {school: number for number, school in enumerate(truth, 101)}
        header, rows = ["School #", *header], [[numbers.get(row[0], ""), *row] for row in rows]
    if draw.random() < 0.15:
        header, rows = [*header, "Year"], [[*row, year] for year in (2021, 2022) for row in rows]
    return {school: count([school]) for school in truth}, header, rows


def series_table(draw):
    """The rate is constant within each week, so that a weekly table can hold all of it."""
    first, weeks = date(2021, 1, 4) + timedelta(7 * draw.randrange(50)), draw.randint(4, 9)
    rates = [draw.randint(3, 90) for _ in range(weeks)]
    truth = {first + timedelta(day): rates[day // 7] for day in range(7 * weeks)}
    step, is_running, form = draw.choice([1, 7]), draw.random() < 0.5, draw.choice(["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%Y"])
    is_start = step == 7 and not is_running and draw.random() < 0.5
    ends = list(truth)[step - 1 :: step]
    counts = [sum(n for day, n in truth.items() if day <= end) if is_running else truth[end] * step for end in ends]
    dates = [(end - timedelta(6 * is_start)).strftime(form) for end in ends]
    parts, kind = draw.choice([{"": 1}, {"Fir": 1, "Yew": 3}]), "cumulative_cases" if is_running else "new_cases"
    if draw.random() < 0.25 and not is_start:
        return (
            truth,
            kind,
            ["County", *dates],
            [[place, *(n * times for n in counts)] for place, times in parts.items()],
        )
    title = draw.choice(["Cumulative cases", "Total cases", "cases"] if is_running else ["New cases", "cases"])
    header = ["Week start" if is_start else draw.choice(["Date", "Report date"]), "County", title]
    rows = [[day, place, n * times] for day, n in zip(dates, counts, strict=True) for place, times in parts.items()]
    return truth, kind, header, draw.sample(rows, len(rows)) if draw.random() < 0.3 else rows


@pytest.mark.parametrize("draws", DRAWS)
def test_a_district_comes_back_or_is_refused(tmp_path, draws):
    read = 0
    for seed in range(draws):
        truth, header, rows = district_table(draw := random.Random(seed))
        path = write(tmp_path / "a", header, rows, draw)
        told = Reading(add_up=True, where={"Year": "2022"} if "Year" in header else {})
        for reading in (None, Reading(add_up=True), told):
            try:
                found = read_schools(path, reading).set_index("school")["students"].to_dict()
            except InputError:
                continue
            assert found == truth, (seed, header, rows)
            read += reading is told
    assert read > 0.9 * draws


@pytest.mark.parametrize("draws", DRAWS)
def test_a_series_comes_back_or_is_refused(tmp_path, draws):
    read = 0
    for seed in range(draws):
        truth, form, header, rows = series_table(draw := random.Random(seed))
        path = write(tmp_path / "a", header, rows, draw)
        fir = {"County": "Fir"} if any("Fir" in row for row in rows) else {}
        told = Reading(where=fir, columns={form: "dates" if header[0] == "County" else header[-1]})
        for reading in (None, Reading(where=fir), told):
            try:
                found = estimate_community(path, population=100_000, smooth_days=1, reading=reading)
            except InputError:
                continue
            found = found.set_index("date")["incidence_per_100k"].to_dict()
            # A running total says nothing about the days up to its first date.
            assert found.items() <= truth.items(), (seed, header, rows)
            assert len(found) >= len(truth) - 7
            read += reading is told
    assert read > 0.9 * draws
