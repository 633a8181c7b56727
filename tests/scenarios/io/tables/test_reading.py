"""Every ordinary re-saving gives the clean file's result, or a message that names the cause."""

import zipfile
from datetime import date

import pandas as pd
import pytest
import xlsxwriter

from scenarios import InputError, Note, Reading, estimate_community, load_scenario, read_curves, read_schools
from scenarios.io import text
from scenarios.io.output import as_csv
from scenarios.io.scenario import PRESETS, as_toml
from tests.support import REAL_DATA, needs_real_data

pytestmark = [pytest.mark.filterwarnings("ignore::scenarios.Note"), pytest.mark.usefixtures("flags")]
SCHOOLS = [
    ["id", "school", "students", "r0"],
    ["007", "École Zoé", "1234", "1.25"],
    ["012", "St. Mary's, Upper", "80", "0.9"],
]
CURVES = [
    ["school", "students", "share_weekly", "risk", "mean"],
    ["Zoé", "1234", "0", "0.25", "0.125"],
    ["Zoé", "1234", "1", "0.05", "0.025"],
]
CASES = [
    ["date", "new_cases", "population"],
    *([f"2021-01-{day:02}", str(1000 + 7 * day % 5), "2500000"] for day in range(9, 20)),
]
READERS = {
    "schools": (SCHOOLS, read_schools),
    "curves": (CURVES, lambda path: read_curves(path).reset_index(drop=True)),
    "cases": (CASES, estimate_community),
}


def joined(rows, delimiter=",", end="\n"):
    return "".join(delimiter.join(f'"{cell}"' if delimiter in cell else cell for cell in row) + end for row in rows)


def with_numbers(rows, decimal, thousands):
    def spelt(cell):
        if not cell.replace(".", "").isdigit() or (cell.startswith("0") and cell[1:].isdigit()):
            return cell
        return (
            f"{float(cell):,g}".translate({44: thousands, 46: decimal})
            if "." in cell
            else f"{int(cell):,}".replace(",", thousands)
        )

    return [[spelt(cell) for cell in row] for row in rows]


