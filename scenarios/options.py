"""The options of the public functions and of their commands, each declared once.

A field here is at once an argument of the function, a flag of the command, a line of `help()` and of the manual, and
an input of the workflow. Heavy types are written as text, so that `homeroom --help` need not import them.
"""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, is_dataclass
from datetime import date
from functools import wraps
from importlib import import_module
from pathlib import Path
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ForwardRef,
    Literal,
    NamedTuple,
    ParamSpec,
    TypeAlias,
    TypeVar,
    get_args,
)

if TYPE_CHECKING:
    import pandas as pd

    from des import Scenario
    from optimization import Limits, Method, Objective, Outcome, OverScenarios
    from optimization.curves import Fit

DEFAULT_PRESET, DEFAULT_REPLICATES, DEFAULT_SEED = "pasco-school", 300, 1
DEFAULT_CALIBRATION_RUNS, DEMO_BUDGET = 2048, "14d"
MAIN_OUTCOME = "students_infected_on_campus"
Day = date | str
Holiday = Day | tuple[Day, Day]
Rule: TypeAlias = Callable[
    ["pd.DataFrame", "pd.DataFrame", int], "pd.Series[float] | Mapping[str, float] | Sequence[float]"
]
_Table: TypeAlias = "str | Path | pd.DataFrame"
_OptionalTable: TypeAlias = "str | Path | pd.DataFrame | None"
Arguments = ParamSpec("Arguments")
Options = TypeVar("Options")
Returned = TypeVar("Returned")


class Help(NamedTuple):
    """What an option means, how `--help` shows its value, and whether `summary.json` records it under its name."""

    text: str
    metavar: str = "N"
    in_summary: bool = False


def declared(options: Any) -> list[inspect.Parameter]:
    """List a class's options: the positional ones, and then its own before those that it inherits."""
    parameters = inspect.signature(options).parameters
    names = (name for base in options.__mro__ if is_dataclass(base) for name in base.__annotations__)
    positional = (name for name, option in parameters.items() if option.kind != option.KEYWORD_ONLY)
    return [parameters[name] for name in dict.fromkeys([*positional, *names]) if name in parameters]


def fields_of(options: object, group: type) -> dict[str, Any]:
    """Give the options that belong to one of the classes that an object inherits, by name."""
    return {option.name: getattr(options, option.name) for option in declared(group)}


def recorded(options: object) -> dict[str, Any]:
    """Give the options that `summary.json` records, by name."""
    names = [option.name for option in declared(type(options)) if get_args(option.annotation)[1].in_summary]
    return {name: getattr(options, name) for name in names}


def takes(
    options: Callable[Arguments, Options],
) -> Callable[[Callable[[Options], Returned]], Callable[Arguments, Returned]]:
    """Let a function of one object of options be called with that object's fields, and explain them in its `help()`."""

    def decorate(function: Callable[[Options], Returned]) -> Callable[Arguments, Returned]:
        parameters, lines = [], [inspect.getdoc(function) or "", "", "Args:"]
        for option in declared(options):
            kind, meaning = get_args(option.annotation)
            parameters.append(option.replace(annotation=_imported(kind) if isinstance(kind, ForwardRef) else kind))
            entry = f"{option.name}: {meaning.text}"
            lines.append(textwrap.fill(entry, 112, initial_indent=4 * " ", subsequent_indent=8 * " "))
        signature = inspect.signature(function).replace(parameters=parameters)

        @wraps(function)
        def call(*positional: Arguments.args, **named: Arguments.kwargs) -> Returned:
            try:
                signature.bind(*positional, **named)
            except TypeError as problem:
                raise TypeError(f"{function.__name__}(): {problem}") from None
            return function(options(*positional, **named))

        call.__doc__, call.__signature__ = "\n".join(lines), signature  # type: ignore[attr-defined]
        call.__annotations__ = {item.name: item.annotation for item in parameters} | {
            "return": signature.return_annotation
        }
        return call

    return decorate


