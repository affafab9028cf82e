"""What a treaty is expected to recover from a portfolio, and what it costs.

Each payment of a treaty is a function of T, the loss that 100% of the treaty is ceded in a year.
Its expected value is the mean of that function over the distribution of T.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from cedant.aggregation.error.replicates import confidence_bound
from cedant.aggregation.expression import Loss, covered
from cedant.aggregation.lattice.atoms import atomic_chances
from cedant.aggregation.resolution import Resolution
from cedant.cover import Cover
from cedant.distributions.severities.mapped import mapped
from cedant.losses.book import Book
from cedant.losses.unit import Unit
from cedant.treaties.clauses.clause import LayerScale
from cedant.treaties.treaty import Treaty
from cedant.treaties.year import TreatyYear, stated_premium
from cedant.work.caching import cached_property


class Subject(Protocol):
    """The business that a treaty protects, as the earlier treaties leave it: a `Portfolio`."""

    @property
    def books(self) -> Mapping[int, Book]: ...

    @property
    def resolution(self) -> Resolution: ...

    @property
    def price_level(self) -> float: ...

    @property
    def technical_premium(self) -> float: ...

    @property
    def subject_premium(self) -> float: ...

    @property
    def price(self) -> Callable[[Treaty], "Priced"]: ...

    def ceded_share(self, treaty: Treaty, gross: bool) -> float: ...

    def seen(self, treaty: Treaty, band: Cover) -> Loss:
        """The year's sum of what falls into `band` of each claim, event or year of the treaty."""

    @property
    def whole_cession(self) -> Loss:
        """What a quota share of 100% would be ceded."""


def stated_subject(subject: Subject) -> float:
    """The subject premium, for a term that is a share of it. A line without one is refused."""
    return stated_premium(subject.subject_premium)


