"""The report on a plan."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis import wording
from analysis.figures import plan as figures
from analysis.figures.style import as_svg
from analysis.metrics.measures import Estimate, Floats
from analysis.metrics.plan_check import STRATEGIES, Check
from analysis.reports.pages import render
from optimization import Allocation


class OnTheCurves:
    """The plan, and those at other budgets, as the fitted curves see them."""

    def __init__(self, allocation: Allocation, curves: pd.DataFrame, by_budget: pd.DataFrame) -> None:
        """`curves` are of the expected scenario only, which is also the one that the check simulates."""
        lines, budget = _Lines(curves), allocation.budget
        self.schools = schools = lines.judged(allocation.table)
        others = [lines.judged(table) for other, table in by_budget.groupby("budget") if other != budget]
        self.plans = sorted([schools.assign(budget=budget), *others], key=lambda table: table["budget"].iloc[0])
        self.totals = pd.DataFrame([_totals(table) for table in self.plans])
        self.common_level = _common_level(schools) if allocation.objective == "minimax" else None
        self.figures = {
            "before_and_after": as_svg(figures.before_and_after(schools)),
            "curves": as_svg(figures.risk_curves(lines.chosen(schools), schools, self.common_level)),
            "budget": as_svg(figures.risk_against_budget(self.totals, budget, allocation.budget_unit)),
        }


@dataclass(frozen=True)
class PlanFacts:
    allocation: Allocation
    on_the_curves: OnTheCurves
    check: Check
    assumptions: list[str]
    method: list[str]
    cautions: list[str]
    risk_in_words: str


def plan_report(facts: PlanFacts) -> str:
    allocation, check = facts.allocation, facts.check
    fitted = facts.on_the_curves
    schools, by_budget = fitted.schools, fitted.totals
    fewer = schools[schools["tests_per_week"] <= schools["tests_pro_rata"] - 1]
    terms = dict(zip(wording.STRATEGY_NAMES.values(), check.terms["infections_on_campus"], strict=True))
    return render(
        "plan.html",
        facts=facts,
        schools=schools.to_dict("records"),
        columns=set(schools),
        students=int(schools["students"].sum()),
        tests=int(schools["tests_per_week"].sum()),
        budget=wording.budget_in_words(allocation.budget, allocation.budget_unit),
        leaders=schools.sort_values("tests_per_week", ascending=False, kind="stable").head(12).to_dict("records"),
        fewer=fewer["school"].tolist(),
        fewer_are_riskier=bool((fewer["risk"] > fewer["risk_pro_rata"]).all()),
        same_as_pro_rata=bool(((schools["tests_per_week"] - schools["tests_pro_rata"]).abs() < 1).all()),
        cards=_cards(check),
        check_rows=[
            (label, [wording.with_interval(check.outcomes[strategy][name], show) for strategy in STRATEGIES])
            for name, (label, show) in wording.OUTCOMES.items()
        ],
        strategy_names=wording.STRATEGY_NAMES.values(),
        every=wording.every,
        common_level=fitted.common_level,
        by_budget=by_budget.to_dict("records"),
        term_ranges={name: np.quantile(values, [0.025, 0.975]) for name, values in terms.items()},
        most_curves=figures.MOST_CURVES,
        figures=fitted.figures
        | {"terms": as_svg(figures.distributions(terms, "Students infected on campus in one term"))},
        slider={
            "chosen": by_budget["budget"].tolist().index(allocation.budget),
            "plans": [_for_slider(table, allocation.budget_unit) for table in fitted.plans],
        },
    )


class _Lines:
    def __init__(self, curves: pd.DataFrame) -> None:
        values = curves[["share_weekly", "risk", "mean", "days_missed"]].to_numpy()
        groups = curves.assign(programme=curves.get("programme", "")).groupby(["school", "programme"]).indices
        self._knots: dict[Any, Floats] = {key: values[rows] for key, rows in groups.items()}

    def judged(self, table: pd.DataFrame) -> pd.DataFrame:
        """An allocation's rows, with `risk` and `mean` read from these curves."""
        columns = {"tests_pro_rata": table["share_weekly_pro_rata"] * table["students"]}
        for suffix in ("", "_pro_rata"):
            knots = [self._knots[key] for key in self._keys(table, suffix)]
            for index, name in enumerate(("risk", "mean", "days_missed"), 1):
                pairs = zip(table[f"share_weekly{suffix}"], knots, strict=True)
                columns[name + suffix] = pd.Series(
                    [np.interp(share, own[:, 0], own[:, index]) for share, own in pairs], table.index
                )
        return table.assign(**columns)

    def chosen(self, table: pd.DataFrame) -> dict[str, Floats]:
        return {key[0]: self._knots[key][:, :2] for key in self._keys(table, "")}

    def _keys(self, table: pd.DataFrame, suffix: str) -> list[tuple[str, str]]:
        return list(zip(table["school"], table.get(f"programme{suffix}", [""] * len(table)), strict=True))


