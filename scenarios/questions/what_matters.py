"""Which of R0, incidence, sensitivity, compliance and lag most decides what screening gains?

The gain is the fall in infections on campus when every student is offered a test each Monday, with no false positives.
A positive sends the household home. R0 is from 1 to 3, incidence from 20 to 100 a day per 100,000, sensitivity and
compliance from 50% to 100%, and the lag from 0 to 48 hours. These ranges are assumed, and the answer is for them alone.
"""

from des import Scenario
from scenarios import ask, load_scenario

BASE = load_scenario("pasco-school", {"quarantine.scope": "household"})
RANGES = {"R0": (1, 3), "incidence": (20, 100), "sensitivity": (0.5, 1), "compliance": (0.5, 1), "lag": (0, 48)}


def school(**values: float) -> Scenario:
    """Give the school with these values."""
    test = dict.fromkeys(("sensitivity_with_symptoms", "sensitivity_without_symptoms"), values["sensitivity"])
    screening = {"test": "own", "compliance.student": values["compliance"], "result_lag_hours": values["lag"]}
    spread = {"transmission.r0": values["R0"], "community.incidence_per_100k": values["incidence"]}
    return BASE.changed({"tests.own": test | {"specificity": 1}, "screening": screening, **spread})


def main() -> None:
    """Share the variance of the gain among the five inputs."""
    with ask(__doc__, replicates=12) as question:
        result = question.sweep(school, {"screening.share_weekly": [0, 1], **RANGES}, points=128)
        table = result.indices(against={"screening.share_weekly": 0}).sort_values("total", ascending=False)
        lines = [
            f"{key} accounts for {row['total']:.0%} of its variance (95% interval: {row['total_low']:.0%} to "
            f"{row['total_high']:.0%}), and for {row['first_order']:.0%} alone."
            for key, row in table.iterrows()
        ]
        axes = question.axes(xlabel="Share of the variance in the infections that screening prevents")
        reach = [table["total"] - table["total_low"], table["total_high"] - table["total"]]
        axes.barh(table.index, table["total"], xerr=reach, alpha=0.4, label="With the others (total)")
        axes.barh(table.index, table["first_order"], height=0.4, color="C0", label="Alone (first order)")
        axes.xaxis.set_major_formatter("{x:.0%}")
        axes.invert_yaxis()
        axes.legend()
        question.answer("\n".join(lines), table, axes)


if __name__ == "__main__":
    main()
