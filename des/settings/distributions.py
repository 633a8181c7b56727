"""Named distributions. Each is drawn through its quantile function, so one draw takes one uniform number."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator
from scipy.special import gammaincinv

from des.settings.fields import Days, Positive, Section


class Fixed(Section):
    distribution: Literal["fixed"]
    value: Days

    @property
    def mean(self) -> float:
        return self.value

    def quantile(self, chance: float) -> float:
        return self.value


class Uniform(Section):
    distribution: Literal["uniform"]
    low: Days
    high: Days

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low > self.high:
            raise ValueError("needs low <= high")
        return self

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    def quantile(self, chance: float) -> float:
        return self.low + chance * (self.high - self.low)


class Triangular(Section):
    distribution: Literal["triangular"]
    low: Days
    mode: Days
    high: Days

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.low <= self.mode <= self.high:
            raise ValueError("needs low <= mode <= high")
        return self

    @property
    def mean(self) -> float:
        return (self.low + self.mode + self.high) / 3

    def quantile(self, chance: float) -> float:
        low, mode, high = self.low, self.mode, self.high
        width = high - low
        if chance * width < mode - low:
            return low + math.sqrt(chance * width * (mode - low))
        return high - math.sqrt((1 - chance) * width * (high - mode))


class Gamma(Section):
    distribution: Literal["gamma"]
    shape: Positive
    scale: Positive

    @property
    def mean(self) -> float:
        return self.shape * self.scale

    def quantile(self, chance: float) -> float:
        return float(gammaincinv(self.shape, chance)) * self.scale


def _number_is_fixed(value: Any) -> Any:
    return {"distribution": "fixed", "value": value} if isinstance(value, int | float) else value


Distribution = Annotated[
    Fixed | Uniform | Triangular | Gamma, Field(discriminator="distribution"), BeforeValidator(_number_is_fixed)
]