RESAVINGS = {
    "byte-order mark": lambda rows: joined(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: joined(rows, "\t", "\r\n").encode("utf-16"),
    "utf-16 with no mark": lambda rows: joined(rows).encode("utf-16-le"),
    "windows code page": lambda rows: joined(rows, ",", "\r\n").encode("cp1252"),
    "old mac line ends": lambda rows: joined(rows, ",", "\r").encode(),
    "decimal commas": lambda rows: joined(with_numbers(rows, ",", ""), ";").encode(),
    "continental thousands": lambda rows: joined(with_numbers(rows, ",", "."), ";").encode(),
    "spaced thousands": lambda rows: joined(with_numbers(rows, ",", "\u202f"), ";").encode(),
    "comma thousands": lambda rows: joined(with_numbers(rows, ".", ",")).encode(),
    "declared delimiter": lambda rows: ("sep=;\n" + joined(rows, ";")).encode(),
    "case and spaces": lambda rows: joined(
        [
            [f" {cell.upper().replace('_', ' ')} " for cell in rows[0]],
            *([f"{cell}  " for cell in row] for row in rows[1:]),
        ],
        "\t",
    ).encode(),
    "titles": lambda rows: joined([["School report, 2021"], [""], ["District:", "North"], *rows]).encode(),
    "two-row header": lambda rows: (
        joined([["About", *[""] * (len(rows[0]) - 1)], *rows]).encode()
        if len(rows) > 3
        else joined([["About", "", "Figures"], *rows]).encode()
    ),
    "units under the header": lambda rows: joined(
        [rows[0], ["", *["(unit)"] * (len(rows[0]) - 1)], *rows[1:]]
    ).encode(),
    "empty rows and columns": lambda rows: joined(
        [["", *row, "", ""] for line in rows for row in (line, [""] * len(line))]
    ).encode(),
    "footnotes": lambda rows: (joined(rows) + "\n* Provisional\nSource: the district, 2021\n").encode(),
    "total row": lambda rows: joined([*rows, ["Total", *[""] * (len(rows[0]) - 2), "9999"]]).encode(),
    "repeated header": lambda rows: joined([*rows[:2], rows[0], *rows[2:]]).encode(),
    "reversed columns": lambda rows: joined([row[::-1] for row in rows]).encode(),
}


def read(tmp_path, content, reader=read_schools, *arguments):
    (tmp_path / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return reader(tmp_path / "table.csv", *arguments)


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize("resaving", RESAVINGS)
def test_resavings(kind, resaving, tmp_path):
    rows, reader = READERS[kind]
    assert read(tmp_path, RESAVINGS[resaving](rows), reader).equals(read(tmp_path, joined(rows), reader))


def test_the_clean_file(tmp_path):
    assert read(tmp_path, joined(SCHOOLS)).to_numpy().tolist() == [
        ["St. Mary's, Upper", "012", 80, 0.9],
        ["École Zoé", "007", 1234, 1.25],
    ]


def workbook(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                for position, cell in enumerate(row):
                    style = book.add_format({"num_format": "dd/mm/yy"}) if isinstance(cell, date) else None
                    sheet.write(number + 2, position + 1, cell, style)
    return path


def test_workbooks(tmp_path):
    typed = [SCHOOLS[0], *([*row[:2], int(row[2]), float(row[3])] for row in SCHOOLS[1:])]
    assert read_schools(workbook(tmp_path / "a.xlsx", {"Notes": [["About this file"]], "Data": typed})).equals(
        read(tmp_path, joined(SCHOOLS))
    )
    two = workbook(tmp_path / "b.xlsx", {"Last year": typed[:2], "This year": typed})
    with pytest.raises(InputError, match='--sheet "This year"'):
        read_schools(two)
    assert len(read_schools(two, Reading(sheet="this year"))) == 2
    dated = workbook(
        tmp_path / "c.xlsx", {"Cases": [CASES[0], *([date.fromisoformat(row[0]), int(row[1])] for row in CASES[1:])]}
    )
    assert estimate_community(dated, population=2_500_000).equals(read(tmp_path, joined(CASES), estimate_community))


def test_open_document(tmp_path):
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in SCHOOLS)
    table = f'<table:table table:name="S">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {names}>{body}</office:document-content>")
    assert read_schools(tmp_path / "a.ods").equals(read(tmp_path, joined(SCHOOLS)))


def test_old_excel(tmp_path):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("S")
    for number, row in enumerate(SCHOOLS):
        for position, cell in enumerate(row):
            sheet.write(number, position, float(cell) if number and position > 1 else cell)
    book.save(str(tmp_path / "a.xls"))
    assert read_schools(tmp_path / "a.xls").equals(read(tmp_path, joined(SCHOOLS)))


def test_another_code_page(tmp_path):
    names = ["Средняя школа имени Пушкина", "Городская гимназия номер один"]
    with pytest.warns(Note, match="read as cp1251"):
        assert set(read(tmp_path, f"school,students\n{names[0]},5\n{names[1]},6\n".encode("cp1251"))["school"]) == set(
            names
        )


@pytest.mark.parametrize(
    "form",
    [
        "%m/%d/%Y",
        "%d/%m/%y",
        "%d.%m.%Y",
        "%Y%m%d",
        "%d %b %Y",
        "%B %d, %Y",
        "%Y-%m-%dT00:00:00Z",
        "%m/%d/%Y 12:00:00 AM",
    ],
)
def test_dates(form, tmp_path):
    rows = [CASES[0], *([date.fromisoformat(row[0]).strftime(form), *row[1:]] for row in CASES[1:])]
    assert read(tmp_path, joined(rows), estimate_community).equals(read(tmp_path, joined(CASES), estimate_community))


def test_a_merged_heading_is_not_taken_for_its_first_column(tmp_path):
    assert read(tmp_path, "School,Enrollment,,\n,Girls,Boys,Total\nA,4,5,9\n")["students"].tolist() == [9]


def test_rows_left_out_are_named(tmp_path):
    with pytest.warns(Note) as notes:
        table = read(tmp_path, "school,students\nTotal Learning Academy,5\nShut,0\nNew,n/a\nB,7\nDistrict Total,12\n")
    assert table["school"].tolist() == ["B", "Total Learning Academy"]
    said = " ".join(str(note.message) for note in notes)
    assert "(no students): row 3 (Shut), row 4 (New)" in said
    assert "(a total): row 6 (District Total)" in said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("school,students,rel incidence\nA,5,2\n", '--column "relative_incidence=rel incidence"'),
        ("school,students\nA,1\nB,2\nC,4\nUpton,7\n", "--where .school!=Upton"),
        ("school,students,r0\nA,5,\nB,5,1\n", "r0 is missing in row 2"),
    ],
)
def test_what_may_have_been_meant_otherwise_is_mentioned(content, message, tmp_path):
    with pytest.warns(Note, match=message):
        read(tmp_path, content)


