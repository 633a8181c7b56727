"""Flags that several commands share."""

import inspect
import runpy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, is_dataclass
from datetime import date
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from scenarios.cli.help import ByTask
from scenarios.machinery.messages import InputError, note

if TYPE_CHECKING:
    from des import Scenario
    from scenarios import Reading

Texts = list[str] | None
Seed = Annotated[int, Option(metavar="N", help="Fixes every random number.")]
ScenarioName = Annotated[str, Argument(metavar="[SCENARIO]", help="A TOML file or a preset; see `homeroom presets`.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder for the results.")]
Day = Annotated[str | None, Option(metavar="YYYY-MM-DD")]
DEFAULT_PRESET = "pasco-school"


def new_app(about: str = "", example: str = "") -> typer.Typer:
    return typer.Typer(
        cls=ByTask,
        help=about,
        epilog=_examples([example]),
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


def command(
    app: typer.Typer, *examples: str, name: str | None = None
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register a command. A parameter whose type is a dataclass stands for all of that class's flags.

    Those of a parameter such as `cases_table` begin with `--cases-`.
    """

    def register(function: Callable[..., None]) -> Callable[..., None]:
        own = inspect.signature(function).parameters
        groups: dict[str, Any] = {
            key: parameter.annotation for key, parameter in own.items() if is_dataclass(parameter.annotation)
        }
        members = {key: inspect.signature(group).parameters for key, group in groups.items()}
        prefixes = {key: key.removesuffix("table") if key.endswith("_table") else "" for key in groups}

        @wraps(function)
        def run(**given: Any) -> None:
            from des.utilities import speaking_of_flags

            grouped = {
                key: groups[key](**{flag: given.pop(prefixes[key] + flag) for flag in flags})
                for key, flags in members.items()
            }
            with speaking_of_flags():
                function(**given, **grouped)

        flat = [parameter for key, parameter in own.items() if key not in groups]
        flat += [own.replace(name=prefixes[key] + own.name) for key, flags in members.items() for own in flags.values()]
        run.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
        return app.command(name, epilog=_examples(examples))(run)

    return register


def _examples(examples: Sequence[str]) -> str:
    # The backspace tells the help formatter to keep the lines as they are.
    return f"\b\nExample{'s' * (len(examples) > 1)}:\n" + "\n".join(f"  {example}" for example in examples)


def pairs(texts: Sequence[str] | None, flag: str, form: str = "KEY=VALUE") -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} takes {form}, not {text!r}.")
        if found.get(key.strip(), value.strip()) != value.strip():
            note(f"{flag} gives {key.strip()} twice, and the later value is used.")
        found[key.strip()] = value.strip()
    return found


def numbers(texts: Sequence[str] | None, flag: str) -> list[float]:
    """From a flag that may be repeated, or hold several values with commas between."""
    try:
        return [float(part) for text in texts or () for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"{flag} takes numbers with commas between, such as 1,2,3; not {' '.join(texts or ())!r}."
        ) from None


def day(text: str | None, flag: str) -> date | None:
    try:
        return None if text is None else date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} takes a date such as 2021-01-31, not {text!r}.") from None


Columns = Annotated[Texts, Option(metavar="NAME=HEADER", help="Say which header holds a column. Repeatable.")]
Where = Annotated[Texts, Option(metavar="HEADER=VALUE", help="Keep only these rows; != drops them. Repeatable.")]
SheetName = Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")]
AddUp = Annotated[bool, Option("--add-up", help="Sum the rows or columns for each grade, week or case.")]


@dataclass
class FileFlags:
    column: Columns = None
    where: Where = None
    sheet: SheetName = None

    def reading_for(self, prefix: str, add_up: bool) -> "Reading":
        from scenarios import Reading

        # Every value that is dropped counts, but of those to keep for one header only the last.
        drops = [text for text in self.where or () if text.partition("=")[0].strip().endswith("!") and "=" in text]
        where: dict[str, Any] = pairs(
            [own for own in self.where or () if own not in drops], f"--{prefix}where", "HEADER=VALUE"
        )
        for title, _, value in (text.partition("=") for text in drops):
            where.setdefault(title.strip(), []).append(value.strip())
        columns = pairs(self.column, f"--{prefix}column", "NAME=HEADER")
        return Reading(columns=columns, where=where, sheet=self.sheet, add_up=add_up)


@dataclass
class TableFlags(FileFlags):
    """For a command's main table. `--add-up` holds for its other tables too."""

    add_up: AddUp = False

    def reading(self) -> "Reading":
        return self.reading_for("", self.add_up)


@dataclass
class SettingFlags:
    settings: Annotated[Texts, Option("--set", metavar="KEY=VALUE", help="Change a setting. Repeatable.")] = None
    policy: Annotated[Texts, Option(metavar="FILE.py:NAME", help="Add a policy of your own. Repeatable.")] = None
    r0_in: Annotated[
        str | None, Option(metavar="SCENARIO", help="The preset or file in whose school R0 holds, if not in this one.")
    ] = None

    def overrides(self) -> dict[str, Any]:
        from scenarios.machinery.files.scenario import parse_value, with_r0_setting

        given = {key: parse_value(value) for key, value in pairs(self.settings, "--set").items()}
        return with_r0_setting(given, self.r0_in)

    def source(self, name: str) -> "str | Scenario":
        """The name alone if it can be, so that an error can say which file is at fault."""
        if not self.policy:
            return name
        from scenarios.machinery.files.scenario import read_scenario

        scenario = read_scenario(name, self.overrides())
        for text in self.policy:
            scenario = scenario.with_policy(function_in(text, "--policy"))
        return scenario


def function_in(text: str, flag: str) -> Any:
    path, _, name = text.rpartition(":")
    if not Path(path).is_file():
        raise InputError(
            f"{flag} takes a Python file and a function in it, such as my_{flag[2:]}.py:weekly; not {text!r}."
        )
    defined = runpy.run_path(path)
    if not callable(defined.get(name)):
        raise InputError(f"{path} has no function called {name!r}.")
    return defined[name]


@dataclass
class WorkFlags:
    jobs: Annotated[int | None, Option(metavar="N", help="Processes to use.", show_default="every core")] = None
    no_cache: Annotated[bool, Option("--no-cache", help="Neither use nor keep finished replicates.")] = False
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None

    def options(self) -> dict[str, Any]:
        return {"jobs": self.jobs, "cache": not self.no_cache, "scheduler": self.scheduler, "progress": True}


@dataclass
class IdleFlags:
    """The shared flags, for commands that simulate nothing, so that one script can pass them to all."""

    replicates: Annotated[int | None, Option(hidden=True)] = None
    seed: Annotated[int | None, Option(hidden=True)] = None
    jobs: Annotated[int | None, Option(hidden=True)] = None
    no_cache: Annotated[bool, Option("--no-cache", hidden=True)] = False


Replicates = Annotated[int, Option(metavar="N", help="Simulated terms for each case.")]
