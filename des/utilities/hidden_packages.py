"""A user's own `scenarios.py`, which Python would import in place of Homeroom's package."""

import warnings
from importlib.util import find_spec
from pathlib import Path


def warn_if_scenarios_is_hidden() -> None:
    """None of that package then runs, so only `des` has the chance to say why the next import will fail."""
    found = find_spec("scenarios")
    if found and found.origin and Path(found.origin).parent != Path(__file__).parents[2] / "scenarios":
        warnings.warn(f"{found.origin} hides Homeroom's package scenarios. Rename it.", stacklevel=1)
