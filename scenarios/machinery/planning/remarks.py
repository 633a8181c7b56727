"""How a plan was made, and what its reader should beware of."""

from typing import Any

import pandas as pd

from analysis import wording
from des.vocabulary import DRIVER, STAFF, TEACHER
from scenarios.machinery.messages import counted, some_of
from scenarios.machinery.planning.district import District


def method_in_words(summary: dict[str, Any]) -> list[str]:
    curves = summary["curves"]
    if curves["method"] == "grid":
        lines = [f"Each school was simulated {summary['replicates']:,} times at each of 21 levels of testing."]
    else:
        lines = [f"The curves come from an emulator, fitted to simulations of {curves['schools_simulated']:,} schools."]
    if held_out := curves.get("error_on_held_out_runs"):
        lines[0] += f" Before it was used, against held-out runs of {_error_in_words(held_out)}"
    if "rejected_emulator" in curves:
        lines[0] += " An emulator was tried first, and rejected."
    lines.append(f"Against the check's runs of {_error_in_words(curves['error_on_fresh_seeds'])}")
    if futures := summary["what_ifs"]:
        lines.append(
            f"The plan allows for these what-ifs too: {', '.join(futures)}. The check and the report show the expected "
            "case. In allocation.csv, risk and mean are each school's worst case."
        )
    limits = [name for name, value in summary["limits"].items() if value not in (None, {})]
    limits += [
        name
        for name in ("floor", "ceiling")
        if name not in limits and any(pd.notna(school.get(name)) for school in summary["schools"])
    ]
    if limits:
        lines.append(
            "The plan keeps to these limits, and pro rata need not: "
            f"{', '.join(name.replace('_', ' ') for name in limits)}."
        )
    return lines


def _error_in_words(error: dict[str, float]) -> str:
    risk, noise = wording.percent(error["risk"]), wording.percent(error["noise_in_risk"])
    return (
        f"{counted(int(error['schools']), 'school')}, the curves' risks are off by {risk}, where noise alone "
        f"would give {noise} (root mean squares)."
    )


def solution_in_words(allocation: dict[str, Any]) -> str:
    how = allocation["formulation"] + (f" on {allocation['solver']}" if allocation["solver"] else "")
    proof = "unknown" if allocation["gap"] is None else f"{round(allocation['gap'], 8):.2g}"
    return (
        f"Objective {allocation['objective']}, formulation {how}: {allocation['termination']}, gap {proof}"
        f"{', certified by bisection' * allocation['certified_by_bisection']}."
    )


def cautions(summary: dict[str, Any], district: District, allocation: pd.DataFrame, rota: pd.DataFrame) -> list[str]:
    found = []
    if summary["replicates"] < 100:
        found.append(
            f"This plan rests on only {summary['replicates']} simulated terms a level. Use 300 or more before acting "
            "on it."
        )
    if any(own.screening.test == "perfect" for own in district.every_scenario()):
        found.append(
            "This plan assumes a test that is never wrong. A real one finds fewer cases and sends healthy classes "
            "home: set screening.test, to antigen for example."
        )
    vaccination = district.base.vaccination
    if vaccination.uptake and vaccination.effectiveness and not set(vaccination.who) <= {TEACHER, DRIVER, STAFF}:
        found.append(
            "Risks and infections here include students whom the vaccine protects, though they have no symptoms. "
            "simulate and compare count them apart."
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
    if allocation["termination"] == "optimal":
        return ["The worst risk is the best possible, but the solver did not finish levelling the rest."] * (
            allocation["levelling"] == "unfinished"
        )
    gap = (
        "not proven to be near the best"
        if allocation["gap"] is None
        else f"within {wording.percent(allocation['gap'])} of the best"
    )
    return [f"This is the best plan found ({allocation['termination']}), and is {gap}."]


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
