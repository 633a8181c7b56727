"""Installed outside the checkout, as a user would. This needs the package index, so it is one of the long checks."""

import subprocess
import sys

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
