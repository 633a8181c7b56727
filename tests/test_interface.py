"""What a release offered keeps working, and can be reached."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.interface import interface, public_names, public_types


def test_nothing_that_was_released_has_gone():
    """The list is of commit 35c852a. Add a later release's lines to it, and never remove one."""
    released = set(Path(__file__).with_name("released_interface.txt").read_text().splitlines())
    assert len(released) > 900
    assert sorted(released - interface()) == []


def test_every_type_that_is_returned_has_a_public_name():
    public = list(public_names().values())
    assert [own for own in public_types() if own not in public] == []


def run_beside(hiding, code, folder):
    (folder / hiding).write_text("")
    (folder / "script.py").write_text(code)
    return subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    ("hiding", "code"),
    [
        ("analysis.py", "from scenarios import simulate"),
        ("analysis.py", "from scenarios.cli import run; run(['simulate'])"),
        ("des.py", "from scenarios import load_scenario"),
        ("scenarios.py", "import des; from scenarios import load_scenario"),
    ],
)
def test_a_file_that_hides_a_package_is_named(hiding, code, tmp_path):
    finished = run_beside(hiding, code, tmp_path)
    assert finished.returncode != 0
    assert f"{tmp_path / hiding} hides Homeroom's package {hiding[:-3]}. Rename it." in finished.stderr


def test_a_program_that_does_not_need_the_hidden_package_still_runs(tmp_path):
    finished = run_beside("analysis.py", "from scenarios import Note, Reading, load_scenario, read_schools", tmp_path)
    assert (finished.returncode, finished.stderr) == (0, "")
