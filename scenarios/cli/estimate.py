"""The `estimate` commands, which make the model's inputs from case data."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import scenarios
from scenarios.cli.commands import command, new_app
from scenarios.cli.flags import Out
from scenarios.cli.terminal import check_folder, say, say_written, show_table
from scenarios.messages import note
from scenarios.options import CampusOptions, CommunityOptions, IncidenceOptions, R0Options, recorded

if TYPE_CHECKING:
    import pandas as pd

_INTRODUCTIONS = "homeroom estimate introductions --prevalence 0.001 --people 528"
app = new_app("Estimate the model's inputs from case data.", _INTRODUCTIONS)
_OUT = Path("results/estimate")


@command(app, "homeroom estimate r0 enrolment.csv --cases school-cases.csv", positional=1)
def r0(options: R0Options, out: Out = _OUT) -> None:
    """Estimate each school's R0, from its reported cases regressed on size."""
    check_folder(out, "", options, files=["schools.csv"])
    _finish_schools(scenarios.estimate_r0(**vars(options)), "r0", out)


@command(app, "homeroom estimate incidence enrolment.csv --burden zip-cases.csv --shares zip-shares.csv", positional=1)
def incidence(options: IncidenceOptions, out: Out = _OUT) -> None:
    """Estimate each school's relative incidence, from the burden by postal code in its catchment."""
    check_folder(out, "", options, files=["schools.csv"])
    _finish_schools(scenarios.estimate_incidence(**vars(options)), "relative_incidence", out)


@command(app, "homeroom estimate community county.csv --under-reporting 3", positional=1)
def community(options: CommunityOptions, out: Out = _OUT) -> None:
    """Estimate community incidence: a dated series, and a scenario with its last value."""
    from des.formatting import as_typed
    from scenarios.io.output import community_scenario, write_results

    check_folder(out, "", options, files=["incidence.csv"])
    series = scenarios.estimate_community(**vars(options))
    values, first, last = series["incidence_per_100k"], series["date"].iloc[0], series["date"].iloc[-1]
    origin = (
        f"Reported cases around {last}, averaged over {options.smooth_days} days, times {options.under_reporting:g} "
        "for under-reporting."
    )
    scenario = community_scenario("incidence_per_100k", values.iloc[-1], origin)
    write_results(out, {"incidence.csv": series, "community.toml": scenario})
    say(
        f"From {first} to {last}, infections a day per 100,000 run from {values.min():.4g} to {values.max():.4g}, and "
        f"average {values.mean():.4g}."
    )
    flag = as_typed("scenario", str(out / "community.toml"))
    say(f"On the last day they are {values.iloc[-1]:.4g}. To plan with that, add {flag}")


@command(app, _INTRODUCTIONS)
def introductions(
    prevalence: Annotated[float, Option(metavar="X", help="The share of the community that is infectious.")],
    people: Annotated[int, Option(metavar="N", help="Students and adults at the school.")],
    r_effective: Annotated[float, Option(metavar="X", help="In the community.")] = 1.5,
    infectious_days: Annotated[float, Option(metavar="X", help="On average.")] = 6.5,
    out: Out = _OUT,
) -> None:
    """Estimate introductions into one school from community prevalence, as in McGee et al. 2021."""
    from analysis import introductions_per_day
    from scenarios.io.output import community_scenario, write_results
    from scenarios.io.ownership import require_writable

    require_writable(out)
    rate = introductions_per_day(prevalence, people, r_effective=r_effective, infectious_days=infectious_days)
    origin = f"For {people} people, at a prevalence of {prevalence:g} and an effective R of {r_effective:g}."
    write_results(out, {"introductions.toml": community_scenario("introductions_per_day", rate, origin)})
    say(f"{rate:.4g} introductions a day: --set community.introductions_per_day={rate:.4g}")
    say_written(out)


@command(app, "homeroom estimate campus campus-tests.csv --county county.csv --population 20000", positional=1)
def campus(options: CampusOptions, out: Out = _OUT) -> None:
    """Estimate a campus's rates of infection over time, by the regression of Mukherjee et al. 2021."""
    from analysis.figures import campus_fit
    from analysis.text.estimates import day_ahead_in_words
    from analysis.text.numbers import amount
    from scenarios.io.output import Content, campus_scenario, figure_file, provenance, write_results

    check_folder(out, "estimate campus", options)
    fit = scenarios.estimate_campus(**vars(options))
    findings = {"averages": fit.averages, "day_ahead": fit.day_ahead, "cannot_tell_apart": fit.cannot_tell_apart}
    files: dict[str, Content] = {
        "campus.csv": fit.daily,
        "campus.png": figure_file(campus_fit(fit.daily)),
        "campus.toml": campus_scenario(fit, options.population, options.contacts_per_day),
        "summary.json": provenance("estimate campus") | recorded(options) | findings,
    }
    write_results(out, files)
    show_table(["Average over the days", ""], [(name, amount(value)) for name, value in fit.averages.items()])
    say(day_ahead_in_words(fit.day_ahead) + "\n")
    say("\n".join(f"- {line}" for line in fit.cannot_tell_apart) + "\n")
    say_written(out, "campus.png")


def _finish_schools(schools: "pd.DataFrame", column: str, out: Path) -> None:
    from scenarios.io.output import write_results

    # Both estimates write this file, by default in one folder.
    path = out / "schools.csv"
    earlier = path.read_bytes() if path.is_file() else b""
    header = earlier.partition(b"\n")[0].decode("utf-8-sig", "replace").strip().split(",")
    others = sorted({"r0", "relative_incidence"}.intersection(header).difference(schools))
    kept = f"schools-with-{'-'.join(others)}.csv"
    write_results(out, {"schools.csv": schools} | ({kept: earlier} if others else {}))
    if others:
        note(f"The earlier {path} is kept as {kept}. To have both estimates in one table, give that as the schools.")
    ranked = schools.sort_values(column, ascending=False, kind="stable")
    shown = ranked if len(ranked) <= 20 else ranked.iloc[[*range(5), *range(-5, 0)]]
    rows = [(row["school"], f"{row['students']:,}", f"{row[column]:.2f}") for row in shown.to_dict("records")]
    heading = "School" if len(shown) == len(ranked) else f"Highest and lowest of {len(ranked):,}"
    show_table([heading, "Students", column], rows)
    say(f"Wrote {out / 'schools.csv'}, which plan and the other estimates can read.")
