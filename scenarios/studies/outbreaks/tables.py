"""The data files of the outbreaks, whose columns are known."""

from pathlib import Path

import pandas as pd

from scenarios.io.tables.header import Column
from scenarios.io.tables.reader import read_table


def read(path: Path, *, texts: str = "", dates: str = "", numbers: str = "") -> pd.DataFrame:
    """Read these columns of a file. Each argument lists names, with spaces between."""
    names = f"{texts} {dates} {numbers}".split()
    table = read_table(path, [Column(name, required=True) for name in names])
    return pd.DataFrame(
        {name: table.texts(name) for name in texts.split()}
        | {name: table.dates(name) for name in dates.split()}
        | {name: table.numbers(name, optional=True) for name in numbers.split()}
    )
