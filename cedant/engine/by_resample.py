"""A programme's figures under each resample of a batch, with the treaties priced by that resample.

The resamples are the *rows* of each array. How later premiums and commissions vary with a year's
losses stays as the fitted model sets it. Whatever a resample's price would add to their expected
total is counted as a certain amount.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cedant.aggregation.expression import covered
from cedant.arrays import Floats
from cedant.cover import Cover
from cedant.criteria.criterion import SOLVENCY_2, Risk
from cedant.distributions.rows.row_law import RowLaw
from cedant.engine.assumptions import Assumptions
from cedant.engine.core import ProgrammeResult
from cedant.engine.portfolio import Combined, Portfolio, Reinsured
from cedant.engine.resampled import ResampleBatch
from cedant.engine.valuation import Priced
from cedant.errors import StudyError
from cedant.work.caching import cached_property

_NO_CHANGE = np.zeros(1)  # a single 0, which broadcasts to all resamples


class RowPrice:
    """One treaty's expected payments and price, with a value for each resample of a batch.

    `fitted` is the treaty valued under the fitted models, and `signed` the same treaty at that
    price on the batch. `before` holds how the earlier treaties' premiums change by resample.
    """

    def __init__(self, fitted: Priced, signed: Priced, before: "_Changes") -> None:
        self.fitted, self.signed, self.before = fitted, signed, before
        self.refusals: dict[int, str] = {}  # why a resample has no price, by its row

    def mean(self, payment: Cover, order: int = 1) -> Floats:
        """The mean, or a higher cumulant, of a function of what the treaty is ceded in a year."""
        if payment.is_constant:
            return np.array([payment.values[0] * (order == 1)])
        if not payment.rises:
            return self.mean(payment + payment.fall) - self.mean(payment.fall)
        share, loss = self.signed.as_share(payment) or (1.0, covered(self.signed.ceded, payment))
        cumulants = self.signed.subject.resolution.row_cumulant(loss, order)[:, 0]
        return np.asarray(share**order * np.maximum(cumulants, 0.0))

    @cached_property
    def recovery(self) -> Floats:
        """The expected recovery, for 100% of the cover."""
        return self.mean(self.fitted.recovery_of_ceded)

    @cached_property
    def variance(self) -> Floats:
        """The variance of the recovery, for 100% of the cover."""
        return self.mean(self.fitted.recovery_of_ceded, 2)

    @cached_property
    def later_premiums(self) -> tuple[Floats, Floats]:
        """The expected later premiums: those for each unit of initial premium, and fixed ones."""
        unit, fixed = (
            self.mean(year.reinstatement_premium) + self.mean(year.premium_adjustment)
            for year in map(self.fitted.year_at, (1.0, 0.0))
        )
        return unit - fixed, fixed

    @cached_property
    def initial_premium(self) -> Floats:
        """The premium for 100% of the cover by the treaty's price, or infinity if that fails."""
        fitted, price, before = self.fitted, self.fitted.treaty.price, self.before
        if not price.on_recovery and not (before.subject.any() or before.technical.any()):
            return np.array([fitted.year.initial_premium])
        level = fitted.subject.price_level if price.negotiated else 1.0
        premiums, rating = [math.inf] * self.signed.subject.resolution.models, _RowRating(self)
        for row in range(len(premiums)):
            rating.row = row
            try:
                premiums[row] = price.initial_premium(rating)
            except StudyError as refusal:
                self.refusals[row] = refusal.cause
        return np.asarray(level * np.array(premiums))

    @cached_property
    def payments(self) -> tuple[Floats, Floats]:
        """The expected premiums less commissions as signed, and what repricing adds to them."""
        year, initial = self.fitted.year, self.initial_premium
        later = year.reinstatement_premium + year.premium_adjustment - year.commission
        signed = year.initial_premium + self.mean(later)
        if self.fitted.treaty.price.on_recovery or not year.initial_premium:
            # Only a flat commission can stand beside a price that follows the recovery.
            flat = self.fitted.year_at(1.0).commission
            kept = 1.0 - (flat.at(0.0) if flat.is_constant else 0.0)
            return signed, (initial - year.initial_premium) * (kept + self.later_premiums[0])
        return signed, (initial / year.initial_premium - 1.0) * signed

    def of_layer(self, retention: float, limit: float) -> "RowPrice":
        """The same for 100% of another layer with the same clauses."""
        layers: dict[tuple[float, float], RowPrice] = vars(self).setdefault("_layers", {})
        if (retention, limit) not in layers:
            fitted, signed = (
                priced.of_layer(retention, limit) for priced in (self.fitted, self.signed)
            )
            layers[retention, limit] = RowPrice(fitted, signed, self.before)
        return layers[retention, limit]