def _imported(kind: ForwardRef) -> Any:
    """Give a type that is written as text here. A module that defines a public function has loaded them all."""
    names = (
        vars(import_module("optimization")) | vars(import_module("optimization.curves")) | vars(import_module("des"))
    )
    return eval(kind.__forward_arg__, globals() | names | {"pd": import_module("pandas")})


@dataclass(frozen=True, kw_only=True)
class Reading:
    """What the user says about a table that cannot be told from the file.

    Attributes:
        columns: The header of a wanted column, by Homeroom's name for it: `{"students": "Head count"}`.
        where: Keep only rows with this value, or one of these, by header. A header that ends in `!` drops them instead.
        sheet: The sheet of a workbook, or one of several tables in a zip file.
        add_up: Sum the rows or columns for a school's grades, weeks or cases.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    sheet: str | None = None
    add_up: bool = False


_DATE = "YYYY-MM-DD"
_BUDGET = Help(
    "For each week: `14d` (a test for each student every 14 days), `50%` of students, `610` tests, or `5000usd`. "
    "Or for the whole term: `18000usd/term`.",
    "B",
)
Disease = Annotated[
    Literal["covid-2020", "omicron", "influenza", "measles"],
    Help("`covid-2020`, `omicron`, `influenza` or `measles`.", "NAME"),
]
Source = Annotated[
    "str | Path | Scenario",
    Help("A preset's name, a TOML file or an earlier run's `summary.json`; in Python, a `Scenario` too.", "SCENARIO"),
]
Overrides = Annotated[
    Mapping[str, Any] | None, Help('Settings to change, by dotted key: `{"screening.result_lag_hours": 48}`.')
]
R0In = Annotated[
    "str | Path | Scenario | None",
    Help(
        "The scenario in whose school R0 holds, if not in this one. Its rate between two people is then kept.",
        "SCENARIO",
    ),
]
Draws = Annotated[
    "str | Path | pd.DataFrame | Mapping[str, Sequence[Any]] | None",
    Help("A table with a column for each of some settings, such as a posterior. Each replicate takes a row.", "FILE"),
]
OwnR0 = Annotated[bool, Help("Make R0 hold in each school, and do not keep the first one's rate.")]
Schools = Annotated[
    _Table,
    Help("A table with each school's name and enrolment; or `austin` or `toy`, which are built in.", "SCHOOLS"),
]
MainReading = Annotated[
    Reading | None,
    Help("A `Reading`, which says what cannot be told from the main table, such as which column or year to use."),
]
Coverage = Annotated[
    _OptionalTable,
    Help("A second table, with each school's name or ID and its `vaccination_coverage`.", "FILE"),
]
OtherReading = Annotated[Reading | None, Help("A `Reading` for the table that this argument is named after.")]
Aim = Annotated[
    "Objective",
    Help("`minimax` lowers the highest risk in any school; `total` lowers the infections in all.", "minimax|total"),
]
PlanLimits = Annotated["Limits | None", Help("An `optimization.Limits`: floors, ceilings, kits, cadences and caps.")]
MaxChange = Annotated[
    str | float | None,
    Help("The most that a school's tests may change in a week: `50`, or `10%` of its students.", "B", in_summary=True),
]
Tolerance = Annotated[
    str | float | None,
    Help(
        "The share of the best orders' gain that may be given up, so that fewer tests move. By default `6%` for "
        "minimax, and `4%` for total. With 0, the best orders are taken however far they are from last week's.",
        "SHARE",
    ),
]
Replicates = Annotated[int, Help("The number of simulated terms for each case.")]
Seed = Annotated[int, Help("Fixes every random number.")]
Population = Annotated[float | None, Help("The county's, if its table does not give it.")]


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """Where and how replicates are run. No result depends on these."""

    jobs: Annotated[int | None, Help("Processes to use. By default, every core if the work is worth sharing.")] = None
    cache: Annotated[bool, Help("Keep finished replicates on disk, and use those kept before.")] = True
    progress: Annotated[
        bool | None,
        Help(
            "By default a bar shows in a terminal or a notebook, and goes when the work ends. `True` keeps it, and "
            "names each stage in a log too. `False` shows nothing."
        ),
    ] = None
    scheduler: Annotated[str | None, Help("The address of a Dask scheduler to run on.", "ADDRESS")] = None


@dataclass(frozen=True, kw_only=True)
class ReplicateOptions(RunOptions):
    """How many terms to simulate, and on which random numbers."""

    replicates: Replicates = DEFAULT_REPLICATES
    seed: Seed = DEFAULT_SEED


@dataclass(frozen=True)
class SchoolOptions:
    """One school to simulate."""

    scenario: Source = DEFAULT_PRESET
    overrides: Overrides = None


@dataclass(frozen=True, kw_only=True)
class SimulateOptions(SchoolOptions, ReplicateOptions):
    """The options of `simulate`."""

    r0_in: R0In = None
    draws: Draws = None


@dataclass(frozen=True, kw_only=True)
class MeasureR0Options(SchoolOptions):
    """The options of `measure_r0`."""

    index_cases: Annotated[int, Help("The number of fresh cases to average over.")] = 10_000
    seed: Seed = DEFAULT_SEED


@dataclass(frozen=True, kw_only=True)
class TraceOptions(SchoolOptions):
    """The options of `trace`."""

    replicate: Annotated[int, Help("Its number in `runs.csv`, from 0.", "K")] = 0
    seed: Seed = DEFAULT_SEED
    watch: Annotated[Iterable[str], Help("People, such as `student-12`, whose every slot is recorded too.")] = ()
    all_agents: Annotated[bool, Help("Record every person's every slot of the timetable.")] = False
    r0_in: R0In = None
    draws: Draws = None


@dataclass(frozen=True)
class CompareOptions(ReplicateOptions):
    """The options of `compare`."""

    scenarios: Annotated[
        "Mapping[str, str | Path | Scenario] | Iterable[str | Path | Scenario]",
        Help(
            "A list of presets, files or `Scenario` objects, or a dictionary of them by name. In a list, an object is "
            "named for the settings in which it differs from the first."
        ),
    ]
    overrides: Overrides = None
    _: KW_ONLY
    precision: Annotated[
        float | None,
        Help(
            "After the first `replicates`, add runs until each difference in infections on campus is known to within "
            "this many, at 95%.",
            "INFECTIONS",
        ),
    ] = None
    own_r0: OwnR0 = False
    r0_in: R0In = None
    draws: Draws = None


@dataclass(frozen=True)
class SweepOptions(ReplicateOptions):
    """The options of `sweep`."""

    scenario: Annotated[
        "str | Path | Scenario | Callable[..., str | Path | Scenario]",
        Help(
            "A preset's name, a file or a `Scenario`. Or a function of named parameters that gives one: on the command "
            "line, `FILE.py:NAME`.",
            "SCENARIO",
        ),
    ]
    vary: Annotated[
        Mapping[str, Any],
        Help(
            "By a setting's key or a parameter's name: a list of values for a grid, a dictionary of them by name, or a "
            "pair `(low, high)` of numbers or times of day to fill evenly."
        ),
    ]
    _: KW_ONLY
    points: Annotated[
        int | None,
        Help("How many fill the ranges, in each cell of the grid. By default 16 for one range, or else 32 for each."),
    ] = None
    overrides: Overrides = None
    own_r0: OwnR0 = False
    r0_in: R0In = None
    draws: Draws = None
    replicates: Annotated[int, Help("The number of simulated terms at each point.")] = 100


@dataclass(frozen=True)
class CalibrateOptions(ReplicateOptions):
    """The options of `calibrate`."""

    scenario: Source
    cases: Annotated[
        _Table,
        Help(
            "A table of `date`, or `day` from the first Monday; and `cases`, the students whose symptoms began on that "
            "day or in that week.",
            "CASES",
        ),
    ]
    vary: Annotated[Mapping[str, Sequence[float]], Help('Each setting\'s range: `{"transmission.r0": (0.5, 4)}`.')]
    _: KW_ONLY
    overrides: Overrides = None
    reported_share: Annotated[float, Help("The share of ill students whom the table counts.", "X", in_summary=True)] = 1
    hold_out_days: Annotated[
        int | None,
        Help(
            "So many last days, by default a quarter, are forecast from the others as a check. The posterior uses them "
            "all."
        ),
    ] = None
    replicates: Annotated[int, Help("The number of runs in all. At least 200 are made.")] = DEFAULT_CALIBRATION_RUNS
    reading: MainReading = None


@dataclass(frozen=True, kw_only=True)
class TermOptions:
    """A term's dates."""

    start: Annotated[Day | None, Help("The first day of school, such as `2027-01-05`.", _DATE)] = None
    end: Annotated[Day | None, Help("The last day of school.", _DATE)] = None
    holidays: Annotated[Sequence[Holiday], Help("Days with no school: dates, or pairs of the first and the last.")] = ()


