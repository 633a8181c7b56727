"""Writing results and estimated scenarios, so that text stays text and no earlier result is damaged."""

import json
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from des import Scenario, __version__
from des.atomic_files import clear_drafts, write_together
from des.description import rate_per_contact_hour
from des.formatting import some_of
from scenarios.io.ownership import FILES_OF, SUMMARY, entry_for, is_unchanged, require_replaceable, summary_in
from scenarios.io.scenario import FORMAT_VERSION
from scenarios.io.tables.cells import FORMULA_STARTS
from scenarios.messages import note

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from analysis import CampusFit


Content: TypeAlias = str | bytes | pd.DataFrame | dict[str, Any] | Callable[[Path], object]


def provenance(command: str, seed: int | None = None, scenario: Scenario | None = None) -> dict[str, Any]:
    """Start a `summary.json`. It holds no time, path or count of workers, so equal runs give equal files."""
    summary = {"format_version": FORMAT_VERSION, "homeroom_version": __version__, "command": command, "seed": seed}
    return summary if scenario is None else summary | described(scenario)


def described(scenario: Scenario) -> dict[str, Any]:
    """Describe a scenario for a summary."""
    return {
        "settings": scenario.settings(),
        "policies": scenario.policy_names(),
        "rate_per_contact_hour": rate_per_contact_hour(scenario),
    }


def as_csv(table: pd.DataFrame) -> str:
    """Give a table as CSV, with an apostrophe, which our reader takes off, before text that would run as a formula."""

    def guarded(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.lstrip("' \t\r").startswith(FORMULA_STARTS) else value

    texts = {name: column.map(guarded) for name, column in table.items() if not pd.api.types.is_numeric_dtype(column)}
    return table.assign(**texts).to_csv(index=False, header=[guarded(name) for name in table], lineterminator="\n")


def csv_bytes(text: str) -> bytes:
    """Encode CSV as UTF-8, with the byte-order mark that Excel needs for anything beyond ASCII."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def plain(value: Any) -> Any:
    """Make a value fit for strict JSON, which has no NaN."""
    if isinstance(value, pd.DataFrame):
        return plain(value.astype(object).to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)) else value


def write_results(folder: str | Path, files: Mapping[str, Content], command: str = "") -> None:
    """Replace all of these files or none, unless they are another command's. A summary names its own `command`."""
    folder, summary = Path(folder), files.get(SUMMARY)
    command = summary["command"] if isinstance(summary, dict) else command
    earlier, entries = summary_in(folder).get("files", {}), dict[str, Any]()

    def write(name: str, draft: Path) -> None:
        _write(content := files[name], draft)
        # Only a plan's folder is read again as a whole.
        if summary is not None:
            table = content if command == "plan" and isinstance(content, pd.DataFrame) else None
            entries[name] = entry_for(draft, table)

    def write_summary(draft: Path) -> None:
        assert isinstance(summary, dict)
        _write(summary | {"files": entries}, draft)

    require_replaceable(folder, command, files)
    clear_drafts(folder)
    writers: dict[str, Callable[[Path], object]] = {name: partial(write, name) for name in files if name != SUMMARY}
    # The summary is written last and takes its name first, so that it shows up any old files that a kill leaves.
    write_together(folder, writers if summary is None else writers | {SUMMARY: write_summary})
    if summary is not None:
        _clear_left_over(folder, [name for name in FILES_OF.get(command, ()) if name not in files], earlier)


def _clear_left_over(folder: Path, names: list[str], earlier: Mapping[str, Any]) -> None:
    """Remove files that only the earlier run wrote, if they are known to be as it wrote them."""
    for name in names:
        with suppress(OSError):
            if is_unchanged(folder / name, earlier.get(name)):
                (folder / name).unlink()
    if kept := sorted(name for name in names if (folder / name).exists()):
        note(f"{folder} also holds {some_of(kept)}, from an earlier run.")


def figure_file(figure: "Figure") -> Content:
    """Give a figure as content for `write_results`."""
    from analysis.figures import save

    return lambda path: save(figure, path)


def _write(content: Content, path: Path) -> None:
    if isinstance(content, pd.DataFrame):
        path.write_bytes(csv_bytes(as_csv(content)))
    elif isinstance(content, dict):
        path.write_bytes(json.dumps(plain(content), indent=2, ensure_ascii=False).encode() + b"\n")
    elif isinstance(content, str | bytes):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    else:
        content(path)


def community_scenario(setting: str, value: float, origin: str) -> str:
    """Write a scenario with one setting of the community, under a comment on its `origin`."""
    return f"# {origin}\nformat_version = {FORMAT_VERSION}\n\n[community]\n{setting} = {value:.6g}\n"


def campus_scenario(fit: "CampusFit", population: int, contacts_per_day: float) -> str:
    """Write the averages of a fit as a scenario, for `simulate`."""
    averages, dates = fit.averages, fit.daily["date"]
    return f"""# Averages of a fit to tests from {dates.iloc[0]} to {dates.iloc[-1]}.
# Contacts are assumed: only their product with the chance per contact is estimated.
# The regression has perfect tests and no recovery before detection, unlike this preset.
# So expect the same order of infections, not the same number.
format_version = {FORMAT_VERSION}
extends = "mukherjee-campus"

[school]
students = {population}
contacts_per_day = {contacts_per_day:g}

[calendar]
term_days = {len(dates)}

[transmission]
chance_per_contact = {averages["chance_per_contact"]:.6g}

[community]
incidence_per_100k = {averages["incidence_per_100k"]:.6g}

[screening]
tests_per_day = {averages["tests"]:.0f}
"""
