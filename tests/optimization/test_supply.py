"""Supply by week, against enumeration."""

import itertools
import shutil

import numpy as np
import pandas as pd
import pytest

from optimization import AllocationError, Method, allocate_by_week

KNOTS = [0, 0.5, 1]


def curves_of(values):
    """`values` is by week, school and knot. Every school has two students, so each knot is a whole test."""
    rows = [
        {"week": week + 1, "school": "AB"[school], "students": 2, "share_weekly": share, "risk": own, "mean": own}
        for (week, school, knot), own in np.ndenumerate(values)
        for share in [KNOTS[knot]]
    ]
    return pd.DataFrame(rows)


def terms_within(values, supply):
    """Each school's term under every plan in whole tests that the supply allows."""
    for tests in map(np.array, itertools.product(itertools.product(range(3), repeat=2), repeat=len(values))):
        if (np.cumsum(tests.sum(axis=1)) <= np.cumsum(supply)).all():
            yield np.take_along_axis(values, tests[..., None], 2).sum(axis=(0, 2))


@pytest.mark.parametrize(("seed", "solver"), [*((seed, "highs") for seed in range(6)), (6, "cbc"), (7, "glpk")])
def test_against_every_plan_on_curves_of_any_shape(seed, solver):
    if solver != "highs" and not shutil.which({"cbc": "cbc", "glpk": "glpsol"}[solver]):
        pytest.skip(f"{solver} is not installed")
    rng = np.random.default_rng(seed)
    values, supply = -np.sort(-rng.uniform(0, 0.1, (3, 2, 3))), rng.integers(0, 4, 3)
    terms, given = np.array(list(terms_within(values, supply))), dict(enumerate(supply.tolist(), 1))
    total, fair = (
        allocate_by_week(curves_of(values), given, objective, method=Method(solver=solver))
        for objective in ("total", "minimax")
    )
    assert total["mean_continuous"].sum() == pytest.approx(terms.sum(axis=1).min(), abs=1e-6)
    # Minimax may split a test between schools, so it can only do better than whole ones.
    assert fair.groupby("school")["risk_continuous"].sum().max() <= terms.max(axis=1).min() + 1e-6
    for plan in (total, fair):
        assert (np.cumsum(2 * plan.groupby("week")["share_weekly"].sum()) <= np.cumsum(supply) + 1e-6).all()
        assert plan["stock"].iloc[-1] == supply.sum() - plan["tests"].sum() >= 0


def test_stock_is_kept_for_the_worse_week_but_never_borrowed():
    values = np.array([1, 5])[:, None, None] * np.array([[[0.02, 0.01, 0]] * 2])
    assert allocate_by_week(curves_of(values), {1: 4})["tests"].tolist() == [0, 0, 2, 2]
    assert allocate_by_week(curves_of(values[::-1]), {2: 4})["tests"].tolist() == [0, 0, 2, 2]
    with pytest.raises(AllocationError, match="floors need more tests than have been delivered"):
        allocate_by_week(curves_of(values).assign(floor=1), {2: 4})
    with pytest.raises(AllocationError, match="same schools"):
        allocate_by_week(curves_of(values).iloc[3:], {1: 4})
