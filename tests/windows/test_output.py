"""What Windows needs of files, pipes and printed commands, as far as any system can check it."""

import codecs
import io
import os
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from des.formatting import Table, as_argument, as_text
from scenarios import InputError, read_schools
from scenarios.io.output import write_results
from scenarios.io.ownership import require_writable
from scenarios.workflows.plan.responses import as_settings

NAMES = ["Szkoła Łąkowa", "École des Érables"]


def test_a_csv_file_has_a_byte_order_mark_only_where_excel_needs_it(tmp_path):
    table = pd.DataFrame({"school": NAMES, "students": 100})
    write_results(tmp_path, {"accents.csv": table, "plain.csv": table.assign(school=["A", "B"])})
    assert (tmp_path / "accents.csv").read_bytes().startswith(codecs.BOM_UTF8 + b"school,")
    assert (tmp_path / "plain.csv").read_bytes().startswith(b"school,")
    assert read_schools(tmp_path / "accents.csv").equals(table)


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [("cp1252", ["Szkola Lakowa", NAMES[1]]), ("cp1250", NAMES), ("ascii", ["Szkola Lakowa", "Ecole des Erables"])],
)
def test_a_table_prints_in_any_code_page(encoding, shown, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding))
    lines = (
        as_text([Table(["School", "Tests"], [(name, 5) for name in [*NAMES, "北京"]])]).encode(encoding).splitlines()
    )
    assert [line.decode(encoding)[:17].strip() for line in lines[2:4]] == shown
    assert len(set(map(len, lines))) == 1


def test_the_command_spells_what_its_pipe_cannot_hold(tmp_path):
    (tmp_path / "a.csv").write_text(f"school,students\n{NAMES[0]},0\n{NAMES[1]},50\n", encoding="utf-8")
    command = [sys.executable, "-m", "scenarios.cli", "schools", tmp_path / "a.csv"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp437"}, check=True)
    assert b"row 2 (Szkola Lakowa)" in done.stderr
    assert NAMES[1] in done.stdout.decode("utf-8-sig")


# Each spelling was pasted into PowerShell 7 and Wine's cmd.exe, and reached Python whole.
ON_WINDOWS = {
    r"results\plan": r"results\plan",
    r"C:\My files\plan": r'"C:\My files\plan"',
    r"\\server\c$\x y": r'"\\server\c$\x y"',
    "school!=St. Mary's": '"school!=St. Mary\'s"',
    "R&D <5 | 50%": '"R&D <5 | 50%"',
    'say "hi" & bye': '"say ""hi"" & bye"',
    "Cost=a$b c": 'C"ost=a"$"b c"',
}


@pytest.mark.parametrize("text", [*ON_WINDOWS, "a`b", "a b\\"])
def test_an_argument_can_be_pasted(text):
    assert shlex.split(as_argument(text, on_windows=False)) == [text]
    if text in ON_WINDOWS:
        assert as_argument(text, on_windows=True) == ON_WINDOWS[text]


def test_the_settings_of_a_response_need_only_double_quotes():
    (written,) = shlex.split(text := as_settings({"quarantine.scope": ["class", "household"]}))
    assert text.startswith('"')
    assert tomllib.loads(written) == {"quarantine": {"scope": ["class", "household"]}}


def test_a_folder_is_tried_and_not_asked_about(tmp_path, monkeypatch):
    require_writable(tmp_path / "new")
    assert not list(tmp_path.iterdir())

    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(Path, "touch", refuse)
    with pytest.raises(InputError, match="no permission to write"):
        require_writable(tmp_path / "new")
