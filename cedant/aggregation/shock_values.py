"""The values of the shocks on counts and on amounts that a calculation runs over."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from cedant.aggregation.samples.sobol import Block
from cedant.arrays import Floats, Ints
from cedant.distributions.rows import Axis

_MOST_GAUSS_NODES = 12


class Factors(NamedTuple):
    """Values of a factor, each with its chance."""

    values: tuple[float, ...] = (1.0,)
    chances: tuple[float, ...] = (1.0,)

    @classmethod
    def only(cls, value: float) -> "Factors":
        return cls((value,))

    def picked(self, uniforms: Floats) -> Ints:
        """The number of the value at each of these ranks."""
        return np.cumsum(self.chances)[:-1].searchsorted(uniforms)


class Shocks(NamedTuple):
    """A loss that is built for several values of a shock has a row for each."""

    counts: Factors = Factors()
    amounts: Factors = Factors()

    @property
    def size(self) -> int:
        return len(self.counts.values) * len(self.amounts.values)

    @property
    def on_counts(self) -> Floats:
        return Axis.COUNTS.column(self.counts.values)

    @property
    def on_amounts(self) -> Floats:
        return Axis.AMOUNTS.column(self.amounts.values)

    @property
    def chances(self) -> Floats:
        return Axis.AMOUNTS.column(self.amounts.chances) * Axis.COUNTS.column(self.counts.chances)

    def of_years(self, block: Block) -> tuple[Ints, Ints]:
        """For each sampled year, the numbers of its factors on the counts and on the amounts."""
        if self.size == 1:
            return np.zeros(block.years, np.int64), np.zeros(block.years, np.int64)
        return _picked(self.counts, block, 0), _picked(self.amounts, block, 1)


NO_SHOCKS = Shocks()


@lru_cache(maxsize=8)
def _picked(factors: Factors, block: Block, number: int) -> Ints:
    return factors.picked(block.for_shock(number))


@lru_cache(maxsize=64)
def gamma_factors_apart(cv: float, spacing: float, rarest: float = 1e-9) -> Factors:
    """A gamma factor of mean 1 by the trapezoid rule, `spacing` apart in its logarithm."""
    if not cv:
        return Factors()
    shape = cv**-2
    low = max(float(special.gammaincinv(shape, rarest)) / shape, 1e-8)
    high = float(special.gammainccinv(shape + 3.0, rarest)) / shape
    first, last = math.floor(math.log(low) / spacing), math.ceil(math.log(high) / spacing)
    logs = (np.arange(first, last) + 1.0 / 3.0) * spacing  # no two rules share a node
    density = shape * (logs - np.exp(logs) + math.log(shape)) - special.gammaln(shape)
    weights = spacing * np.exp(density)
    if low == 1e-8:
        weights[0] += max(1.0 - weights.sum(), 0.0)  # factors too small to tell apart
    weights /= weights.sum()
    factors = np.exp(logs)
    return Factors(tuple((factors / (weights @ factors)).tolist()), tuple(weights.tolist()))


def few_gamma_factors(cv: float, spread: float, error: float) -> Factors | None:
    """The same factor by Gauss's rule, for a loss of this spread that follows it smoothly.

    A rare year's chance grows like exp(t·z) with the factor's deviation z, and n nodes miss a share
    t^2n·n!/(2n)!·exp(-t²/2) of that. None if that needs very many nodes to come under `error`.
    """
    growth = cv * max(4.0 / max(spread, 1e-9), 8.0)
    for count in range(3, _MOST_GAUSS_NODES + 1) if growth < 3.5 else ():
        if growth ** (2 * count) / math.perm(2 * count, count) < error * math.exp(growth**2 / 2.0):
            return _gauss_factors(cv, count)
    return None


@lru_cache(maxsize=64)
def _gauss_factors(cv: float, count: int) -> Factors:
    """From the recurrence of the Laguerre polynomials (Golub and Welsch, 1969)."""
    orders, shape = np.arange(count), cv**-2
    beside = np.sqrt(orders[1:] * (orders[1:] + shape - 1.0))
    nodes, vectors = np.linalg.eigh(np.diag(2.0 * orders + shape) + np.diag(beside, -1))
    return Factors(tuple((nodes / shape).tolist()), tuple((vectors[0] ** 2).tolist()))


def gamma_chances(cvs: Floats, factors: Floats) -> Floats:
    """For each cv, a row of chances on shared factors that gives a gamma factor of mean 1.

    A cv that the factors lie too far apart for gets its mean and its variance from three of them.
    """
    logs, shapes = np.log(factors), np.maximum(cvs, 1e-9)[:, None] ** -2.0
    density = shapes * (logs - factors)
    chances = np.exp(density - density.max(axis=1, keepdims=True))
    narrow = cvs < 0.7 * (logs[1] - logs[0])
    near = int(np.abs(logs).argmin().clip(1, len(logs) - 2)) + np.arange(-1, 2)
    powers = (factors[near] - 1.0) ** np.arange(3)[:, None]
    three = np.linalg.solve(powers, [np.ones(len(cvs)), 0.0 * cvs, cvs**2]).T.clip(0.0)
    chances[narrow] = 0.0
    chances[np.ix_(narrow, near)] = three[narrow]
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))
