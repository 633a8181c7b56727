"""The model against real outbreaks. What was fitted has the verdict `fitted`; the rest are predictions."""

from itertools import chain
from pathlib import Path

from scenarios.messages import InputError, note
from scenarios.studies.outbreaks import matsumoto, new_york, pennsylvania, published
from scenarios.studies.study import Study

_PARTS = (("Matsumoto", matsumoto), ("Pennsylvania", pennsylvania), ("New York", new_york))


def reproduce(study: Study, data: Path | None = None) -> None:
    """Run each outbreak whose files are in the folder `data`, and then the checks that need no files."""
    missing = {name: [file for file in part.FILES if not (data and (data / file).is_file())] for name, part in _PARTS}
    if data and all(missing.values()):
        raise InputError(f"{data} has the files of no outbreak. They are: {', '.join(chain(*missing.values()))}.")
    for name, part in _PARTS:
        if data and not missing[name]:
            part.reproduce(study, data)
        else:
            note(f"{name} is left out. Give --data a folder with {' and '.join(missing[name])}.")
    published.reproduce(study)
