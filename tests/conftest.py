import os
import shlex
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from scenarios.cli import run

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("HOMEROOM_EXAMPLES", "25")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def private_cache(tmp_path_factory, monkeypatch):
    """No test reads or fills the user's own cache, or another test's."""
    monkeypatch.setenv("HOMEROOM_CACHE", str(tmp_path_factory.mktemp("cache")))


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
