"""`estimate`: model inputs from case data."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import scenarios
from scenarios.cli import options
from scenarios.cli.options import Day, Out, TableFlags, Texts, command, new_app
from scenarios.cli.terminal import say, say_written, show_table
from scenarios.machinery.messages import InputError, note

if TYPE_CHECKING:
    import pandas as pd

_INTRODUCTIONS = "homeroom estimate introductions --prevalence 0.001 --people 528"
app = new_app("Estimate the model's inputs from case data.", _INTRODUCTIONS)
Schools = Annotated[str, Argument(metavar="SCHOOLS", help="A table of schools, or the output of another estimate.")]
OnlyMatched = Annotated[bool, Option("--only-matched", help="Leave out schools that get no estimate.")]
Population = Annotated[int | None, Option(metavar="N", help="The county's, if the file does not give it.")]
_OUT = Path("results/estimate")


@command(app, "homeroom estimate r0 enrolment.csv --cases school-cases.csv")
def r0(
    schools: Schools,
    cases: Annotated[Path, Option(metavar="FILE", help="Reported cases for each school, by ID or name.")],
    table: TableFlags,
    cases_table: options.FileFlags,
    base_r0: Annotated[
        float, Option(metavar="X", help="The R0 of a school with the cases expected for its size.")
    ] = 1.0,
    paper_formula: Annotated[bool, Option("--paper-formula", help="Do not shrink toward the district.")] = False,
    only_matched: OnlyMatched = False,
    out: Out = _OUT,
) -> None:
    """Each school's R0, from its reported cases regressed on size."""
    _require_writable(out, schools, cases)
    reading = cases_table.reading_for("cases-", table.add_up)
    estimated = scenarios.estimate_r0(
        schools,
        cases,
        reading=table.reading(),
        base_r0=base_r0,
        shrink=not paper_formula,
        only_matched=only_matched,
        cases_reading=reading,
    )
    _finish_schools(estimated, "r0", out)


@command(app, "homeroom estimate incidence enrolment.csv --burden zip-cases.csv --shares zip-shares.csv")
def incidence(
    schools: Schools,
    burden: Annotated[Path, Option(metavar="FILE", help="Cases and population, or a rate, for each postal code.")],
    table: TableFlags,
    burden_table: options.FileFlags,
    shares_table: options.FileFlags,
    shares: Annotated[
        Path | None, Option(metavar="FILE", help="The share of each school's students in each postal code.")
    ] = None,
    catchments: Annotated[Path | None, Option(metavar="GEOJSON", help="Or: each school's catchment...")] = None,
    postal_areas: Annotated[Path | None, Option(metavar="GEOJSON", help="...and the postal areas.")] = None,
    map_property: Annotated[
        Texts, Option(metavar="NAME=PROPERTY", help="Which property holds school or postal_code.")
    ] = None,
    only_matched: OnlyMatched = False,
    out: Out = _OUT,
) -> None:
    """Each school's relative incidence, from the burden by postal code in its catchment."""
    _require_writable(out, schools, burden, shares)
    properties = options.pairs(map_property, "--map-property", "NAME=PROPERTY")
    for name in properties.keys() - {"school", "postal_code"}:
        raise InputError(f"--map-property sets school or postal_code, not {name!r}.")
    estimated = scenarios.estimate_incidence(
        schools,
        burden,
        reading=table.reading(),
        shares=shares,
        catchments=catchments,
        postal_areas=postal_areas,
        only_matched=only_matched,
        burden_reading=burden_table.reading_for("burden-", table.add_up),
        shares_reading=shares_table.reading_for("shares-", table.add_up),
        catchment_property=properties.get("school"),
        postal_property=properties.get("postal_code"),
    )
    _finish_schools(estimated, "relative_incidence", out)


@command(app, "homeroom estimate community county.csv --under-reporting 3")
def community(
    cases: Annotated[Path, Argument(metavar="CASES", help="A county's daily or cumulative cases, by date.")],
    table: TableFlags,
    population: Population = None,
    smooth_days: Annotated[int, Option(metavar="N", help="The length of a centred moving average.")] = 7,
    under_reporting: Annotated[float, Option(metavar="X", help="Infections for each reported case.")] = 1.0,
    since: Day = None,
    until: Day = None,
    out: Out = _OUT,
) -> None:
    """Community incidence: a dated series, and a scenario with its last value."""
    from scenarios.machinery.district_data.community import community_scenario
    from scenarios.machinery.files.output import write_results
    from scenarios.machinery.files.ownership import require_writable

    require_writable(out, inputs=[cases], names=["incidence.csv"])
    series = scenarios.estimate_community(
        cases,
        population=population,
        smooth_days=smooth_days,
        under_reporting=under_reporting,
        since=options.day(since, "--since"),
        until=options.day(until, "--until"),
        reading=table.reading(),
    )
    values, first, last = series["incidence_per_100k"], series["date"].iloc[0], series["date"].iloc[-1]
    origin = (
        f"Reported cases around {last}, averaged over {smooth_days} days, times {under_reporting:g} for "
        "under-reporting."
    )
    write_results(
        out,
        {"incidence.csv": series, "community.toml": community_scenario("incidence_per_100k", values.iloc[-1], origin)},
    )
    say(
        f"From {first} to {last}, infections a day per 100,000 run from {values.min():.4g} to {values.max():.4g}, and "
        f"average {values.mean():.4g}."
    )
    say(f"On the last day they are {values.iloc[-1]:.4g}. To plan with that, add --scenario {out / 'community.toml'}")


