"""A programme's figures: at once from the search's lattices, and then as a run measures them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from cedant.caching import cached_property
from cedant.criteria.criterion import Risk
from cedant.distributions.severities.severity import Severity
from cedant.engine.account import Account
from cedant.engine.measurement import distribution_of
from cedant.optimisation.net_results import Estimate, Measurement
from cedant.optimisation.optimiser import Optimiser
from cedant.optimisation.predictive import exceeding_under
from cedant.optimisation.recommendation import by_place, limit_results, slot_figures
from cedant.programme.layout import Layout, Programme
from cedant.report.blocks import Points, points
from cedant.results.frozen import EMPTY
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

    def __init__(
        self, optimiser: Optimiser, layout: Layout, programme: Programme, risk: Risk
    ) -> None:
        self.optimiser, self.layout, self.programme, self.risk = optimiser, layout, programme, risk
        self.measured: Outcome | None = None

    @property
    def outcome(self) -> Outcome:
        """The best that is known."""
        return self.measured or self.estimated

    @cached_property
    def estimated(self) -> Outcome:
        """One pooled model stands in for all the refits, corrected as at the recommendation."""
        lattice, study = self.optimiser.lattice, self.optimiser.study
        estimate = Estimate(lattice, self.layout, self.programme)
        fitted = self._chances(lattice.account, [lattice.account])
        pooled = [lattice.pooled] if lattice.pooled else []
        predictive = self._chances(lattice.account, pooled, lattice.corrections)
        needs = [limit.value(estimate) for limit in study.appetite]
        limits = [
            LimitOutcome(own, other, need, need <= limit.capital)
            for limit, own, other, need in zip(
                study.appetite, fitted, predictive, needs, strict=True
            )
            if own is not None
        ]
        return self._outcome(lattice.account, estimate, limits)

    def measure(self) -> None:
        optimiser = self.optimiser
        solution = optimiser.evaluate(self.layout, self.programme)
        result, predictive = solution.result, self._chances(optimiser.exact, optimiser.refits)
        limits = [
            LimitOutcome(own.achieved, other, own.capital_needed, own.holds)
            for own, other in zip(limit_results(optimiser.study, solution), predictive, strict=True)
        ]
        if self.risk.level not in optimiser.levels:
            year = distribution_of(result.net, [self.risk.level], optimiser.study.aggregate)
            result = Measurement(result.account, self.layout, self.programme, result.refits, year)
        self.measured = self._outcome(optimiser.exact, result, limits)

    @cached_property
    def curves(self) -> tuple[Points, Points]:
        """The chance of a result worse than each: as fitted, and with estimation error."""
        lattice = self.optimiser.lattice
        net = lattice.account.net(self.layout, self.programme)

        def curve(law: Severity) -> Points:
            return points(net.premium - law.inverse_survival(_CHANCES), _CHANCES)

        signed = lattice.account.at_its_prices(self.layout, self.programme)
        pooled = curve(lattice.pooled_law(self.layout, signed, _RAREST)) if lattice.pooled else []
        return curve(lattice.law(net, _RAREST)), pooled

    def _chances(
        self, priced_on: Account, models: Sequence[Account], shifts: Mapping[Risk, float] = EMPTY
    ) -> list[float | None]:
        """For each limit, on average over the models and with the premiums held."""
        appetite = self.optimiser.study.appetite
        if not models:
            return [None] * len(appetite)
        signed = priced_on.at_its_prices(self.layout, self.programme)
        premium = priced_on.net(self.layout, self.programme).premium
        amounts = (own.capital + premium - shifts.get(own.risks()[0], 0.0) for own in appetite)
        return [
            float(exceeding_under(models, self.layout, signed, np.array([x]))[0]) for x in amounts
        ]

    def _outcome(
        self, account: Account, result: Estimate | Measurement, limits: list[LimitOutcome]
    ) -> Outcome:
        slots = slot_figures(account, self.layout, self.programme, chances=False)
        budget, premium = self.optimiser.study.budget, result.reinsurance_premium
        return Outcome(
            treaties=by_place(self.layout, slots),
            premium=premium,
            cost=result.net.cost,
            expected_result=result.net.expected_result,
            capital=result.capital(self.risk),
            limits=tuple(limits),
            within_budget=premium <= (math.inf if budget is None else budget) * (1.0 + 1e-12),
        )
