"""How many tests to use this week, and how many to keep."""

import numpy as np
import pandas as pd

from analysis.outbreaks import Outlook
from optimization import allocate_by_week
from optimization.curves import Floats
from scenarios.machinery.weekly.basis import Basis
from scenarios.machinery.weekly.planner import convex, own_bounds

_KNOTS = np.linspace(0, 1, 5)
_PASSES = 6
# A forecast is too rough to stake a whole week on. So each week uses at least this share of an even spread of the
# supply, and a gain counts for a little less with each week's wait.
_LEAST_OF_EVEN, _WORTH_A_WEEK_LATER = 0.5, 0.95
# Only the district's total is taken from this model, so schools of like risk can stand together.
_MOST_BANDS = 24


def spend_by_week(basis: Basis, outlook: Outlook, deliveries: Floats, near: tuple[Floats, Floats]) -> Floats:
    """The tests to use in each week from the coming one, whose delivery includes the stock in hand. `near` is the
    least and the most that the limit on change allows each school in that week.

    One week's tests change what the next week's are worth. So each week's curves hold the other weeks at a trial
    plan, which moves toward the model's answer by a smaller step in each pass.
    """
    students, has_round = basis.model.setting.students, basis.model.has_round[outlook.belief.week :]
    weeks = np.flatnonzero(has_round)
    floor, ceiling = own_bounds(basis)
    even = min(deliveries.sum() / len(weeks) / students.sum(), 1)
    ceilings = np.tile(ceiling, (len(weeks), 1))
    floors = np.tile(np.clip(np.ceil(_LEAST_OF_EVEN * even * students), floor, ceiling), (len(weeks), 1))
    floors[0], ceilings[0] = (np.clip(np.clip(own[0], *near), floor, ceiling) for own in (floors, ceilings))
    path = np.full((len(has_round), len(students)), even) * has_round[:, None]
    order = np.argsort(outlook.rest_of_term(path[:, :, None])[:, 0] / students, kind="stable")
    band = np.empty(len(students), dtype=int)
    band[order] = np.arange(len(students)) * min(_MOST_BANDS, len(students)) // len(students)
    floors, ceilings = (np.array([np.bincount(band, week) for week in own], float) for own in (floors, ceilings))
    bounds, sizes = {"floor": _affordable(floors, deliveries, weeks), "ceiling": ceilings}, np.bincount(band, students)
    for done in range(_PASSES):
        curves = _curves(basis, outlook, path, weeks, band)
        curves = curves.assign(**{name: np.repeat(own.ravel(), len(_KNOTS)) for name, own in bounds.items()})
        solved = allocate_by_week(curves, dict(enumerate(deliveries.tolist())), basis.objective)
        shares = solved["share_weekly"].to_numpy().reshape(len(weeks), len(sizes))[:, band]
        path[weeks] += (shares - path[weeks]) * 2 / (done + 2)
    box, delivered = basis.limits.kit_size or 1, np.cumsum(deliveries)
    used = box * np.minimum(np.ceil(np.cumsum(path @ students) / box - 1e-3), delivered // box)
    return np.diff(used, prepend=0)


def _affordable(floors: Floats, deliveries: Floats, weeks: np.ndarray) -> Floats:
    """By week with a round, and band. A week that the stock cannot cover has smaller floors."""
    kept: list[Floats] = []
    for week, wanted in zip(weeks, floors, strict=True):
        in_stock = deliveries[: week + 1].sum() - np.sum(kept)
        kept.append(np.floor(wanted * min(in_stock / max(wanted.sum(), 1), 1)))
    return np.array(kept)


def _curves(basis: Basis, outlook: Outlook, path: Floats, weeks: np.ndarray, band: np.ndarray) -> pd.DataFrame:
    students = basis.model.setting.students
    weights = basis.schools["weight"].fillna(1).to_numpy() if "weight" in basis.schools else 1
    trials = np.repeat(path[:, :, None], len(weeks) * len(_KNOTS) + 1, axis=2)
    for place, week in enumerate(weeks):
        trials[week, :, place * len(_KNOTS) : (place + 1) * len(_KNOTS)] = _KNOTS
    future, sizes = outlook.rest_of_term(trials), np.bincount(band, students)
    columns = {}
    for name, factor in (("mean", 1), ("risk", basis.risk_per_mean)):
        term = (weights * (outlook.belief.on_campus + factor * future.T)).T
        term = np.array([term[band == own].sum(axis=0) for own in range(len(sizes))]) / sizes[:, None]
        changes = (term[:, :-1] - term[:, -1:]).reshape(len(sizes), len(weeks), len(_KNOTS))
        values = convex(changes, _KNOTS) * _WORTH_A_WEEK_LATER ** weeks[:, None] + term[:, -1:, None] / len(weeks)
        # Raising every curve alike changes no plan, and keeps them all above zero.
        columns[name] = (values - min(values.min(), 0)).transpose(1, 0, 2).ravel()
    week, own, knot = np.indices((len(weeks), len(sizes), len(_KNOTS))).reshape(3, -1)
    return pd.DataFrame(
        {"week": weeks[week], "school": own, "students": sizes[own], "share_weekly": _KNOTS[knot], **columns}
    )
