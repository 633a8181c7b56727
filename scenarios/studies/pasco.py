"""Pasco et al. 2023, Emerging Infectious Diseases 29(3): one school, and then two districts."""

from itertools import product

import numpy as np

from analysis.figures import boxes, lines
from analysis.metrics import Floats
from des.replicates import Results
from scenarios.io.scenario import load_scenario
from scenarios.studies import pasco_districts
from scenarios.studies.study import Study

SHARES = {"never": 0, "28": 1 / 4, "21": 1 / 3, "14": 1 / 2, "7": 1}
R0S = (1.0, 1.5, 2.0)
# Appendix Table 5: % of students infected on campus, by quarantine, days between tests and R0.
TABLE_5 = {
    "class": [(4.0, 9.3, 18.2), (2.3, 4.2, 7.0), (2.0, 3.7, 5.5), (1.5, 2.9, 4.1), (1.0, 1.5, 2.1)],
    "household": [(6.1, 19.4, 50.0), (3.7, 10.5, 26.6), (3.3, 8.8, 22.3), (2.8, 6.3, 14.7), (1.2, 2.1, 3.4)],
}
# Appendix Table 6: % of school days, at R0 1.5.
KINDS_OF_DAY = ("share_days_at_school_infected", "share_days_missed_uninfected", "share_days_missed_infected")
TABLE_6 = {
    "class": [(1.4, 5.3, 0.6), (0.6, 6.5, 0.6), (0.5, 6.8, 0.5), (0.4, 7.3, 0.5), (0.2, 7.4, 0.5)],
    "household": [(3.0, 0.6, 0.4), (1.6, 0.7, 0.6), (1.3, 0.8, 0.6), (0.8, 0.8, 0.6), (0.3, 0.6, 0.5)],
}
_EVERY = "Days between a student's tests"


def reproduce(study: Study) -> None:
    one_school(study)
    _quarantine_lengths(study)
    pasco_districts.austin(study)
    pasco_districts.toy(study)


def _on_campus(results: Results) -> Floats:
    return 100 * results.column("students_infected_on_campus") / results.column("students")


def _missed(results: Results) -> Floats:
    return 100 * (results.column("share_days_missed_infected") + results.column("share_days_missed_uninfected"))


def one_school(study: Study) -> None:
    base = load_scenario("pasco-school")
    variants = {
        (scope, every, r0): base.changed(
            {"quarantine.scope": scope, "screening.share_weekly": SHARES[every], "transmission.r0": r0}
        )
        for scope, every, r0 in product(TABLE_5, SHARES, R0S)
    }
    runs = study.run("Appendix Tables 5 and 6", variants)
    for scope, (row, every) in product(TABLE_5, enumerate(SHARES)):
        case = f"{scope} quarantine, " + ("no tests" if every == "never" else f"tests every {every} days")
        for r0, published in zip(R0S, TABLE_5[scope][row], strict=True):
            ours = _on_campus(runs[scope, every, r0])
            study.mean(f"Table 5: % infected on campus, {case}, R0 {r0}", published, ours, relative=0.25)
        for kind, published in zip(KINDS_OF_DAY, TABLE_6[scope][row], strict=True):
            name = kind.removeprefix("share_").replace("_", " ")
            ours = 100 * runs[scope, every, 1.5].column(kind)
            study.mean(f"Table 6: % of {name}, {case}", published, ours, relative=0.2, absolute=0.4)
    infected, school_days = {}, {}
    for scope in TABLE_5:
        panel = f"{scope.capitalize()} quarantine"
        infected[panel] = {f"R0 {r0}": {every: _on_campus(runs[scope, every, r0]) for every in SHARES} for r0 in R0S}
        school_days[panel] = {
            kind.removeprefix("share_days_").replace("_", " "): (
                list(SHARES.values()),
                [100 * runs[scope, every, 1.5].column(kind).mean() for every in SHARES],
            )
            for kind in KINDS_OF_DAY
        }
    study.figures["infections_by_testing"] = boxes(infected, _EVERY, "Students infected on campus (%)")
    study.figures["school_days"] = lines(school_days, "Share of students tested each week", "School days (%)")


def _quarantine_lengths(study: Study) -> None:
    """Appendix Figure 12 has no numbers, so its text's claims are checked."""
    base, lengths = load_scenario("pasco-school"), (7, 10, 14)
    variants = {
        (days, every): base.changed({"quarantine.days": days, "screening.share_weekly": SHARES[every]})
        for days, every in product(lengths, SHARES)
    }
    runs = study.run("Quarantine lengths", variants)
    for every in ("never", "14"):
        case = "no tests" if every == "never" else f"tests every {every} days"
        short, long = runs[7, every], runs[14, every]
        study.claim(f"14 days of quarantine infect fewer than 7, {case}", _on_campus(long), _on_campus(short))
        study.claim(f"7 days of quarantine cost fewer school days than 14, {case}", _missed(short), _missed(long))
    gains = [np.subtract(_on_campus(runs[7, every]), _on_campus(runs[14, every])) for every in ("7", "never")]
    study.claim("Longer quarantine gains less with weekly tests than with none", gains[0], gains[1])
    trade_off = {}
    for days in lengths:
        by_share = [runs[days, every] for every in SHARES]
        trade_off[f"{days} days"] = [_missed(r).mean() for r in by_share], [_on_campus(r).mean() for r in by_share]
    panels = {"From no tests (top) to weekly": trade_off}
    study.figures["quarantine_lengths"] = lines(panels, "School days missed (%)", "Students infected on campus (%)")