@dataclass(frozen=True)
class InitOptions(TermOptions):
    """The options of `init`."""

    out: Annotated[str | Path, Help("The folder, or a name that ends in `.toml`.", "DIR")] = "."
    _: KW_ONLY
    disease: Disease = "covid-2020"


@dataclass(frozen=True, kw_only=True)
class DistrictOptions(TermOptions):
    """What all the schools of a district have in common, and how to read their table."""

    scenario: Source = DEFAULT_PRESET
    overrides: Overrides = None
    r0_in: R0In = None
    draws: Draws = None
    reading: MainReading = None
    coverage: Coverage = None
    coverage_reading: OtherReading = None


@dataclass(frozen=True, kw_only=True)
class ProblemOptions:
    """The arguments of an `optimization.Problem`, but for its curves and budget."""

    objective: Aim = "minimax"
    outcome: Annotated[
        "Outcome",
        Help("What to minimise: `infections`, or `days-missed`.", "infections|days-missed", in_summary=True),
    ] = "infections"
    limits: PlanLimits = None
    regret: Annotated[bool, Help("With what-ifs, count how far the plan falls short of the best one for each.")] = False
    method: Annotated["Method | None", Help("An `optimization.Method`: the solver and the formulation.")] = None
    over_scenarios: Annotated[
        "OverScenarios",
        Help(
            "Minimise the `worst` case, the `expected` value over the cases, or their `cvar`.",
            "worst|expected|cvar",
        ),
    ] = "worst"
    probabilities: Annotated[Mapping[str, float] | None, Help("Of the what-ifs, by name.")] = None
    tail_level: Annotated[float, Help("For `cvar`, the quantile beyond which the objective is averaged.", "X")] = 0.8


