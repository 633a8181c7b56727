import gc
import os
import shlex
import shutil
import tempfile
from functools import cache, wraps
from typing import NamedTuple
from unittest import mock

import pytest
import typer
from hypothesis import HealthCheck, settings

import scenarios
from des.formatting import speaking_of_flags
from scenarios.cli import run
from tests.browser import chromium

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("HOMEROOM_EXAMPLES", "25")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """As the command does. Searching the libraries and every collected test for garbage is a large part of a run."""
    gc.freeze()
    gc.set_threshold(200_000)


@pytest.fixture(autouse=True)
def private_cache(tmp_path_factory, monkeypatch):
    """No test reads or fills the user's own cache, or another test's."""
    monkeypatch.setenv("HOMEROOM_CACHE", tempfile.mkdtemp(prefix="cache", dir=tmp_path_factory.getbasetemp()))


@pytest.fixture(autouse=True)
def without_reports(request, monkeypatch):
    """A report takes longer than a small plan. Without the mark `report` none is written, so none can be misread."""
    if request.node.get_closest_marker("validation"):
        return
    if report := request.node.get_closest_marker("report"):
        for module in () if report.kwargs.get("figures", True) else ("plan", "fitted_curves"):
            monkeypatch.setattr(f"analysis.reports.{module}.as_svg", lambda _: "<svg></svg>")
        return
    for name in (
        "analysis.reports.fitted_curves.OnTheCurves",
        "analysis.reports.plan.plan_report",
        "analysis.reports.plan.purchases_report",
        "analysis.reports.update.update_report",
    ):
        monkeypatch.setattr(name, lambda *_: None)
    for result in (scenarios.Plan, scenarios.Update):
        monkeypatch.setattr(result, "files", _without_report(result.files))


def _without_report(files):
    return wraps(files)(lambda self: {name: own for name, own in files(self).items() if name != "report.html"})


@pytest.fixture(scope="session", autouse=True)
def commands_built_once():
    """Typer builds every command anew for each command line, which takes longer than most of them do."""
    with mock.patch("typer.main.get_command", cache(typer.main.get_command)):
        yield


@pytest.fixture
def flags():
    """Messages speak of flags, as on the command line, though the test calls Python."""
    with speaking_of_flags():
        yield


@pytest.fixture(scope="module")
def browser():
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("Chromium and its driver are not installed")
    with chromium() as driver:
        yield driver


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def homeroom(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder, in this process."""
    monkeypatch.chdir(tmp_path)

    def command(line):
        with pytest.raises(SystemExit) as stopped:
            run(shlex.split(line) if isinstance(line, str) else list(map(str, line)))
        return Finished(stopped.value.code, *capsys.readouterr())

    return command
