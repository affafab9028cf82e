"""A programme's result for the criteria: estimated for the search, and measured for its check."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from cedant.aggregation.distribution import Distribution
from cedant.aggregation.lattice.window import window_up_to
from cedant.aggregation.methods.approximations import APPROXIMATIONS, approximate_law
from cedant.caching import cached_property
from cedant.criteria.criterion import Risk
from cedant.distributions.severities.severity import Severity
from cedant.engine.account import Account
from cedant.engine.portfolio import Portfolio
from cedant.errors import under_key
from cedant.optimisation.predictive import measured, predictive_loss
from cedant.programme.layout import Layout, Programme


class CoarseLattice:
    """The account as a search sees it. `effort` adds up what its tables have cost.

    On a predictive basis, one `pooled` account stands in for the refits. `corrections` holds what
    all the refits add to its capital at the recommendation, once that is known.
    """

    def __init__(self, account: Account, pooled: Account | None = None) -> None:
        self.account, self.gross, self.effort = account, account.gross(), 0.0
        self.pooled, self.corrections = pooled, dict[Risk, float]()

    @cached_property
    def gross_result(self) -> float:
        return self.gross.expected_result

    def law(self, net: Portfolio, level: float) -> Severity:
        """Good at this level, by the study's approximation if it names one."""
        if (method := self.account.study.aggregate.method) in APPROXIMATIONS:
            with under_key("aggregate", "method"):
                return approximate_law(net.loss, method, net.resolution)
        return self._table(net, level, 1.0 / 4.0)

    def pooled_law(self, layout: Layout, signed: Programme, level: float) -> Severity:
        assert self.pooled
        return self._table(self.pooled.net(layout, signed), level, 1.0 / 4.0)

    def vars(self, portfolio: Portfolio, levels: Sequence[float]) -> dict[float, float]:
        """Of any place, to four digits or so, from as few tables as will do."""
        found, law = dict[float, float](), None
        for level in sorted(levels, reverse=True):
            if law is None or law.var(level) < max(found.values()) / 4.0:
                law = self._table(portfolio, level, 1.0 / 12.0)
            found[level] = law.var(level)
        return {level: found[level] for level in levels}

    def _table(self, portfolio: Portfolio, level: float, least: float) -> Severity:
        """Over a window of which the VaR fills the share `least` or more."""
        resolution, loss = portfolio.resolution, portfolio.loss
        if top := self._first_top:
            for _ in range(4):
                law = resolution.table(loss, window := window_up_to(top))
                if least * window.top < (var := law.var(level)) < window.top:
                    return law
                top = 4.0 * window.top if var >= window.top else 1.2 * var or top / 16.0
        return resolution.locate(loss, level)[1]

    @cached_property
    def _first_top(self) -> float | None:
        """A large book has none: its loss lies in a narrow range that moves with the programme."""
        study, gross = self.account.study, self.gross
        if self.account.is_large:
            return None
        tops = [gross.premium + each.bound for each in study.constraints if each.risks()]
        level = 1.0 - study.rarest
        top = 1.15 * (
            max(tops) if tops else gross.resolution.locate(gross.loss, level)[1].var(level)
        )
        return top if 0.0 < top < math.inf else None


@dataclass(eq=False)
class Estimate:
    """On the coarse lattice. It keeps its figures but no table, so a search can keep thousands."""

    lattice: CoarseLattice
    layout: Layout
    programme: Programme
    capitals: dict[Risk, float] = field(default_factory=dict)

    @property
    def net(self) -> Portfolio:
        return self.lattice.account.net(self.layout, self.programme)

    @cached_property
    def expected_result(self) -> float:
        """An infinite mean is left out, as it is the same under all programmes."""
        if math.isfinite(self.lattice.gross_result):
            return self.lattice.gross_result - self.net.cost
        prices = self.lattice.account.priced(self.layout, self.programme).values()
        return -sum(priced.cost for priced in prices if math.isfinite(priced.cost))

    @cached_property
    def reinsurance_premium(self) -> float:
        return _initial_premiums(self.lattice.account, self.layout, self.programme)

    def capital(self, risk: Risk) -> float:
        if risk not in self.capitals:
            lattice, net = self.lattice, self.net
            if risk.basis == "predictive" and lattice.pooled:
                law = lattice.pooled_law(self.layout, self._signed, risk.level)
            else:
                law = lattice.law(net, risk.level)
                lattice.effort += 0.0 if self.capitals else net.effort
            self.capitals[risk] = measured(law, risk) - net.premium
        return self.capitals[risk] + self.lattice.corrections.get(risk, 0.0)

    def average_over(self, refits: Sequence[Account], risk: Risk) -> None:
        """From now on, take this capital from all the refits."""
        premium = self.net.premium
        guess = self.capital(risk._replace(measure="var")) + premium
        self.capitals[risk] = (
            predictive_loss(refits, self.layout, self._signed, risk, guess) - premium
        )

    @property
    def _signed(self) -> Programme:
        return self.lattice.account.at_its_prices(self.layout, self.programme)


@dataclass(eq=False)
class Measurement:
    """By the study's method."""

    account: Account
    layout: Layout
    programme: Programme
    refits: Sequence[Account]
    distribution: Distribution | None
    cautious: bool = False
    losses: dict[Risk, tuple[float, float]] = field(default_factory=dict)  # with their errors

    @cached_property
    def net(self) -> Portfolio:
        return self.account.net(self.layout, self.programme)

    @property
    def expected_result(self) -> float:
        return self.net.expected_result

    @property
    def reinsurance_premium(self) -> float:
        return _initial_premiums(self.account, self.layout, self.programme)

    def capital(self, risk: Risk) -> float:
        if risk not in self.losses:
            self.losses[risk] = self._loss(risk)
        loss, error = self.losses[risk]
        return loss + self.cautious * error - self.net.premium

    def at_its_worst(self) -> "Measurement":
        """With each figure's numerical error counted against it."""
        return replace(self, cautious=True)

    def _loss(self, risk: Risk) -> tuple[float, float]:
        year, level = self.distribution, risk.level
        assert year is not None
        error = ((year.var_errors if risk.measure == "var" else year.errors) or {}).get(level, 0.0)
        if risk.basis == "predictive" and self.refits:
            signed = self.account.at_its_prices(self.layout, self.programme)
            loss = predictive_loss(self.refits, self.layout, signed, risk, year.var(level))
            error = max(error, self.account.study.aggregate.tolerance)
        else:
            loss = measured(year, risk)
        return loss, error * loss if 0.0 < loss < math.inf else 0.0


def _initial_premiums(account: Account, layout: Layout, programme: Programme) -> float:
    return sum((priced.premium for priced in account.priced(layout, programme).values()), 0.0)
