"""Validation failures, worded for the person who wrote the scenario."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError


class ScenarioError(ValueError):
    """Settings that cannot be simulated. `message` says why, and `key` is the dotted name of any setting at fault."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class UnknownSettingError(ScenarioError):
    """A key that is not a setting."""


class NoStartDateError(ScenarioError):
    """An end date for a term that has no start."""


_REQUIREMENTS = {
    "greater_than_equal": "must be at least {ge:,.10g}",
    "greater_than": "must be more than {gt:,.10g}",
    "less_than_equal": "must be at most {le:,.10g}",
    "less_than": "must be less than {lt:,.10g}",
    "finite_number": "must be a finite number",
    "float_parsing": "must be a number",
    "float_type": "must be a number",
    "int_parsing": "must be a whole number",
    "int_parsing_size": "must be a smaller number",
    "int_type": "must be a whole number",
    "int_from_float": "must be a whole number",
    "bool_parsing": "must be true or false",
    "bool_type": "must be true or false",
    "string_type": "must be text",
    "literal_error": "must be {expected}",
    "model_type": "must be a table of settings",
    "dict_type": "must be a table of settings",
    "tuple_type": "must be a list",
    "too_short": "must not be empty",
    "model_attributes_type": "must be a table of settings",
    "union_tag_invalid": "needs a {discriminator} from {expected_tags}",
    "union_tag_not_found": "needs a {discriminator}",
    "date_from_datetime_parsing": "must be a date such as 2021-01-04",
    "date_from_datetime_inexact": "must be a date such as 2021-01-04",
    "callable_type": "can only be given from Python or with --policy",
    "value_error": "{error}",
}


def explain(failure: ValidationError, given: Mapping[str, Any], known: Mapping[str, Any]) -> ScenarioError:
    """Word the first error. `known` is the JSON schema, which lists the keys that a table accepts."""
    # An unknown key comes first: a misspelling also causes a "missing" error, which would mislead.
    error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    context = error.get("ctx", {})
    if isinstance(context.get("error"), ScenarioError):
        inner: ScenarioError = context["error"]
        return inner
    key = _dotted_key(error["loc"], given)
    if error["type"] == "missing":
        return ScenarioError(f"{key} is missing.", key)
    if error["type"] == "extra_forbidden":
        *table, name = error["loc"]
        prefix = key.removesuffix(str(name))
        choices = _keys_at(table, known)
        close = get_close_matches(str(name), choices, n=1, cutoff=0.6)
        advice = f"Did you mean {prefix}{close[0]}?" if close else f"The keys here are: {', '.join(choices)}."
        return UnknownSettingError(f"{key} is not a setting. {advice}", key)
    requirement = _REQUIREMENTS[error["type"]].format(**context) if error["type"] in _REQUIREMENTS else error["msg"]
    found = "" if isinstance(error["input"], Mapping) else f", not {error['input']!r:.60}"
    return ScenarioError(f"{key or 'The scenario'} {requirement}{found}.", key)


def _dotted_key(location: Iterable[int | str], given: Any) -> str:
    """The key as the user wrote it, without the tags that pydantic adds for the branches of a union."""
    key = ""
    for part in location:
        if isinstance(part, int):
            if isinstance(given, list | tuple):
                key += f"[{part + 1}]"
                given = given[part] if part < len(given) else None
        elif isinstance(given, Mapping) and (part in given or part not in given.values()):
            key += f".{part}"
            given = given.get(part)
    return key.removeprefix(".")


def _keys_at(location: Iterable[int | str], schema: Mapping[str, Any]) -> list[str]:
    """The keys that the table at `location` accepts, found by walking the JSON schema."""

    def tables(node: Mapping[str, Any]) -> list[Mapping[str, Any]]:
        if "$ref" in node:
            return tables(schema["$defs"][node["$ref"].rsplit("/", 1)[1]])
        branches = node.get("anyOf") or node.get("oneOf")
        return [table for branch in branches for table in tables(branch)] if branches else [node]

    nodes = [schema]
    for part in location:
        tagged = [
            node for node in nodes if any(field.get("const") == part for field in node.get("properties", {}).values())
        ]
        children = [
            node.get("properties", {}).get(part) or node.get("items") or node.get("additionalProperties")
            for node in nodes
        ]
        nodes = tagged or [table for child in children if child for table in tables(child)]
    return [key for node in nodes for key in node.get("properties", {})]
