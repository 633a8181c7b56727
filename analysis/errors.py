"""Failures that are the data's, not the program's."""

import math


class AnalysisError(ValueError):
    """Settings or data from which no number can honestly be given."""


def require_between(name: str, value: float, least: float, most: float = math.inf, *, whole: bool = False) -> None:
    """Raise an `AnalysisError` unless `value` is finite, within the bounds and, if asked, whole."""
    if not (least <= value <= most and math.isfinite(value)) or (whole and value % 1):
        bounds = f"of at least {least:,g}" if most == math.inf else f"from {least:,g} to {most:,.10g}"
        raise AnalysisError(f"{name} must be a {'whole ' * whole}number {bounds}, not {value:g}.")