@command(app, _INTRODUCTIONS)
def introductions(
    prevalence: Annotated[float, Option(metavar="X", help="The share of the community that is infectious.")],
    people: Annotated[int, Option(metavar="N", help="Students and adults at the school.")],
    r_effective: Annotated[float, Option(metavar="X", help="In the community.")] = 1.5,
    infectious_days: Annotated[float, Option(metavar="X", help="On average.")] = 6.5,
    out: Out = _OUT,
) -> None:
    """Introductions into one school from community prevalence, as in McGee et al. 2021."""
    from analysis import introductions_per_day
    from scenarios.machinery.district_data.community import community_scenario
    from scenarios.machinery.files.output import write_results
    from scenarios.machinery.files.ownership import require_writable

    require_writable(out)
    rate = introductions_per_day(prevalence, people, r_effective=r_effective, infectious_days=infectious_days)
    origin = f"For {people} people, at a prevalence of {prevalence:g} and an effective R of {r_effective:g}."
    write_results(out, {"introductions.toml": community_scenario("introductions_per_day", rate, origin)})
    say(f"{rate:.4g} introductions a day: --set community.introductions_per_day={rate:.4g}")
    say_written(out)


@command(app, "homeroom estimate campus campus-tests.csv --county county.csv --population 20000")
def campus(
    tests: Annotated[Path, Argument(metavar="TESTS", help="Daily or cumulative tests and positives, by date.")],
    county: Annotated[Path, Option(metavar="FILE", help="The county's cases.")],
    population: Annotated[int, Option(metavar="N", help="People on the campus.")],
    table: TableFlags,
    county_table: options.FileFlags,
    county_population: Population = None,
    contacts_per_day: Annotated[float, Option(metavar="X", help="Assumed: the data cannot show it.")] = 5.0,
    bandwidth_days: Annotated[float, Option(metavar="X", help="The standard deviation of the kernel.")] = 7.0,
    since: Day = None,
    until: Day = None,
    out: Out = _OUT,
) -> None:
    """A campus's rates of infection over time, by the regression of Mukherjee et al. 2021."""
    from analysis.figures import campus_fit
    from analysis.wording import amount
    from scenarios.machinery.district_data.community import campus_scenario
    from scenarios.machinery.files.output import figure_file, provenance, write_results
    from scenarios.machinery.files.ownership import require_writable

    require_writable(out, "estimate campus", [tests, county])
    fit = scenarios.estimate_campus(
        tests,
        county,
        population,
        county_population=county_population,
        contacts_per_day=contacts_per_day,
        bandwidth_days=bandwidth_days,
        since=options.day(since, "--since"),
        until=options.day(until, "--until"),
        reading=table.reading(),
        county_reading=county_table.reading_for("county-", table.add_up),
    )
    settings = {"population": population, "contacts_per_day": contacts_per_day, "bandwidth_days": bandwidth_days}
    findings = {"averages": fit.averages, "day_ahead": fit.day_ahead, "cannot_tell_apart": fit.cannot_tell_apart}
    write_results(
        out,
        {
            "campus.csv": fit.daily,
            "campus.png": figure_file(campus_fit(fit.daily)),
            "campus.toml": campus_scenario(fit, population, contacts_per_day),
            "summary.json": provenance("estimate campus") | settings | findings,
        },
    )
    show_table(["Average over the days", ""], [(name, amount(value)) for name, value in fit.averages.items()])
    model, yesterday = fit.day_ahead["model_error"], fit.day_ahead["yesterday_error"]
    verdict = "The model forecasts better" if model < yesterday else "The model does not forecast better"
    say(
        f"A day ahead, positivity is off by {100 * model:.3f} points on average; repeating yesterday, by "
        f"{100 * yesterday:.3f}. {verdict}.\n"
    )
    say("\n".join(f"- {line}" for line in fit.cannot_tell_apart) + "\n")
    say_written(out, "campus.png")


def _require_writable(out: Path, *inputs: object) -> None:
    from scenarios.machinery.files.ownership import require_writable

    require_writable(out, inputs=inputs, names=["schools.csv"])


def _finish_schools(schools: "pd.DataFrame", column: str, out: Path) -> None:
    from scenarios.machinery.files.output import write_results

    # Both estimates write this file, by default in one folder.
    path = out / "schools.csv"
    earlier = path.read_bytes() if path.is_file() else b""
    header = earlier.partition(b"\n")[0].decode(errors="replace").strip().split(",")
    others = sorted({"r0", "relative_incidence"}.intersection(header).difference(schools))
    kept = f"schools-with-{'-'.join(others)}.csv"
    copy = {kept: lambda draft: draft.write_bytes(earlier)} if others else {}
    write_results(out, {"schools.csv": schools, **copy})
    if others:
        note(f"The earlier {path} is kept as {kept}. To have both estimates in one table, give that as the schools.")
    ranked = schools.sort_values(column, ascending=False, kind="stable")
    shown = ranked if len(ranked) <= 20 else ranked.iloc[[*range(5), *range(-5, 0)]]
    rows = [(row["school"], f"{row['students']:,}", f"{row[column]:.2f}") for row in shown.to_dict("records")]
    show_table(
        ["School" if len(shown) == len(ranked) else f"Highest and lowest of {len(ranked):,}", "Students", column], rows
    )
    say(f"Wrote {out / 'schools.csv'}, which plan and the other estimates can read.")
