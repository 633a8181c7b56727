"""All that a program can rely on, a line for each: names, arguments, flags and setting keys."""

import dataclasses
import inspect
import typing
from importlib import import_module

import typer

from des import Scenario
from scenarios.cli import app

PACKAGES = ("des", "optimization", "analysis", "scenarios")


def interface():
    lines = {*_flags(typer.main.get_command(app), "homeroom"), *_keys(Scenario.model_json_schema(), "")}
    for name, value in public_names().items():
        lines.add(f"name {name}")
        if inspect.isfunction(value):
            lines.update(_arguments(name, value))
    for own in public_types():
        lines.update(_members(own))
    return lines


def public_names():
    packages = map(import_module, PACKAGES)
    return {f"{package.__name__}.{name}": getattr(package, name) for package in packages for name in package.__all__}


def public_types():
    """The public classes, and those of the project that a public function, method or field gives."""
    found, waiting = set(), list(public_names().values())
    while waiting:
        value = waiting.pop()
        waiting += typing.get_args(value)
        if inspect.isfunction(value):
            waiting.append(value.__annotations__.get("return"))
        elif inspect.isclass(value) and value.__module__.split(".")[0] in PACKAGES and value not in found:
            found.add(value)
            waiting += methods_of(value).values()
            if not _is_settings(value):
                waiting += [kind for name, kind in inspect.get_annotations(value).items() if name[0] != "_"]
    return found


def _is_settings(own):
    return hasattr(own, "model_fields")


def members_of(kind):
    """Those that a class defines, and then those that it inherits from the project's other classes."""
    members = {}
    for base in kind.__mro__:
        if base.__module__.split(".")[0] in PACKAGES and not (base is not kind and _is_settings(kind)):
            members |= {name: member for name, member in vars(base).items() if name not in members}
    return members


def methods_of(own):
    members = {name: member for name, member in members_of(own).items() if not name.startswith(("_", "model_"))}
    unwrapped = {
        name: next((getattr(member, inner) for inner in ("fget", "func", "__func__") if hasattr(member, inner)), member)
        for name, member in members.items()
    }
    return {name: member for name, member in unwrapped.items() if inspect.isfunction(member)}


def _members(own):
    for name in inspect.get_annotations(own):
        if name[0] != "_":
            yield f"field {own.__name__}.{name}"
    for name, method in methods_of(own).items():
        yield f"method {own.__name__}.{name}"
        yield from _arguments(f"{own.__name__}.{name}", method)
    # A result is built by the project alone, so the order of its fields is no promise.
    is_result = dataclasses.is_dataclass(own) and own.__name__ not in (
        "Limits",
        "Method",
        "Organisation",
        "Reading",
        "ScreeningTest",
    )
    if inspect.isfunction(members_of(own).get("__init__")) and not is_result:
        yield from _arguments(own.__name__, own.__init__)


def _arguments(owner, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            for options in typing.get_args(parameter.annotation):
                yield from (f"argument {owner} {name}" for name in options.__annotations__)
        elif parameter.name not in ("self", "cls"):
            yield f"argument {owner} {parameter.name}"
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                yield f"position {owner} {place} {parameter.name}"


def _flags(command, path):
    yield f"command {path}"
    for parameter in command.params:
        yield from (f"flag {path} {flag}" for flag in parameter.opts if flag.startswith("-"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from _flags(inner, f"{path} {name}")


def _keys(node, prefix, definitions=None):
    definitions = definitions or node["$defs"]
    node = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else node
    for branch in (*node.get("anyOf", ()), *node.get("oneOf", ()), node.get("items")):
        if isinstance(branch, dict):
            yield from _keys(branch, prefix, definitions)
    if isinstance(node.get("additionalProperties"), dict):
        yield from _keys(node["additionalProperties"], f"{prefix}NAME.", definitions)
    properties = node.get("properties", {})
    # The keys of a distribution are the same wherever it stands, and are listed once.
    for tag in ("distribution", "layout"):
        if tag in properties:
            prefix = f"{prefix * (tag == 'layout')}[{properties[tag]['const']}]."
    for key, inner in properties.items():
        yield f"key {prefix}{key}"
        yield from _keys(inner, f"{prefix}{key}.", definitions)
