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
from scenarios.cli.terminal import say, say_written, show
from scenarios.machinery.messages import InputError

app = new_app()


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
    from scenarios.machinery.files.ownership import require_writable

    require_writable(out, "simulate")
    result = scenarios.simulate(
        setting.source(scenario), setting.overrides(), replicates=replicates, seed=seed, **work.options()
    )
    result.write(out)
    show(result)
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
    from scenarios.machinery.files.ownership import require_writable
    from scenarios.machinery.one_school.names import names_for

    require_writable(out, "compare")
    if own_r0 and setting.r0_in:
        raise InputError("--own-r0 makes R0 hold in each school, and --r0-in in one. Give only one of them.")
    sources = {name: setting.source(str(source)) for name, source in names_for(names).items()}
    result = scenarios.compare(
        sources, setting.overrides(), replicates=replicates, seed=seed, own_r0=own_r0, **work.options()
    )
    result.write(out)
    show(result)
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
    from des.utilities import as_argument
    from scenarios.machinery.files.ownership import require_writable
    from scenarios.machinery.one_school.trace import write_trace

    if replicates is not None:
        require_whole("replicate", replicate, 0, require_replicates(replicates) - 1)
    require_writable(out, "trace")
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
    say(f"To click through them: homeroom explain view {as_argument(str(out))}")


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
    from scenarios.machinery.files.ownership import require_writable

    out = out or Path("results", study)
    require_writable(out, "reproduce")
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
    show(result)
    say_written(out)
