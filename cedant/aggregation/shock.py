"""A loss that depends on a gamma factor of mean 1."""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from scipy import special

from cedant.aggregation.expression import Choice, Loss
from cedant.aggregation.lattice.window import sketch
from cedant.aggregation.resolution import Deferred, Resolution


def shocked(cv: float, given: Callable[[float], Loss]) -> Loss:
    """The mixture of `given(factor)` over the factor.

    The trapezoid rule in the factor's logarithm converges exponentially once its nodes lie
    closer than the loss's own spread, which a Gauss rule's would not for a large book. They
    move closer as the lattice is refined, so the stated error covers this rule too.
    """
    if not cv:
        return given(1.0)
    given = cache(given)

    def build(resolution: Resolution) -> Loss:
        _, high, variance, jump = sketch(usual := resolution.plain(given(1.0)), 0.3)
        own_cv = (math.sqrt(variance) + jump / 8.0) / (high + jump) if high + jump else cv
        spread = (min(cv, 0.5) ** -2 + max(own_cv, 2.0 / resolution.size) ** -2) ** -0.5
        spacing = 2.0 ** (
            round(2.0 * math.log2(1.3 * spread * (1024 / resolution.size) ** 0.5)) / 2
        )
        weights, factors = gamma_nodes(cv, spacing)
        # Where the usual year is smooth, the few years with atoms weigh next to nothing.
        return Choice(weights, map(resolution.beside(usual).plain, map(given, factors)))

    return Deferred(build, given(1.0).sampled)


@lru_cache(maxsize=64)
def gamma_nodes(cv: float, spacing: float) -> tuple[list[float], list[float]]:
    """The weights and the factors of the trapezoid rule, `spacing` apart in their logarithm."""
    shape = cv**-2
    low = max(float(special.gammaincinv(shape, 1e-9)) / shape, 1e-8)
    high = float(special.gammainccinv(shape + 3.0, 1e-9)) / shape
    first, last = math.floor(math.log(low) / spacing), math.ceil(math.log(high) / spacing)
    logs = (np.arange(first, last) + 1.0 / 3.0) * spacing  # no two rules share a node
    density = shape * (logs - np.exp(logs) + math.log(shape)) - special.gammaln(shape)
    weights = spacing * np.exp(density)
    if low == 1e-8:
        weights[0] += max(1.0 - weights.sum(), 0.0)  # factors too small to tell apart
    weights /= weights.sum()
    factors = np.exp(logs)
    return weights.tolist(), (factors / (weights @ factors)).tolist()
