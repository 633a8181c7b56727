"""The example notebook, in a real kernel."""

import re

import nbformat
import pytest
from nbclient import NotebookClient

from tests.support import ROOT


@pytest.mark.parametrize(
    "replicates", ["2", pytest.param(r"\1", marks=pytest.mark.validation)], ids=["few", "as written"]
)
def test_every_cell_runs_and_shows_its_result_unaided(replicates, tmp_path):
    notebook = nbformat.read(ROOT / "docs/example.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells), "outputs would go stale, so none are stored"
    for cell in cells:
        cell.source = re.sub(r"replicates=(\d+)", f"replicates={replicates}", cell.source)
    cells.append(nbformat.v4.new_code_cell("runs = simulate(slow, replicates=2, progress=True)"))
    notebook.cells.append(cells[-1])
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()

    shown = {
        cell.source.splitlines()[-1].partition("(")[0]: output.data
        for cell in cells
        for output in cell.outputs
        if output.output_type == "execute_result"
    }
    assert {line for line, data in shown.items() if "image/png" in data} == {"runs.plot", "compared.plot", "made.plot"}
    tables = {line for line, data in shown.items() if "<table" in data.get("text/html", "")}
    assert tables >= {"slow", "runs", "compared", "with_it", "without.how_infected", "made", "allocate"}
    assert shown["without.view"]["text/html"].startswith("<iframe")
    assert not any(" at 0x" in data["text/plain"] for data in shown.values())
    (bar,) = cells[-1].outputs
    assert '<progress value="1.000"' in bar.data["text/html"]