@dataclass(frozen=True, kw_only=True)
class CurveOptions(ReplicateOptions):
    """How a district's risk curves are simulated and fitted."""

    curves: Annotated[
        Literal["auto", "grid", "emulator"],
        Help(
            "How the curves are made: `auto` spends runs where they decide the plan, `grid` runs every school at 21 "
            "levels, and `emulator` runs only a sample of schools.",
            "auto|grid|emulator",
        ),
    ] = "auto"
    fit: Annotated["Fit", Help("The curves' shape: `convex`, `monotone` or `cubic`.", "SHAPE")] = "convex"
    cvar_level: Annotated[float, Help("The quantile of the attack rate beyond which CVaR averages.", "X")] = 0.9
    cvar_weight: Annotated[float, Help("Risk gives this weight to the CVaR, and the rest to the mean.", "X")] = 0.5
    precision: Annotated[
        float | None,
        Help("Add runs until the schools' intervals reach no further, in all, than this share of the tests.", "5%"),
    ] = None
    bootstrap: Annotated[int, Help("Take the intervals from so many resamples of the grid, which is much slower.")] = 0
    replicates: Annotated[
        int, Help("More is slower and more exact. On the grid, the runs of each school at each level.")
    ] = DEFAULT_REPLICATES


@dataclass(frozen=True)
class PlanOptions(DistrictOptions, ProblemOptions, CurveOptions):
    """The options of `plan`."""

    schools: Schools
    budget: Annotated[str | float, _BUDGET]
    _: KW_ONLY
    programmes: Annotated[
        Mapping[str, Mapping[str, Any]] | None,
        Help(
            "Named sets of overrides, such as two kinds of test. Each school gets one. Keys such as "
            "`cost.per_school` give one a price.",
            in_summary=True,
        ),
    ] = None
    what_ifs: Annotated[
        Mapping[str, Mapping[str, float]] | None,
        Help(
            "Named factors on `r0` and `incidence` that the plan must allow for, beside the case called `expected`: "
            '`{"variant": {"r0": 1.5}}`.',
            in_summary=True,
        ),
    ] = None
    responses: Annotated[
        bool | None,
        Help(
            "Whether to try other ways to respond to a positive result. By default they are tried when testing costs "
            "the average student more than a day of school."
        ),
    ] = None
    draw_ahead: Annotated[bool, Help("Does nothing, and is accepted for programs that give it.")] = False


