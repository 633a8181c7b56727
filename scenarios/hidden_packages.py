"""A user's own `analysis.py` or the like, which Python would import in place of Homeroom's package."""

from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

SIBLINGS = ("des", "optimization", "analysis")


def require_unhidden(packages: Iterable[str] = SIBLINGS) -> None:
    """Refuse to go on if a user's file hides one of these packages. Importing it would fail in a puzzling way."""
    for name in packages:
        found = find_spec(name)
        if found and found.origin and Path(found.origin).parent != Path(__file__).parents[1] / name:
            raise ImportError(f"{found.origin} hides Homeroom's package {name}. Rename it.", name=name)
