"""Claim counts: the laws, and what compounding needs of them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from cedant.arrays import Complexes, Floats, Ints
from cedant.errors import StudyError

Factor = float | Floats


class Frequency(ABC):
    """The law of a count N."""

    family: ClassVar[str]

    @property
    @abstractmethod
    def cumulants(self) -> tuple[float, float, float]:
        """Mean, variance and third central moment."""

    @abstractmethod
    def log_pgf(self, offset: Complexes) -> Complexes:
        """ln E[z^N] at z = 1 + offset; the offset keeps its digits when z is near 1."""

    @abstractmethod
    def sample(self, generator: np.random.Generator, size: int, factor: Factor = 1.0) -> Ints:
        """Counts, with the claim rate of each multiplied by `factor`."""

    @abstractmethod
    def thinned(self, share: float) -> "Frequency":
        """The count of claims that each belong, independently, with chance `share`."""

    def scaled(self, factor: float) -> "Frequency":
        """The count when every claim rate is `factor` times as high."""
        return self.thinned(factor)

    @property
    def mean(self) -> float:
        return self.cumulants[0]

    @property
    def variance(self) -> float:
        return self.cumulants[1]

    @property
    def spread(self) -> float:
        """A variance for which the normal law bounds the lower tail."""
        return max(self.mean, self.variance)

    def describe(self) -> dict[str, Any]:
        """Plain data from which `frequency_from` rebuilds this law."""
        return {"family": self.family, **asdict(self)}  # type: ignore[call-overload]


class PanjerFrequency(Frequency):
    """A count whose chances follow p_n = (a + b/n) p_(n-1)."""

    @abstractmethod
    def log_chances(self, counts: Ints) -> Floats: ...

    @abstractmethod
    def recursion(self) -> tuple[float, float, float]:
        """(a, b, c) with c·p_n = (a + b/n) p_(n-1); c is 0 for a certain count."""

    @abstractmethod
    def others_given(self, large: int, share: float) -> Frequency:
        """The count of the other claims, given that `large` fell in a class of chance `share`."""


def _log1p(values: Complexes) -> Complexes:
    """NumPy's complex log1p loses the digits of small values; SciPy's keeps them."""
    logs = np.asarray(special.log1p(values), dtype=np.complex128)
    logs.real = np.maximum(logs.real, -700.0)  # -inf times a complex number is NaN
    return logs


@dataclass(frozen=True)
class Poisson(PanjerFrequency):
    family: ClassVar[str] = "poisson"
    rate: float

    @property
    def cumulants(self) -> tuple[float, float, float]:
        return self.rate, self.rate, self.rate

    def log_pgf(self, offset: Complexes) -> Complexes:
        return self.rate * offset

    def log_chances(self, counts: Ints) -> Floats:
        return np.asarray(
            special.xlogy(counts, self.rate) - self.rate - special.gammaln(counts + 1)
        )

    def recursion(self) -> tuple[float, float, float]:
        return 0.0, self.rate, 1.0

    def sample(self, generator: np.random.Generator, size: int, factor: Factor = 1.0) -> Ints:
        return generator.poisson(self.rate * factor, size)

    def thinned(self, share: float) -> "Poisson":
        return Poisson(self.rate * share)

    def others_given(self, large: int, share: float) -> Frequency:
        return self.thinned(1.0 - share)


@dataclass(frozen=True)
class NegativeBinomial(PanjerFrequency):
    """Poisson with a gamma rate of this shape and scale."""

    family: ClassVar[str] = "negative_binomial"
    shape: float
    scale: float

    @classmethod
    def from_moments(cls, mean: float, variance: float) -> "NegativeBinomial":
        scale = variance / mean - 1.0
        return cls(mean / scale, scale)

    @property
    def cumulants(self) -> tuple[float, float, float]:
        mean = self.shape * self.scale
        variance = mean * (1.0 + self.scale)
        return mean, variance, variance * (1.0 + 2.0 * self.scale)

    def log_pgf(self, offset: Complexes) -> Complexes:
        return -self.shape * _log1p(-self.scale * offset)

    def log_chances(self, counts: Ints) -> Floats:
        ways = -np.log(self.shape + counts) - special.betaln(self.shape, counts + 1)
        return np.asarray(
            ways
            + special.xlogy(counts, self.scale)
            - (self.shape + counts) * math.log1p(self.scale)
        )

    def recursion(self) -> tuple[float, float, float]:
        return self.scale, (self.shape - 1.0) * self.scale, 1.0 + self.scale

    def sample(self, generator: np.random.Generator, size: int, factor: Factor = 1.0) -> Ints:
        return generator.poisson(generator.gamma(self.shape, self.scale, size) * factor)

    def thinned(self, share: float) -> "NegativeBinomial":
        return NegativeBinomial(self.shape, self.scale * share)

    def others_given(self, large: int, share: float) -> Frequency:
        return NegativeBinomial(
            self.shape + large, self.scale * (1.0 - share) / (1.0 + self.scale * share)
        )


@dataclass(frozen=True)
class Binomial(PanjerFrequency):
    family: ClassVar[str] = "binomial"
    trials: int
    probability: float

    @property
    def cumulants(self) -> tuple[float, float, float]:
        mean = self.trials * self.probability
        variance = mean * (1.0 - self.probability)
        return mean, variance, variance * (1.0 - 2.0 * self.probability)

    def log_pgf(self, offset: Complexes) -> Complexes:
        return self.trials * _log1p(self.probability * offset)

    def log_chances(self, counts: Ints) -> Floats:
        misses = np.maximum(self.trials - counts, 0)
        ways = -math.log1p(self.trials) - special.betaln(misses + 1, counts + 1)
        logs = special.xlogy(counts, self.probability) + special.xlog1py(misses, -self.probability)
        return np.where(counts <= self.trials, ways + logs, -np.inf)

    def recursion(self) -> tuple[float, float, float]:
        return -self.probability, (self.trials + 1) * self.probability, 1.0 - self.probability

    def sample(self, generator: np.random.Generator, size: int, factor: Factor = 1.0) -> Ints:
        self.scaled(float(np.max(factor)))
        return generator.binomial(self.trials, self.probability * factor, size)

    def thinned(self, share: float) -> "Binomial":
        return Binomial(self.trials, self.probability * share)

    def scaled(self, factor: float) -> Frequency:
        if self.probability * factor > 1.0:
            raise StudyError(
                f"A claim probability of {self.probability:.4g} cannot be {factor:.3g} times as "
                "high, as a shock or stress on counts asks.",
                "Use Poisson counts for this line, or leave out the shock or stress.",
            )
        return self.thinned(factor)

    def others_given(self, large: int, share: float) -> Frequency:
        missed = 1.0 - self.probability * share
        chance = self.probability * (1.0 - share) / missed if missed > 0.0 else 0.0
        return Binomial(self.trials - large, min(chance, 1.0))


@dataclass(frozen=True)
class MixedPoisson(Frequency):
    """Policies whose Poisson rate is one of `rates`: drawn for each, or once for all."""

    family: ClassVar[str] = "mixed_poisson"
    policies: int
    rates: tuple[float, ...]
    weights: tuple[float, ...]
    shared: bool

    def _draws(self) -> tuple[int, Floats]:
        """How many independent draws there are, and the rates that each can bring."""
        rates = np.array(self.rates)
        return (1, rates * self.policies) if self.shared else (self.policies, rates)

    @property
    def cumulants(self) -> tuple[float, float, float]:
        draws, rates = self._draws()
        mean = float(rates @ self.weights)
        second, third = (float((rates - mean) ** order @ self.weights) for order in (2, 3))
        return draws * mean, draws * (mean + second), draws * (mean + 3.0 * second + third)

    @property
    def spread(self) -> float:
        draws, rates = self._draws()
        return self.mean + draws * float(np.ptp(rates)) ** 2 / 4.0  # Hoeffding's lemma

    def log_pgf(self, offset: Complexes) -> Complexes:
        draws, rates = self._draws()
        # Factoring out the least rate keeps a large shared draw from underflowing.
        least = rates.min()
        rest = np.array(self.weights) @ special.expm1(np.outer(rates - least, offset))
        return np.asarray(draws * (least * offset + _log1p(rest)))

    def sample(self, generator: np.random.Generator, size: int, factor: Factor = 1.0) -> Ints:
        draws, rates = self._draws()
        return generator.poisson(generator.multinomial(draws, self.weights, size) @ rates * factor)

    def thinned(self, share: float) -> "MixedPoisson":
        rates = tuple(rate * share for rate in self.rates)
        return MixedPoisson(self.policies, rates, self.weights, self.shared)


def frequency_from(description: Mapping[str, Any]) -> Frequency:
    """The inverse of `Frequency.describe`."""
    laws: dict[str, Any] = {
        law.family: law for law in (Poisson, NegativeBinomial, Binomial, MixedPoisson)
    }
    fields: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value
        for key, value in description.items()
    }
    law: Frequency = laws[fields.pop("family")](**fields)
    return law