class _RowRating:
    """The `Rating` from which a price works out the premium, under the resample in `row`.

    A figure is listed for all resamples when it is first asked for, as lists are quick to read.
    """

    def __init__(self, price: RowPrice) -> None:
        self.price, self.row = price, 0
        self.retention, self.limit = price.fitted.retention, price.fitted.limit
        self._shares: dict[bool, float] = {}
        self._layers: dict[tuple[float, float], _RowRating] = {}

    @property
    def technical_premium(self) -> float:
        return self._technical[self.row]

    @property
    def subject_premium(self) -> float:
        return self._subject[self.row]

    @property
    def later_premiums(self) -> float:
        return self._later[0][self.row]

    @property
    def fixed_later_premiums(self) -> float:
        return self._later[1][self.row]

    def ceded_share(self, gross: bool) -> float:
        if gross not in self._shares:
            self._shares[gross] = self.price.fitted.ceded_share(gross)
        return self._shares[gross]

    def of_layer(self, retention: float, limit: float) -> "_RowRating":
        if (retention, limit) not in self._layers:
            self._layers[retention, limit] = _RowRating(self.price.of_layer(retention, limit))
        layer = self._layers[retention, limit]
        layer.row = self.row
        return layer

    def recovery_cumulant(self, order: int) -> float:
        return (self._recoveries if order == 1 else self._variances)[self.row]

    @cached_property
    def _technical(self) -> list[float]:
        return self._listed(self.price.fitted.technical_premium + self.price.before.technical)

    @cached_property
    def _subject(self) -> list[float]:
        premiums = self.price.fitted.subject_premium + self.price.before.subject
        return self._listed(np.maximum(premiums, 0.0))

    @cached_property
    def _later(self) -> list[list[float]]:
        return [*map(self._listed, self.price.later_premiums)]

    @cached_property
    def _recoveries(self) -> list[float]:
        return self._listed(self.price.recovery)

    @cached_property
    def _variances(self) -> list[float]:
        return self._listed(self.price.variance)

    def _listed(self, rows: Floats) -> list[float]:
        """The figure of each resample, even where one value stood for them all."""
        values: list[float] = rows.ravel().tolist()
        return values if values[1:] else values * self.price.signed.subject.resolution.models


class _Changes(NamedTuple):
    """What repricing under each resample changes of a portfolio's `Premiums`.

    The first three fields are differences from the fitted figures, and the last two are totals.
    """

    net: Floats = _NO_CHANGE
    technical: Floats = _NO_CHANGE
    subject: Floats = _NO_CHANGE
    initial_premiums: Floats = _NO_CHANGE  # of all treaties so far
    cost: Floats = _NO_CHANGE  # what those treaties take from the expected result


def row_prices(fitted: Reinsured, signed: Reinsured) -> list[RowPrice]:
    """The price under each resample, of each layer of the portfolio's last treaty.

    `fitted` is the portfolio under the fitted models, and `signed` the same on a batch.
    """
    before, prices = _changes(fitted.before, signed.before), []
    for priced, on_batch in zip(fitted.priced, signed.priced, strict=True):
        cached: dict[Assumptions, RowPrice] = vars(on_batch).setdefault("_row_prices", {})
        if fitted.assumptions not in cached:
            cached[fitted.assumptions] = RowPrice(priced, on_batch, before)
        prices.append(cached[fitted.assumptions])
    return prices


