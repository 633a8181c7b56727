"""Importing Pyomo in half the time."""

import sys
from importlib import import_module

_OPTIONAL_LIBRARIES = "pyomo.common.dependencies"


def load_pyomo() -> None:
    """Pyomo defers SciPy until it needs it, which is never here. But if SciPy is loaded already, it imports all of
    `scipy.stats` at once. So SciPy is kept out of sight for the moment in which Pyomo looks."""
    if _OPTIONAL_LIBRARIES in sys.modules or "scipy" not in sys.modules:
        return
    scipy = sys.modules.pop("scipy")
    try:
        import_module(_OPTIONAL_LIBRARIES)
    finally:
        sys.modules["scipy"] = scipy