@dataclass(frozen=True, kw_only=True)
class DemoOptions(PlanOptions):
    """The options of `demo`."""

    schools: Schools = field(default="austin", init=False)
    disease: Disease = "covid-2020"
    budget: Annotated[
        str | float | None, Help("As for `plan`. By default `14d`; or for another disease, `15000usd/term`.", "B")
    ] = None  # type: ignore[assignment]
    objective: Annotated[
        "Objective | None", Help("By default `minimax`; or for another disease, `total`.", "minimax|total")
    ] = None  # type: ignore[assignment]


@dataclass(frozen=True)
class AllocateOptions(ProblemOptions):
    """The options of the command `allocate`."""

    curves: Annotated[_Table, Help("A table with a row for each knot, like `curves.csv`.", "CURVES")]
    budget: Annotated[str | float, _BUDGET]
    reading: MainReading = None


@dataclass(frozen=True)
class UpdateOptions:
    """The options of `update`."""

    plan: Annotated[Any, Help("A plan's folder; in Python, what `plan` returned too.", "PLAN")]
    results: Annotated[
        _Table,
        Help(
            "A table of all weeks so far: `school`, `week` or `date`, and `tests` with `positives`, or "
            "`reported_cases`, or both. A list of cases will do, and so will the plan's workbook, once filled in.",
            "RESULTS",
        ),
    ]
    _: KW_ONLY
    budget: Annotated[
        str | float | None, Help("For this week, if not the plan's. Money must cover its interventions too.", "B")
    ] = None
    objective: Annotated["Objective | None", Help("`minimax` or `total`, if not the plan's.", "minimax|total")] = None
    max_change: MaxChange = None
    tolerance: Tolerance = None
    supply: Annotated[
        "str | Path | pd.DataFrame | Mapping[int, int] | None",
        Help(
            "The `tests` that arrive in each `week`, with any forecast of `relative_incidence`, in place of a budget. "
            "Tests can then be kept for later weeks.",
            "FILE",
        ),
    ] = None
    stock: Annotated[int | None, Help("The tests in hand before this week's arrive.")] = None
    reading: MainReading = None
    supply_reading: OtherReading = None


@dataclass(frozen=True)
class RehearseOptions(DistrictOptions, ReplicateOptions):
    """The options of `rehearse`."""

    schools: Schools
    budget: Annotated[str | float | None, _BUDGET] = None
    _: KW_ONLY
    objective: Aim = "minimax"
    limits: PlanLimits = None
    max_change: MaxChange = None
    tolerance: Tolerance = None
    rules: Annotated[
        Mapping[str, Rule] | None,
        Help(
            "Strategies of your own, by name. Each is a function of the schools, the results so far and the week's "
            "budget in tests. It returns a number for each school, and the budget is shared in proportion."
        ),
    ] = None
    history: Annotated[
        _OptionalTable,
        Help("Real results to replay instead. Each week is forecast from those before it, and scored.", "RESULTS"),
    ] = None
    history_reading: OtherReading = None
    replicates: Replicates = 100


@dataclass(frozen=True)
class SchoolTableOptions:
    """A table of schools to show, or to make an estimate for."""

    schools: Schools
    _: KW_ONLY
    only_matched: Annotated[bool, Help("Leave out the schools with no data. Otherwise they get a neutral value.")] = (
        False
    )
    reading: MainReading = None
    coverage: Coverage = None
    coverage_reading: OtherReading = None


