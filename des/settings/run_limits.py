"""Checks on the numbers that say how much to run."""

from numbers import Integral

from des.settings.errors import ScenarioError

MAX_REPLICATES = 100_000


def require_whole(name: str, value: object, low: int, high: int) -> int:
    """Refuse anything but a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ScenarioError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")
    return int(value)


def require_seed(seed: object) -> int:
    """Refuse a seed that is out of range."""
    return require_whole("seed", seed, 0, 2**64 - 1)


def require_replicates(replicates: object) -> int:
    """Refuse a number of replicates that is out of range."""
    return require_whole("replicates", replicates, 1, MAX_REPLICATES)
