"""Small made-up districts, and their optima by brute force."""

from itertools import product

import numpy as np
import pandas as pd
from hypothesis import strategies as st

SHARES = [0, 0.25, 0.5, 0.75, 1]


def curves(schools, shares=None, **per_school):
    """`schools` maps a name to its students and risks. The mean is half the risk."""
    tables = []
    for index, (name, (students, risks)) in enumerate(schools.items()):
        knots = np.linspace(0, 1, len(risks)) if shares is None else shares
        facts = {column: values[index] for column, values in per_school.items()}
        risks = np.array(risks, dtype=float)
        tables.append(
            pd.DataFrame(
                {"school": name, "students": students, "share_weekly": knots, "risk": risks, "mean": risks / 2, **facts}
            )
        )
    return pd.concat(tables, ignore_index=True)


@st.composite
def falling(draw, convex=False):
    """Few distinct values, so that flat stretches, ties and saturated schools are common."""
    drops = draw(st.lists(st.sampled_from([0, 0, 1, 2, 3]), min_size=4, max_size=4))
    if convex:
        drops.sort(reverse=True)
    floor = draw(st.sampled_from([0, 1, 2, 8]))
    return [(floor + sum(drops[knot:])) / 100 for knot in range(5)]


def districts(convex=False, most=4):
    school = st.tuples(st.sampled_from([4, 8, 12, 20]), falling(convex))
    return st.lists(school, min_size=1, max_size=most).map(lambda rows: dict(zip("ABCDEF", rows, strict=False)))


def value_at(risks, share):
    return float(np.interp(share, np.linspace(0, 1, len(risks)), risks))


def least_total(schools, budget):
    """Some optimum has every school but one on a knot, and that one takes what is left."""
    rows, best = list(schools.values()), np.inf
    for free in range(len(rows)):
        for knots in product(SHARES, repeat=len(rows) - 1):
            shares = [*knots[:free], 0, *knots[free:]]
            left = budget - sum(students * share for (students, _), share in zip(rows, shares, strict=True))
            if left >= 0:
                shares[free] = min(left / rows[free][0], 1)
                best = min(best, sum(n * value_at(risks, s) / 2 for (n, risks), s in zip(rows, shares, strict=True)))
    return best / sum(students for students, _ in rows)


def best_levelled(schools, budget):
    """The lexicographic optimum, by trying every way to put each school on a knot or inside a falling segment.

    The schools inside segments share one level, or else one of them could give a test to a worse one.
    """
    rows, best = list(schools.values()), None
    places = [[(k, False) for k in range(5)] + [(k, True) for k in range(4) if r[k] > r[k + 1]] for _, r in rows]
    for choice in product(*places):
        left = budget - sum(n * SHARES[k] for (n, _), (k, _) in zip(rows, choice, strict=True))
        inside = [
            (n / 4 / (r[k] - r[k + 1]), r[k], r[k + 1]) for (n, r), (k, free) in zip(rows, choice, strict=True) if free
        ]
        level = (
            (sum(price * top for price, top, _ in inside) - left) / sum(price for price, _, _ in inside)
            if inside
            else 0
        )
        if left >= 0 and all(bottom <= level <= top for _, top, bottom in inside):
            risks = [level if free else r[k] for (_, r), (k, free) in zip(rows, choice, strict=True)]
            ranked = sorted(np.round(risks, 11), reverse=True)
            best = ranked if best is None else min(best, ranked)
    return best


def ranked(allocation):
    return sorted(allocation.table["risk_continuous"], reverse=True)