@dataclass(frozen=True, eq=False)
class Priced:
    """One layer or proportional treaty, valued on the portfolio that it protects.

    The treaty's terms are amounts here, and no longer loss ratios. Premiums and expected amounts
    are for the share that is placed, unless they say otherwise. The members from `retention` on
    also make it the `Rating` from which a price works out the initial premium.
    """

    treaty: Treaty
    subject: Subject

    @cached_property
    def scales(self) -> dict[int, LayerScale]:
        """By line, how far claims expenses and an index clause lift the retention and limit."""
        return {line: self.treaty.scale_on(book) for line, book in self.subject.books.items()}

    @cached_property
    def scale(self) -> LayerScale:
        """One scale for the yearly terms: the lines', weighted by their gross loss in the layer."""
        scales = list(self.scales.values())
        if len(set(scales)) == 1:
            return scales[0]
        weights = np.array([self._gross_mean(line) for line in self.scales]).clip(1e-300, 1e300)
        return LayerScale(*np.average(np.array(scales), axis=0, weights=weights).tolist())

    @cached_property
    def ceded(self) -> Loss:
        """T, the loss that 100% of the treaty is ceded in a year, before its yearly clauses."""
        if self.treaty.signed:  # T is the same at any price, so all prices share its tables
            return self.subject.price(replace(self.treaty, signed=None)).ceded
        return self.subject.seen(self.treaty, self.treaty.band)

    @cached_property
    def year(self) -> TreatyYear:
        """The treaty's payments as functions of T, at the premium that is signed or priced."""
        treaty, price = self.treaty, self.treaty.price
        if treaty.signed:
            return treaty.signed
        year = self.year_at(price.initial_premium(self))
        level = self.subject.price_level if price.negotiated else 1.0
        if level == 1.0 or treaty.proportional:
            return year.at_price_level(level)
        # A layer's commission, and its corridor in loss ratios, follow the premium that is paid.
        dearer = self.year_at(level * year.initial_premium)
        year = year.at_price_level(level)
        return replace(year, recovery=dearer.recovery, commission=dearer.commission)

    @cached_property
    def recovery(self) -> Loss:
        """The year's recovery, for 100% of the cover."""
        return covered(self.ceded, self.recovery_of_ceded)

    @property
    def premium(self) -> float:
        """The initial premium."""
        return self.treaty.placed * self.year.initial_premium

    @property
    def expected_recovery(self) -> float:
        return self.treaty.placed * self.recovery_cumulant(1)

    @cached_property
    def reinstatement_premium(self) -> float:
        """The expected reinstatement premiums of a year."""
        return self.treaty.placed * self.mean(self.year.reinstatement_premium)

    @cached_property
    def expected_premium(self) -> float:
        """The initial premium plus the expected reinstatement premiums and adjustments."""
        adjustment = self.treaty.placed * self.mean(self.year.premium_adjustment)
        return self.premium + self.reinstatement_premium + adjustment

    @cached_property
    def expected_commission(self) -> float:
        return self.treaty.placed * self.mean(self.year.commission)

    @property
    def cost(self) -> float:
        """What the treaty takes from the expected result."""
        return self.expected_premium - self.expected_commission - self.expected_recovery

    @cached_property
    def signed(self) -> Treaty:
        """The treaty with its premium fixed at this price, so that it can meet other claims."""
        return replace(self.treaty, signed=self.year)

    def attaching(self) -> float:
        """The chance of a year with a recovery."""
        return self._exceeding(self.ceded, float(self.recovery_of_ceded.preimage(np.zeros(1))[0]))

    def exhausting(self) -> float | None:
        """The chance of using up the yearly limit or, without one, of a loss through the top."""
        treaty, short = self.treaty, 1.0 - 1e-9
        if not self.recovery_of_ceded.slopes[-1]:
            return self._exceeding(self.ceded, self.recovery_of_ceded.starts[-1] * short)
        if treaty.proportional or math.isinf(treaty.width):
            return None
        return self._exceeding(
            self.subject.seen(treaty, Cover.layer(treaty.top * short, treaty.width)), 0.0
        )

    def recovery_error(self) -> float:
        """A bound on the relative numerical error of the expected recovery."""
        resolution, expected = self.subject.resolution, self.recovery_cumulant(1)
        if self.recovery.is_resolved or not 0.0 < expected < math.inf:
            return 0.0
        if self.recovery.sampled:
            means = [resolution.of_block(b).cumulant(self.recovery, 1) for b in resolution.blocks]
            return float(confidence_bound(np.array(means))) / expected
        coarser = resolution._replace(size=resolution.size // 2).cumulant(self.recovery, 1)
        return 2.0 * abs(coarser / expected - 1.0)

    @property
    def retention(self) -> float:
        return self.treaty.bottom

    @property
    def limit(self) -> float:
        return self.treaty.width

    @property
    def technical_premium(self) -> float:
        return self.subject.technical_premium

    @property
    def subject_premium(self) -> float:
        return stated_subject(self.subject)

    @cached_property
    def later_premiums(self) -> float:
        """The expected later premiums of 100% of the cover, for each unit of initial premium."""
        return self._expected_later(self._unit_year) - self.fixed_later_premiums

    @cached_property
    def fixed_later_premiums(self) -> float:
        """The expected later premiums of 100% of the cover that are due at any initial premium."""
        return self._expected_later(self.year_at(0.0))

    def ceded_share(self, gross: bool) -> float:
        return self.subject.ceded_share(self.treaty, gross)

    def of_layer(self, retention: float, limit: float) -> "Priced":
        """100% of another layer with the same clauses, valued on the same portfolio."""
        return self.subject.price(
            replace(self.treaty.with_band(retention, limit), placed=1.0, signed=None)
        )

    def recovery_cumulant(self, order: int) -> float:
        """The mean (order 1) or a higher cumulant of the recovery, for 100% of the cover."""
        share, loss = self.as_share(self.recovery_of_ceded) or (1.0, self.recovery)
        return share**order * max(self.subject.resolution.cumulant(loss, order), 0.0)

    def as_share(self, payment: Cover) -> tuple[float, Loss] | None:
        """A quota share's payment as a share of the whole cession: the share, and that loss.

        Quota shares of any size can then use one distribution. None for any other payment.
        """
        treaty = self.treaty
        if treaty.unit is not Unit.YEAR or not treaty.proportional or treaty.has_clauses_on_losses:
            return None
        share = treaty.band.slopes[0] * payment.slopes[0]
        return (share, self.subject.whole_cession) if payment.is_share and share > 0.0 else None

    @property
    def recovery_of_ceded(self) -> Cover:
        """The recovery as a function of T.

        Where the price follows from the recovery, the recovery cannot depend on the price, so it is
        taken at a premium of 1.
        """
        return (self._unit_year if self.treaty.price.on_recovery else self.year).recovery

    def mean(self, payment: Cover) -> float:
        """The expected value of a function of T.

        One that falls somewhere is taken as the difference of two that rise.
        """
        if payment.is_constant:
            return payment.values[0]
        if payment.rises:
            return max(self.subject.resolution.cumulant(covered(self.ceded, payment), 1), 0.0)
        return self.mean(payment + payment.fall) - self.mean(payment.fall)

    @cached_property
    def _unit_year(self) -> TreatyYear:
        """The treaty's year at an initial premium of 1, and at the real subject premium."""
        return self.year_at(1.0)

    def year_at(self, initial_premium: float) -> TreatyYear:
        """The treaty's payments as functions of T, at this initial premium for 100% of it."""
        # Read the subject premium only if needed: an earlier treaty may have no price.
        treaty, subject_premium = self.treaty, math.inf
        if treaty.reads_subject_premium:
            subject_premium = (treaty.signed or self).subject_premium
        return treaty.year(initial_premium, subject_premium, self.scale)

    def _expected_later(self, year: TreatyYear) -> float:
        return self.mean(year.reinstatement_premium) + self.mean(year.premium_adjustment)

    def _gross_mean(self, line: int) -> float:
        """The expected gross loss of one line that falls into the layer."""
        band, law = (
            self.treaty.band.stretched(self.scales[line].factor),
            self.subject.resolution.law,
        )
        sizes = self.subject.books[line].sizes(self.treaty.unit)
        return sum(rate * mapped(law(size), band).mean for rate, size in sizes)

    def _exceeding(self, loss: Loss, amount: float) -> float:
        resolution = self.subject.resolution
        if not amount and loss.is_resolved and not loss.has_rows:  # no lattice is needed
            return 1.0 - atomic_chances(loss)[0]
        return float(resolution.law(loss).survival(np.array([amount]))[0])
