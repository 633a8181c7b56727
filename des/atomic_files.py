"""Files that appear whole or not at all."""

import os
import re
import secrets
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

# Earlier releases did not put the number of the process in a draft's name.
_DRAFT = re.compile(r"\.draft-(?:pid(\d{1,9})-)?[0-9a-f]{8}-")


def write_together(folder: Path, writers: Mapping[str, Callable[[Path], object]]) -> None:
    """Replace all of these files or none.

    Each writer fills a draft. Only when all have succeeded do the drafts take their names, from the last to the first.
    If one cannot, or Ctrl-C comes between them, the old files are put back.
    """
    folder.mkdir(parents=True, exist_ok=True)
    prefix = _new_prefix()
    drafts, backups = ({name: folder / f"{prefix}-{age}-{name}" for name in writers} for age in ("new", "old"))
    try:
        for name, write in writers.items():
            if (folder / name).is_dir():
                raise IsADirectoryError(21, "A folder has this name", os.fspath(folder / name))
            write(drafts[name])
        for name in writers if len(writers) > 1 else ():
            _back_up(folder / name, backups[name])
        try:
            for name in reversed(drafts):
                _replace(folder / name, drafts[name])
        except BaseException:
            if len(writers) > 1:
                _put_back(folder, {name: backups[name] for name in writers if not drafts[name].exists()})
            raise
    finally:
        for path in (*drafts.values(), *backups.values()):
            # Windows keeps a second name of a file that is open. A later run clears it away.
            with suppress(OSError):
                path.unlink()


def can_write_in(folder: Path) -> bool:
    """Tell by trying whether a folder takes new files. On Windows, `os.access` says so of every folder."""
    try:
        (trial := folder / f"{_new_prefix()}-trial").touch(exist_ok=False)
    except OSError:
        return False
    with suppress(OSError):
        trial.unlink()
    return True


def _new_prefix() -> str:
    return f".draft-pid{os.getpid()}-{secrets.token_hex(4)}"


def clear_drafts(folder: Path) -> None:
    """Remove the drafts that killed processes have left in `folder`."""
    for path in folder.glob(".draft-*"):
        with suppress(OSError):
            if (draft := _DRAFT.match(path.name)) and not (draft[1] and _is_running(int(draft[1]), path)):
                path.unlink()


def _is_running(process: int, draft: Path) -> bool:
    """Numbers are used again, so the process must also be older than its draft. Both times are a little rough."""
    import psutil

    try:
        status = draft.stat()
        return bool(psutil.Process(process).create_time() <= max(status.st_mtime, status.st_ctime) + 2)
    except psutil.Error as problem:
        return not isinstance(problem, psutil.NoSuchProcess)


def _back_up(path: Path, backup: Path) -> None:
    """The file keeps its name meanwhile, so that it is never missing. Not every disk has links."""
    if path.exists():
        try:
            backup.hardlink_to(path)
        except OSError:
            shutil.copy2(path, backup)


def _replace(path: Path, draft: Path) -> None:
    try:
        draft.replace(path)
    except PermissionError as failure:
        kind = "workbook" if path.suffix == ".xlsx" else "file"
        advice = f"Close the {kind} and try again. It cannot be replaced while it is open or read-only"
        raise PermissionError(failure.errno, advice, os.fspath(path)) from None


def _put_back(folder: Path, backups: Mapping[str, Path]) -> None:
    try:
        for name, backup in backups.items():
            if backup.exists():
                backup.replace(folder / name)
            else:
                (folder / name).unlink()
    except OSError as failure:
        raise OSError(f"Only some files in {folder} were replaced ({failure.strerror}). Write them again.") from None