@np.errstate(invalid="ignore")
def _changes(fitted: Portfolio, signed: Portfolio) -> _Changes:
    cached: dict[Assumptions, _Changes] = vars(signed).setdefault("_changes", {})
    if fitted.assumptions in cached:
        return cached[fitted.assumptions]
    changes = _Changes()
    if isinstance(fitted, Combined) and isinstance(signed, Combined):
        members = map(_changes, fitted.members, signed.members)
        changes = _Changes(*(sum(rows, _NO_CHANGE) for rows in zip(*members, strict=True)))
    elif isinstance(fitted, Reinsured) and isinstance(signed, Reinsured):
        net, technical, subject, initial, cost = _changes(fitted.before, signed.before)
        for price in row_prices(fitted, signed):
            treaty, (paid, added) = price.fitted.treaty, price.payments
            taken = rise = treaty.placed * price.initial_premium - price.fitted.premium
            if treaty.proportional and treaty.price.on_subject_premium:
                taken = technical * treaty.placed * fitted.before.ceded_share(treaty, gross=False)
            net, technical, subject = net - treaty.placed * added, technical - taken, subject - rise
            initial = initial + treaty.placed * price.initial_premium
            margin = treaty.placed * (paid + added - price.recovery)
            # An infinite recovery at a quoted price is left out, as is the infinite mean behind it.
            cost = cost + np.where(np.isinf(price.recovery) & np.isfinite(added), 0.0, margin)
        changes = _Changes(net, technical, subject, initial, cost)
    return cached.setdefault(fitted.assumptions, changes)


@dataclass(eq=False)
class RowEstimate:
    """As an `Estimate`, with a value for each resample, as if that resample were the truth."""

    fitted: ProgrammeResult
    batch: ResampleBatch

    @cached_property
    def net(self) -> Portfolio:
        return self.batch.net(self.fitted.layout, self.fitted.signed)

    @cached_property
    def _changes(self) -> _Changes:
        return _changes(self.fitted.net, self.net)

    @property
    def expected_result(self) -> Floats:
        """The expected result less the gross one, which is the same under all programmes."""
        return self._by_row(-self._changes.cost)

    @property
    def reinsurance_premium(self) -> Floats:
        return self._by_row(self._changes.initial_premiums)

    @cached_property
    def law(self) -> RowLaw:
        """The distribution of the net loss under each resample."""
        return self.batch.rows_of(self.net, self.fitted.engine.usual_window)

    def capital(self, risk: Risk) -> Floats:
        if risk == SOLVENCY_2:
            return self._requirement
        law, level = self.law, risk.level
        loss = law.var(level) if risk.measure == "var" else law.tail_means(np.array([level]))
        return self._by_row(loss.ravel()) - self.fitted.net.premium - self._changes.net

    def prices(self) -> dict[int, RowPrice]:
        """The prices of each treaty that is bought, by the number of its slot."""
        fitted, layout = self.fitted, self.fitted.layout
        pairs = zip(
            fitted.account.treaties(layout, fitted.programme),
            self.batch.treaties(layout, fitted.signed),
            strict=True,
        )
        return {
            number: price
            for (numbers, stated), (_, signed) in pairs
            for number, price in zip(numbers, row_prices(stated, signed), strict=True)
        }

    @cached_property
    def _requirement(self) -> Floats:
        """The Solvency II requirement, which varies only as the resamples' premiums do."""
        fitted, insurer = self.fitted, self.fitted.engine.insurer
        premiums = {number: price.initial_premium for number, price in self.prices().items()}
        return self._by_row(
            insurer.requirements(fitted.account, fitted.layout, fitted.programme, premiums)
        )

    def _by_row(self, figures: Floats) -> Floats:
        return np.broadcast_to(figures, len(self.batch.numbers))
