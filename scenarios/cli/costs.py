"""The command `costs`, which weighs screening strategies against their cost."""

from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from scenarios.cli.commands import command, new_app
from scenarios.cli.flags import AddUp, Columns, IgnoredFlags, Out, SheetName, Texts, Where, day, numbers, reading
from scenarios.cli.terminal import say, say_written, show_table
from scenarios.messages import InputError

if TYPE_CHECKING:
    import pandas as pd

    from analysis import Organisation, ScreeningTest

app = new_app()
_MOST_ROWS = 25


@dataclass
class StrategyFlags:
    """The flags that say which strategies to weigh."""

    every: Annotated[Texts, Option(metavar="DAYS,...", help="Days between rounds of tests; 0 for none.")] = None
    pool: Annotated[Texts, Option(metavar="N,...", help="Samples in a pool.")] = None
    lag_days: Annotated[Texts, Option(metavar="DAYS,...", help="From sample to result.")] = None
    sensitivity: Annotated[Texts, Option(metavar="X,...", help="Of a single test.")] = None
    specificity: Annotated[float | None, Option(metavar="X", show_default="that of the paper's nearest test")] = None
    price: Annotated[
        float | None, Option(metavar="X", help="Of one test.", show_default="that of the paper's nearest test")
    ] = None
    test: Annotated[
        Texts, Option(metavar="NAME:SENSITIVITY,SPECIFICITY,PRICE,LAG", help="A test of your own. Repeatable.")
    ] = None

    def grid(self) -> dict[str, Any]:
        """Give the strategies to try: with no flags, the paper's tests at several frequencies and pool sizes."""
        if all(value is None for value in vars(self).values()):
            return {"every_days": (0, 1, 2, 3, 7, 14)}
        return {
            "tests": self.tests(),
            "every_days": numbers(self.every, "--every") or [7],
            "pool_sizes": numbers(self.pool, "--pool") or [1],
        }

    def tests(self) -> list["ScreeningTest"]:
        from analysis import ScreeningTest
        from analysis.compartments import like_the_papers

        if not self.test:
            sensitivities = numbers(self.sensitivity, "--sensitivity") or [0.98]
            lags = numbers(self.lag_days, "--lag-days") or [0]
            return [like_the_papers(*pair, self.specificity, self.price) for pair in product(sensitivities, lags)]
        if any(value is not None for value in (self.lag_days, self.sensitivity, self.specificity, self.price)):
            raise InputError(
                "--test describes a whole test, so leave out --sensitivity, --specificity, --price and --lag-days."
            )
        tests = []
        for text in self.test:
            name, _, rest = text.rpartition(":")
            values: list[Any] = numbers([rest], "--test") if name else []
            if len(values) not in (3, 4):
                raise InputError(
                    f"--test takes NAME:SENSITIVITY,SPECIFICITY,PRICE,LAG such as rapid:0.8,0.99,5,0; not {text!r}."
                )
            tests.append(ScreeningTest(name, *values))
        return tests


@dataclass
class OrganisationFlags:
    """The flags that describe the organisation and its infections from outside."""

    population: Annotated[int, Option(metavar="N", help="People in the organisation.")] = 1500
    days: Annotated[int, Option(metavar="N", help="Length of the run.")] = 100
    r0: Annotated[float, Option(metavar="X", help="With no checks or tests.")] = 2.5
    initial_cases: Annotated[float | None, Option(metavar="X", show_default="4.5 in 10,000")] = None
    compliance: Annotated[float, Option(metavar="X", help="Share of those found who isolate.")] = 1.0
    no_symptom_tracking: Annotated[bool, Option("--no-symptom-tracking", help="No daily check for symptoms.")] = False
    confirmation_price: Annotated[float, Option(metavar="X", help="Of each second test.")] = 100
    imports_per_day: Annotated[
        float | None, Option(metavar="X", help="Infections from outside.", show_default="1 in 100,000")
    ] = None
    county: Annotated[Path | None, Option(metavar="FILE", help="Or: take them from a county's cases.")] = None
    start_date: Annotated[
        str | None, Option(metavar="YYYY-MM-DD", help="Day 0 in that series.", show_default="its first")
    ] = None
    county_population: Annotated[int | None, Option(metavar="N", help="If the file does not give it.")] = None
    county_column: Columns = None
    county_where: Where = None
    county_sheet: SheetName = None
    add_up: AddUp = False

    def organisation(self) -> "Organisation":
        from analysis import Organisation
        from scenarios.io.series import county_imports

        imports: Any = self.imports_per_day
        if self.county is not None:
            if imports is not None:
                raise InputError("Give either --imports-per-day or --county.")
            table = reading("county-", self.county_column, self.county_where, self.county_sheet, self.add_up)
            start = day(self.start_date, "--start-date")
            imports = county_imports(self.county, self.population, start, self.county_population, table)
        names = ("population", "days", "r0", "initial_cases", "compliance", "confirmation_price")
        settings = {name: getattr(self, name) for name in names}
        if self.no_symptom_tracking:
            settings["symptom_check_sensitivity"] = 0
        return Organisation(**settings, imports_per_day=imports)


