"""What a release offered keeps working, and can be reached."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.api_page import arguments_of, is_built_by_users, sections_of
from tests.interface import interface, methods_of, public_names, public_types


def test_nothing_that_was_released_has_gone():
    """The list is of commits 35c852a and 09105f2. Add a later release's lines to it, and never remove one."""
    released = set(Path(__file__).with_name("released_interface.txt").read_text().splitlines())
    assert len(released) > 1600
    assert sorted(released - interface()) == []


def test_every_type_that_is_returned_has_a_public_name():
    public = list(public_names().values())
    assert [own for own in public_types() if own not in public] == []


def unexplained(owner, documented, names):
    prose, entries = sections_of(documented)
    missing = [name for name in names if name not in entries and not re.search(rf"`{name}\b", prose)]
    return [f"{owner}: {name}" for name in (*missing, *entries.keys() - set(names))] + [owner] * (not prose)


def test_help_explains_every_argument_and_field_and_no_other():
    found = []
    for name, value in public_names().items():
        if inspect.isfunction(value):
            found += unexplained(name, value, [own.name for own in arguments_of(value)])
        elif inspect.isclass(value):
            fields = [field for field in inspect.get_annotations(value) if field[0] != "_"]
            given = [own.name for own in arguments_of(value.__init__)] if is_built_by_users(value) else []
            found += unexplained(name, value, fields or given)
            for key, method in methods_of(value).items():
                found += unexplained(f"{name}.{key}", method, [own.name for own in arguments_of(method)])
    assert found == []


@pytest.mark.parametrize("name", ["simulate", "compare", "sweep", "plan", "demo", "rehearse", "calibrate", "reproduce"])
def test_the_options_for_running_are_in_the_signature(name):
    given = inspect.signature(public_names()[f"scenarios.{name}"]).parameters
    assert {"jobs", "cache", "progress", "scheduler"} <= given.keys()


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
