"""Writing a model for other programs to read."""

import re
import unicodedata
from pathlib import Path
from typing import Any

from pyomo.opt import WriterFactory

from optimization.model.encodings import Model
from optimization.model.instance import Instance
from optimization.model.pyomo_model import ONE_AT_A_TIME

_MOST_LETTERS = 20


def write_model(model: Model, instance: Instance, path: Path) -> None:
    """Write a model as LP or MPS.

    A name is cut to its letters and digits, which both formats allow, and its number in the allocation's order stands
    before it, which keeps names apart: `fill(2_North_High,0,3)`.
    """
    schools, scenarios, groups = (
        {name: f"{number}_{_plain(name)}".rstrip("_") for number, name in enumerate(names, 1)}
        for names in ([school.name for school in instance.schools], instance.scenarios, list(model.group_budget))
    )
    by_scenario = ("days_cap", "outcome", "in_tail", "tail", *["below_worst"] * (instance.objective == "total"))

    def label(part: Any) -> str:
        family, index = part.parent_component().local_name, part.index()
        first = groups if family == "group_budget" else scenarios if family in by_scenario else schools
        keys = index if isinstance(index, tuple) else () if index is None else (index,)
        shown = [
            (scenarios if place else first)[key] if isinstance(key, str) else str(key) for place, key in enumerate(keys)
        ]
        return f"{family}({','.join(shown)})" if shown else family

    kind = path.suffix.lower()[1:]
    options = {"labeler": label} | ({"skip_objective_sense": True} if kind == "mps" else {})
    with ONE_AT_A_TIME:
        WriterFactory(kind)(model, str(path), lambda _: True, options)
    if kind == "mps":
        # CBC reads by fixed columns unless it is told.
        path.write_text(re.sub(r"^NAME .*$", r"\g<0> FREE", path.read_text(), count=1, flags=re.MULTILINE))


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub("[^A-Za-z0-9]+", "_", letters).strip("_")[:_MOST_LETTERS]