def test_namesakes_stay_apart_and_stacked_years_need_a_choice(tmp_path):
    stacked = "Year,DBN,Name,Enrolment\n2020,01,Lincoln,5\n2021,01,Lincoln,6\n2021,02,Lincoln,7\n"
    with pytest.raises(InputError, match=r"Year=2021 \(2 schools, 13 students\)\n  --where Year=2020 \(1 school, 5"):
        read(tmp_path, stacked)
    table = read(tmp_path, stacked, read_schools, Reading(where={"year": "2021"}))
    assert table["school"].tolist() == ["Lincoln (01)", "Lincoln (02)"]
    assert read(tmp_path, as_csv(table)).equals(table)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("school,students\nA,many\n", "row 2: students is 'many'; it must be a number"),
        ("school,students\nA,5\nB,-4\n", "row 3: students is '-4'; it must be a whole number of at least 0"),
        ("school,students,floor\nA,12,0.5\n", "whole number"),
        ("school,students\nA,1,234\n", "row 2: there are 3 cells under a header of 2"),
        ("school,students\nA,5\na,6\n", "appears more than once, in rows 2 and 3"),
        ("school,students\n,5\n", "row 2: school is empty"),
        ("school,size\nA,5\n", "no column called students. If it has another name, add --column students=size"),
        ("school,Enrolled,Pupils\nA,5,6\n", "(?s)--column students=Enrolled .*--column students=Pupils"),
        ("school,students,students\nA,5,6\n", "2 columns called 'students'"),
        ("school\tstudents\tr0\nA\t5\t1,250\n", "could be 1.25 or 1250"),
        ("school;students\nA;500.000\n", "could be 500 or 500000"),
        ("school;students;r0\nA;5;1,5\nB;5;1.5\n", "decimal mark"),
        ("school,students,r0\nA,5,inf\n", "it must be a number"),
        ("school,students,preset\nA,5,mcgee\n", "must be one of"),
        ("school,students\nA,100001\n", "from 1 to 100,000"),
        ('school,students\n"A,5\nB,6\n', "row 2: a quotation mark"),
        ("school,students\n", "no rows"),
        ("", "is empty"),
        (b"PK\x03\x04 cut off", "cannot be opened as a workbook"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + bytes(range(1, 255)), "not a text file"),
        ("<html><table>", "web page"),
    ],
)
def test_what_cannot_be_read_is_named(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,new_cases,population\n01/02/2021,1,99\n02/02/2021,1,99\n", "could be 2021-01-02 or 2021-02-01"),
        ("date,cases,population\n2021-01-01,1,99\n2021-01-02,4,99\n", "could be daily or a running total"),
        ("date,new_cases\n2021-01-01,1\n", "Add --population"),
        ("date,county,new_cases\n2021-01-01,A,1\n2021-01-01,B,1\n2021-01-02,A,1\n2021-01-02,B,1\n", "--where county=B"),
    ],
)
def test_ambiguous_series(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, estimate_community)


