"""An option that is declared once reaches the function, its help, the command and the summary."""

import inspect
import subprocess
import sys
import typing
from dataclasses import dataclass
from datetime import date
from typing import Annotated

import pytest

import scenarios
from optimization import Limits
from scenarios.cli.commands import command, new_app
from scenarios.options import Help, MainReading, OtherReading, ReplicateOptions, recorded, takes


@dataclass(frozen=True)
class Base(ReplicateOptions):
    school: Annotated[str, Help("Its name.", "SCHOOL")]


@dataclass(frozen=True)
class MadeUp(Base):
    doses: Annotated[int, Help("Those to give.", in_summary=True)] = 3
    since: Annotated[date | None, Help("The first day.")] = None
    reading: MainReading = None
    stock_reading: OtherReading = None


@takes(MadeUp)
def made_up(options: MadeUp) -> MadeUp:
    """Give the options back."""
    return options


def test_a_field_is_an_argument_with_its_help_and_its_place_in_the_summary():
    assert list(inspect.signature(made_up).parameters)[:3] == ["school", "doses", "since"]
    assert "\n    doses: Those to give.\n" in made_up.__doc__
    assert recorded(made_up("Elm", 5, seed=2)) == {"doses": 5}


def test_a_field_is_a_flag_with_the_same_default():
    app, given = new_app(), []

    @command(app, "an example", positional=1)
    def only(options: MadeUp):
        given.append(options)

    app(["Elm"], standalone_mode=False)
    flags = "Oak --doses 5 --since 2027-01-05 --no-cache --sheet a --stock-sheet b --add-up"
    app(flags.split(), standalone_mode=False)
    plain = scenarios.Reading()
    assert given[0] == made_up("Elm", reading=plain, stock_reading=plain, progress=True)
    readings = (scenarios.Reading(sheet=name, add_up=True) for name in "ab")
    assert given[1] == made_up("Oak", 5, date(2027, 1, 5), *readings, cache=False, progress=True)


def test_a_wrong_argument_is_reported_against_the_function_that_was_called():
    with pytest.raises(TypeError, match=r"^plan\(\): got an unexpected keyword argument 'budgets'"):
        scenarios.plan("toy", "14d", budgets=3)
    with pytest.raises(TypeError, match=r"^simulate\(\): too many positional"):
        scenarios.simulate("pasco-school", {}, 5)


def test_types_that_are_declared_as_text_are_real_ones_on_the_function():
    hints = typing.get_type_hints(scenarios.plan)
    assert (hints["limits"], hints["return"]) == (Limits | None, scenarios.Plan)


def test_the_commands_are_built_without_the_heavy_libraries():
    code = "import sys, scenarios.cli; print({'des', 'numpy', 'pandas', 'pyomo'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"
