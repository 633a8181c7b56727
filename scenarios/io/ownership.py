"""Whose results a folder holds, whether they are all of one run, and which of them a command may replace."""

import hashlib
import json
import re
import warnings
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.checksums import is_as_written
from des.atomic_files import can_write_in
from des.formatting import flag_or, some_of
from scenarios.messages import InputError

SUMMARY, WORKBOOK, EVENTS = "summary.json", "allocation.xlsx", "events.jsonl"
_ORDERS = ("allocation.csv", WORKBOOK, "report.html")
_ANSWERS = ("frontier.csv", "risk_by_budget.csv", "solver.log", "model.lp", "model.mps")
_TABLES_OF_A_PLAN = ("orders", "curves", "check", "rota", "schedule", "responses", "interventions")
FILES_OF = {
    "plan": (SUMMARY, *_ORDERS, *_ANSWERS, *(f"{name}.csv" for name in _TABLES_OF_A_PLAN)),
    "allocate": (SUMMARY, "allocation.csv", *_ANSWERS),
    "update": (SUMMARY, *_ORDERS, "trend.csv", "supply_by_week.csv"),
    "rehearse": (SUMMARY, "rehearsal.csv", "history.csv", "report.html"),
    "simulate": (SUMMARY, "runs.csv", "daily.csv"),
    "compare": (SUMMARY, "comparison.csv", "report.html"),
    "sweep": (SUMMARY, "sweep.csv", "runs.csv", "sweep.png", "indices.csv", "ties.csv"),
    "calibrate": (SUMMARY, "posterior.csv", "fit.csv", "fit.png", "fitted.toml"),
    "reproduce": (SUMMARY, "comparison.csv"),
    "costs": (SUMMARY, "strategies.csv", "frontier.csv", "frontier.png", "pool_sizes.csv"),
    "estimate campus": (SUMMARY, "campus.csv", "campus.png", "campus.toml"),
    "trace": (EVENTS, "runs.csv"),
}
"""All that each command may write."""
# These show whose a folder is where it has no summary that can be read. A trace never has one.
_ONLY_FROM = {EVENTS: "trace", "rota.csv": "plan", "trend.csv": "update", "posterior.csv": "calibrate"}
# A spreadsheet saves the digits that it shows.
_RELATIVE_ROUNDING, _ROUNDING_OF_A_CELL = 1e-4, 5e-5


def require_writable(folder: Path, command: str = "", inputs: Iterable[object] = (), names: Iterable[str] = ()) -> None:
    """Refuse a folder before any work is done. `names` are the files to be written, unless `FILES_OF` has them."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"Results cannot go to {folder}: {existing} is a file, not a folder.")
    if not can_write_in(existing):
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
    """Read a folder's `summary.json`. The result is empty if there is none, or one that is damaged."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, RecursionError):
        return {}
    return summary if isinstance(summary, dict) and isinstance(summary.get("files", {}), dict) else {"": summary}


def choose_another(lead: str = "Choose") -> str:
    """Advise the user to choose another folder."""
    return f"{lead} another {flag_or('--out', 'folder')}."


def entry_for(path: Path, table: pd.DataFrame | None = None) -> dict[str, Any]:
    """Record a file's checksum; and for its `table`, sums that survive being sorted and saved by a spreadsheet."""
    with path.open("rb") as file:
        entry: dict[str, Any] = {"sha256": hashlib.file_digest(file, "sha256").hexdigest()}
    if table is not None:
        weights, numbers = _weights(table.get("school", [""] * len(table))), table.select_dtypes("number")
        entry["sums"] = {name: (weights @ column.fillna(0).abs().to_numpy()).item() for name, column in numbers.items()}
        if "date" in table and len(table) and table["date"].notna().all():
            entry["dates"] = _sum_of_dates(weights, table["date"])
    return entry


def is_unchanged(path: Path, entry: Any) -> bool:
    """Tell whether the file is byte for byte the one that was recorded."""
    return path.is_file() and isinstance(entry, dict) and entry_for(path)["sha256"] == entry.get("sha256")


def require_one_run(folder: Path, entries: Mapping[str, Any]) -> None:
    """Refuse a folder with files that were not written with its summary. One that is gone misleads nobody."""
    paths = (folder / name for name in entries)
    refuse_mixed(folder, [path.name for path in paths if path.is_file() and not _belongs(path, entries[path.name])])


def refuse_mixed(folder: Path, strangers: Sequence[str]) -> None:
    """Refuse a folder if it has `strangers`: files that do not go with its summary."""
    if strangers:
        raise InputError(
            f"{folder} is not all of one plan: {some_of(strangers, 9)} {'do' if strangers[1:] else 'does'} not go with "
            f"its {SUMMARY}. A file was edited or copied in, or a run was cut short. Plan again, or restore it. "
            "Any but allocation.csv, orders.csv and curves.csv may just be moved out."
        )


def _belongs(path: Path, entry: Mapping[str, Any]) -> bool:
    if is_unchanged(path, entry):
        return True
    if path.name == WORKBOOK:
        # It is there to be typed in.
        return not is_as_written(path.read_bytes())
    if "sums" in entry:
        return _has_sums(path, entry["sums"], entry.get("dates"))
    # Version control may have changed its line ends.
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest() == entry["sha256"]


def _has_sums(path: Path, sums: Mapping[str, float], dates: int | None) -> bool:
    from scenarios.io.tables.header import Column
    from scenarios.io.tables.reader import read_table

    columns = [Column("school"), Column("date"), *(Column(name, required=True) for name in sums)]
    with warnings.catch_warnings(action="ignore"):
        try:
            table = read_table(path, columns)
            weights = _weights(table.texts_or_blank("school"))
            found = [weights @ np.nan_to_num(abs(table.numbers(name, least=-np.inf, optional=True))) for name in sums]
        except InputError:
            return False
        # Dates that were saved as 1/5/2027 may not show which number is the month, and then tell nothing.
        with suppress(InputError):
            if dates is not None and ("date" not in table or _sum_of_dates(weights, table.dates("date")) != dates):
                return False
    return all(
        abs(now - then) <= isinstance(then, float) * (_RELATIVE_ROUNDING * then + _ROUNDING_OF_A_CELL * weights.sum())
        for now, then in zip(found, sums.values(), strict=True)
    )


def _sum_of_dates(weights: Any, dates: Iterable[date]) -> int:
    return int(weights @ [when.toordinal() for when in dates])


def _weights(schools: Iterable[str]) -> Any:
    """Weigh each row by its school, so that sums differ if schools swap values. Accents and zeros may be lost."""
    plain = (re.sub("[^a-z1-9]", "", re.sub("[^ -~]", "", name).lower()) for name in schools)
    return np.array([100 + zlib.crc32(name.encode()) % 100 for name in plain], dtype=np.int64)
