"""Files in the forms in which agencies publish them."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from datetime import date, timedelta
from pathlib import Path

import pytest
import xlsxwriter

from scenarios import (
    InputError,
    Note,
    Reading,
    estimate_community,
    estimate_incidence,
    estimate_r0,
    load_scenario,
    read_schools,
)
from scenarios.io import text
from tests.scenarios.made_up_files import square, write_map
from tests.support import REAL_DATA, needs_real_data

pytestmark = [pytest.mark.filterwarnings("ignore::scenarios.Note"), pytest.mark.usefixtures("flags")]
ADD_UP = Reading(add_up=True)
THREE = "School,Enrolment\nAsh,307\nBay,511\nCove,1249\n"
SIZES = {"Ash": 307, "Bay": 511, "Cove": 1249}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(content, name="table.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.replace("|", "\n").encode())
    return name


def sizes(content, reading=None):
    return read_schools(saved(content), reading).set_index("school")["students"].to_dict()


def cases(content, reading=ADD_UP, schools=THREE):
    table = estimate_r0(saved(schools, "schools.csv"), saved(content), cases_reading=reading)
    return table["reported_cases"].tolist()


def incidence(content, reading=None, **more):
    table = estimate_community(saved(content), **{"population": 100_000, "smooth_days": 1} | more, reading=reading)
    return table.set_index("date")["incidence_per_100k"]


def dated(header, days, counts, first=date(2022, 1, 3)):
    return header + "".join(f"\n{first + timedelta(day)},{count}" for day, count in zip(days, counts, strict=True))


def zipped(**members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name.replace("_", "."), content)
    return archive.getvalue()


WEEKDAYS = [day for day in range(28) if day % 7 < 5]


@pytest.mark.parametrize(
    ("days", "counts"),
    [
        ([0, 7, 14, 21], [280] * 4),
        ([0, 14, 28], [560] * 3),
        ([0, 7, 15, 21, 28], [280, 280, 320, 240, 280]),
        ([0, 7, 14, 28, 35], [280] * 5),
        ([0, 7, 14, 28, 35], [280, 280, 280, 560, 280]),
        ([*range(8), 14, 21, 28], [40] * 8 + [280] * 3),
        ([*range(8), 14], [40] * 8 + [280]),
        ([0, 3, 7, 10, 14], [120, 120, 160, 120, 160]),
        (WEEKDAYS, [40] * 20),
        (WEEKDAYS, [120 if day and day % 7 == 0 else 40 for day in WEEKDAYS]),
        (range(22), ["" if day % 7 else 280 for day in range(22)]),
    ],
)
def test_the_step_of_a_series_is_read_from_its_dates(days, counts):
    assert set(incidence(dated("date,new_cases", days, counts))) == {40}


@pytest.mark.parametrize(
    ("content", "first", "last"),
    [
        ("Week ending,new_cases|2022-01-08,70|2022-01-15,140", date(2022, 1, 2), date(2022, 1, 15)),
        ("Week start,new_cases|2022-01-02,70|2022-01-09,140", date(2022, 1, 2), date(2022, 1, 15)),
        ("yearweek,new_cases|2022-W01,70|2022-W02,140", date(2022, 1, 3), date(2022, 1, 16)),
    ],
)
def test_a_week_runs_from_or_up_to_its_date(content, first, last):
    with pytest.warns(Note, match="for the 7 days"):
        found = incidence(content)
    assert (found.index[0], found.index[-1], found.tolist()) == (first, last, [10] * 7 + [20] * 7)


def test_a_header_can_say_that_counts_are_not_for_the_step():
    reading = Reading(columns={"new_cases": "7-day average"})
    assert set(incidence(dated("date,7-day average", [0, 7, 14], [40.5] * 3), reading)) == {40.5}
    for title, step, count in (("casesRollingSum", 1, 280), ("last 14 days", 7, 560), ("cases per 100k", 7, 280)):
        more = {"population": 5e6} if "100k" in title else {}
        content = dated(f"date,{title}", range(0, 9 * step, step), [count] * 9)
        assert set(incidence(content, Reading(columns={"new_cases": title}), **more)) == {40}
    assert set(incidence("Month,new_cases|Jan 2022,1240|Feb 2022,1120|Mar 2022,1240")) == {40}
    assert set(incidence("year_week,new_cases|2022-01,280|2022-02,280")) == {40}


def test_a_named_column_wins():
    series = "date,new_cases,all" + "".join(f"|2022-01-{day},4,{9 * day}" for day in range(10, 20))
    assert set(incidence(series, Reading(columns={"cumulative_cases": "all"}))) == {9}
    assert sizes("School,Enrolment,Ill|Ash,307,3", Reading(columns={"students": "Ill"})) == {"Ash": 3}
    crossed = "id,Name,Cases|1,Bay,5|2,Cove,9|3,Ash,2"
    with_ids = "id,School,Enrolment|1,Ash,307|2,Bay,511|3,Cove,1249"
    assert cases(crossed, Reading(columns={"id": "id"}), with_ids) == [5, 9, 2]
    assert cases(crossed, Reading(columns={"school": "Name"}), with_ids) == [2, 5, 9]
    with pytest.raises(InputError, match="To match by name"):
        cases(crossed, None, with_ids)
    with pytest.raises(InputError, match="no column called population"):
        estimate_incidence(
            saved(THREE), saved("zip,n,rate|1,5,9", "b.csv"), burden_reading=Reading(columns={"cases": "n"})
        )


@pytest.mark.parametrize(
    "content",
    [
        "School,Students,Staff,Enrollment|Ash,2,1,307|Bay,0,0,511|Cove,9,4,1249",
        "School,Total Students,Enrolled 2021-22|Ash,2,307|Bay,0,511|Cove,9,1249",
        "School,Students (%),Pupils|Ash,14.9,307|Bay,24.7,511|Cove,60.4,1249",
        "School,Pupils,District enrolment|Ash,307,9000|Bay,511,9000|Cove,1249,9000",
        "School,Enrolled,Pupils|Ash,307,307|Bay,511,511|Cove,1249,1249",
        "School #,School Name,Students|7,Ash,307|8,Bay,511|9,Cove,1249",
        "School,Name,Students|01X7,Ash,307|01X8,Bay,511|01X9,Cove,1249",
        "School,School name,Students|Primary,Ash,307|Primary,Bay,511|Primary,Cove,1249",
    ],
)
def test_values_help_to_choose_between_headers_and_the_choice_is_said(content):
    with pytest.warns(Note, match=r"read .*(school|students) from '"):
        assert sizes(content) == SIZES


@pytest.mark.parametrize("other", ["Total", "Headcount", "Official October enrolment"])
def test_a_far_larger_column_that_may_be_the_enrolment_is_asked_about(other):
    with pytest.raises(InputError, match=f"more than one column could be students.*{other}"):
        sizes(f"School,Students,{other}|Ash,2,307|Bay,0,511|Cove,9,1249")


@pytest.mark.parametrize(
    "layout",
    [
        "a|b|Total Primary,818|c|d|Total Upper Schools,2126|District Total,2944",
        "Total Primary,818|a|b|Total Upper,2126|c|d",
        "a|c|b|d|Total Primary,818|Total Upper,2126",
        "a|b|c|Total North,2067|d|Total South,877",
        "a|b|North,818|c|d|South,2126",
        "Everyone,2944|North,818|a|b|South,2126|c|d",
        "a|b|,818|c|d|,2126",
        "a|b|Primary schools,818|c|d",
        "a|b|Tiny,*|Total Primary,824|c|d",
        "a|b|c|d|Our district,2944",
    ],
)
def test_subtotals(layout):
    rows = {"a": "Ash,307", "b": "Bay,511", "c": "Cove,1249", "d": "Total Learning Academy,877"}
    content = "School,Students|" + "|".join(rows.get(row, row) for row in layout.split("|"))
    assert sizes(content) == SIZES | {"Total Learning Academy": 877}


def test_a_row_for_each_district_among_its_schools():
    content = "School,Students,Area|Ash,307,N|Upton,818,N|Bay,511,N|Cove,1249,S|Dell,877,S|Weir,2126,S"
    assert sizes(f"{content}|Elm,93,W|Wold,93,W") == SIZES | {"Dell": 877, "Elm": 93}


@pytest.mark.parametrize(
    "counts", [[200, 400, 600] * 4, [100] * 9, [100, 200, 300, 150, 250, 400], [307, 511, 818, 90]]
)
def test_a_sum_by_chance_is_a_school(counts):
    assert list(sizes("School,Students" + "".join(f"|S{at},{n}" for at, n in enumerate(counts))).values()) == counts


@pytest.mark.parametrize(
    "content",
    [
        "School,Grade,Students|Ash,K,31|Ash,1,42|Bay,K,25|Bay,1,25|Bay,2,50",
        "School,Grade,Students|Ash,K,31|Ash,1,42|Ash,All Grades,73|Bay,Total,100|Bay,K,<5|Bay,1,97",
        "School,Grade,Students|Ash,K,31|Ash,1,42|Ash,99,73|Bay,K,45|Bay,1,55|Bay,99,100",
        "School,Grade,Students|Ash,K,31|Ash,1,42|Ash,,73|Bay,K,45|Bay,1,55|Bay,,100",
        "School,Grade,Students|Ash,K,31|Ash,1,42|Ash,K-1,73|Bay,5,45|Bay,Elementary,45|Bay,6-8,55|Bay,7,20",
        "School,Grade,Students|Ash,K,31|,1,42|Ash Total,,73|Bay,K,45|,1,55|Bay Total,,100",
        "School,Grade,Students|Ash,K,31|Ash,K,31|Ash,1,42|Bay,K,100",
        "School,Grade,Students|Ash,K,20|Ash,K,20|Ash,1,16|Ash,1,17|Bay,K,100",
        "School,Group,Students|Ash,All Students,73|Ash,Low income,40|Ash,Girls,35|Bay,All Students,100",
        "School,Group,Students|Ash,Male,38|Ash,Female,35|Ash,ELL,9|Bay,Grade 1,45|Bay,Grade 2,55|Bay,White,60",
        "School,Grade,Sex,Students|Ash,K,All,31|Ash,K,F,15|Ash,K,M,16|Ash,1,All,42|Ash,All,F,35|Bay,All,All,100",
        "School,Grade,Sex,Students|Ash,K,All,31|Ash,1,F,20|Ash,1,M,22|Bay,All,All,*|Bay,K,All,100",
        "School,Grade,Students,Total enrolment|Ash,K,31,73|Ash,1,42,73|Bay,K,45,100|Bay,1,55,100",
        "School,K,Grade 1,Grade 2,Girls,Grade 1 %|Ash,31,42,,35,57.5|Bay,45,<5,53,50,2",
        "School,KG,1st,K-1,Ungraded|Ash,31,40,71,2|Bay,45,55,100,0",
        "School,Year 1 boys,Year 1 girls,Year 2|Ash,15,16,42|Bay,20,25,55",
        "School,Sex,GR_KN,GR_01|Ash,F,15,20|Ash,M,16,22|Bay,F,20,25|Bay,M,25,30",
        "School,K,1,Ungraded,K-1 Total|Ash,31,40,2,73|Bay,45,55,0,100",
        "School,Grade 1 Students [Public] 2021-22,Grade 2 Students [Public] 2021-22|Ash,31,42|Bay,45,55",
        "School,Male Students,Female Students|Ash,31,42|Bay,45,55",
        "Level,School,Sex,Students|D,,F,76|D,,M,97|S,Ash,F,31|S,Ash,M,42|S,Bay,F,45|S,Bay,M,55",
        "School,Grade" + "|Ash,K" * 73 + "|Bay,1" * 100,
    ],
)
def test_long_and_wide_enrolments_are_added_up_when_asked(content):
    with pytest.raises(InputError, match="--add-up"):
        sizes(content)
    assert sizes(content, ADD_UP) == {"Ash": 73, "Bay": 100}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("School,Year,Grade,Students|Ash,2020,K,5|Ash,2021,K,6|Ash,2021,1,7", r"Year=2021 \(1 school, 13 students"),
        ("School,Group,Students|Ash,ELL,9|Ash,Low income,40", "may count someone twice"),
        ("School,Category,Students|Ash,TA,73|Ash,GF,35|Ash,RB,20", "--where Category=TA"),
        ("School,Grade,Students|Ash,K-5,50|Ash,3-8,60", "may count someone twice"),
        ("School,Grade,Students|A,K,70|A,1,70|B,K,90|B,1,90|C,K,40|C,1,40", "may be the whole school's"),
        ("School,ENR_TYPE,Students|Ash,C,73|Ash,P,72|Bay,C,100|Bay,P,100", "--where ENR_TYPE=C"),
        ("School code,School,Students|1,Ash,73|1,Bay,100", "Bay has the same School code as Ash"),
        ("District name,Unit name,Students|Upton,Ash,73|Upton,Bay,100", "more than one column could be school"),
        ("School,Grade,n|Ash,K,31|Ash,1,42", "--column students=n"),
    ],
)
def test_what_may_count_someone_twice_is_not_added_up(content, message):
    with pytest.raises(InputError, match=message):
        sizes(content, ADD_UP)


@pytest.mark.parametrize(
    "content",
    [
        "Date,School,Cases|2021-09-03,Ash,1|2021-09-10,Ash,2|2021-09-03,Cove,4|2021-09-10,Cove,1",
        "Date,School" + "|2021-09-03,Ash" * 3 + "|2021-09-03,Cove" * 5,
        "Date,School,Cases" + "|2021-09-03,Ash,1" * 3 + "|2021-09-03,Cove,1" * 5,
        "School,Week,Cases|Ash,1,1|,2,2|Cove,1,4|,2,1",
        "School,Aug 30 - Sep 3,Sep 6-10|Ash,1,2|Bay,0,0|Cove,4,1",
        "Date,School,Cumulative cases|12/6/21,Ash,3|12/6/21,Bay,0|12/6/21,Cove,5|11/1/21,Ash,1|11/1/21,Cove,2",
        "School,Case number" + "".join(f"|{'Ash' if at < 3 else 'Cove'},{at + 1}" for at in range(8)),
        "School,9/13/21,9/20/21,Sep 2021|Ash,1,2,3|Bay,0,0,0|Cove,4,1,5",
        "Week,School,Cases|1,Ash,1|2,Ash,2|Total,Ash,3|Total,Bay,0|1,Cove,4|2,Cove,1|Total,Cove,5",
        "Week,Ending,School,Cumulative cases|1,1/8/22,Ash,3|52,12/25/21,Ash,1|1,1/8/22,Bay,0|1,1/8/22,Cove,5",
    ],
)
def test_cases_by_week_or_one_to_a_row(content):
    with pytest.raises(InputError, match="--add-up"):
        cases(content, None)
    assert cases(content) == [3, 0, 5]


def test_districts_that_use_the_same_codes_and_a_compact_pivot():
    content = "District,School code,School,Students|10,1,Ash,307|20,1,Bay,511|20,2,Cove,1249"
    assert sizes(content) == sizes(content, ADD_UP) == SIZES
    assert sizes("School,Students|Ash,73|K,31|Grade 1,42|Bay,100|K,45|Grade 1,55") == {"Ash": 73, "Bay": 100}


def test_active_cases_and_a_state_beside_its_counties_are_not_added_up():
    with pytest.raises(InputError, match="same people on several dates"):
        cases("Week,School,Active|1,Ash,2|2,Ash,1", Reading(add_up=True, columns={"cases": "Active"}))
    rows = ("Fir,County,14", "Yew,County,26", "Upland,State,40")
    content = "date,area,area_type,new_cases" + "".join(f"|2022-01-{day},{row}" for day in (13, 14) for row in rows)
    assert incidence(content, ADD_UP).tolist() == [40, 40]


def test_cases_that_never_fall_may_be_a_running_total():
    content = "Week,School,Cases" + "".join(f"|{week},{name},{week * 3}" for name in SIZES for week in (1, 2, 3))
    with pytest.raises(InputError, match="may be a running total"):
        cases(content)
    assert cases(content, Reading(add_up=True, columns={"cumulative_cases": "Cases"})) == [9] * 3
    assert cases(content, Reading(add_up=True, columns={"new_cases": "Cases"})) == [18] * 3


def test_many_counties_and_a_column_for_each_date():
    places = [("Fir", "East", 3), ("Fir", "West", 5), ("Yew", "East", 8)]
    days = range(13, 27)
    long = "date,county,state,new_cases,population" + "".join(
        f"|2022-01-{day},{county},{state},{rate},50000" for day in days for county, state, rate in places
    )
    wide = f"County,State,{','.join(f'1/{day}/22' for day in days)}" + "".join(
        f"|{county},{state},{','.join(str(rate * day) for day in days)}" for county, state, rate in places
    )
    for content in (long, wide):
        with pytest.raises(InputError, match=r"(?i)--where county=Fir --where state=West"):
            incidence(content)
        assert set(incidence(content, Reading(where={"county": "Fir", "state": "West"}))) == {5}
        assert set(incidence(content, ADD_UP)) == {16}
    assert set(incidence(long, ADD_UP, population=None)) == {round(16 / 1.5, 4)}


def test_a_series_from_a_row_for_each_case_or_age_group():
    log = "Onset,Age|2022-01-13,7|2022-01-13,7|2022-01-16,9"
    assert incidence(log, ADD_UP).tolist() == [2, 0, 0, 1]
    ages = {"0-4": 10, "5-59": 20, "0-59": 30, "60+": 4}
    by_age = "date,age,new_cases" + "".join(f"|2022-01-{day},{age},{n}" for day in (13, 14) for age, n in ages.items())
    assert incidence(by_age, ADD_UP).tolist() == [34, 34]
    with pytest.raises(InputError, match="may be no case"):
        incidence("date,Result|2022-01-13,Positive|2022-01-13,Negative|2022-01-14,Positive", ADD_UP)


def test_long_cells_are_read_and_stray_quotation_marks_are_not():
    clubs, boundary = "\n".join(f"Club {number}, on Mondays" for number in range(60)), "1.5 2.5, " * 30_000
    assert sizes(f'School,Students,About|Ash,307,"{clubs}"|Bay,511,"{boundary}"|Cove,1249,') == SIZES
    for broken in ('"Ash,307|Bay,511|Cove",1249', 'Ash,307|"Bay,511|Cove,1249|"Dell, Upper",5'):
        with pytest.raises(InputError, match="never closed"):
            sizes(f"School,Students|{broken}")


def test_fractional_counts_are_rounded():
    with pytest.warns(Note, match=r"rounded to whole numbers in 2 rows, such as 306\.5 to 307"):
        table = read_schools(saved("School,Students,Class size|Ash,306.5,22.4|Bay,511.2,25.6|Cove,1249,"))
    assert (table["students"].tolist(), table["class_size"].tolist()[:2]) == ([307, 511, 1249], [22, 26])
    with pytest.raises(InputError, match="whole number"):
        sizes("School,Students|Ash,307|Cove,1.249")
    burden, shares = saved("zip,cases,pop|1,10,999.5|2,30,1000.4", "b.csv"), saved("school,zip,share|Ash,1,1", "s.csv")
    assert estimate_incidence(saved(THREE), burden, shares=shares)["relative_incidence"].tolist() == [0.5, 1, 1]


@pytest.mark.parametrize(
    "mark", ["†", "‡", "\u2013", "<Null>", "<10", "n<10", "np", "SUPP", "x", "[c]", ":", "-999", "-1"]
)
def test_a_school_whose_enrolment_is_withheld_is_left_out(mark):
    with pytest.warns(Note, match=r"left out 1 row .* \(Dell\)"):
        assert sizes(f"{THREE}Dell,{mark}") == SIZES


def test_a_small_count_given_as_a_range_is_its_middle():
    with pytest.warns(Note, match=r"middle of its range, rounded down \(1-4 as 2, <10 as 5, <5 as 2\)"):
        assert cases("School,Cases|Ash,<5|Bay,1-4|Cove,<10", None) == [2, 2, 5]


def test_identical_rows_count_once_and_namesakes_elsewhere_twice():
    with pytest.warns(Note, match="the same as an earlier row"):
        assert sizes(f"{THREE}Bay,511") == SIZES
    content = "School,Town,Students|Ash,Upton,307|Ash,Weir,99|Bay,Weir,511"
    assert sizes(content) == sizes(content, ADD_UP) == {"Ash (Upton)": 307, "Ash (Weir)": 99, "Bay": 511}


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda data: zipped(a_csv=data),
        lambda data: zipped(a_csv=data, README_txt="About, this", a_pdf="%PDF", **{"__MACOSX/a_csv": "\0"}),
    ],
)
def test_packed_tables_and_their_limits(pack, monkeypatch):
    assert sizes(pack(THREE.encode())) == SIZES
    with pytest.raises(InputError, match="damaged"):
        sizes(pack(THREE.encode())[:-12])
    with pytest.raises(InputError, match="limit of 1,000,000 rows"):
        sizes(pack(b"a,1\n" * 1_000_002))
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 1_000_000)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        sizes(pack(b" " * 1_000_001))


def test_a_workbook_that_understates_its_size():
    with xlsxwriter.Workbook("far.xlsx") as book:
        book.add_worksheet().write_column("XFD1000000", [1])
    with zipfile.ZipFile("far.xlsx") as honest, zipfile.ZipFile("lie.xlsx", "w") as lie:
        for name in honest.namelist():
            lie.writestr(name, honest.read(name).replace(b'<dimension ref="XFD1000000"/>', b'<dimension ref="A1"/>'))
    with pytest.raises(InputError, match="reaches cell XFD1000000"):
        read_schools("lie.xlsx")


@pytest.mark.parametrize("schools", [20_001, pytest.param(45_000, marks=pytest.mark.validation)])
def test_too_many_schools(schools):
    with pytest.raises(InputError, match=f"(?s)has {schools:,} schools.*--where State=0N"):
        sizes("School,Students,State" + "".join(f"|S{at},50,{at % 3}N" for at in range(schools)))


def test_stray_bytes_leave_the_other_accents_alone():
    content = "school,students\nCollège Zoé,5\n".encode() + "Lycée Noël,6\n".encode("cp1252")
    for mark in (b"", b"\xef\xbb\xbf"):
        with pytest.warns(Note, match="'Lycée' looks right"):
            assert text.decode(mark + content, "x").lstrip("\ufeff") == "school,students\nCollège Zoé,5\nLycée Noël,6\n"


def test_an_error_in_a_workbook_is_refused_as_in_text():
    with xlsxwriter.Workbook("a.xlsx") as book:
        book.add_worksheet("Notes")
        sheet = book.add_worksheet("R&D")
        sheet.write_row(1, 1, ["school", "students"])
        sheet.write(2, 1, "Ash")
        sheet.write_formula(2, 2, "=1/0", None, "#DIV/0!")
    with pytest.raises(InputError, match="row 3: students is '#DIV/0!'"):
        read_schools("a.xlsx")


def network(contacts, people=None):
    files = {"school.contacts_file": saved(contacts)} | ({"school.people_file": saved(people, "p")} if people else {})
    school = load_scenario("pasco-school", files | {"transmission.r0": 0.1}).settings()["school"]
    return {person["label"]: person.get("class_label") or person["role"] for person in school["people"]}, school[
        "contacts"
    ]


SIGHTINGS = "20 11 12 2A 2A|40 11 13 2A 2B|60 12 13 2A 2B|80 13 14 2B Teachers"
CLASSES = {"11": "2A", "12": "2A", "13": "2B", "14": "teacher"}


@pytest.mark.parametrize(
    ("contacts", "people"),
    [
        (SIGHTINGS, None),
        pytest.param(gzip.compress(SIGHTINGS.replace("|", "\n").replace(" ", "\t").encode()), None, id="gzip"),
        ("t,i,j,Ci,Cj|" + SIGHTINGS.replace(" ", ","), None),
        ("# a comment|11  12|11  13|12  13|13  14", "11 2A F|12 2A M|13 2B F|14 Teachers Unknown"),
        ("20 11 12|40 11 13|60 12 13|80 13 14", "id,class|11,2A|12,2A|13,2B|14,Teachers"),
        (SIGHTINGS, "id|11|12|13|14"),
    ],
)
def test_contact_lists(contacts, people):
    assert network(contacts, people) == (CLASSES, [["11", "12", 1], ["11", "13", 1], ["12", "13", 1], ["13", "14", 1]])


def test_a_third_column_after_two_people_is_a_weight_unless_it_is_a_time():
    assert [weight for *_, weight in network("al bo 5|al cy 2|bo cy 9")[1]] == [5, 2, 9]
    assert [weight for *_, weight in network("a b {'weight': 5}|a c {'weight': 2}|b c {'weight': 9}")[1]] == [5, 2, 9]
    assert [weight for *_, weight in network("1 2 1600000000|1 3 1600000020|2 3 1600000040")[1]] == [1, 1, 1]


def from_maps(catchments):
    write_map("zips.json", square(0, 0, 1, 1) | {"id": "01"}, square(1, 0, 2, 1) | {"id": 2})
    burden = saved("zip,cases,pop|1,10,1000|2,30,1000", "b.csv")
    table = estimate_incidence(saved(THREE), burden, catchments=catchments, postal_areas="zips.json")
    return table["relative_incidence"].tolist()


def test_maps_as_portals_give_them():
    write_map("a.json", square(0, 0, 1, 1) | {"id": "Ash", "properties": None}, square(1, 0, 2, 1) | {"id": "Bay"})
    write_map("b.json", square(0, 0, 1, 1, name=["Ash"]) | {"id": 0}, square(1, 0, 2, 1, name=["Bay"]) | {"id": 1})
    saved(zipped(a_geojson=Path("a.json").read_bytes()), "c.zip")
    assert from_maps("a.json") == from_maps("b.json") == from_maps("c.zip") == [0.5, 1.5, 1]
    for content in (b"\0\0\x27\x0a" + bytes(96), zipped(a_shp="", a_dbf=""), json.dumps({"type": "Topology"})):
        with pytest.raises(InputError, match="ogr2ogr -f GeoJSON"):
            from_maps(saved(content, "map"))


@needs_real_data
@pytest.mark.validation
def test_real_long_tables_add_up_to_their_own_totals():
    schools = REAL_DATA / "schools/chicago_school_profiles_sy1819.csv"
    by_date = REAL_DATA / "cases/chicago_cps_cases_by_school.csv"
    total = estimate_r0(schools, by_date, cases_reading=Reading(columns={"cases": "gTotal"}))
    summed = estimate_r0(schools, by_date, cases_reading=ADD_UP)
    # The file's own total is short by one case at one school.
    assert (summed["reported_cases"] - total["reported_cases"]).abs().sum() == 1
    shares = saved(f"id,zip,share|{total['id'][0]},60608,1|{total['id'][1]},60611,1")
    burdens = [
        estimate_incidence(
            schools, REAL_DATA / "cases/chicago_covid_by_zip_weekly.csv", shares=shares, burden_reading=r
        )
        for r in (
            Reading(columns={"cases": "Cases - Cumulative"}, add_up=True),
            Reading(columns={"cases": "Cases - Cumulative"}, where={"Week End": "11/27/2021"}),
        )
    ]
    assert burdens[0].equals(burdens[1])
