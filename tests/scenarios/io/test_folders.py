"""Nothing in a folder of results is lost, and none that mixes two runs is used."""

import io
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from unittest import mock

import openpyxl
import pandas as pd
import pytest

from analysis.checksums import is_as_written
from scenarios import InputError, Note, plan, update
from scenarios.io.output import write_results
from tests.scenarios.io.test_stored_files import SECOND_RELEASE
from tests.scenarios.stand_in import stand_in

pytestmark = pytest.mark.filterwarnings("ignore::scenarios.Note")
NAMES = ["Alder Primary", "Birch Primary", "École Cèdre"]
SCHOOLS = pd.DataFrame({"school": NAMES, "id": ["001", "002", "003"], "students": 80, "r0": [2, 1, 1.5]})
RESULTS = pd.DataFrame({"school": NAMES, "week": 1, "tests": 20, "positives": [0, 3, 0]})


def page(_, allocation, *__):
    return f"<pre>\n{allocation}\n</pre>"


@pytest.fixture(scope="module")
def plans():
    """The files of two plans for the same schools and budget. Only the first tries other responses."""
    with (
        stand_in(),
        mock.patch("analysis.reports.fitted_curves.OnTheCurves"),
        mock.patch("analysis.reports.plan.plan_report", page),
    ):
        asked = {"replicates": 10, "start": "2027-01-05", "end": "2027-02-12"}
        return [
            plan(schools, 60, responses=schools is SCHOOLS, **asked).files()
            for schools in (SCHOOLS, SCHOOLS.assign(r0=[1, 2, 1.5]))
        ]


@pytest.fixture
def folder(plans, tmp_path):
    write_results(tmp_path / "plan", plans[0])
    return tmp_path / "plan"


@pytest.fixture
def other(plans, tmp_path):
    write_results(tmp_path / "other", plans[1])
    return tmp_path / "other"


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(SECOND_RELEASE / "plan", tmp_path / "released")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def type_in(path, change):
    workbook = openpyxl.load_workbook(path)
    sheet = workbook.copy_worksheet(workbook["Results"]) if change == "copied sheet" else workbook["Results"]
    sheet["D2"], sheet["E2"] = 20, 1
    if change == "renamed sheet":
        sheet.title = "Our results"
    if change == "renamed header":
        sheet["D1"] = "Swabs"
    workbook.save(path)


@pytest.mark.parametrize("change", ["renamed sheet", "renamed header", "copied sheet"])
def test_a_workbook_that_was_changed_is_never_replaced(change, folder, released, plans):
    for path in (folder, released):
        type_in(path / "allocation.xlsx", change)
        before = contents(path)
        with pytest.raises(InputError, match=r"allocation\.xlsx has been changed"):
            write_results(path, plans[1])
        assert contents(path) == before


def test_a_change_is_seen_though_it_keeps_the_workbooks_dates_and_so_is_a_file_that_is_no_workbook(folder):
    written, patched = (folder / "allocation.xlsx").read_bytes(), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(written)) as old, zipfile.ZipFile(patched, "w") as new:
        for member in old.infolist():
            new.writestr(member, old.read(member).replace(b"Alder", b"Elder"))
    assert list(map(is_as_written, (written, patched.getvalue(), written[:900], b""))) == [True, False, False, False]


def test_a_plan_replaces_an_earlier_one_whole_but_keeps_a_left_over_file_that_it_cannot_vouch_for(
    folder, other, released, plans
):
    write_results(folder, plans[1])
    assert contents(folder) == contents(other)
    with pytest.warns(Note, match=r"also holds responses\.csv"):
        write_results(released, plans[1])
    assert contents(released).keys() - contents(other) == {"responses.csv"}


@pytest.mark.parametrize(
    "command",
    [
        "allocate plan/curves.csv --budget 50%",
        "simulate",
        "compare pasco-school",
        "calibrate pasco-school cases.csv --vary transmission.r0=1:2",
        "update other results.csv",
        "rehearse toy --budget 14d",
        "reproduce lyng",
        "costs",
    ],
)
def test_no_command_replaces_the_results_of_another(command, folder, released, homeroom):
    for path in (folder, released):
        before, finished = contents(path), homeroom(f"{command} --out {path.name}")
        assert (finished.status, contents(path)) == (2, before)
        assert "holds the results of `homeroom plan`" in finished.err


def test_nor_do_they_from_python_or_where_there_is_no_summary_or_the_summary_is_not_ours(folder, plans, homeroom):
    with pytest.raises(InputError, match="holds the results of `homeroom plan`"):
        update(SECOND_RELEASE / "plan", RESULTS).write(folder)
    tiny = "--set school.students=10 --replicates 1 --out"
    for first, second in (("trace", "simulate"), ("simulate", "trace")):
        assert [homeroom(f"{command} {tiny} {first}").status for command in (first, first, second)] == [0, 0, 2]
    assert "its report.html would be lost" in homeroom("explain view trace --to plan/report.html").err
    (folder / "summary.json").write_text('{"verdict": ')
    assert "the results of `homeroom plan`" in homeroom("allocate plan/curves.csv --budget 9 --out plan").err
    Path("summary.json").write_text('{"mine": 1}')
    assert "another program's results" in homeroom(f"simulate {tiny} .").err


