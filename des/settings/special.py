"""SciPy's special functions, imported on first use: that is a third of a worker's start, and many never need them."""

from typing import Any


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    import scipy.special

    function = globals()[name] = getattr(scipy.special, name)
    return function