def test_limits_come_before_memory_is_spent(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(text.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_schools(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="limit of 1,000,000 rows"):
        read(tmp_path, "a,1\n" * 1_000_002)
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        book.add_worksheet().write_column("XFD1000000", [1])
    with pytest.raises(InputError, match="reaches cell XFD1000000"):
        read_schools(tmp_path / "far.xlsx")


def test_a_name_that_looks_like_a_formula_is_guarded_and_comes_back(tmp_path):
    table = pd.DataFrame({"school": ["'=quoted", "+1", "=SUM(A1)", "@x"], "students": 5})
    assert not any(line.startswith(("=", "+", "@")) for line in as_csv(table).splitlines())
    assert set(read(tmp_path, as_csv(table))["school"]) == set(table["school"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_scenarios_from_windows_editors(encoding, tmp_path):
    (tmp_path / "a.toml").write_bytes(
        '# École\r\nextends = "leng-none"\r\n[school]\r\nstudents = 77\r\n'.encode(encoding)
    )
    assert load_scenario(tmp_path / "a.toml") == load_scenario("leng-none", {"school.students": 77})


@pytest.mark.parametrize("preset", PRESETS)
def test_a_printed_scenario_loads_as_itself(preset, tmp_path):
    (tmp_path / "a.toml").write_text(as_toml(load_scenario(preset)))
    assert load_scenario(tmp_path / "a.toml") == load_scenario(preset)


def test_an_override_drops_the_alternative_that_it_replaces():
    scenario = load_scenario("mukherjee-campus", {"transmission.r0": 2, "screening.share_weekly": 1})
    assert (scenario.transmission.chance_per_contact, scenario.screening.tests_per_day) == (None, None)
    assert load_scenario("leng-none", {"transmission.r0": 2}).transmission.r0 == 2
    assert load_scenario("leng-none", {"transmission.r0.high": 3}).transmission.r0.average == 2


@needs_real_data
@pytest.mark.parametrize(
    ("name", "where", "schools", "students"),
    [
        ("austin_isd_tapr_2020_21.csv", {}, 123, 74_725),
        ("chicago_school_profiles_sy1819.csv", {}, 657, 358_875),
        ("nyc_demographic_snapshot_2013_2018.csv", {"Year": "2017-18"}, 1844, 1_089_752),
        ("france_ille_et_vilaine_ecoles.csv", {"Rentrée scolaire": "2022"}, 675, 107_729),
        # Of its 400 districts, one has no students. The rest add up to the file's own total.
        ("massachusetts_districts_by_grade_2021_22.xlsx", {}, 399, 911_529),
    ],
)
def test_real_enrolment_files(name, where, schools, students):
    table = read_schools(REAL_DATA / "schools" / name, Reading(where=where))
    assert (len(table), table["students"].sum(), table["school"].is_unique) == (schools, students, True)


@pytest.mark.parametrize("two", ["2.0", "2.00E+00", "\uff12"])
def test_a_person_spelled_two_ways_is_one_person(tmp_path, two):
    (tmp_path / "contacts.csv").write_text(f"source,target,weight\n1,2,5\n{two},3,1\n", encoding="utf-8")
    settings = {"school.contacts_file": str(tmp_path / "contacts.csv"), "transmission.r0": 0.1}
    assert load_scenario("pasco-school", settings).school.students == 3


@pytest.mark.parametrize("mark", ["NaN", "n/a", "#REF!"])
def test_a_missing_person_is_not_a_person(tmp_path, mark):
    (tmp_path / "contacts.csv").write_text(f"source,target,weight\n1,2,5\n{mark},3,1\n")
    with pytest.raises(ValueError, match=r"row 3: source .* names nobody"):
        load_scenario("pasco-school", {"school.contacts_file": str(tmp_path / "contacts.csv")})


def test_an_empty_scenario_file_is_not_the_default_school(tmp_path):
    (tmp_path / "lost.toml").write_text("\n")
    with pytest.raises(ValueError, match="is empty"):
        load_scenario(tmp_path / "lost.toml")
