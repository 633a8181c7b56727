"""Writing results: text stays text, and no earlier result is damaged."""

import json
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from des import Scenario, __version__
from des.preview import rate_per_contact_hour
from des.utilities import flag_or, write_together
from scenarios.machinery.files.scenario import FORMAT_VERSION
from scenarios.machinery.files.tables.cells import FORMULA_STARTS
from scenarios.machinery.messages import InputError, note, some_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Content: TypeAlias = str | pd.DataFrame | dict[str, Any] | Callable[[Path], object]
_RESULT_FILES = {
    *("allocation.csv", "allocation.xlsx", "check.csv", "comparison.csv", "curves.csv", "daily.csv", "events.jsonl"),
    *("frontier.csv", "report.html", "risk_by_budget.csv", "rota.csv", "runs.csv", "strategies.csv", "summary.json"),
    *("responses.csv", "schedule.csv", "trend.csv", "supply_by_week.csv", "rehearsal.csv", "history.csv", "solver.log"),
    *("posterior.csv", "fit.csv", "fit.png", "fitted.toml"),
}


def provenance(command: str, seed: int | None = None, scenario: Scenario | None = None) -> dict[str, Any]:
    """The start of every `summary.json`. It holds no time, path or count of workers, so equal runs give equal files."""
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "homeroom_version": __version__,
        "command": command,
        "seed": seed,
    }
    return summary if scenario is None else summary | described(scenario)


def described(scenario: Scenario) -> dict[str, Any]:
    return {
        "settings": scenario.settings(),
        "policies": scenario.policy_names(),
        "rate_per_contact_hour": rate_per_contact_hour(scenario),
    }


def as_csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which Homeroom's reader takes off."""

    def guarded(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.lstrip("' \t\r").startswith(FORMULA_STARTS) else value

    texts = {name: column.map(guarded) for name, column in table.items() if not pd.api.types.is_numeric_dtype(column)}
    return table.assign(**texts).to_csv(index=False, header=[guarded(name) for name in table], lineterminator="\n")


def plain(value: Any) -> Any:
    """Fit for strict JSON, which has no NaN."""
    if isinstance(value, pd.DataFrame):
        return plain(value.astype(object).to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value


def require_writable(folder: Path, inputs: Iterable[object] = (), names: Iterable[str] = _RESULT_FILES) -> None:
    """Checked before any work is done."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"Results cannot go to {folder}: {existing} is a file, not a folder.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"Results cannot go to {folder}: there is no permission to write in {existing}.")
    targets = {(folder / name).resolve() for name in names}
    for source in inputs:
        if isinstance(source, str | Path) and Path(source).resolve() in targets and Path(source).name != "summary.json":
            raise InputError(f"The results would replace the input {source}. {choose_another()}")


def choose_another(lead: str = "Choose") -> str:
    return f"{lead} another {flag_or('--out', 'folder')}."


def write_results(folder: str | Path, files: Mapping[str, Content]) -> None:
    """All of the files are replaced, or none."""
    folder = Path(folder)
    write_together(folder, {name: _writer(content) for name, content in files.items()})
    if "summary.json" in files and (stale := sorted(n for n in _RESULT_FILES - files.keys() if (folder / n).exists())):
        note(f"{folder} also holds {some_of(stale)}, from an earlier run.")


def figure_file(figure: "Figure") -> Content:
    from analysis.figures import save

    return lambda path: save(figure, path)


def _writer(content: Content) -> Callable[[Path], object]:
    if isinstance(content, pd.DataFrame):
        return lambda path: path.write_bytes(as_csv(content).encode())
    if isinstance(content, dict):
        return lambda path: path.write_bytes(json.dumps(plain(content), indent=2, ensure_ascii=False).encode() + b"\n")
    return (lambda path: path.write_bytes(content.encode())) if isinstance(content, str) else content
