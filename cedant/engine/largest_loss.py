"""The year's largest single event or claim, whose distribution is the OEP curve.

For N losses a year whose sizes have the distribution F, the standard formula is P(largest ≤ x) =
G(F(x)), where G is the probability generating function of N. Independent sources of loss multiply
these chances, and the product is averaged over the shocks.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from cedant.aggregation.expression import Loss
from cedant.aggregation.resolution import Resolution
from cedant.aggregation.shock_values import NO_SHOCKS, Factors, Shocks, gamma_factors_apart
from cedant.arrays import Floats
from cedant.distributions.severities.severity import Severity
from cedant.engine.portfolio import Combined, Portfolio, Reinsured
from cedant.engine.retained import RetainedLosses
from cedant.engine.scenarios.settlement import Settlement, Step
from cedant.engine.scenarios.table_figures import can_enumerate
from cedant.engine.transforms.joining import independent_parts
from cedant.losses.source import NoneAbove
from cedant.losses.unit import Unit
from cedant.treaties.types.excess_of_loss import Catastrophe
from cedant.treaties.year import TreatyYear

# The amounts between which a quantile is first bracketed.
_LADDER = np.concatenate(([0.0], 10.0 ** np.arange(-12.0, 20.5, 1.0), [1e40, 1e100]))
_SLACK = 1e-12  # a level that an atom reaches but for rounding counts as reached


def largest_loss(portfolio: Portfolio, levels: Sequence[float], digits: int = 11) -> list[float]:
    """The lower quantiles of the year's largest loss, to about `digits` significant digits.

    The loss is net of the treaties on single losses, but before their yearly terms. A copula says
    nothing of single losses, and is left out.
    """
    assumptions, parts = portfolio.assumptions, _before_yearly_terms(portfolio)
    resolution = (
        assumptions.resolution._replace(size=min(assumptions.resolution.size, 4096))
        if assumptions.amounts_cv
        else assumptions.resolution
    )
    if (assumptions.counts_cv or assumptions.amounts_cv) and any(
        map(_is_sampled_for_a_clause, parts)
    ):
        # One table draws the shocks with its years. A table for each of their values takes minutes.
        cvs = assumptions.counts_cv, assumptions.amounts_cv
        largest = _sampled(RetainedLosses.pooled(parts), NO_SHOCKS, cvs=cvs, copula=None)
        return _quantiles(resolution.law(largest).cdf, np.array(levels) - _SLACK, digits)
    on_counts, chances = _shock_values(assumptions.counts_cv, 2.0)
    by_amount_shock = [
        (
            weight,
            [
                chance
                for part in parts
                for chance in _chances_of_none_above(part, factor, resolution)
            ],
        )
        for factor, weight in zip(*_shock_values(assumptions.amounts_cv, 4.0), strict=True)
    ]

    def cdf(amounts: Floats) -> Floats:
        total = np.zeros(len(amounts))
        for weight, sources in by_amount_shock:
            product = np.prod([none_above(amounts, on_counts) for none_above in sources], axis=0)
            total += weight * np.dot(chances, product)
        return total

    return _quantiles(cdf, np.array(levels) - _SLACK, digits)


def _before_yearly_terms(portfolio: Portfolio) -> Sequence[RetainedLosses]:
    """The portfolio's losses if its treaties had no yearly terms, and without its stop losses."""
    if isinstance(portfolio, Combined):
        members = map(_before_yearly_terms, portfolio.members)
        return independent_parts([part for parts in members for part in parts])
    if not isinstance(portfolio, Reinsured):
        return portfolio.parts
    parts, layers = _before_yearly_terms(portfolio.before), portfolio.layers
    if layers[0].unit is Unit.YEAR and not layers[0].proportional:
        return parts
    step = Step(portfolio.books, layers, tuple(TreatyYear() for _ in layers))
    return [part.after(step, portfolio.before.sums_insured) for part in parts]


def _shock_values(cv: float, per_deviation: float) -> Factors:
    """A shock's values and chances, about `per_deviation` of them to a standard deviation."""
    return gamma_factors_apart(cv, min(cv, 0.5) / per_deviation)


def _is_sampled_for_a_clause(part: RetainedLosses) -> bool:
    layers = (layer for step in part.steps for layer in step.layers)
    return any(layer.has_clauses_on_losses for layer in layers) and not can_enumerate(part.books)


def _sampled(part: RetainedLosses, shocks: Shocks, **design: Any) -> Loss:
    """The largest loss of sampled years. A layer from 0 is pretended, so small losses count too."""
    return part.tabled(shocks, Settlement.largest, Catastrophe(0.0), largest_only=True, **design)


def _chances_of_none_above(
    part: RetainedLosses, factor: float, resolution: Resolution
) -> list[NoneAbove]:
    """Functions whose product is P(no loss of the part exceeds x), with `factor` on amounts."""
    if part.sources is not None:
        return [source.none_above(factor, resolution) for source in part.sources]
    if can_enumerate(part.books):
        largest = part.one_by_one(Settlement.largest)
    else:
        largest = partial(_sampled, part)

    def law(on_counts: float) -> Severity:
        return resolution.law(largest(Shocks(Factors.only(on_counts), Factors.only(factor))))

    laws = cache(law)
    return [
        lambda amounts, on_counts: np.array([laws(on_count).cdf(amounts) for on_count in on_counts])
    ]


def _quantiles(cdf: Callable[[Floats], Floats], levels: Floats, digits: int) -> list[float]:
    """Invert a distribution function by cutting each bracket into 32, again and again.

    Unlike interpolation, that is not misled by an atom or a gap.
    """
    upper = len(_LADDER) - 1
    for rung in range(0, len(_LADDER), 3):  # a law that is tabulated grows as far as it is asked
        if cdf(_LADDER[rung : rung + 1])[0] >= levels.max():
            upper = rung
            break
    first = np.minimum((cdf(_LADDER[: upper + 1]) < levels[:, None]).sum(axis=1), upper)
    low, high, rows = _LADDER[np.maximum(first - 1, 0)], _LADDER[first], np.arange(len(levels))
    for _ in range(round(digits / np.log10(32.0)) + 1):
        cuts = np.linspace(low, high, 33, axis=1)
        amounts, index = np.unique(cuts[:, 1:-1], return_inverse=True)
        short = (cdf(amounts)[index].reshape(len(levels), -1) < levels[:, None]).sum(axis=1)
        low, high = cuts[rows, short], cuts[rows, short + 1]
    return [_roundest(*bracket) for bracket in zip(low.tolist(), high.tolist(), strict=True)]


def _roundest(low: float, high: float) -> float:
    """The number in the bracket with the fewest digits, so that 5,000,000 comes out as that."""
    rounded = (float(f"{high:.{digits}g}") for digits in range(1, 18))
    return next(
        amount for amount in rounded if low * (1.0 - 1e-14) <= amount <= high * (1.0 + 1e-14)
    )
