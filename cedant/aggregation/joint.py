"""Sums of lines that a copula joins.

Each line's year is its exact quantile at a rank from the copula's sample, so only the
dependence is sampled: the margins have no sampling error.
"""

import math
from functools import cache, lru_cache
from typing import Protocol

import numpy as np

from cedant.aggregation.copula import Copula, ranks
from cedant.aggregation.expression import Covered, Loss, Sum
from cedant.aggregation.moments import central, plain_moment
from cedant.arrays import Floats
from cedant.distributions.severities.severity import Severity
from cedant.distributions.severities.tabulated import Tabulated


class Resolution(Protocol):
    """What a joint law needs of the engine that asks for it."""

    @property
    def draws(self) -> int: ...
    @property
    def seed(self) -> tuple[int, ...]: ...
    def law(self, loss: Loss) -> Severity: ...
    def cumulant(self, loss: Loss, order: int) -> float: ...


class Margin(Loss):
    """One line's loss, at its place in a copula."""

    def __init__(self, loss: Loss, copula: Copula, column: int) -> None:
        super().__init__(loss, plain=False)
        self.loss, self.copula, self.column = loss, copula, column
        self.coupled = self.sampled = True


def joint_law(loss: Sum, resolution: Resolution) -> Tabulated:
    """The law of a sum of margins, from the engine's sample of the copula."""

    @cache
    def cumulant(order: int) -> float:
        """The parts' exact cumulants, plus what the sample shows that dependence adds."""
        own = math.fsum(resolution.cumulant(part, order) for part in loss.children)
        if order == 1 or math.isinf(own):
            return own
        sampled = [
            central([float(np.mean(years**k)) for k in range(1, order + 1)])
            for years in (_years(each, resolution) for each in (loss, *loss.children))
        ]
        return own + sampled[0] - sum(sampled[1:])

    return Tabulated.of_sample(
        _years(loss, resolution),
        lambda order: plain_moment([cumulant(k + 1) for k in range(order)]),
    )


def _years(loss: Loss, resolution: Resolution) -> Floats:
    if isinstance(loss, Covered):
        return loss.cover(_years(loss.loss, resolution))
    if isinstance(loss, Margin):
        return _ranked(loss, resolution)
    first, *others = (_years(part, resolution) for part in loss.children)
    return sum(others, first)


def _ranked(margin: Margin, resolution: Resolution) -> Floats:
    """The last sample stays with the line's loss, as a search leaves most lines as they were."""
    strata, memo = _strata(margin.loss, resolution), margin.loss.memo
    place = margin.copula, margin.column, resolution.seed
    kept = memo.get(_ranked)
    if kept is None or kept[0] is not strata or kept[1] != place:
        own_ranks = ranks(margin.copula, resolution.draws, resolution.seed)[margin.column]
        kept = memo[_ranked] = strata, place, strata.take(own_ranks)
    return np.asarray(kept[2])


def _strata(loss: Loss, resolution: Resolution) -> Floats:
    """The middle of each of `draws` equally likely slices; of the last, its mean."""
    law = resolution.law(loss)
    key = (_strata, resolution.draws)
    kept = loss.memo.get(key)
    if kept is None or kept[0] is not law:
        strata = law.inverse_survival(_middles(resolution.draws))
        if math.isfinite(law.mean):
            strata[-1] = max(law.tvar(1.0 - 1.0 / resolution.draws), strata[-1])
        kept = loss.memo[key] = law, strata
    return np.asarray(kept[1])


@lru_cache(maxsize=2)
def _middles(draws: int) -> Floats:
    """The chance of a larger loss, in the middle of each slice."""
    return np.arange(draws - 0.5, 0.0, -1.0) / draws