def _totals(table: pd.DataFrame) -> dict[str, float]:
    return {
        "budget": table["budget"].iloc[0],
        "worst_risk": table["risk"].max(),
        "worst_risk_pro_rata": table["risk_pro_rata"].max(),
        "infections": float((table["students"] * table["mean"]).sum()),
        "infections_pro_rata": float((table["students"] * table["mean_pro_rata"]).sum()),
    }


def _common_level(schools: pd.DataFrame) -> float | None:
    """The risk that most part-tested schools share. Weights, kits and cadences can leave them with none in common."""
    risks = schools.loc[schools["share_weekly"].between(0, 1, inclusive="neither"), "risk"]
    sharing = np.isclose(risks, risks.median(), rtol=1e-4) if len(risks) else np.array([])
    return float(risks.median()) if sharing.sum() > max(1, len(risks) / 2) else None


def _cards(check: Check) -> list[dict[str, str]]:
    cards = []
    for name in ("infections_on_campus", "worst_risk", "days_missed_per_student"):
        label, show = wording.OUTCOMES[name]
        change = check.changes["pro_rata"][name]
        unit, show_change = (" percentage points", wording.points) if name == "worst_risk" else ("", show)
        cards.append(
            {
                "label": label,
                "value": show(check.outcomes["plan"][name].estimate),
                "pro_rata": show(check.outcomes["pro_rata"][name].estimate),
                "no_testing": show(check.outcomes["no_testing"][name].estimate),
                **change_in_words(change, show_change, unit, "pro rata"),
            }
        )
    return cards


def change_in_words(change: Estimate, show: wording.Format, unit: str, other: str) -> dict[str, str]:
    """For an outcome of which less is better."""
    if not np.isfinite(change.low):
        return {"tone": "level", "verdict": "One simulated term cannot show a difference.", "detail": ""}
    if change.low == change.high == 0:
        return {"tone": "level", "verdict": f"The same as {other}.", "detail": ""}
    if not change.is_clear_of_zero:
        detail = f"It may be up to {show(-change.low)}{unit} lower, or {show(change.high)} higher."
        return {"tone": "level", "verdict": f"The difference from {other} is within noise.", "detail": detail}
    least, most = sorted(map(abs, change[1:]))
    return {
        "tone": "better" if change.estimate < 0 else "worse",
        "verdict": f"{show(abs(change.estimate))}{unit} {'lower' if change.estimate < 0 else 'higher'} than {other}.",
        "detail": f"95% interval: {show(least)} to {show(most)}.",
    }


def _for_slider(table: pd.DataFrame, unit: str) -> dict[str, Any]:
    """Already worded, so that the page has no second way to round."""
    totals = _totals(table)
    return {
        "budget": wording.budget_in_words(totals["budget"], unit),
        "outcome": f"The worst school's risk is {wording.percent(totals['worst_risk'])}, and "
        f"{wording.amount(totals['infections'])} students are infected on campus, by the fitted curves.",
        "tests": [f"{tests:,}" for tests in table["tests_per_week"]],
        "tests_pro_rata": [f"{tests:,.0f}" for tests in table["tests_pro_rata"]],
        "every": [wording.every(days) for days in table["days_between_tests"]],
        "risk": [wording.percent(risk) for risk in table["risk"]],
        "risk_pro_rata": [wording.percent(risk) for risk in table["risk_pro_rata"]],
        "days_missed": [f"{days:.1f}" for days in table["days_missed"]],
        **({"programme": table["programme"].tolist()} if "programme" in table else {}),
    }
