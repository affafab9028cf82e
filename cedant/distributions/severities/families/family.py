"""The base class of the parametric severities, and the helpers that their formulas share."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import Field, fields
from functools import cache
from typing import Any, ClassVar

import numpy as np

from cedant.arrays import Floats
from cedant.distributions.severities.families.coordinates import ClaimStatistics, Coordinates
from cedant.distributions.severities.severity import Severity
from cedant.notation.typed_numbers import Number, Positive

# A decorator that silences NumPy's warnings. Amounts of 0 and infinity are ordinary arguments, and
# the formulas reach their limits by dividing by 0 or overflowing.
at_extremes = np.errstate(divide="ignore", over="ignore", invalid="ignore")


class Family(Severity):
    """A severity with a density, whose dataclass fields are its parameters and its study keys.

    `log_density` and `log_survival` also work when each parameter is a column of values. They then
    give a row for each set of parameters, so a fit evaluates all its trial points in one call.
    """

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]
    family: ClassVar[str]
    # The parameter at which the law starts. It defaults to the threshold, and is not fitted.
    location: ClassVar[str | None] = None
    # Whether it is a damage ratio that sets its own chance of a total loss.
    has_total_loss: ClassVar[bool] = False
    # The families that a likelihood ratio tests this one against, which have one parameter fewer. A
    # special case lies within this family, and a limiting case at the end of a parameter's range.
    special_cases: ClassVar[tuple[str, ...]] = ()
    limiting_cases: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def log_density(self, amounts: Floats) -> Floats:
        """ln f(x) at each amount x."""

    @abstractmethod
    def log_survival(self, amounts: Floats) -> Floats:
        """ln P(X > x) at each amount x."""

    @abstractmethod
    def excess_moment(self, limits: Floats, order: int) -> Floats:
        """E[(X^order - u^order)+] in closed form, so that a high layer keeps its digits."""

    def survival(self, amounts: Floats) -> Floats:
        return np.exp(self.log_survival(amounts))

    def cdf(self, amounts: Floats) -> Floats:
        return -np.expm1(self.log_survival(amounts))

    def excess_mean(self, retentions: Floats) -> Floats:
        return self.excess_moment(retentions, 1)

    def beyond(self, lower: float) -> "Family | None":
        """The law of X given X > lower if that is again a parametric family, and otherwise None."""
        return None

    @property
    def tail_index(self) -> float | None:
        """The xi of a tail that falls like x^(-1/xi); None for a family with no such tail."""
        return None

    @classmethod
    def domains(cls) -> dict[str, Any]:
        """Each parameter's type, by its study key. The field `lambda_` has the key `lambda`."""
        return {field.name.rstrip("_"): field.type for field in fields(cls)}

    @classmethod
    def needs_origin(cls) -> bool:
        """Whether the law has a `location` that must be above 0."""
        return cls.domains().get(cls.location or "") == Positive

    @classmethod
    def check(cls, parameters: Mapping[str, float]) -> None:
        """Raise a ValueError, with cause and cure, if stated parameters do not go together."""

    @classmethod
    def coordinates(cls, claims: ClaimStatistics) -> Coordinates:
        """The coordinates in which this family is fitted to these claims.

        By default they are the parameters' logarithms, with `scale` in units of a typical claim. A
        parameter that may be negative is its own coordinate.
        """
        names = [name for name in cls.domains() if name != cls.location]
        size = claims.typical_excess(claims.origin if cls.location else 0.0)

        def parameters(*point: Any) -> Sequence[Any]:
            values = {
                name: x if cls.domains()[name] == Number else np.exp(x) * size ** (name == "scale")
                for name, x in zip(names, point, strict=True)
            }
            return [values.get(name, claims.origin) for name in cls.domains()]

        return Coordinates(parameters, [(0.0, -12.0, 12.0)] * len(names))

    @property
    def parameters(self) -> dict[str, float]:
        return {key: float(getattr(self, name)) for key, name in _field_names(type(self))}

    def describe(self) -> dict[str, Any]:
        return {"family": self.family, **self.parameters}


@cache
def _field_names(law: type[Family]) -> list[tuple[str, str]]:
    """Each parameter's study key, and the name of its field."""
    return [(field.name.rstrip("_"), field.name) for field in fields(law)]


def finite_power(limits: Floats, order: int) -> Floats:
    """u^order at each limit u, kept finite so that its product with a survival of 0 is 0."""
    return np.minimum(limits, 1e100) ** order


def infinite_excess(limits: Floats) -> Floats:
    """The excess moment of a law whose moment is infinite: 0 at an infinite limit, else inf."""
    return np.where(limits < np.inf, np.inf, 0.0)


def power_gain(start: Floats | float, moments: list[Floats]) -> Floats:
    """E[(start + Y)^k] - start^k from the first k moments of Y, as a sum with no cancellation."""
    order = len(moments)
    gain = moments[-1]
    for power in range(1, order):
        gain = gain + math.comb(order, power) * start**power * moments[order - power - 1]
    return gain


def exp_or_inf(exponent: float) -> float:
    """exp(exponent), or infinity where `math.exp` would overflow."""
    return math.exp(exponent) if exponent < 709.0 else math.inf