@command(app, "homeroom costs --every 3 --pool 10", "homeroom costs --max-infections 50 --max-cost 5 --prevalence 0.01")
def costs(
    strategy: StrategyFlags,
    setting: OrganisationFlags,
    _ignored: IgnoredFlags,
    confirm: Annotated[bool, Option("--confirm", help="Give single positives a second test too.")] = False,
    max_infections: Annotated[
        float | None, Option(metavar="N", help="Name the cheapest strategy that meets this.")
    ] = None,
    max_cost: Annotated[
        float | None, Option(metavar="X", help="Name the best strategy within this, a person-day.")
    ] = None,
    prevalence: Annotated[
        float | None, Option(metavar="X", help="Name the cheapest pool size at this share infected.")
    ] = None,
    out: Out = Path("results/costs"),
) -> None:
    """Weigh screening strategies against their cost, in the compartmental model of Lyng et al. 2021."""
    from analysis import best_within, cheapest_meeting, pool_sizes_at, screening_costs
    from analysis.compartments import FULL_COST
    from scenarios.io.output import Content, figure_file, provenance, write_results
    from scenarios.io.ownership import require_writable

    require_writable(out, "costs", [setting.county])
    organisation = setting.organisation()
    table = screening_costs(organisation, **strategy.grid(), confirm=confirm)
    frontier = table[table["on_frontier"]].sort_values(FULL_COST)
    picks = {}
    if max_infections is not None:
        picks[f"Cheapest with at most {max_infections:g} infections"] = cheapest_meeting(table, max_infections)
    if max_cost is not None:
        picks[f"Fewest infections for at most {max_cost:g} a person-day"] = best_within(table, max_cost)
    picked = {label: row.to_dict() for label, row in picks.items()}
    summary = provenance("costs") | {"organisation": asdict(organisation), "confirm": confirm, "picks": picked}
    files: dict[str, Content] = {"strategies.csv": table, "frontier.csv": frontier, "summary.json": summary}
    if len(table) > 1:
        from analysis.figures import cost_frontier

        files["frontier.png"] = figure_file(cost_frontier(table))
    pools = None if prevalence is None else pool_sizes_at(prevalence, strategy.tests()[0], organisation)
    write_results(out, files if pools is None else files | {"pool_sizes.csv": pools})

    if len(table) > _MOST_ROWS:
        say(f"The frontier of {len(table):,} strategies: nothing cheaper has as few infections.\n")
    _show(table if len(table) <= _MOST_ROWS else frontier)
    for label, row in picks.items():
        say(f"{label}:")
        _show(row.to_frame().T)
    if pools is not None:
        size, sensitivity, _, cost = pools.iloc[0]
        say(
            f"At a prevalence of {prevalence:g}, pools of {size:g} are cheapest: {cost:.2f} a person each round, with "
            f"sensitivity {sensitivity:.1%}."
        )
    say_written(out)


def _show(table: "pd.DataFrame") -> None:
    from analysis.text.numbers import amount

    rows = [
        (
            row["test"],
            row["every_days"] or "",
            row["pool_size"] if row["every_days"] else "",
            *(amount(row[name]) for name in ("infections", "caught", "false_positives")),
            *(f"{row[name]:.2f}" for name in ("cost_per_person_day", "full_cost_per_person_day")),
        )
        for row in table.to_dict("records")
    ]
    results = ["Infections", "Caught", "False\npositives", "Cost a\nperson-day", "With\nretests"]
    show_table(["Test", "Every\n(days)", "Pool", *results], rows)
