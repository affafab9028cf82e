"""A programme's figures: at once from the search's lattices, and then as a run measures them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from cedant.analysis.recommendation import by_place, limit_results, slot_figures
from cedant.caching import cached_property
from cedant.criteria.criterion import Risk
from cedant.distributions.severities.severity import Severity
from cedant.engine.core import Engine, Estimate, Measurement
from cedant.engine.verdict import verdict_on
from cedant.programme.layout import Layout, Programme
from cedant.report.blocks import Points, points
from cedant.results.programmes import ProgrammeTreaties

_CHANCES = special.expit(np.linspace(-1.0, 1.0, 61) * special.logit(0.999))
_RAREST = 0.999


@dataclass(frozen=True)
class LimitOutcome:
    """The chances are those of losing more than the limit's capital."""

    fitted: float
    predictive: float | None
    capital_needed: float
    holds: bool


@dataclass(frozen=True)
class Outcome:
    treaties: ProgrammeTreaties
    premium: float
    cost: float
    expected_result: float
    capital: float  # by the frontier's measure
    limits: tuple[LimitOutcome, ...]
    within_budget: bool

    @property
    def holds(self) -> bool:
        return self.within_budget and all(limit.holds for limit in self.limits)


class Appraisal:
    """One programme under one appetite. `risk` is the frontier's measure of capital."""

    def __init__(self, engine: Engine, layout: Layout, programme: Programme, risk: Risk) -> None:
        self.engine, self.layout, self.programme, self.risk = engine, layout, programme, risk
        self.measured: Outcome | None = None

    @property
    def outcome(self) -> Outcome:
        """The best that is known."""
        return self.measured or self.estimated

    @cached_property
    def estimated(self) -> Outcome:
        estimate, appetite = (
            self.engine.estimate(self.programme, self.layout),
            self.engine.study.appetite,
        )
        limits = [
            LimitOutcome(
                estimate.chance_of_losing(limit.capital), predictive, need, need <= limit.capital
            )
            for limit, predictive in zip(appetite, self._predictive(estimate), strict=True)
            for need in [limit.value(estimate)]
        ]
        return self._outcome(estimate, limits)

    def measure(self) -> None:
        result = self.engine.measure(self.programme, self.layout)
        checked = limit_results(self.engine.study, verdict_on(result))
        limits = [
            LimitOutcome(limit.achieved, predictive, limit.capital_needed, limit.holds)
            for limit, predictive in zip(checked, self._predictive(result), strict=True)
        ]
        self.measured = self._outcome(result, limits)

    @cached_property
    def curves(self) -> tuple[Points, Points]:
        """The chance of a result worse than each: as fitted, and with estimation error."""
        estimate = self.engine.estimate(self.programme, self.layout)

        def curve(law: Severity) -> Points:
            return points(estimate.net.premium - law.inverse_survival(_CHANCES), _CHANCES)

        resampled = len(self.engine.resampled)
        return curve(estimate.law(_RAREST)), curve(
            estimate.predictive_law(_RAREST)
        ) if resampled else []

    def _predictive(self, result: Estimate | Measurement) -> Sequence[float | None]:
        """Each limit's chance on average over the resamples, if there are any."""
        capitals = [limit.capital for limit in self.engine.study.appetite]
        if not len(self.engine.resampled):
            return [None] * len(capitals)
        return result.predictive_chances(capitals, finer=isinstance(result, Measurement))

    def _outcome(self, result: Estimate | Measurement, limits: list[LimitOutcome]) -> Outcome:
        slots = slot_figures(result.account, self.layout, self.programme, chances=False)
        budget, premium = self.engine.study.budget, result.reinsurance_premium
        return Outcome(
            treaties=by_place(self.layout, slots),
            premium=premium,
            cost=result.net.cost,
            expected_result=result.net.expected_result,
            capital=result.capital(self.risk),
            limits=tuple(limits),
            within_budget=premium <= (math.inf if budget is None else budget) * (1.0 + 1e-12),
        )
