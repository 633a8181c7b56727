"""Named distributions. Each is drawn through its quantile function, so one draw takes one uniform number."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

# SciPy loads `special` on first use. That is a third of a worker's start, and many never need it.
import scipy
from pydantic import AfterValidator, Discriminator, Field, GetCoreSchemaHandler, Tag, model_validator

from des.settings.fields import MAX_DAYS, NonNegative, Positive, Section


class Fixed(float):
    """A plain number, where a distribution could stand."""

    __slots__ = ()

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> Any:
        return handler.generate_schema(Annotated[NonNegative, AfterValidator(cls)])

    @property
    def average(self) -> float:
        return float(self)

    def quantile(self, chance: float) -> float:
        return float(self)


class Uniform(Section):
    """A uniform distribution."""

    distribution: Literal["uniform"]
    low: NonNegative
    high: NonNegative

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise ValueError("needs low <= high")
        return self

    @property
    def average(self) -> float:
        return (self.low + self.high) / 2

    def quantile(self, chance: float) -> float:
        return self.low + chance * (self.high - self.low)


class Triangular(Section):
    """A triangular distribution."""

    distribution: Literal["triangular"]
    low: NonNegative
    mode: NonNegative
    high: NonNegative

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.low <= self.mode <= self.high:
            raise ValueError("needs low <= mode <= high")
        return self

    @property
    def average(self) -> float:
        return (self.low + self.mode + self.high) / 3

    @cached_property
    def _shape(self) -> tuple[float, ...]:
        return self.low, self.high, self.high - self.low, self.mode - self.low, self.high - self.mode

    def quantile(self, chance: float) -> float:
        low, high, width, rise, fall = self._shape
        if chance * width < rise:
            return low + math.sqrt(chance * width * rise)
        return high - math.sqrt((1.0 - chance) * width * fall)


class Exponential(Section):
    """An exponential distribution."""

    distribution: Literal["exponential"]
    mean: Positive

    @property
    def average(self) -> float:
        return self.mean

    def quantile(self, chance: float) -> float:
        return -self.mean * math.log1p(-chance) if chance < 1 else math.inf


class Gamma(Section):
    """A gamma distribution."""

    distribution: Literal["gamma"]
    shape: Positive | None = None
    scale: Positive | None = None
    mean: Positive | None = None
    cv: Positive | None = Field(default=None, description="Standard deviation over mean.")

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        given = tuple(value is not None for value in (self.shape, self.scale, self.mean, self.cv))
        if given not in ((True, True, False, False), (False, False, True, True)):
            raise ValueError("needs either shape and scale, or mean and cv")
        return self

    @cached_property
    def _shape_and_scale(self) -> tuple[float, float]:
        if self.mean and self.cv:
            return self.cv**-2, self.mean * self.cv**2
        return self.shape or 0, self.scale or 0

    @property
    def average(self) -> float:
        return math.prod(self._shape_and_scale)

    def quantile(self, chance: float) -> float:
        shape, scale = self._shape_and_scale
        return float(scipy.special.gammaincinv(shape, chance)) * scale


class Lognormal(Section):
    """A lognormal distribution."""

    distribution: Literal["lognormal"]
    mean: Positive
    cv: Positive = Field(description="Standard deviation over mean.")

    @property
    def average(self) -> float:
        return self.mean

    def quantile(self, chance: float) -> float:
        variance = math.log1p(self.cv**2)
        return self.mean * math.exp(math.sqrt(variance) * scipy.special.ndtri(chance) - variance / 2)


class Weibull(Section):
    """A Weibull distribution."""

    distribution: Literal["weibull"]
    shape: Positive = Field(ge=0.1)
    scale: Positive

    @property
    def average(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def quantile(self, chance: float) -> float:
        return self.scale * math.pow(-math.log1p(-chance), 1 / self.shape) if chance < 1 else math.inf


class Beta(Section):
    """A beta distribution, for a share."""

    distribution: Literal["beta"]
    alpha: Positive | None = None
    beta: Positive | None = None
    mean: Annotated[Positive, Field(lt=1)] | None = None
    cv: Positive | None = Field(default=None, description="Standard deviation over mean.")

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        given = tuple(value is not None for value in (self.alpha, self.beta, self.mean, self.cv))
        if given not in ((True, True, False, False), (False, False, True, True)):
            raise ValueError("needs either alpha and beta, or mean and cv")
        if self.mean and min(self._shapes) <= 0:
            raise ValueError(f"needs a cv below {math.sqrt(1 / self.mean - 1):.3g} with that mean")
        return self

    @cached_property
    def _shapes(self) -> tuple[float, float]:
        if self.mean and self.cv:
            total = (1 / self.mean - 1) / self.cv**2 - 1
            return self.mean * total, (1 - self.mean) * total
        return self.alpha or 0, self.beta or 0

    @property
    def average(self) -> float:
        return self._shapes[0] / sum(self._shapes)

    def quantile(self, chance: float) -> float:
        return float(scipy.special.betaincinv(*self._shapes, chance))


def _kind(value: Any) -> Any:
    if isinstance(value, Mapping):
        return value.get("distribution")
    return getattr(value, "distribution", "number")


Distribution = Annotated[
    Annotated[Fixed, Tag("number")]
    | Annotated[Uniform, Tag("uniform")]
    | Annotated[Triangular, Tag("triangular")]
    | Annotated[Exponential, Tag("exponential")]
    | Annotated[Gamma, Tag("gamma")]
    | Annotated[Lognormal, Tag("lognormal")]
    | Annotated[Weibull, Tag("weibull")]
    | Annotated[Beta, Tag("beta")],
    Discriminator(
        _kind,
        custom_error_type="unknown_distribution",
        custom_error_message="needs distribution = uniform, triangular, exponential, gamma, lognormal, weibull or beta",
    ),
]


def within(most: float, *, on_average: bool = False) -> AfterValidator:
    """Make a bound on every value of a distribution, or only on its mean."""

    def check(value: Distribution) -> Distribution:
        if (value.average if on_average else value.quantile(1.0)) > most:
            raise ValueError(f"must be at most {most:,g}")
        return value

    return AfterValidator(check)


RandomShare = Annotated[Distribution, within(1)]
RandomDays = Annotated[Distribution, within(MAX_DAYS, on_average=True)]
RandomHours = Annotated[Distribution, within(24 * MAX_DAYS, on_average=True)]
