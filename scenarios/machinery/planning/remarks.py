"""How a plan was made, and what its reader should beware of."""

from typing import Any

import pandas as pd

from analysis import wording
from des.vocabulary import DRIVER, STAFF, TEACHER
from optimization import Allocation
from optimization.allocation import rounding_cautions
from scenarios.machinery.messages import counted, some_of
from scenarios.machinery.planning.district import District


def method_in_words(summary: dict[str, Any]) -> list[str]:
    curves = summary["curves"]
    if curves["method"] == "grid":
        lines = [f"Each school was simulated {summary['replicates']:,} times at each of 21 levels of testing."]
    else:
        runs = f"{counted(curves['runs'], 'simulated term')} of {counted(curves['schools_simulated'], 'school')}"
        source = f"an emulator, fitted to {runs}" if curves["method"] == "emulator" else runs
        sketch = f"a sketch at {len(curves['levels'])} levels of testing, and more near each share"
        lines = [f"The curves come from {source}: {sketch}."]
    if held_out := curves.get("error_on_held_out_runs"):
        lines[0] += f" Before it was used, against held-out runs of {_error_in_words(held_out)}"
    if "rejected_emulator" in curves:
        lines[0] += " An emulator was tried first, and rejected."
    lines.append(
        f"Noise in the simulations leaves each school's tests uncertain by {wording.percent(curves['precision'])} "
        "either way, on average (95% intervals)."
    )
    lines.append(f"Against the check's runs of {_error_in_words(curves['error_on_fresh_seeds'])}")
    if futures := summary["what_ifs"]:
        lines.append(
            f"The plan allows for these what-ifs too: {', '.join(futures)}. The check and the report show the expected "
            "case. In allocation.csv, risk and mean are each school's worst case."
        )
    return lines + against_pro_rata(summary["allocation"])


def against_pro_rata(allocation: dict[str, Any]) -> list[str]:
    broken = "; ".join(allocation["pro_rata_breaks"])
    return [f"The plan keeps to limits that pro rata breaks, which may make it look worse: {broken}."] * bool(broken)


def _error_in_words(error: dict[str, float]) -> str:
    risk, noise = wording.percent(error["risk"]), wording.percent(error["noise_in_risk"])
    return (
        f"{counted(int(error['schools']), 'school')}, the curves' risks are off by {risk}, where noise alone "
        f"would give {noise} (root mean squares)."
    )


def solution_in_words(allocation: dict[str, Any]) -> str:
    how = allocation["formulation"] + (f" on {allocation['solver']}" if allocation["solver"] else "")
    proof = "unknown" if allocation["gap"] is None else f"{round(allocation['gap'], 8):.2g}"
    in_whole = allocation["gap_in_whole_tests"]
    rounded = in_whole is not None and round(in_whole, 4) > round(allocation["gap"], 4)
    return (
        f"Objective {allocation['objective']}, formulation {how}: {allocation['termination']}, gap {proof}"
        f"{', certified by bisection' * allocation['certified_by_bisection']}."
        + (
            f" That is for continuous shares; whole tests are within {wording.percent(in_whole)} of the best."
            if rounded
            else ""
        )
    )


def cautions(summary: dict[str, Any], district: District, allocation: pd.DataFrame, rota: pd.DataFrame) -> list[str]:
    found = []
    if summary["replicates"] < 100:
        found.append(
            f"This plan rests on only {summary['replicates']} replicates. Use 300 or more before acting on it."
        )
    if any(own.screening.test == "perfect" for own in district.every_scenario()):
        found.append(
            "This plan assumes a test that is never wrong. A real one finds fewer cases and sends healthy classes "
            "home: set screening.test, to antigen for example."
        )
    vaccination = district.base.vaccination
    reaches_students = (
        (vaccination.uptake and not set(vaccination.who) <= {TEACHER, DRIVER, STAFF})
        or vaccination.student_uptake
        or vaccination.gives_doses
        or "vaccination_coverage" in district.schools
    )
    if reaches_students and vaccination.effectiveness and vaccination.infection_reduction < 1:
        found.append(
            "Risks and infections here include students whom the vaccine protects, though they may have no symptoms. "
            "simulate and compare count them apart."
        )
    if misfits := summary["curves"]["gamma_misfits"]:
        found.append(
            "Risks assume that outbreak sizes follow a gamma distribution, which is far from the simulated ones in "
            f"{some_of([own['school'] for own in misfits], 3)}. In the first it gives a risk of "
            f"{wording.percent(misfits[0]['gamma'])}, where the worst terms themselves give "
            f"{wording.percent(misfits[0]['empirical'])}. Means do not rest on it, nor does --objective total."
        )
    if short := _short_of_students(allocation, rota):
        found.append(
            "Too few students are in on the days of screening to use every test. Order only those that the rota uses "
            f"in a week: {some_of(short)}. To reach more students, add screening.weekdays or screening.tests_off_site."
        )
    return found + solver_cautions(summary["allocation"])


def _short_of_students(allocation: pd.DataFrame, rota: pd.DataFrame) -> list[str]:
    """Schools whose fullest week of the rota has fewer tests than they are given."""
    fullest = rota.filter(like="week_").groupby(rota["school"]).sum().max(axis=1).fillna(0).astype(int)
    return [
        f"{name} {fullest[name]:,} of {tests:,}"
        for name, tests in zip(allocation["school"], allocation["tests_per_week"], strict=True)
        if fullest[name] < tests
    ]


def solver_cautions(allocation: dict[str, Any]) -> list[str]:
    found, gap = [], allocation["gap"]
    near = "not proven to be near the best" if gap is None else f"within {wording.percent(gap)} of the best"
    if allocation["levelling"] == "unfinished":
        found.append(
            f"The objective is {'the best possible' if not round(gap or 0, 6) else near}, but the solver did not "
            "finish levelling the other schools. Their tests went by need, and are not proven to be the best."
        )
    elif allocation["termination"] != "optimal":
        found.append(f"This is the best plan found ({allocation['termination']}), and is {near}.")
    return found + rounding_cautions(allocation)


def model_in_words(allocation: Allocation) -> list[str]:
    """With its time, which no file holds."""
    if allocation.rows is None:
        return []
    counts = {"row": allocation.rows, "column": allocation.columns, "node": allocation.nodes}
    rows, columns, *nodes = (counted(count, name) for name, count in counts.items() if count is not None)
    bound = allocation.relaxation_bound if allocation.formulation == "milp" else None
    return [
        f"The model ({allocation.encoding}) has {rows} and {columns}, {allocation.binaries:,} of them binary. It took "
        f"{' and '.join([*nodes, f'{allocation.seconds:.2f} s'])}."
        + ("" if bound is None else f" Its relaxation's bound is {bound:.4g}.")
    ]


def risk_in_words(curves: dict[str, Any]) -> str:
    weight, tail = curves["cvar_weight"], f"the worst {100 * (1 - curves['cvar_level']):.3g}% of terms"
    if weight in (0, 1):
        blend = f"averaged over {tail}" if weight else "in an average term"
    else:
        blend = (
            f"halfway between an average term and {tail}"
            if weight == 0.5
            else f"weighted {1 - weight:.0%} on an average term and {weight:.0%} on {tail}"
        )
    return f"the share of a school's students who are infected on campus, {blend}."
