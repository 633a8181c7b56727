"""The scenario files that the `estimate` commands write."""

from analysis import CampusFit
from scenarios.io.scenario import FORMAT_VERSION


def community_scenario(setting: str, value: float, origin: str) -> str:
    return f"# {origin}\nformat_version = {FORMAT_VERSION}\n\n[community]\n{setting} = {value:.6g}\n"


def campus_scenario(fit: CampusFit, population: int, contacts_per_day: float) -> str:
    """The averages of a fit, for `simulate`."""
    averages, dates = fit.averages, fit.daily["date"]
    return f"""# Averages of a fit to tests from {dates.iloc[0]} to {dates.iloc[-1]}.
# Contacts are assumed: only their product with the chance per contact is estimated.
# The regression has perfect tests and no recovery before detection, unlike this preset.
# So expect the same order of infections, not the same number.
format_version = {FORMAT_VERSION}
extends = "mukherjee-campus"

[school]
students = {population}
contacts_per_day = {contacts_per_day:g}

[calendar]
term_days = {len(dates)}

[transmission]
chance_per_contact = {averages["chance_per_contact"]:.6g}

[community]
incidence_per_100k = {averages["incidence_per_100k"]:.6g}

[screening]
tests_per_day = {averages["tests"]:.0f}
"""
