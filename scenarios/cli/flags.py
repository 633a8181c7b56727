"""The flags that are not simply an option's name and value, and the parsing of their text."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from scenarios.cli.user_functions import function_in, scenario_made_by
from scenarios.messages import InputError, note
from scenarios.options import R0In

if TYPE_CHECKING:
    from des import Scenario
    from optimization import Limits, Method
    from scenarios import Reading

Texts = list[str] | None
Out = Annotated[Path, Option(metavar="DIR", help="The folder for the results.")]
Settings = Annotated[Texts, Option("--set", metavar="KEY=VALUE", help="Change a setting. Repeatable.")]
Policies = Annotated[Texts, Option(metavar="FILE.py:NAME", help="Add a policy of your own. Repeatable.")]
Columns = Annotated[Texts, Option(metavar="NAME=HEADER", help="Say which header holds a column. Repeatable.")]
Where = Annotated[Texts, Option(metavar="HEADER=VALUE", help="Keep only these rows; != drops them. Repeatable.")]
SheetName = Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")]
AddUp = Annotated[bool, Option("--add-up", help="Sum the rows or columns for each grade, week or case.")]
_FOR_A_SCHOOL = "tests a week for any school with no limit in its own row: such as 20, 50% or 14d."
MapProperty = Annotated[Texts, Option(metavar="NAME=PROPERTY", help="Which property holds school or postal_code.")]


@dataclass
class IgnoredFlags:
    """The shared flags, for commands that simulate nothing, so that one script can pass them to all."""

    replicates: Annotated[int | None, Option(hidden=True)] = None
    seed: Annotated[int | None, Option(hidden=True)] = None
    jobs: Annotated[int | None, Option(hidden=True)] = None
    no_cache: Annotated[bool, Option("--no-cache", hidden=True)] = False


def _overrides(settings: Settings = None, r0_in: R0In = None) -> dict[str, Any]:
    from scenarios.io.scenario import with_r0_setting

    return with_r0_setting(_values(settings, "--set"), r0_in)


def _scenario(
    scenario: str, settings: Settings = None, policy: Policies = None, r0_in: R0In = None
) -> "str | Scenario":
    """Keep the name alone if it can be, so that an error can say which file is at fault."""
    from scenarios.io.scenario import read_scenario

    call = re.fullmatch(r"(.*\.py:\w+)(?::(.*))?", scenario)
    source = scenario_made_by(call[1], _values_between_semicolons(call[2] or "", call[1])) if call else scenario
    if not policy:
        return source
    found = read_scenario(source, _overrides(settings, r0_in))
    for text in policy:
        found = found.with_policy(function_in(text, "--policy"))
    return found


def _scenarios(
    names: Annotated[list[str], Argument(metavar="SCENARIO...", help="Files or presets. The first is the baseline.")],
    settings: Settings = None,
    policy: Policies = None,
    r0_in: R0In = None,
) -> dict[str, "str | Scenario"]:
    from scenarios.api.compare import names_for

    return {name: _scenario(str(source), settings, policy, r0_in) for name, source in names_for(names).items()}


def reading(
    prefix: str, column: Columns = None, where: Where = None, sheet: SheetName = None, add_up: AddUp = False
) -> "Reading":
    """Make a `Reading` from one table's flags, which begin with `prefix`."""
    from scenarios import Reading

    # Every value that is dropped counts, but of those to keep for one header only the last.
    drops = [text for text in where or () if text.partition("=")[0].strip().endswith("!") and "=" in text]
    rows: dict[str, Any] = pairs(
        [text for text in where or () if text not in drops], f"--{prefix}where", "HEADER=VALUE"
    )
    for title, _, value in (text.partition("=") for text in drops):
        rows.setdefault(title.strip(), []).append(value.strip())
    return Reading(columns=pairs(column, f"--{prefix}column", "NAME=HEADER"), where=rows, sheet=sheet, add_up=add_up)


def _limits(
    floor: Annotated[str | None, Option(metavar="B", help=f"The fewest {_FOR_A_SCHOOL}")] = None,
    ceiling: Annotated[str | None, Option(metavar="B", help=f"The most {_FOR_A_SCHOOL}")] = None,
    group_budget: Annotated[
        Texts,
        Option(metavar="GROUP=B", help="A budget for the schools with this in the table's column group. Repeatable."),
    ] = None,
    kit_size: Annotated[int | None, Option(metavar="N", help="Tests come in boxes of this many.")] = None,
    cadences: Annotated[
        Texts,
        Option(metavar="WEEKS,...", help="A school tests everyone once in one of these numbers of weeks, or nobody."),
    ] = None,
    max_days_missed: Annotated[
        float | None, Option(metavar="DAYS", help="The most days that the average student may miss.")
    ] = None,
    max_risk: Annotated[
        float | None, Option(metavar="RISK", help="The highest risk that any school may have, as a fraction.")
    ] = None,
) -> "Limits":
    from optimization import Limits

    return Limits(
        floor=floor,
        ceiling=ceiling,
        group_budgets=pairs(group_budget, "--group-budget", "GROUP=BUDGET"),
        kit_size=kit_size,
        cadence_weeks=numbers(cadences, "--cadences") or None,
        max_days_missed=max_days_missed,
        max_risk=max_risk,
    )


