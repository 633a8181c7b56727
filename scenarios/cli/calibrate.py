"""`calibrate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scenarios.cli.options import Out, Seed, SettingFlags, TableFlags, Texts, WorkFlags, command, new_app, pairs
from scenarios.cli.terminal import say, say_written, show
from scenarios.machinery.messages import InputError

app = new_app()


@command(app, "homeroom calibrate influenza-school onsets.csv --vary transmission.r0=0.5:4 --replicates 2048")
def calibrate(
    scenario: Annotated[str, Argument(metavar="SCENARIO", help="A TOML file or a preset that describes the school.")],
    cases: Annotated[
        Path, Argument(metavar="CASES", help="A table of date (or day) and cases: students whose symptoms began.")
    ],
    setting: SettingFlags,
    table: TableFlags,
    work: WorkFlags,
    vary: Annotated[Texts, Option(metavar="KEY=LOW:HIGH", help="A setting to fit, and its range. Up to three.")] = None,
    reported_share: Annotated[float, Option(metavar="X", help="Share of ill students whom the table counts.")] = 1,
    hold_out_days: Annotated[
        int | None, Option(metavar="N", help="The last days, to forecast as a check.", show_default="a quarter")
    ] = None,
    replicates: Annotated[int, Option(metavar="N", help="Simulated terms in all.")] = 2048,
    seed: Seed = 1,
    out: Out = Path("results/calibrate"),
) -> None:
    """Fit up to three settings to one school's cases."""
    import scenarios
    from scenarios.machinery.files.ownership import require_writable

    ranges = {key: _ends(key, text) for key, text in pairs(vary, "--vary", "KEY=LOW:HIGH").items()}
    if not ranges:
        raise InputError("Say what to fit, such as --vary transmission.r0=0.5:4")
    require_writable(out, "calibrate", [scenario, cases])
    result = scenarios.calibrate(
        setting.source(scenario),
        cases,
        ranges,
        overrides=setting.overrides(),
        reported_share=reported_share,
        hold_out_days=hold_out_days,
        replicates=replicates,
        seed=seed,
        reading=table.reading(),
        **work.options(),
    )
    result.write(out)
    show(result)
    say_written(out, "fit.png")
    if result.summary["is_near"]:
        say(f"To use the medians, give {out / 'fitted.toml'} as the scenario of simulate, compare or plan.")


def _ends(key: str, text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--vary takes KEY=LOW:HIGH, such as {key}=0.5:4; not {key}={text}.") from None
    return low, high