@dataclass(frozen=True)
class R0Options(SchoolTableOptions):
    """The options of `estimate_r0`."""

    cases: Annotated[
        _Table,
        Help("A table of `school` and `cases`. If it has `tests`, the cases are taken as their positives.", "FILE"),
    ]
    _: KW_ONLY
    base_r0: Annotated[float, Help("The R0 of a school with as many cases as expected for its size.", "X")] = 1
    shrink: Annotated[
        bool, Help("Pull estimates from few cases toward the base. `False` is the formula of Pasco et al. 2023.")
    ] = True
    cases_reading: OtherReading = None


@dataclass(frozen=True)
class IncidenceOptions(SchoolTableOptions):
    """The options of `estimate_incidence`."""

    burden: Annotated[_Table, Help("A table of `postal_code`, with `cases` and `population` or with a `rate`.", "FILE")]
    _: KW_ONLY
    shares: Annotated[
        _OptionalTable,
        Help("A table of `school`, `postal_code` and `share`, which says where each school's students live.", "FILE"),
    ] = None
    catchments: Annotated[str | Path | None, Help("In place of that, a map of the catchments.", "GEOJSON")] = None
    postal_areas: Annotated[str | Path | None, Help("With it, a map of the postal areas.", "GEOJSON")] = None
    burden_reading: OtherReading = None
    shares_reading: OtherReading = None
    catchment_property: Annotated[str | None, Help("The GeoJSON property that holds each catchment's school.")] = None
    postal_property: Annotated[str | None, Help("The GeoJSON property that holds each area's postal code.")] = None


@dataclass(frozen=True, kw_only=True)
class SeriesOptions:
    """Which part of a dated table to use."""

    since: Annotated[date | None, Help("The first date to use.", _DATE)] = None
    until: Annotated[date | None, Help("The last date to use.", _DATE)] = None
    reading: MainReading = None


@dataclass(frozen=True)
class CommunityOptions(SeriesOptions):
    """The options of `estimate_community`."""

    cases: Annotated[_Table, Help("A table of `date`, and `new_cases` or `cumulative_cases`.", "CASES")]
    _: KW_ONLY
    population: Population = None
    smooth_days: Annotated[int, Help("Counts are averaged over a centred window of this length.")] = 7
    under_reporting: Annotated[float, Help("Infections for each reported case.", "X")] = 1


@dataclass(frozen=True)
class CampusOptions(SeriesOptions):
    """The options of `estimate_campus`."""

    tests: Annotated[_Table, Help("A table of `date`, `tests` and `positives`.", "TESTS")]
    county: Annotated[_Table, Help("A table of the county's cases by date.", "FILE")]
    population: Annotated[int, Help("The people on the campus.", in_summary=True)]
    _: KW_ONLY
    county_population: Population = None
    contacts_per_day: Annotated[
        float, Help("Assumed, as the data show only contacts times infectivity.", "X", in_summary=True)
    ] = 5.0
    bandwidth_days: Annotated[float, Help("The width of the window around each day's fit.", "X", in_summary=True)] = 7.0
    county_reading: OtherReading = None


@dataclass(frozen=True)
class ReproduceOptions(RunOptions):
    """The options of `reproduce`."""

    study: Annotated[
        str, Help("`pasco`, `mcgee`, `leng`, `lyng` or `mukherjee`; or `outbreaks`, for real ones.", "STUDY")
    ]
    _: KW_ONLY
    quick: Annotated[bool, Help("Use fewer replicates, and take under two minutes.")] = False
    replicates: Annotated[int | None, Help("In place of the study's own number.")] = None
    seed: Seed = DEFAULT_SEED
    campus_tests: Annotated[
        _OptionalTable,
        Help(
            "For `mukherjee`, the daily tests of its campus. With `county`, they add our estimates to its Table 1.",
            "FILE",
        ),
    ] = None
    county: Annotated[_OptionalTable, Help("For `mukherjee`, the cases of its county.", "FILE")] = None
    data: Annotated[
        str | Path | None,
        Help("For `outbreaks`, the folder of their files. Without it, only published figures are compared.", "DIR"),
    ] = None
