"""docs/api.md, from the public names and their docstrings."""

import dataclasses
import inspect
import re
import typing
from collections import Counter
from functools import cache

from scenarios import simulate
from tests.interface import members_of, methods_of, public_names

INTRODUCTION = """# Python reference

<!-- Generated from the docstrings by `make docs`. -->

Look up any public function or class here, or with `help()`. These keep working in later versions; all else is
private. [The example notebook](example.ipynb) shows the main ones at work. Each command is a function:

```python
from scenarios import simulate

runs = simulate("pasco-school", replicates=20).runs
print(runs["students_infected"].mean())
```

```text
{infected}
```

That is the average number of the school's 500 students who are infected in a term.
Wherever a table is wanted, it may be a file's path or a pandas DataFrame.

Scenarios and results show themselves as a short table in a notebook, and as text in a terminal. Where a result has
`.plot()`, it gives a Matplotlib figure: a notebook shows it, and a script saves it with `.savefig("name.png")`.
Notes come as warnings of the class `Note`; those about a policy of your own are plain `UserWarning`s.
"""
PACKAGES = {
    "scenarios": "What people run: a function for each command.",
    "des": "One school through time, and what a policy of your own may do.",
    "optimization": "From samples to risk curves to an allocation, for any simulator.",
    "analysis": "Traces, metrics and compartmental models.",
}


def sections_of(value):
    """The prose of a docstring, and the entries of its `Args:` or `Attributes:`."""
    prose, *listed = re.split(r"\n\n(?:Args|Attributes):\n", inspect.cleandoc(value.__doc__ or ""))
    entries = re.findall(r"^    (\w+): (.*(?:\n        .*)*)", "".join(listed), re.MULTILINE)
    return prose, {name: " ".join(text.split()) for name, text in entries}


def arguments_of(function):
    return [own for own in inspect.signature(function).parameters.values() if own.name not in ("self", "cls")]


def is_built_by_users(own):
    return own.__name__ in (
        *("Limits", "Method", "Organisation", "Reading", "ScreeningTest"),
        *("Problem", "Simulation", "Trace"),
    )


def _call(name, function):
    def default(own):
        text = re.sub(r"^'(.*)'$", r'"\1"', repr(own.default))
        return (
            own.default if own.default is own.empty else _Plain(text if len(text) < 22 and "<" not in text else "...")
        )

    bare = [own.replace(annotation=own.empty, default=default(own)) for own in arguments_of(function)]
    return f"{name}{inspect.Signature(bare)}"


class _Plain(str):
    __repr__ = str.__str__


def _one_line(text):
    return " ".join(text.split())


def _table(heading, entries):
    rows = (f"| `{name}` | {text} |" for name, text in entries.items())
    return ["\n".join([f"| {heading} | Meaning |", "|---|---|", *rows])] if entries else []


@cache
def shared_arguments():
    """Those that two or more functions of `scenarios` explain in the same words: the commonest, for each name."""
    functions = [value for name, value in public_names().items() if name.startswith("scenarios.")]
    counts = Counter(
        entry for value in filter(inspect.isfunction, functions) for entry in sections_of(value)[1].items()
    )
    by_demo = set(sections_of(public_names()["scenarios.demo"])[1].items())
    return dict(
        sorted(
            {
                name: text
                for (name, text), count in counts.most_common()[::-1]
                if count > 1 + ((name, text) in by_demo)
            }.items()
        )
    )


def _function(name, function):
    prose, entries = sections_of(function)
    shared = [key for key, text in entries.items() if shared_arguments().get(key) == text]
    own = {key: text for key, text in entries.items() if key not in shared}
    if name == "demo":
        return [f"`{name}(...)`", prose, "It takes the arguments of [`plan`](#scenariosplan), all by name."]
    also = f"[Shared arguments](#shared-arguments): {', '.join(f'`{key}`' for key in shared)}."
    return [f"`{_call(name, function)}`", prose, *_table("Argument", own), *[also] * bool(shared)]


def _class(name, own):
    prose, entries = sections_of(own)
    has_fields = dataclasses.is_dataclass(own) or not is_built_by_users(own)
    parts = [*[f"`{_call(name, own.__init__)}`"] * is_built_by_users(own), prose]
    parts += _table("Field" if has_fields else "Argument", entries)
    members = []
    for key, method in methods_of(own).items():
        text, arguments = sections_of(method)
        is_called = inspect.isfunction(member := members_of(own)[key]) or isinstance(member, classmethod)
        members.append(f"- `{_call(key, method) if is_called else key}`: {_one_line(text)}")
        members += [f"  - `{argument}`: {meaning}" for argument, meaning in arguments.items()]
    return parts + ["\n".join(members)] * bool(members)


def api_page():
    public = {name: value for name, value in public_names().items() if not name.endswith("__")}
    index, parts = [], []
    for package, about in PACKAGES.items():
        names = {name.partition(".")[2]: value for name, value in public.items() if name.startswith(f"{package}.")}
        ordered = sorted(names, key=lambda name: (name[0].isupper(), name))
        links = ", ".join(f"[{name}](#{package}{name.lower()})" for name in ordered)
        index.append(f"| `{package}` | {about} | {links} |")
        parts.append(f"## `{package}`")
        for name in ordered:
            parts.append(f"### `{package}.{name}`")
            if choices := typing.get_args(names[name]):
                parts.append(f"One of: {', '.join(f'`{choice}`' for choice in choices)}.")
            else:
                parts += (_class if inspect.isclass(names[name]) else _function)(name, names[name])
    introduction = INTRODUCTION.format(
        infected=simulate("pasco-school", replicates=20).runs["students_infected"].mean()
    )
    contents = "\n".join(["| Package | For | Names |", "|---|---|---|", *index])
    return (
        "\n\n".join(
            [introduction.rstrip(), contents, "## Shared arguments", *_table("Argument", shared_arguments()), *parts]
        )
        + "\n"
    )
