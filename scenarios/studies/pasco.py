"""Pasco et al. 2023, Emerging Infectious Diseases 29(3): one school, Austin's high schools, and six made-up ones."""

import math
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from analysis import gini, risk_gap
from analysis.figures import bars, boxes, lines
from analysis.metrics import STRATEGIES, Floats
from des.replicates import Results
from optimization import Method, Problem, allocate, averted_by_inversion, fit_curves
from scenarios.api.plan import DEMO_SETTINGS, Plan, plan
from scenarios.io.scenario import load_scenario
from scenarios.io.schools import read_schools
from scenarios.options import DEMO_BUDGET, RunOptions, fields_of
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
# Each published triple is optimised, pro rata and untested, as in STRATEGIES.
MAIN_TABLE = {
    "infections_on_campus": (26, 27, 70),
    "infections_in_all": (69, 70, 115),
    "risk_gap": (1.8, 5.6, 6.5),
    "gini": (0.13, 0.23, 0.27),
}
ALL_INFECTIONS = {"risk gap": (3.6, 4.8, 5.8), "gini": (0.19, 0.26, 0.23)}
# Appendix Table 4: median % infected on campus, with each school's own R0 and then with R0 1 in all.
TABLE_4 = {
    "A": ((2.2, 4.0, 14.0), (1.6, 2.7, 7.3)),
    "B": ((1.4, 1.9, 5.3), (1.5, 2.6, 7.2)),
    "C": ((1.3, 2.1, 6.3), (1.5, 2.4, 6.4)),
    "D": ((1.0, 1.8, 3.6), (1.1, 2.1, 4.3)),
    "E": ((1.3, 1.5, 3.9), (1.3, 1.7, 4.6)),
    "F": ((1.4, 1.7, 4.3), (1.4, 1.8, 4.3)),
    "G": ((2.0, 1.6, 4.3), (2.6, 2.1, 5.7)),
    "H": ((1.4, 1.5, 4.6), (1.7, 1.3, 3.2)),
    "I": ((1.2, 1.3, 4.8), (1.4, 0.9, 3.1)),
    "J": ((1.1, 0.7, 1.7), (1.2, 1.0, 2.2)),
    "K": ((1.1, 0.7, 1.6), (1.3, 0.6, 1.6)),
}
TOY = {"all schools": (3.5, 3.8, 12.8), "the worst school": (4.5, 6.6, 24.7)}
_ON_MEANS = "Ours is on means; the paper's is on medians."
_GAMMA = "Ours is the median of a gamma with the runs' moments."
_ZEROS = (
    "Most runs of a small school have no or few cases, so a gamma's median depends on how it is fitted; the paper "
    "does not say."
)
_NAMES = ["optimised", "pro rata", "no testing"]


def reproduce(study: Study) -> None:
    """Run the paper's experiments on one school and on both districts."""
    one_school(study)
    _quarantine_lengths(study)
    austin(study)
    toy(study)


def _on_campus(results: Results) -> Floats:
    return 100 * results.column("students_infected_on_campus") / results.column("students")


def _missed(results: Results) -> Floats:
    return 100 * (results.column("share_days_missed_infected") + results.column("share_days_missed_uninfected"))


def one_school(study: Study) -> None:
    """Compare one school's infections and days missed with Appendix Tables 5 and 6."""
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
    """Check the claims of the text on Appendix Figure 12, which has no numbers."""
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


def _planned(study: Study, schools: str | pd.DataFrame, overrides: dict[str, object]) -> Plan:
    runs = {"replicates": study.replicates, "seed": study.seed, **fields_of(study.options, RunOptions)}
    return plan(schools, DEMO_BUDGET, overrides=overrides, curves="grid", responses=False, **runs)


