import ast
import runpy
import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

from tests.interface import PACKAGES
from tests.questions_page import NAMES, PAGE


def run_script(name, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["", *map(str, arguments)])
    monkeypatch.delitem(sys.modules, f"scenarios.questions.{name}", raising=False)
    runpy.run_module(f"scenarios.questions.{name}", run_name="__main__", alter_sys=True)


SLOW = ("encodings_and_solvers", "what_matters", "wrong_r0")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.validation] * (name in SLOW)) for name in NAMES]
)
def test_each_script_answers_its_question_with_a_table_and_a_figure(name, tmp_path, monkeypatch, capsys):
    run_script(name, monkeypatch, "--replicates", 3, "--jobs", 1, "--out", tmp_path)
    out, err = capsys.readouterr()
    question, *answer = out.splitlines()
    assert question.endswith("?")
    assert "95% interval" in " ".join(answer)
    assert "Note:" not in err.replace("Note: These indices are too loose", "")
    table = pd.read_csv(tmp_path / f"{name}.csv")
    assert len(table) >= 4
    assert table.notna().all(axis=None)
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert f"## {question}" in PAGE.read_text(), "run `make docs`"


@pytest.mark.parametrize("name", NAMES)
def test_each_script_uses_only_public_names(name):
    source = Path(import_module(f"scenarios.questions.{name}").__file__).read_text()
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)]
    ours = [
        (node.module, alias.name) for node in imports if node.module.split(".")[0] in PACKAGES for alias in node.names
    ]
    assert ours
    assert all(module in PACKAGES and imported in import_module(module).__all__ for module, imported in ours)


@pytest.mark.parametrize(("flags", "words"), [(["--replicates", 1], "at least 2"), (["--seed", -1], "seed must be")])
def test_bad_flags_get_a_short_message(flags, words, tmp_path, monkeypatch, capsys):
    with pytest.raises(SystemExit) as stopped:
        run_script("lunch", monkeypatch, *flags, "--out", tmp_path)
    assert stopped.value.code == 2
    assert words in capsys.readouterr().err
