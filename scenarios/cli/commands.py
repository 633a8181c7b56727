"""Making a command from a function, with a flag for each of the options that `scenarios.options` declares."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import is_dataclass
from datetime import date
from functools import partial, wraps
from inspect import Parameter
from typing import Annotated, Any, get_args, get_origin

import typer
from typer import Argument, Option

from scenarios.cli.flags import PARSERS, day
from scenarios.cli.help import ByTask, examples_in_help, layout_for
from scenarios.options import Help, declared

_NUMBERS = (int, float, int | None, float | None)


def new_app(about: str = "", example: str = "") -> typer.Typer:
    """Make a group of commands with plain help."""
    return typer.Typer(
        cls=ByTask,
        help=about,
        epilog=examples_in_help([example]),
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )


def command(
    app: typer.Typer, *examples: str, positional: int = 0, without: Sequence[str] = ()
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register a command. A parameter whose type is a dataclass stands for a flag for each of its fields.

    The first `positional` options are arguments and not flags. Flags named in `without` keep their defaults.
    """

    def register(function: Callable[..., None]) -> Callable[..., None]:
        flags = _Flags(positional)
        call = flags.for_call(function)

        @wraps(function)
        def run(**given: Any) -> None:
            from des.formatting import speaking_of_flags

            with speaking_of_flags():
                call({name: flags.found[name].default for name in without} | given)

        shown = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in flags.found.values() if flag.name not in without]
        run.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
        run.__annotations__ = {flag.name: flag.annotation for flag in shown}
        return app.command(cls=layout_for(len(shown)), epilog=examples_in_help(examples))(run)

    return register


class _Flags:
    """The flags of one command. Each method adds some, and gives a function that makes a value from all of theirs."""

    def __init__(self, positional: int) -> None:
        self.found: dict[str, Parameter] = {}
        self._positional = positional
        self._options: dict[str, Parameter] = {}

    def for_call(self, function: Callable[..., Any], prefix: str = "") -> Callable[[dict[str, Any]], Any]:
        """Add a flag for each parameter. One not `Annotated` takes its option's flag; all tables share `--add-up`."""
        parts: dict[str, Callable[[dict[str, Any]], Any]] = {}
        for name, parameter in inspect.signature(function).parameters.items():
            if name == "prefix":
                parts[name] = lambda _: prefix.replace("_", "-")
            elif name == "options":
                parts[name] = self._for_options(parameter.annotation)
            elif isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
                parts[name] = self.for_call(parameter.annotation)
            elif get_origin(parameter.annotation) is Annotated:
                parts[name] = self._flag(parameter.replace(name=prefix * (name != "add_up") + name))
            else:
                parts[name] = self._flag(self._options[name])
        return lambda given: function(**{name: part(given) for name, part in parts.items()})

    def _for_options(self, options: type) -> Callable[[dict[str, Any]], Any]:
        self._options, parts = {option.name: option for option in declared(options)}, {}
        for name, option in self._options.items():
            if parser := PARSERS.get(f"{options.__name__}.{name}"):
                parts[name] = self.for_call(parser)
            elif name.endswith("reading"):
                parts[name] = self.for_call(PARSERS["reading"], name.removesuffix("reading"))
            else:
                parts[name] = self.for_call(PARSERS[name]) if name in PARSERS else self._flag(option)
        return lambda given: options(**{name: part(given) for name, part in parts.items()})

    def _flag(self, parameter: Parameter) -> Callable[[dict[str, Any]], Any]:
        name, (kind, meaning) = parameter.name, get_args(parameter.annotation)
        flag = f"--{name.replace('_', '-')}"
        if isinstance(meaning, Help):
            text = meaning.text.replace("`", "")
            if kind in (bool, bool | None):
                annotation: Any = Annotated[
                    kind, Option(flag if kind is bool else f"{flag}/--no-{flag[2:]}", help=text)
                ]
            else:
                shown = Argument if name in list(self._options)[: self._positional] else partial(Option, flag)
                annotation = Annotated[kind if kind in _NUMBERS else str, shown(metavar=meaning.metavar, help=text)]
            parameter = parameter.replace(annotation=annotation)
        self.found.setdefault(name, parameter)
        return (lambda given: day(given[name], flag)) if kind == date | None else lambda given: given[name]