def test_one_estimate_keeps_the_table_of_the_other(homeroom):
    Path("schools.csv").write_text("school,students\nA,100\nB,200\nC,300\n")
    Path("cases.csv").write_text("school,cases\nA,5\nB,7\nC,20\n")
    Path("out").mkdir()
    Path("out/schools.csv").write_text("school,students,relative_incidence\nA,100,2\n")
    earlier = Path("out/schools.csv").read_bytes()
    for _ in range(2):
        assert homeroom("estimate r0 schools.csv --cases cases.csv --out out").status == 0
        assert Path("out/schools-with-relative_incidence.csv").read_bytes() == earlier
    assert len(contents("out")) == 2


@pytest.mark.parametrize("failure", [PermissionError(13, "Permission denied"), KeyboardInterrupt()])
@pytest.mark.parametrize("has_links", [True, False])
def test_a_folder_is_all_old_if_one_file_cannot_be_replaced(failure, has_links, folder, plans, monkeypatch):
    def replace(source, target):
        if str(target).endswith(".xlsx"):
            raise failure
        real(source, target)

    def no_links(*_):
        raise OSError(95, "Operation not supported")

    (folder / "report.html").unlink()
    before, real = contents(folder), os.replace
    monkeypatch.setattr(os, "replace", replace)
    if not has_links:
        monkeypatch.setattr(Path, "hardlink_to", no_links)
    with pytest.raises(type(failure), match="Close the workbook" if isinstance(failure, OSError) else None):
        write_results(folder, plans[1])
    assert contents(folder) == before


KILLED = """
import os, pathlib, sys
from des.atomic_files import write_together
source, target, real = pathlib.Path(sys.argv[1]), pathlib.Path(sys.argv[2]), os.replace
os.replace = lambda old, new: os._exit(9) if str(new).endswith("curves.csv") else real(old, new)
paths = sorted(source.iterdir())
write_together(target, {path.name: lambda draft, path=path: draft.write_bytes(path.read_bytes()) for path in paths})
"""


def test_a_folder_that_a_kill_left_mixed_is_refused_and_the_next_run_clears_its_drafts(folder, other, plans):
    assert subprocess.run([sys.executable, "-c", KILLED, other, folder], check=False).returncode == 9
    with pytest.raises(InputError, match=r"not all of one plan: allocation\.csv, curves\.csv, check\.csv"):
        update(folder, RESULTS)
    assert len(list(folder.glob(".draft-*"))) > 8
    kept = [f".draft-pid{os.getpid()}-0123abcd-new-rota.csv", ".draft-of-a-letter.txt"]
    for name in (*kept, ".draft-0123abcd-rota.csv"):
        (folder / name).touch()
    write_results(folder, plans[1])
    assert {path.name for path in folder.glob(".draft-*")} == set(kept)
    assert contents(other).items() <= contents(folder).items()


@pytest.mark.parametrize(
    "name",
    [
        *(f"{table}.csv" for table in ("allocation", "curves", "check", "rota", "schedule")),
        "allocation.xlsx",
        "report.html",
        "summary.json",
    ],
)
def test_a_file_from_another_plan_is_named(name, folder, other):
    shutil.copy(other / name, folder / name)
    with pytest.raises(InputError, match=f"not all of one plan: .*{name}"):
        update(folder, RESULTS)


def test_a_schedule_is_known_by_its_dates_however_they_are_written_and_a_table_by_four_decimals(folder):
    pd.read_csv(folder / "allocation.csv").round(4).to_csv(folder / "allocation.csv", index=False)
    schedule = pd.read_csv(folder / "schedule.csv", parse_dates=["date"])
    for written in ("%m/%d/%Y", "%d.%m.%y"):
        schedule.to_csv(folder / "schedule.csv", index=False, date_format=written)
        assert update(folder, RESULTS).week == 2
    schedule.assign(date=schedule["date"] + pd.Timedelta(days=7)).to_csv(folder / "schedule.csv", index=False)
    with pytest.raises(InputError, match=r"schedule\.csv does not"):
        update(folder, RESULTS)


@pytest.mark.parametrize("name", ["allocation.csv", "curves.csv"])
def test_a_released_plan_is_checked_by_its_figures(name, released, other):
    shutil.copy(other / name, released / name)
    with pytest.raises(InputError, match=f"not all of one plan: {name} does not"):
        update(released, RESULTS)


@pytest.mark.parametrize("style", [{"encoding": "utf-8-sig"}, {"sep": ";", "decimal": ",", "encoding": "cp1252"}])
def test_a_plan_that_a_spreadsheet_sorted_and_saved_again_still_opens(style, folder, released):
    for path in (folder, released):
        before = update(path, RESULTS).allocation
        for table in path.glob("*.csv"):
            pd.read_csv(table)[::-1].to_csv(table, index=False, float_format="%.10g", lineterminator="\r\n", **style)
        (path / "report.html").write_bytes((path / "report.html").read_bytes().replace(b"\n", b"\r\n"))
        type_in(path / "allocation.xlsx", "renamed sheet")
        (path / "check.csv").unlink()
        pd.testing.assert_frame_equal(update(path, RESULTS).allocation, before, rtol=1e-5)
