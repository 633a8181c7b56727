"""Files that appear whole or not at all."""

import os
import secrets
from collections.abc import Callable, Mapping
from pathlib import Path


def write_together(folder: Path, writers: Mapping[str, Callable[[Path], object]]) -> None:
    """Each writer fills a draft. Only when all have succeeded do the drafts take their names."""
    folder.mkdir(parents=True, exist_ok=True)
    drafts = {name: folder / f".draft-{secrets.token_hex(4)}-{name}" for name in writers}
    try:
        for name, write in writers.items():
            if (folder / name).is_dir():
                raise IsADirectoryError(21, "A folder has this name", os.fspath(folder / name))
            write(drafts[name])
        for name, draft in drafts.items():
            draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
