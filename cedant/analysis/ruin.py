"""Lundberg's coefficient of the net account, and the bound on ruin at any time.

This is the standard adjustment coefficient: R solves E[exp(R·(net loss - net premium))] = 1. For
Poisson counts that is λ(M(R) - 1) = cR, where λ is the expected count, M the moment generating
function of a net claim, and c the net premium. For other counts, and under treaties on the year's
total, the bound is on ruin at the end of some year.
"""

import math
from functools import cache

import numpy as np
from scipy import optimize, special

from cedant.aggregation.expression import Amount, Choice, Compound, Loss, remembered
from cedant.arrays import Floats
from cedant.distributions.frequencies import NegativeBinomial
from cedant.distributions.severities.severity import Severity
from cedant.engine.core import Engine
from cedant.engine.portfolio import Portfolio
from cedant.engine.scenarios.table_figures import share_of_a_huge_claim
from cedant.engine.verdict import Verdict
from cedant.losses.unit import Unit
from cedant.results.risk_analysis import Ruin, RuinBound

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# A claim size's integral is cut into pieces at the amounts that it exceeds with these chances.
_CHANCES = np.concatenate(
    (special.expit(np.linspace(12.0, -20.0, 65)), np.geomspace(1e-9, 1e-290, 300))
)


def ruin(engine: Engine, verdict: Verdict) -> Ruin:
    """Lundberg's inequality, ψ(U) ≤ exp(−RU), at each capital U of the appetite."""
    portfolio = engine.quick.net(engine.layout, verdict.programme)
    coefficient, note = lundberg_coefficient(portfolio)
    bounds = tuple(
        RuinBound(capital=limit.capital, bound=math.exp(-coefficient * limit.capital))
        for limit in engine.study.appetite
        if coefficient
    )
    return Ruin(coefficient=coefficient, bounds=bounds, note=note)


def lundberg_coefficient(portfolio: Portfolio) -> tuple[float | None, str | None]:
    """The coefficient and None, or else None and a sentence on why there is no coefficient."""
    if name := _heavy_line(portfolio):
        return None, f"It does not exist: no treaty caps the heavy tail of {name}."
    if not portfolio.expected_result > 1e-9 * abs(portfolio.premium):
        return None, "It does not exist: without a positive expected result, ruin is certain."
    if portfolio.loss.sampled:
        return None, "It is not computed: it rests on a tail that a sample does not reach."
    resolution = portfolio.resolution.without_rows
    loss, variance = resolution.resolve(portfolio.loss), resolution.cumulant(portfolio.loss, 2)

    @cache
    def excess(rate: float) -> float:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            return min(_log_mgf(loss, rate) / rate - portfolio.premium, 1e200)

    high = portfolio.expected_result / variance if variance else math.inf
    low = high * 1e-6
    for _ in range(40):
        if math.isinf(high) or not excess(high) < 0.0:
            break
        low, high = high, 2.0 * high
    if math.isinf(high) or excess(high) < 0.0:
        return None, "Ruin cannot occur: no year costs more than its premium."
    rate = float(optimize.brentq(excess, low, high, xtol=1e-300, rtol=1e-10))
    is_root = abs(excess(rate)) <= 1e-4 * portfolio.expected_result
    if not (is_root and _within_tables(portfolio, rate, math.sqrt(variance))):
        return None, "It is not computed: it rests on years too rare for the lattice."
    return rate, None


def _within_tables(portfolio: Portfolio, rate: float, deviation: float) -> bool:
    """Whether the years that decide the coefficient `rate` are within the computed distributions.

    Weighting by exp(R·loss) moves the year up by about R·σ standard deviations, and the tables end
    at about six. It also weights each claim through a used-up layer by exp(R·limit), and the exact
    method leaves out the years with most such claims.
    """
    for step in portfolio.whole.steps:
        for layer, year in zip(step.layers, step.years, strict=True):
            if layer.adds_up_losses and rate * deviation >= 3.0:
                return False
            runs_out = not layer.proportional and year.recovery.slopes[-1] == 0.0
            if runs_out and rate * layer.width >= 1.0:
                return False
    return True


def _heavy_line(portfolio: Portfolio) -> str | None:
    """The name of a line whose net losses have a heavy tail, so that no coefficient exists."""
    books, steps = portfolio.whole.books, portfolio.whole.steps
    sources = ((line, book, source) for line, book in books.items() for source in book.sources)
    for line, book, source in sources:
        if share_of_a_huge_claim(books, steps, line, source.unit) < 1e-9:
            continue
        shaken = portfolio.assumptions.amounts_cv or (
            book.model.event and book.model.event.severity_cv
        )
        for _, size in source.sizes(Unit.YEAR):
            claim = portfolio.resolution.law(size)
            far = claim.inverse_survival(np.array([1e-70, 1e-140, 1e-280]))
            if far[2] <= far[0] * (1.0 + 1e-6) < math.inf:
                continue  # bounded
            # The hazard rate of a light tail does not fall away. A gamma factor makes any tail's.
            if shaken or not far[2] - far[1] < 2.02 * (far[1] - far[0]) < math.inf:
                return book.name
    return None


def _log_mgf(loss: Loss, rate: float, memo: dict[int, float] | None = None) -> float:
    """ln E[exp(rate · loss)], or infinity if it diverges. `memo` holds the parts already done."""
    assert not loss.has_rows
    memo = {} if memo is None else memo
    if id(loss) in memo:
        return memo[id(loss)]
    parts = [_log_mgf(child, rate, memo) for child in loss.children]
    if isinstance(loss, Amount):
        amounts, logs = _quadrature(loss)
        terms = rate * (amounts - loss.floor) + logs
        # Still rising where the tail was cut off: the integral diverges.
        largest = terms.max(initial=-1e300)
        diverges = len(terms) and logs[-1] < -400.0 and terms[-1] > largest - 20.0
        integral = largest + np.log(np.exp(terms - largest).sum())
        value = rate * loss.floor + np.logaddexp(0.0, math.log(rate) + integral)
        value = math.inf if diverges else value
    elif isinstance(loss, Compound):
        offset, counts = np.expm1(parts[0]), loss.frequency
        diverges = math.isinf(offset) or (
            isinstance(counts, NegativeBinomial) and counts.scale * offset >= 1.0
        )
        value = math.inf if diverges else counts.log_pgf(np.array([offset], dtype=complex))[0].real
    else:
        value = (
            np.logaddexp.reduce(np.log(loss.weights) + parts)
            if isinstance(loss, Choice)
            else sum(parts)
        )
    memo[id(loss)] = math.inf if math.isnan(value) else float(value)
    return memo[id(loss)]


@remembered
def _quadrature(loss: Loss) -> tuple[Floats, Floats]:
    """Nodes, and the logarithms of weight times survival, for ∫ exp(rx) S(x) dx above the floor."""
    assert isinstance(loss, Amount)
    severity: Severity = loss.severity
    edges = np.concatenate(([loss.floor], severity.inverse_survival(_CHANCES), severity.atoms()[0]))
    edges = edges[np.isfinite(edges) & (edges >= loss.floor)]
    edges = np.unique(np.concatenate((edges, np.linspace(loss.floor, edges.max(), 65))))
    halves = np.diff(edges)[:, None] / 2.0
    amounts = (edges[:-1, None] + halves * (1.0 + _NODES)).ravel()
    weights = (halves * _WEIGHTS).ravel() * severity.survival(amounts)
    return amounts[weights > 0.0], np.log(weights[weights > 0.0])
