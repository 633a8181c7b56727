"""Finished replicates on disk, keyed by settings, seed and model version."""

import hashlib
import io
import os
import warnings
import zlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from des.atomic_files import clear_drafts, write_together
from des.outcomes import column_types
from des.replicates.batch import Results
from des.settings.scenario import Scenario

_ENTRIES = "*/*.runs"
# These rooms and files only word, trace or store what the rest works out.
_DECIDE_NO_NUMBER = (
    *("description/", "formatting/", "settings/errors.py"),
    *("atomic_files.py", "simulation.py", "trace_recorder.py", "version.py"),
)


@cache
def model_version(package: Path = Path(__file__).parents[1]) -> str:
    """Digest the code that decides a run's numbers, so that no change to it can ever be served an old result."""
    digest = hashlib.sha256(f"{version('scipy')}/{version('simpy')}".encode())
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        if not path.relative_to(package).as_posix().startswith(_DECIDE_NO_NUMBER):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def cache_folder() -> Path:
    """Give the folder of the cache."""
    return Path(os.environ.get("HOMEROOM_CACHE") or user_cache_path("homeroom")) / "replicates"


def cache_size() -> tuple[int, int]:
    """Count the cache's entries and bytes."""
    sizes = [path.stat().st_size for path in cache_folder().glob(_ENTRIES)]
    return len(sizes), sum(sizes)


def clear_cache() -> None:
    """Remove the entries and their drafts, and nothing else that the folder holds."""
    for path in cache_folder().glob(_ENTRIES):
        path.unlink(missing_ok=True)
    for folder in cache_folder().glob("*"):
        clear_drafts(folder)


@cache
def _clear_drafts_once(folder: Path) -> None:
    clear_drafts(folder)


class Cache:
    """Finished runs on disk. An entry holds replicates 0 to n - 1; any two writers agree, so either may win."""

    def __init__(self, *, daily: bool) -> None:
        self._folder, self._daily, self._writable = cache_folder() / model_version(), daily, True

    def load(self, scenario: Scenario, seed: int) -> Results | None:
        """Read an entry, or give `None` if it is missing or damaged: zlib's checksum covers every byte."""
        key = self._key(scenario, seed)
        try:
            entry = io.BytesIO(zlib.decompress((self._folder / f"{key}.runs").read_bytes()))
        except (OSError, zlib.error):
            return None
        if entry.read(len(key)) != key.encode():
            return None
        return Results(column_types(scenario), np.load(entry), np.load(entry) if self._daily else None)

    def store(self, scenario: Scenario, seed: int, results: Results) -> None:
        if not self._writable:
            return
        _clear_drafts_once(self._folder)
        key, entry = self._key(scenario, seed), io.BytesIO()
        entry.write(key.encode())
        for array in (results.outcomes, results.daily):
            if array is not None:
                np.save(entry, array)
        try:
            write_together(
                self._folder, {f"{key}.runs": lambda path: path.write_bytes(zlib.compress(entry.getvalue(), 1))}
            )
        except OSError as failure:
            self._writable = False
            warnings.warn(
                f"Finished work cannot be kept in {self._folder}: {failure.strerror}. Going on without.", stacklevel=1
            )

    def _key(self, scenario: Scenario, seed: int) -> str:
        return hashlib.sha256(f"{seed}/{self._daily}/{scenario.model_dump_json()}".encode()).hexdigest()[:32]
