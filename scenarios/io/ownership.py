"""Whose results a folder holds, and which of them a command may replace."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from analysis.checksums import is_as_written
from des.formatting import flag_or
from scenarios.messages import InputError

SUMMARY, WORKBOOK, EVENTS = "summary.json", "allocation.xlsx", "events.jsonl"
_ORDERS = ("allocation.csv", WORKBOOK, "report.html")
_ANSWERS = ("frontier.csv", "risk_by_budget.csv", "solver.log", "model.lp", "model.mps")
FILES_OF = {
    "plan": (SUMMARY, *_ORDERS, *_ANSWERS, "curves.csv", "check.csv", "rota.csv", "schedule.csv", "responses.csv"),
    "allocate": (SUMMARY, "allocation.csv", *_ANSWERS),
    "update": (SUMMARY, *_ORDERS, "trend.csv", "supply_by_week.csv"),
    "rehearse": (SUMMARY, "rehearsal.csv", "history.csv", "report.html"),
    "simulate": (SUMMARY, "runs.csv", "daily.csv"),
    "compare": (SUMMARY, "comparison.csv", "report.html"),
    "calibrate": (SUMMARY, "posterior.csv", "fit.csv", "fit.png", "fitted.toml"),
    "reproduce": (SUMMARY, "comparison.csv"),
    "costs": (SUMMARY, "strategies.csv", "frontier.csv", "frontier.png", "pool_sizes.csv"),
    "estimate campus": (SUMMARY, "campus.csv", "campus.png", "campus.toml"),
    "trace": (EVENTS, "runs.csv"),
}
"""All that each command may write."""
# These show whose a folder is where it has no summary that can be read. A trace never has one.
_ONLY_FROM = {EVENTS: "trace", "rota.csv": "plan", "trend.csv": "update", "posterior.csv": "calibrate"}


def require_writable(folder: Path, command: str = "", inputs: Iterable[object] = (), names: Iterable[str] = ()) -> None:
    """Refuse a folder before any work is done. `names` are the files to be written, unless `FILES_OF` has them."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"Results cannot go to {folder}: {existing} is a file, not a folder.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"Results cannot go to {folder}: there is no permission to write in {existing}.")
    names = [*names, *FILES_OF.get(command, ())]
    targets = {(folder / name).resolve() for name in names}
    for source in inputs:
        if isinstance(source, str | Path) and Path(source).resolve() in targets and Path(source).name != SUMMARY:
            raise InputError(f"The results would replace the input {source}. {choose_another()}")
    require_replaceable(folder, command, names)


def require_replaceable(folder: Path, command: str, names: Iterable[str]) -> None:
    """Refuse to replace another command's results, or a workbook that anyone has changed."""
    summary = summary_in(folder)
    found = (writer for name, writer in _ONLY_FROM.items() if (folder / name).is_file())
    owners = {name: writer for writer in found if writer == "trace" or not summary for name in FILES_OF[writer]}
    if isinstance(writer := summary.get("command"), str) and "homeroom_version" in summary:
        owners |= dict.fromkeys([SUMMARY, *summary.get("files", FILES_OF.get(writer, ()))], writer)
    elif summary:
        owners[SUMMARY] = ""
    for path in (folder / name for name in names if (folder / name).is_file()):
        if (owner := owners.get(path.name)) is not None and (owner != command or not owner):
            whose = f"the results of `homeroom {owner}`" if owner else "another program's results"
            raise InputError(f"{folder} holds {whose}, and its {path.name} would be lost. {choose_another()}")
        if path.name == WORKBOOK and not is_as_written(path.read_bytes()):
            advice = f"Move it, {choose_another('or choose')}"
            raise InputError(f"{path} has been changed, and perhaps holds results, which would be lost. {advice}")


def summary_in(folder: Path) -> dict[str, Any]:
    """The contents of a folder's `summary.json`. It is empty if there is none, or one that is damaged."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return summary if isinstance(summary, dict) and isinstance(summary.get("files", {}), dict) else {"": summary}


def choose_another(lead: str = "Choose") -> str:
    return f"{lead} another {flag_or('--out', 'folder')}."
