"""Laying one set of settings over another."""

from collections.abc import Mapping
from typing import Any

# Each row says one thing in different ways, so giving one drops an inherited other.
_ALTERNATIVES = (
    {"r0", "chance_per_contact", "rate_per_contact_hour"},
    {"incidence_per_100k", "introductions_per_day", "incidence_series"},
    {"share_weekly", "tests_per_day"},
    {"share_weekly", "adaptive"},
    {"positives", "share"},
    {"term_days", "end_date"},
    {"incubation_days", "presymptomatic_days"},
    {"latent_days", "latent_share_of_incubation"},
    {"days_after_onset", "days_to_recovery"},
    {"sensitivity_with_symptoms", "sensitivity_since_infection", "sensitivity_since_onset"},
    {"sensitivity_without_symptoms", "sensitivity_since_infection", "sensitivity_since_onset"},
)


def nested(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Turn dotted keys into tables: `{"a.b": 1}` becomes `{"a": {"b": 1}}`."""
    result: dict[str, Any] = {}
    for path, value in changes.items():
        key, dot, rest = str(path).partition(".")
        if dot:
            value = {rest: value}
        if isinstance(value, Mapping):
            earlier = result.get(key)
            value = nested(dotted(earlier if isinstance(earlier, dict) else {}) | dict(value))
        result[key] = value
    return result


def merged(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge; lists and values are replaced; `None` returns a setting to its default."""
    changes = nested(changes)
    if "distribution" in changes:
        settings = {}
    elif "layout" in changes and (changes["layout"] != settings.get("layout") or "people" in changes):
        # Another layout has other keys. Only the enrolment and named groups carry over, and a network brings its own.
        settings = (
            {} if "people" in changes else {key: settings[key] for key in ("students", "groups") if key in settings}
        )
    given = {key for key, value in changes.items() if value is not None}
    outdated = {key for keys in _ALTERNATIVES if keys & given for key in keys} - given
    result = {key: value for key, value in settings.items() if key not in outdated}
    for key, value in changes.items():
        if value is None:
            result.pop(key, None)
        elif isinstance(value, dict):
            old = result.get(key)
            result[key] = merged(old if isinstance(old, Mapping) else {}, value)
        else:
            result[key] = value
    return result


def dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The reverse of `nested`."""
    entries: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            entries |= dotted(value, f"{prefix}{key}.")
        else:
            entries[f"{prefix}{key}"] = value
    return entries