def _method(
    formulation: Annotated[
        str, Option(metavar="auto|model|bisection|cobyla", help="By the Pyomo model, by bisection or by COBYLA.")
    ] = "auto",
    encoding: Annotated[
        str,
        Option(
            metavar="NAME",
            help="Of the piecewise-linear curves: incremental, convex-combination, logarithmic or sos2.",
        ),
    ] = "incremental",
    solver: Annotated[
        str, Option(metavar="NAME", help="highs, cbc, glpk, or any other that Pyomo can call.")
    ] = "highs",
    solver_option: Annotated[
        Texts, Option(metavar="NAME=VALUE", help="Pass an option to the solver. Repeatable.")
    ] = None,
    solver_log: Annotated[bool, Option("--solver-log", help="Write what the solver prints to solver.log.")] = False,
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="For all solves together. When it is up, the best plan so far is taken."),
    ] = None,
    gap: Annotated[
        float | None, Option(metavar="FRACTION", help="The relative optimality gap at which a MILP may stop.")
    ] = None,
) -> "Method":
    from optimization import Method

    names: dict[str, Any] = {"formulation": formulation, "encoding": encoding, "solver": solver}
    options = _values(solver_option, "--solver-option")
    return Method(**names, time_limit_seconds=time_limit, gap=gap, options=options, log=solver_log)


def _probabilities(
    over_scenarios: str,
    probability: Annotated[
        Texts,
        Option(metavar="SCENARIO=P", help="A what-if's probability. Those without one share the rest. Repeatable."),
    ] = None,
) -> dict[str, float]:
    chances = pairs(probability, "--probability", "SCENARIO=P")
    if chances and over_scenarios == "worst":
        note("The worst case takes no account of probabilities. Add --over-scenarios expected, or cvar.")
    return {name: numbers([text], "--probability")[0] for name, text in chances.items()}


def _programmes(
    programme: Annotated[
        Texts,
        Option(
            metavar="NAME[:KEY=VALUE;...]",
            help="A way to screen that the plan may choose: antigen, pcr, pooled-pcr or your own.",
        ),
    ] = None,
) -> dict[str, dict[str, Any]]:
    return _named_settings(programme, "--programme")


def _what_ifs(
    what_if: Annotated[
        Texts,
        Option(
            metavar="NAME:r0=X;incidence=X",
            help="Also plan for R0 or incidence being so many times what is assumed. Repeatable.",
        ),
    ] = None,
) -> dict[str, dict[str, Any]]:
    return _named_settings(what_if, "--what-if")


def _precision(
    precision: Annotated[
        str | None, Option(metavar="5%", help="Add runs until the schools' tests are known to within this, on average.")
    ] = None,
) -> float | None:
    try:
        return (
            None if precision is None else float(precision.removesuffix("%")) / (100 if precision.endswith("%") else 1)
        )
    except ValueError:
        raise InputError(f"--precision takes a share such as 5% or 0.05, not {precision!r}.") from None


def _precision_of_differences(
    precision: Annotated[
        float | None,
        Option(metavar="INFECTIONS", help="Add runs until each difference is known to within this many, at 95%."),
    ] = None,
) -> float | None:
    return precision


def _vary(
    vary: Annotated[Texts, Option(metavar="KEY=LOW:HIGH", help="A setting to fit, and its range. Up to three.")] = None,
) -> dict[str, tuple[float, float]]:
    ranges = {}
    for key, text in pairs(vary, "--vary", "KEY=LOW:HIGH").items():
        try:
            low, high = map(float, text.split(":"))
        except ValueError:
            raise InputError(f"--vary takes KEY=LOW:HIGH, such as {key}=0.5:4; not {key}={text}.") from None
        ranges[key] = low, high
    if not ranges:
        raise InputError("Say what to fit, such as --vary transmission.r0=0.5:4")
    return ranges


