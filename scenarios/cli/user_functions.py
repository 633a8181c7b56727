"""Loading the Python functions that a command line names: policies, rules, and makers of scenarios."""

import inspect
import runpy
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.messages import InputError

if TYPE_CHECKING:
    from des import Scenario


def function_in(text: str, flag: str) -> Any:
    """Load the function `FILE.py:NAME`, which was given to `flag`."""
    path, _, name = text.rpartition(":")
    if not Path(path).is_file():
        example = f"my_{flag.strip('-').lower()}.py:weekly"
        raise InputError(f"{flag} takes a Python file and a function in it, such as {example}; not {text!r}.")
    defined = runpy.run_path(path)
    if not callable(defined.get(name)):
        raise InputError(f"{path} has no function called {name!r}.")
    return defined[name]


def scenario_made_by(name: str, values: Mapping[str, Any]) -> "Scenario":
    """Call the function `FILE.py:NAME` with these arguments, to get a scenario."""
    from des import Scenario

    function = function_in(name, "SCENARIO")
    try:
        inspect.signature(function).bind(**values)
    except TypeError as problem:
        form = f"{name}:{';'.join(f'{key}=VALUE' for key in inspect.signature(function).parameters)}".rstrip(":")
        advice = f"Write {form}; or, for a policy, --policy {name}"
        raise InputError(f"{name} cannot make a scenario: {problem}. {advice}") from None
    if not isinstance(made := function(**values), Scenario):
        raise InputError(f"{name} must return a scenario. If it is a policy, write --policy {name}")
    return made