def austin(study: Study) -> None:
    """Plan for Austin's high schools, and compare with the main table and Appendix Table 4."""
    estimated = _planned(study, "austin", dict(DEMO_SETTINGS))
    same = _planned(study, read_schools("austin").assign(r0=1.0), dict(DEMO_SETTINGS))
    generator = np.random.default_rng(study.seed)
    picks = generator.integers(study.replicates, size=(200, study.replicates))
    shares_infected = np.stack([school.infected / school.students for school in estimated.checked.schools], axis=-1)
    for index, (strategy, name) in enumerate(zip(STRATEGIES, _NAMES, strict=True)):
        for outcome, published in MAIN_TABLE.items():
            ours, label = estimated.checked.outcomes[strategy][outcome], outcome.replace("_", " ")
            quantity, error = f"Main table: {label}, {name}", (ours.high - ours.estimate) / 1.96
            study.value(quantity, published[index], ours.estimate, error, relative=0.2, note=_ON_MEANS)
        for (label, published), measure in zip(ALL_INFECTIONS.items(), (risk_gap, gini), strict=True):
            quantity, infected = f"Main table: {label} of all infections, {name}", shares_infected[index]
            value, error = float(measure(infected.mean(axis=0))), measure(infected[picks].mean(axis=1)).std()
            study.value(quantity, published[index], value, error, relative=0.2, note=_ON_MEANS)
    for column, (case, made) in enumerate((("own R0", estimated), ("R0 1", same))):
        for school, index in product(made.checked.schools, range(len(STRATEGIES))):
            percent = 100 * school.on_campus[index] / school.students
            quantity = f"Table 4: median % infected on campus, school {school.name}, {case}, {_NAMES[index]}"
            theirs, median = TABLE_4[school.name][column][index], float(_gamma_median(percent))
            error, reason = _gamma_median(percent[picks]).std(), _ZEROS if (percent == 0).mean() > 0.2 else ""
            study.value(quantity, theirs, median, error, relative=0.25, absolute=0.4, note=_GAMMA, reason=reason)
    days = estimated.allocation.set_index("school")["days_between_tests"].fillna(math.inf)
    for letter, interval in (("A", 7), ("K", 45)):
        quantity = f"Days between tests, school {letter}"
        study.value(quantity, interval, days[letter], math.nan, relative=0.3, note="From one set of curves.")
    with_wrong_r0, pro_rata = estimated.problem.evaluate(same.solved), estimated.allocation["risk_pro_rata"].max()
    study.claim("A plan made with R0 1 everywhere has a lower worst risk than pro rata", with_wrong_r0, pro_rata)
    shares = {
        "Each school's own R0": estimated.allocation["share_weekly"],
        "R0 1 everywhere": same.allocation["share_weekly"],
    }
    labels = "School (pro rata is 0.5)", "Share of students tested each week"
    study.figures["austin_allocation"] = bars(list(TABLE_4), shares, *labels)
    by_strategy = {
        name.capitalize(): {s.name: 100 * s.on_campus[index] / s.students for s in estimated.checked.schools}
        for index, name in enumerate(_NAMES)
    }
    study.figures["austin_infections"] = boxes({"Austin": by_strategy}, "School", "Students infected on campus (%)")


def toy(study: Study) -> None:
    """Plan for the six made-up schools, and compare their infections with the paper's."""
    made = _planned(study, "toy", {})
    schools = made.checked.schools
    percent = np.array([100 * school.on_campus / school.students for school in schools])
    for index, name in enumerate(_NAMES):
        worst = percent[:, index].mean(axis=1).argmax()
        for where, samples in zip(TOY, (percent[:, index].mean(axis=0), percent[worst, index]), strict=True):
            quantity = f"Toy district: % infected on campus in {where}, {name}"
            study.mean(quantity, TOY[where][index], samples, relative=0.2)
    averted = {
        name.capitalize(): {
            s.name: averted_by_inversion(percent[i, 2], percent[i, index], seed=study.seed)
            for i, s in enumerate(schools)
        }
        for index, name in enumerate(_NAMES[:2])
    }
    labels = "Incidence, then R0", "Infections averted (% of students)"
    study.figures["toy_averted"] = boxes({"By inversion sampling": averted}, *labels)
    curves = {str(name): (rows["share_weekly"], 100 * rows["risk"]) for name, rows in made.curves.groupby("school")}
    study.figures["toy_risk_curves"] = lines({"": curves}, "Share of students tested each week", "Risk (%)")
    by_budget = made.problem.by_budget([f"{days}d" for days in (28, 21, 14, 10)])
    shares = {str(name): (rows["budget"], rows["share_weekly"]) for name, rows in by_budget.groupby("school")}
    study.figures["toy_budgets"] = lines({"": shares}, "Budget (tests a week)", "Share of students tested each week")
    _objective_sweep(study, made)


def _objective_sweep(study: Study, made: Plan) -> None:
    """Check the claims of the text on Appendix Figure 15, which has no numbers."""
    samples, panels = made.samples(), {}
    sweeps: dict[str, list[Any]] = {
        "cvar_level": [0.05, 0.25, 0.5, 0.75, 0.9, 0.95],
        "cvar_weight": [0, 0.25, 0.5, 0.75, 1],
    }
    refitted = {
        (name, value): fit_curves(samples, **{name: value}) for name, values in sweeps.items() for value in values
    }
    for budget in ("28d", "14d"):
        shares = {
            key: allocate(curves, budget).table.set_index("school")["share_weekly"] for key, curves in refitted.items()
        }
        for name, values in sweeps.items():
            table = pd.DataFrame([shares[name, value] for value in values])
            panels[f"Budget {budget}, by {name}"] = {str(school): (values, table[school]) for school in table}
        fair, total = shares["cvar_weight", 0.5], allocate(made.curves, budget, "total").table["share_weekly"]
        study.claim(f"Total expectation spreads tests more evenly than minimax, at {budget}", total.std(), fair.std())
    study.figures["objective_sweep"] = lines(panels, "CVaR level, or weight", "Share tested each week")
    cubic = fit_curves(samples, fit="cubic")
    exact, searched = (
        Problem(cubic, "28d", method=Method(formulation=way)).solve().objective_value_continuous
        for way in ("auto", "cobyla")
    )
    note = "The paper's route beside the proven optimum on the same curves; no published number."
    quantity = "Toy district at 28d: COBYLA's worst risk over the optimum"
    study.value(quantity, 1, searched / exact, relative=0.01, note=note)


def _gamma_median(samples: Floats) -> Floats:
    mean, variance = np.maximum(samples.mean(axis=-1), 1e-12), np.maximum(samples.var(axis=-1, ddof=1), 1e-12)
    return np.asarray(gammaincinv(mean**2 / variance, 0.5) * variance / mean)
