"""The example notebook."""

import re

import nbformat
import pytest

from tests.support import ROOT


def read_notebook():
    notebook = nbformat.read(ROOT / "docs/example.ipynb", as_version=4)
    return notebook, [cell for cell in notebook.cells if cell.cell_type == "code"]


@pytest.mark.filterwarnings("ignore::scenarios.Note")
def test_every_cell_runs_with_few_replicates(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("scenarios.workflows.sweep.best._FEWEST_FRESH_RUNS", 10)
    names = {}
    for cell in read_notebook()[1]:
        assert not cell.outputs, "outputs would go stale, so none are stored"
        exec(re.sub(r"replicates=\d+", "replicates=2", cell.source).replace("4000", "99999"), names)
    assert len(names["swept"].plot().axes[0].texts) == 12
    assert names["made"].allocation["tests_per_week"].sum() > 0


@pytest.mark.validation
def test_in_a_real_kernel_every_cell_shows_its_result_unaided(tmp_path):
    from nbclient import NotebookClient

    notebook, cells = read_notebook()
    cells.append(nbformat.v4.new_code_cell("runs = simulate(slow, replicates=2, progress=True)"))
    notebook.cells.append(cells[-1])
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()

    shown = {
        cell.source.splitlines()[-1].partition("(")[0]: output.data
        for cell in cells
        for output in cell.outputs
        if output.output_type == "execute_result"
    }
    assert {line for line, data in shown.items() if "image/png" in data} == {
        "runs.plot",
        "compared.plot",
        "swept.plot",
        "made.plot",
    }
    tables = {line for line, data in shown.items() if "<table" in data.get("text/html", "")}
    assert tables >= {"slow", "runs", "compared", "with_it", "without.how_infected", "made", "allocate"}
    assert shown["without.view"]["text/html"].startswith("<iframe")
    assert not any(" at 0x" in data["text/plain"] for data in shown.values())
    (bar,) = cells[-1].outputs
    assert '<progress value="1.000"' in bar.data["text/html"]
