"""`simulate`, `compare`, `trace` and `reproduce`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scenarios.cli.options import (
    DEFAULT_PRESET,
    Out,
    Replicates,
    ScenarioName,
    Seed,
    SettingFlags,
    Texts,
    WorkFlags,
    command,
    new_app,
)
from scenarios.cli.terminal import say, say_written, show_table
from scenarios.machinery.messages import InputError

app = new_app()
_SHORT_HEADINGS = {
    "students_infected_on_campus": "Infected\non campus",
    "students_infected": "Infected\nin all",
    "unprotected_students_infected_on_campus": "Unprotected,\non campus",
    "unprotected_students_infected": "Unprotected,\nin all",
    "protected_students_infected": "Protected,\nin all",
    "days_missed_per_student": "Days\nmissed",
    "tests_used": "Tests\nused",
    "assays_run": "Assays\nrun",
}


@command(app, "homeroom simulate --set screening.result_lag_hours=48 --replicates 100")
def simulate(
    setting: SettingFlags,
    work: WorkFlags,
    scenario: ScenarioName = DEFAULT_PRESET,
    replicates: Replicates = 300,
    seed: Seed = 1,
    out: Out = Path("results/simulate"),
) -> None:
    """Run replicates of one school."""
    import scenarios
    from analysis.metrics import headlines, mean_with_interval, with_derived_outcomes
    from analysis.wording import amount, with_interval
    from des import Scenario
    from scenarios.machinery.files.output import require_writable

    require_writable(out)
    result = scenarios.simulate(
        setting.source(scenario), setting.overrides(), replicates=replicates, seed=seed, **work.options()
    )
    result.write(out)
    runs = with_derived_outcomes(result.runs, result.summary["school_days"])
    rows = [
        (
            label,
            with_interval(mean_with_interval(runs[name])),
            " to ".join(map(amount, runs[name].quantile([0.025, 0.975]))),
        )
        for name, label in headlines([runs], [Scenario.from_settings(result.summary["settings"])]).items()
    ]
    show_table(
        [f"{runs['students'][0]:,} students, replicates: {replicates:,}", "Average (95% interval)", "95% of terms"],
        rows,
    )
    say_written(out)


@command(app, "homeroom compare leng-none leng-mass leng-serial --replicates 50")
def compare(
    names: Annotated[
        list[str], Argument(metavar="SCENARIO...", help="TOML files or presets. The first is the baseline.")
    ],
    setting: SettingFlags,
    work: WorkFlags,
    replicates: Replicates = 300,
    seed: Seed = 1,
    own_r0: Annotated[
        bool, Option("--own-r0", help="Make R0 hold in each school, and not keep the first one's rate of infection.")
    ] = False,
    out: Out = Path("results/compare"),
) -> None:
    """Put policies side by side, on shared random numbers."""
    import scenarios
    from analysis.metrics import headlines, paired_difference
    from analysis.wording import amount, with_interval
    from scenarios.machinery.files.output import require_writable
    from scenarios.machinery.one_school.compare import named_by_file

    require_writable(out)
    if own_r0 and setting.r0_in:
        raise InputError("--own-r0 makes R0 hold in each school, and --r0-in in one. Give only one of them.")
    sources = {name: setting.source(str(source)) for name, source in named_by_file([*names]).items()}
    result = scenarios.compare(
        sources, setting.overrides(), replicates=replicates, seed=seed, own_r0=own_r0, **work.options()
    )
    result.write(out)
    first = next(iter(result.runs.values()))
    outcome, *others = (
        name for name in headlines(result.runs.values(), result.scenarios.values()) if name in _SHORT_HEADINGS
    )
    rows = [
        (
            name,
            amount(runs[outcome].mean()),
            "" if runs is first else with_interval(paired_difference(runs[outcome], first[outcome])),
            *(amount(runs[other].mean()) for other in others),
        )
        for name, runs in result.runs.items()
    ]
    change = "Change from the first\n(95% interval)"
    show_table(["Scenario", _SHORT_HEADINGS[outcome], change, *map(_SHORT_HEADINGS.__getitem__, others)], rows)
    if result.summary["calibration"]:
        rates = (f"{name} {own['rate_per_contact_hour']:.3g}" for name, own in result.summary["scenarios"].items())
        say(f"Rate of infection between two people, an hour: {', '.join(rates)}.")
    say_written(out, "report.html")


@command(app, "homeroom trace --replicate 217 --watch student-12")
def trace(
    setting: SettingFlags,
    scenario: ScenarioName = DEFAULT_PRESET,
    replicate: Annotated[
        int, Option(metavar="K", help="The value in the replicate column of runs.csv; they count from 0.")
    ] = 0,
    all_agents: Annotated[
        bool, Option("--all-agents", help="Record every person's every slot of the timetable.")
    ] = False,
    watch: Annotated[Texts, Option(metavar="PERSON", help="Do that for this person only. Repeatable.")] = None,
    replicates: Annotated[
        int | None, Option(metavar="N", help="As given to simulate, to check that K is among them.")
    ] = None,
    seed: Seed = 1,
    jobs: Annotated[int | None, Option(hidden=True)] = None,
    no_cache: Annotated[bool, Option("--no-cache", hidden=True)] = False,
    out: Out = Path("results/trace"),
) -> None:
    """Replay one replicate of simulate, and write its events. Any simulate command line works here."""
    import scenarios
    from des.settings import require_replicates, require_whole
    from scenarios.machinery.files.output import require_writable
    from scenarios.machinery.one_school.trace import write_trace

    if replicates is not None:
        require_whole("replicate", replicate, 0, require_replicates(replicates) - 1)
    require_writable(out)
    traced = scenarios.trace(
        setting.source(scenario),
        setting.overrides(),
        replicate=replicate,
        seed=seed,
        watch=watch or (),
        all_agents=all_agents,
    )
    write_trace(traced, out)
    outcome = traced.events[-1]["outcome"]
    say(
        f"Replicate {replicate}: {len(traced.events):,} events; students infected: {outcome['students_infected']:,}, "
        f"of whom {outcome['students_infected_on_campus']:,} on campus."
    )
    if protected := outcome["protected_students_infected"]:
        say(f"{protected:,} of them had a vaccine's protection.")
    say_written(out)
    say("To ask about them, see: homeroom explain --help")


@command(app, "homeroom reproduce lyng")
def reproduce(
    study: Annotated[str, Argument(metavar="STUDY", help="pasco, mcgee, leng, lyng, mukherjee or outbreaks.")],
    work: WorkFlags,
    quick: Annotated[bool, Option("--quick", help="Fewer replicates: under two minutes.")] = False,
    replicates: Annotated[int | None, Option(metavar="N", help="Instead of the study's own number.")] = None,
    seed: Seed = 1,
    campus_tests: Annotated[
        Path | None, Option(metavar="FILE", help="For mukherjee's Table 1: its campus's daily tests...")
    ] = None,
    county: Annotated[Path | None, Option(metavar="FILE", help="...and its county's cases.")] = None,
    data: Annotated[Path | None, Option(metavar="DIR", help="For outbreaks: the folder of their data files.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder for the results.", show_default="results/STUDY")
    ] = None,
) -> None:
    """Put a paper's results, or real outbreaks, beside ours."""
    import scenarios
    from analysis.wording import amount
    from scenarios.machinery.files.output import require_writable

    out = out or Path("results", study)
    require_writable(out)
    result = scenarios.reproduce(
        study,
        quick=quick,
        replicates=replicates,
        seed=seed,
        campus_tests=campus_tests,
        county=county,
        data=data,
        **work.options(),
    )
    result.write(out)
    rows = [
        (row["quantity"], *(amount(row[name]) for name in ("published", "ours", "standard_error")), row["verdict"])
        for row in result.table.to_dict("records")
    ]
    show_table(["Quantity", "Published", "Ours", "Standard\nerror", "Verdict"], rows)
    say(
        "; ".join(f"{verdict}: {count}" for verdict, count in result.summary["verdicts"].items())
        + ". Tolerances and reasons are in comparison.csv."
    )
    say_written(out)
