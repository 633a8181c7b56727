"""Installed outside the checkout, as a user would. This needs the package index, so it is one of the long checks."""

import re
import subprocess
import sys
import tomllib

import pytest

from tests.questions_page import NAMES
from tests.support import ROOT


@pytest.mark.validation
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_demo_runs_from_an_empty_folder(route, tmp_path):
    def run(*command, **options):
        subprocess.run(command, check=True, capture_output=True, **options)

    run(sys.executable, "-m", "venv", tmp_path / "env")
    pip = [tmp_path / "env/bin/python", "-m", "pip"]
    if route == "wheel":
        run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    run(*pip, "install", next(tmp_path.glob("*.whl")) if route == "wheel" else f"git+{ROOT.as_uri()}")
    folder = tmp_path / "mes écoles à tester"
    folder.mkdir()
    run(tmp_path / "env/bin/homeroom", "demo", "--jobs", "2", "--replicates", "20", cwd=folder)
    assert "Testing plan" in (folder / "results/demo/report.html").read_text()

    for name in NAMES if route == "wheel" else ():
        run(tmp_path / "env/bin/python", "-m", f"scenarios.questions.{name}", "--replicates", "5", cwd=folder)
        assert (folder / f"results/{name}/{name}.png").exists()

    # Workers started as on Windows and macOS, from a script with no `__main__` guard.
    script = (
        "import multiprocessing, scenarios\nmultiprocessing.set_start_method('spawn')\nscenarios.demo(replicates=20, "
        "jobs=2, cache=False).write('spawned')"
    )
    (folder / "script.py").write_text(script)
    run(tmp_path / "env/bin/python", "script.py", cwd=folder)
    assert (folder / "spawned/allocation.csv").read_text() == (folder / "results/demo/allocation.csv").read_text()


@pytest.mark.validation
def test_the_lowest_versions_that_are_allowed(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = [*project["dependencies"], *project["optional-dependencies"]["geo"]]
    lowest = ["==".join(re.match(r"(.+?)>=([\d.]+)", own).groups()) for own in declared]
    for_tests = ["pytest", "hypothesis", "openpyxl", "xlwt"]
    python = tmp_path / "env/bin/python"
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "env"], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *lowest, *for_tests], check=True)
    files = ("api/test_estimating.py", "io/tables/test_reading.py", "workflows/weekly/test_update.py")
    tests = ["tests/optimization", *(f"tests/scenarios/{name}" for name in files)]
    subprocess.run([python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests], check=True, cwd=ROOT)
    demo = [python, "-m", "scenarios.cli", "demo", "--replicates", "20", "--out", tmp_path / "demo"]
    said = subprocess.run(demo, check=True, cwd=ROOT, capture_output=True, text=True).stderr
    assert "deprecat" not in said.lower()
