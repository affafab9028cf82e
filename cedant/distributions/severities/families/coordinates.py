"""The coordinates in which a family is fitted: centred on the claims, free of their unit, bounded.

Truncated claims often drive a family towards a limit, such as the lognormal towards a Pareto.
Good coordinates make those ridges straight, so that Newton's method reaches the bound in a few
steps and the fit can be reported as lying on an edge.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cedant.arrays import Floats
from cedant.errors import FitFailure

Transform = Callable[[Floats], Floats]


class Coordinates(NamedTuple):
    parameters: Callable[..., Sequence[Any]]  # of the coordinates, as floats or as columns
    axes: Sequence[tuple[float, float, float]]  # each coordinate's start, lower and upper bound
    width: float = 0.0  # if above 0, the relative spread is this times exp(second coordinate)


@dataclass(frozen=True)
class ClaimStatistics:
    """What a family may ask of the claims, to centre its coordinates on them."""

    amounts: Floats
    weights: Floats  # how many claims each amount stands for
    exact: float  # how many claims are not censored
    entries: Floats  # the deductibles and thresholds
    entering: Floats  # how many claims had each
    origin: float  # where a family with a `location` starts

    def mean_and_sd(self, transform: Transform = np.asarray) -> tuple[float, float]:
        values = transform(self.amounts)
        mean = _average(values, self.weights)
        sd = math.sqrt(_average((values - mean) ** 2, self.weights))
        if not sd > 1e-9 * abs(mean):
            raise FitFailure("the amounts are all equal")
        return mean, sd

    def mean_excess(self, transform: Transform = np.asarray) -> float:
        """The exponential's estimate of a scale, exact under truncation and censoring."""
        values = transform(np.maximum(np.append(self.amounts, self.entries), self.origin))
        total = float(values @ np.append(self.weights, -self.entering))
        if not total > 1e-12 * self.weights.sum() * float(np.abs(values).max()):
            raise FitFailure("no amount exceeds its threshold")
        return total / self.exact

    def typical_excess(self, origin: float = 0.0) -> float:
        """The geometric mean of the excesses: about their median, however heavy the tail."""
        above = self.amounts > origin
        if not above.any():
            raise FitFailure("no amount exceeds its threshold")
        logs = np.log(self.amounts[above] - origin)
        return math.exp(_average(logs, self.weights[above]))


def _average(values: Floats, weights: Floats) -> float:
    """`np.average` spends several times as long on its checks."""
    return float((values * weights).sum() / weights.sum())
