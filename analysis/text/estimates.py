"""What an estimate from case data rests on, in words."""

import math
from collections.abc import Iterator, Mapping

from analysis.estimation.campus import OTHER_CONTACTS, Identifiability
from analysis.estimation.schools import R0Fit
from des.formatting import as_typed, counted


def notes_on_r0(fit: R0Fit, base_r0: float, default_r0: float, *, per_test: bool, shrink: bool) -> Iterator[str]:
    """Say how the schools' R0s were set, and where they are all alike or zero."""
    yield (
        f"Expected cases are {fit.intercept:.3g} + {fit.slope:.3g} for each {'test' if per_test else 'student'}, "
        f"from {counted(len(fit.r0), 'school')}."
    )
    if base_r0 != default_r0:
        yield (
            f"Cases show only how schools differ, so these R0s are set around a base of {base_r0:g}. In a plan they "
            f"replace the scenario's R0, which is {default_r0:g} by default. To keep that level, add "
            + as_typed("base_r0", round(default_r0, 6) if default_r0 % 1 else int(default_r0))
        )
    if math.isinf(fit.prior_cases):
        yield f"The schools' cases differ no more than chance would make them, so all get an R0 of {base_r0:g}."
    elif not shrink and (zeros := int((fit.r0 == 0).sum())):
        schools = counted(zeros, "school")
        yield f"The paper's formula gives an R0 of 0 to {schools} with no cases, which will get no tests."


def campus_cautions(found: Identifiability, contacts: float) -> list[str]:
    """Say which of a campus's rates its tests cannot tell apart."""
    jumps = (
        f" On {found.one_route:.0%} of days the best fit puts one of them at zero: a jump between them is no finding."
    )
    return [
        f"Infectivity and contacts are known only as their product, rate_inside. {contacts:g} contacts a day are "
        f"assumed: with {OTHER_CONTACTS[0]} or {OTHER_CONTACTS[1]}, the squared error changes by "
        f"{found.change_in_error:.1%} at most. So chance_per_contact and contacts_outside rest on that assumption.",
        "Infection from inside and from outside are "
        f"{'hard to tell apart' if found.correlation < -0.7 else 'only partly separable'}: the errors of the two rates "
        f"have a correlation of {found.correlation:.2f}.{jumps * (found.one_route > 0.05)}",
        "rate_outside is known only as its product with the county's prevalence, so under-reporting there changes it, "
        "but not incidence_per_100k.",
    ]


def day_ahead_in_words(errors: Mapping[str, float]) -> str:
    """Say whether a campus's model forecasts a day ahead better than repeating yesterday does."""
    model, yesterday = errors["model_error"], errors["yesterday_error"]
    verdict = "The model forecasts better" if model < yesterday else "The model does not forecast better"
    return (
        f"A day ahead, positivity is off by {100 * model:.3f} points on average; repeating yesterday, by "
        f"{100 * yesterday:.3f}. {verdict}."
    )