def _values_to_sweep(
    vary: Annotated[
        Texts,
        Option(metavar="KEY=A,B,C|KEY=LOW:HIGH", help="Values for a grid, or a range to fill evenly. Repeatable."),
    ] = None,
) -> dict[str, Any]:
    from scenarios.io.text import parse_value

    found: dict[str, Any] = {}
    for key, text in pairs(vary, "--vary", "KEY=A,B,C or KEY=LOW:HIGH").items():
        if times := re.fullmatch(r"(\d\d?:\d\d)[:-](\d\d?:\d\d)", text):
            found[key] = times.groups()
        elif re.fullmatch(r"[-+.\de]+:[-+.\de]+", text):
            found[key] = tuple(
                parse_value(end) if end.isdigit() else numbers([end], "--vary")[0] for end in text.split(":")
            )
        elif not isinstance(values := parse_value(f"[{text}]"), list):
            # Commas inside brackets belong to a value: Mon,[Tue,Thu].
            parts = (part.strip() for part in re.findall(r"(?:\[[^]]*]|{[^}]*}|[^,])+", text))
            values = [parse_value(part) for part in parts]
            found[key] = [
                [*map(parse_value, it[1:-1].split(","))] if isinstance(it, str) and it[:1] == "[" else it
                for it in values
            ]
        else:
            found[key] = values
    if not found:
        raise InputError("Say what to vary, such as --vary screening.result_lag_hours=0,24,48")
    return found


def _scenario_to_sweep(scenario: str, settings: Settings = None, policy: Policies = None, r0_in: R0In = None) -> Any:
    if not re.search(r"\.py(:\w*)?$", scenario):
        return _scenario(scenario, settings, policy, r0_in)
    if policy:
        raise InputError("--policy cannot be added to a function's scenario. Add it there, with .with_policy().")
    return function_in(scenario, "sweep")


def _rules(
    rule: Annotated[Texts, Option(metavar="FILE.py:NAME", help="Add a rule of your own. Repeatable.")] = None,
) -> dict[str, Any]:
    return {Path(text).name: function_in(text, "--rule") for text in rule or ()}


def _holidays(
    holiday: Annotated[Texts, Option(metavar="DATE[:DATE]", help="A day or days with no school. Repeatable.")] = None,
) -> list[str]:
    return holiday or []


def _watch(
    watch: Annotated[Texts, Option(metavar="PERSON", help="Record this person's every slot. Repeatable.")] = None,
) -> list[str]:
    return watch or []


def _cache(no_cache: Annotated[bool, Option("--no-cache", help="Neither use nor keep finished runs.")] = False) -> bool:
    return not no_cache


def _shrink(
    paper_formula: Annotated[bool, Option("--paper-formula", help="Do not shrink toward the district.")] = False,
) -> bool:
    return not paper_formula


def _property(name: str, map_property: MapProperty = None) -> str | None:
    properties = pairs(map_property, "--map-property", "NAME=PROPERTY")
    for unknown in properties.keys() - {"school", "postal_code"}:
        raise InputError(f"--map-property sets school or postal_code, not {unknown!r}.")
    return properties.get(name)


PARSERS: dict[str, Callable[..., Any]] = {
    "scenario": _scenario,
    "scenarios": _scenarios,
    "overrides": _overrides,
    "reading": reading,
    "limits": _limits,
    "method": _method,
    "probabilities": _probabilities,
    "programmes": _programmes,
    "what_ifs": _what_ifs,
    "precision": _precision,
    "CompareOptions.precision": _precision_of_differences,
    "vary": _vary,
    "SweepOptions.vary": _values_to_sweep,
    "SweepOptions.scenario": _scenario_to_sweep,
    "rules": _rules,
    "holidays": _holidays,
    "watch": _watch,
    "cache": _cache,
    "shrink": _shrink,
    "catchment_property": partial(_property, "school"),
    "postal_property": partial(_property, "postal_code"),
    "progress": lambda: True,
    "draw_ahead": lambda: False,
}
"""By option, or by one class's: a function whose parameters are its flags, and which gives its value."""


def caps(texts: Texts) -> dict[str, float]:
    """Read `--at-most`."""
    return {name: numbers([text], "--at-most")[0] for name, text in pairs(texts, "--at-most", "OUTCOME=CAP").items()}


def pairs(texts: Sequence[str] | None, flag: str, form: str = "KEY=VALUE") -> dict[str, str]:
    """Read a repeated flag of the form `KEY=VALUE`."""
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
    """Read the numbers of a flag that may be repeated, or hold several with commas between."""
    try:
        return [float(part) for text in texts or () for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"{flag} takes numbers with commas between, such as 1,2,3; not {' '.join(texts or ())!r}."
        ) from None


def day(text: str | None, flag: str) -> date | None:
    """Read a flag's date."""
    try:
        return None if text is None else date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} takes a date such as 2021-01-31, not {text!r}.") from None


def _values(texts: Texts, flag: str) -> dict[str, Any]:
    from scenarios.io.text import parse_value

    return {key: parse_value(text) for key, text in pairs(texts, flag).items()}


def _values_between_semicolons(text: str, flag: str) -> dict[str, Any]:
    return _values(list(filter(None, text.split(";"))), flag)


def _named_settings(texts: Texts, flag: str) -> dict[str, dict[str, Any]]:
    named = {}
    for text in texts or ():
        name, _, rest = text.partition(":")
        if not name or "=" in name:
            raise InputError(f"{flag} takes NAME:KEY=VALUE;KEY=VALUE, not {text!r}.")
        named[name] = _values_between_semicolons(rest, flag)
    return named
