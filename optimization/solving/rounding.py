"""Whole tests a week that never add up to more than a budget."""

import math

import numpy as np

from optimization.curves.table import DAYS_MISSED
from optimization.inputs.instance import Choices, Instance
from optimization.inputs.options import Choice, whole_up

_ROUNDING = 1e-6


def in_whole_tests(instance: Instance, plan: Choices) -> tuple[list[int], list[Choice]]:
    """The tests to order, and the plan that they make. Kits and cadences are whole already.

    Otherwise every school is rounded down, and then up again in order of need for as long as the limits allow.
    """
    students = [school.students for school in instance.schools]
    if instance.is_menu:
        return [whole_up(choice.share * size) for choice, size in zip(plan, students, strict=True)], list(plan)
    tests = [
        math.floor(choice.share * size + _ROUNDING / len(plan)) for choice, size in zip(plan, students, strict=True)
    ]
    down = [Choice(choice.option, count / size) for choice, count, size in zip(plan, tests, students, strict=True)]
    up = {
        school: Choice(choice.option, (tests[school] + 1) / size)
        for school, (choice, size) in enumerate(zip(plan, students, strict=True))
        if choice.share * size > tests[school] + _ROUNDING
        and tests[school] + 1 <= choice.option.shares[-1] * size + _ROUNDING
    }

    def need(school: int) -> tuple[bool, float]:
        weight = instance.weights[school]
        risk = weight * down[school].value("risk").max()
        over_cap = instance.limits.max_risk is not None and risk > instance.limits.max_risk
        if instance.objective == "minimax":
            return over_cap, risk
        return over_cap, weight * students[school] * (down[school].value("mean") - up[school].value("mean")).mean()

    left = [
        purse.amount - sum(down[school].spend(purse.measure) for school in purse.schools) for purse in instance.purses
    ]
    members = [set(purse.schools) for purse in instance.purses]
    cap = instance.limits.max_days_missed
    days = np.zeros(1) if cap is None else instance.per_student(instance.values(down, DAYS_MISSED))
    for school in sorted(up, key=need, reverse=True):
        costs = [
            up[school].spend(purse.measure) - down[school].spend(purse.measure) if school in own else 0
            for purse, own in zip(instance.purses, members, strict=True)
        ]
        if any(cost > spare + _ROUNDING for cost, spare in zip(costs, left, strict=True)):
            continue
        if cap is not None:
            change = (
                (up[school].value(DAYS_MISSED) - down[school].value(DAYS_MISSED)) * students[school] / sum(students)
            )
            if (days + change).max() > max(cap, days.max()):
                continue
            days = days + change
        left = [spare - cost for cost, spare in zip(costs, left, strict=True)]
        tests[school], down[school] = tests[school] + 1, up[school]
    return tests, down
