"""The collective model: a random number of claims, or of events that each bring several claims.

This is the standard model S = X_1 + ... + X_N, with claim sizes that are independent of each other
and of the count. Only the claims of one event may share a random factor.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple, Self

import numpy as np

from cedant.aggregation.expression import Amount, Compound, Loss, covered
from cedant.aggregation.resolution import Deferred, Resolution
from cedant.aggregation.rows.row_moments import Averaged
from cedant.aggregation.shock import RAREST_ROW, mixed, spacing_for, spread_of
from cedant.aggregation.shock_values import NO_SHOCKS, Shocks, gamma_chances, gamma_factors_apart
from cedant.arrays import Floats, Ints
from cedant.cover import WHOLE, Cover
from cedant.distributions.frequencies import Frequency, Poisson
from cedant.distributions.line_model import Event
from cedant.distributions.rows import Axis
from cedant.distributions.rows.row_counts import scaled_counts
from cedant.distributions.rows.row_severity import scaled, sliced
from cedant.distributions.severities.mapped import mapped
from cedant.distributions.severities.severity import Severity
from cedant.losses.loss_list import LossList
from cedant.losses.policy import PolicyPayments
from cedant.losses.sampled_years import SampledYears, gamma_factors, sizes_at
from cedant.losses.source import LossSource, Scenario
from cedant.losses.unit import Unit

# With more counts, as in a profile of single risks, each has too few small claims to be worth
# adding up, and every claim is drawn.
_FEW_COUNTS = 16


class _ClaimSplit(NamedTuple):
    """One count's claims, split into large ones that are listed and small ones that are summed."""

    severity: Severity  # a claim before the shock on amounts
    policy: Cover  # from a shocked claim to the payment
    threshold: float  # a claim above it is large, before the shock; -1 if all claims are
    share: float  # the share of the claims that is large
    small: Amount | None  # the payment on one small claim, or None if all claims are large


class Occurrences(NamedTuple):
    """The year, time, event id and sum insured of each simulated claim, or of each event."""

    year: Ints
    time: Floats
    event: Ints
    sum_insured: Floats


@dataclass(frozen=True)
class EventRows(Event):
    """Events whose claims share a factor that has a different cv under each resample.

    `severity_cv` is the largest of the `severity_cvs`.
    """

    severity_cvs: tuple[float, ...] = ()

    def factors(self, spacing: float) -> tuple[Floats, Floats]:
        """Values of the factor that serve all resamples, and a row of their chances for each."""
        spacing = min(spacing, max(float(np.median(self.severity_cvs)), self.severity_cv / 4.0))
        values = np.array(gamma_factors_apart(self.severity_cv, spacing, RAREST_ROW).values)
        return values, gamma_chances(np.array(self.severity_cvs), values)


@dataclass(frozen=True, eq=False)
class CompoundClaims(LossSource):
    """A line's claims from a count and a severity, as the treaties so far leave them.

    A ground-up claim is multiplied by `inflation`, and passes through the policy terms and then
    through `on_claims`. The sum of an event's claims passes through `on_events`. These two covers
    hold the treaties so far.
    """

    unit = Unit.CLAIM

    counts: tuple[Frequency, ...]  # independent counts of claims, or of events if `event` is set
    severity: Severity
    policy: PolicyPayments
    event: Event | None
    inflation: float = 1.0  # a stress on all ground-up amounts
    on_claims: Cover = WHOLE
    on_events: Cover = WHOLE

    @property
    def clustered(self) -> bool:
        return self.event is not None

    @property
    def count(self) -> float:
        return self._claims_an_event * sum(count.mean for count in self.counts)

    def claim(self, number: int, factor: float | Floats = 1.0) -> Severity:
        """The law of one claim of `counts[number]`, after the policy terms and `on_claims`.

        Its ground-up amount is first multiplied by `factor`. A column of factors gives a row for
        each.
        """
        gross = self.policy.common
        if self.inflation != 1.0:
            gross = Cover.linear(self.inflation).then(gross)
        return mapped(scaled(self.severity, factor), gross.then(self.on_claims))

    def occurrences(self, scenario: Scenario) -> list[tuple[Frequency, Loss]]:
        return [
            (count.scaled(scenario.counts), occurrence_of(self, number, (scenario.amounts,)))
            for number, count in enumerate(self.counts)
        ]

    def occurrences_under(self, shocks: Shocks) -> list[tuple[Frequency, Loss]]:
        if shocks is NO_SHOCKS:  # as for most programmes of a search
            return [(count, occurrence_of(self, k, (1.0,))) for k, count in enumerate(self.counts)]
        return [
            (scaled_counts(count, shocks.on_counts), occurrence_of(self, k, shocks.amounts.values))
            for k, count in enumerate(self.counts)
        ]

    def drawn_a_year(self, small: float) -> float:
        if self.event or len(self.counts) > _FEW_COUNTS:
            return self.count
        claims = (self.claim(number) for number in range(len(self.counts)))
        return sum(
            count.mean * float(claim.survival(np.array([small]))[0]) + math.log2(count.mean + 1.0)
            for count, claim in zip(self.counts, claims, strict=True)
        )

    def sizes(self, unit: Unit) -> list[tuple[float, Loss]]:
        if unit is Unit.EVENT:
            return super().sizes(unit)
        return [
            (self._claims_an_event * count.mean, Amount(self.claim(number)))
            for number, count in enumerate(self.counts)
        ]

    def through(self, cover: Cover, unit: Unit) -> Self:
        if self.event and (unit is Unit.EVENT or self.on_events != WHOLE):
            return replace(self, on_events=self.on_events.then(cover))
        return replace(self, on_claims=self.on_claims.then(cover))

    def stressed(self, frequency: float, severity: float) -> Self:
        counts = tuple(count.scaled(frequency) for count in self.counts)
        return replace(self, counts=counts, inflation=self.inflation * severity)

    def sample(self, years: SampledYears) -> LossList:
        """Draw the claims that can reach a layer one by one, and the others as one sum a year.

        Where that sum has no exact law to draw from, every claim is drawn.
        """
        claims = [self._split(number, years) for number in range(len(self.counts))]
        if not all(claims):
            return self._every_claim(years)
        lists = (self._large_claims(k, claim, years) for k, claim in enumerate(claims) if claim)
        return LossList.chained([part for pair in lists for part in pair])

    def _split(self, number: int, years: SampledYears) -> _ClaimSplit | None:
        """Split a count's claims into large and small, or return None if all must be drawn."""
        if self.event or not years.law_of or len(self.counts) > _FEW_COUNTS:
            return None
        if (claim := self._before_the_shock(number, years)) is None:
            return None
        (severity, policy), highest = claim, float(years.amounts.max())
        shocked = bool(np.ptp(years.amounts))
        if shocked:  # so that all blocks of years share the laws of their sums
            highest = 2.0 ** (math.ceil(4.0 * math.log2(highest)) / 4.0)
        reach = float(policy.preimage(np.array([years.small]))[0])
        if shocked:  # a small claim's payment must be in proportion to it, whatever the factor
            reach = min(reach, (*policy.starts, math.inf)[1]) * bool(policy.slopes[0])
        threshold, mean = max(reach, 0.0) / highest, self.counts[number].mean * years.counts.mean()
        if mean > years.most_listed:
            threshold = max(threshold, severity.var(1.0 - years.most_listed / mean))
        share = float(severity.survival(np.array([threshold]))[0])
        if share > 1.0 - 1e-6:
            return _ClaimSplit(severity, policy, -1.0, 1.0, None)
        pays = Cover.linear(policy.slopes[0]) if shocked else Cover.linear(highest).then(policy)
        small = _small_claim(severity, threshold, pays)
        return _ClaimSplit(severity, policy, threshold, share, small)

    def _before_the_shock(self, number: int, years: SampledYears) -> tuple[Severity, Cover] | None:
        """The severity that a shock on amounts multiplies, and the cover from there to a payment.

        A subclass returns None if its claims cannot be written in this way.
        """
        return self.severity, Cover.linear(self.inflation).then(self.policy.common)

    def _large_claims(self, number: int, claim: _ClaimSplit, years: SampledYears) -> list[LossList]:
        """Draw the large claims of one count, and the sum of its small claims in each year."""
        count, generator, share = self.counts[number], years.generator, claim.share
        one_law_for_small = isinstance(count, Poisson) and not (
            claim.severity.has_rows or np.ptp(years.counts)
        )
        small_counts = None  # stays None if one law gives the sum of the small claims
        if one_law_for_small:
            year, share_larger = years.arrivals(
                share * count.mean * years.counts, generator, not number
            )
        elif (rates := count.yearly_rates(generator, len(years))) is None:
            all_counts = count.sample(generator, len(years), years.counts)
            large = generator.binomial(all_counts, share)
            year, small_counts = np.repeat(np.arange(len(years)), large), all_counts - large
            share_larger = 1.0 - generator.random(len(year))
        else:
            year, share_larger = years.arrivals(share * rates * years.counts, generator, not number)
            small_counts = generator.poisson((1.0 - share) * rates * years.counts)
        sizes = sizes_at(claim.severity, share * share_larger)
        if claim.threshold >= 0.0:
            sizes = np.maximum(sizes, np.nextafter(claim.threshold, math.inf))
        if small_counts is not None:
            years.weigh_counts(count, small_counts + np.bincount(year, minlength=len(years)))
        years.weigh_sizes(claim.severity, sizes, year, claim.threshold)
        first, ones = years.first_event + (number << 34), np.ones(len(year), np.int64)
        listed = LossList(
            claim.policy(sizes * years.amounts[year]),
            years.line * ones,
            year,
            generator.random(len(year)),
            first + 1 + np.arange(len(year)),
            np.zeros(len(year)),
            Unit.CLAIM * ones,
        )
        if claim.small is None:
            return [listed]
        if small_counts is None:
            small = Poisson((1.0 - share) * count.mean * float(years.counts[0]))
            sums = years.draw_years(small, claim.small, evenly=not number)
        else:
            years.weigh_smaller(claim.severity, claim.threshold, small_counts)
            sums = years.draw_sums(claim.small, small_counts)
        sums = sums * years.amounts if np.ptp(years.amounts) else sums
        return [listed, LossList.yearly(sums, years.line, first)]

    def _every_claim(self, years: SampledYears) -> LossList:
        """Draw every claim. The small ones are then added up by event, or by year and class."""
        generator, event = years.generator, self.event
        year, risk_class, sums_insured = self._draw_occurrences(years)
        factor = years.amounts[year] * self.inflation * sums_insured[risk_class]
        if event is None:
            occurrence, bundle = np.arange(len(year)), year * len(sums_insured) + risk_class
        else:
            factor *= _event_factors(event, years, year)
            claims = years.draw_counts(event.claims, year)
            occurrence = bundle = np.repeat(np.arange(len(year)), claims)
        sizes = self._draw_sizes(years, year[occurrence], risk_class[occurrence])
        ground_up = factor[occurrence] * sizes
        amount = self.policy.pays(ground_up, sums_insured[risk_class[occurrence]])
        occurrences = Occurrences(
            year,
            generator.random(len(year)),
            years.first_event + np.arange(len(year)),
            sums_insured[risk_class],
        )
        return self._listed(amount, occurrence, bundle, occurrences, years)

    def _listed(
        self,
        amount: Floats,
        occurrence: Ints,
        bundle: Ints,
        occurrences: Occurrences,
        years: SampledYears,
    ) -> LossList:
        """List each large claim, and one sum for each bundle of small claims.

        For each claim, `occurrence` is its index in `occurrences`, and `bundle` is the sum that it
        goes into if it is small.
        """
        large = amount > years.small
        sums = np.bincount(bundle, np.where(large, 0.0, amount))
        bundles, member = np.flatnonzero(sums), np.zeros(len(sums), dtype=np.int64)
        member[bundle] = occurrence
        rows = np.concatenate((occurrence[large], member[bundles]))
        units = [self.unit, Unit.EVENT if self.event else Unit.YEAR]
        return LossList(
            np.concatenate((amount[large], sums[bundles])),
            np.full(len(rows), years.line),
            occurrences.year[rows],
            occurrences.time[rows],
            occurrences.event[rows],
            occurrences.sum_insured[rows],
            np.repeat(units, [large.sum(), len(bundles)]),
        )

    def _draw_occurrences(self, years: SampledYears) -> tuple[Ints, Ints, Floats]:
        """The year and the class of each claim or event, and each class's sum insured."""
        year = self._draw_years(self.counts[0], years)
        return year, np.zeros(len(year), dtype=np.int64), np.ones(1)

    def _draw_sizes(self, years: SampledYears, year: Ints, classes: Ints) -> Floats:
        return years.draw_sizes(self.severity, year)

    @staticmethod
    def _draw_years(count: Frequency, years: SampledYears) -> Ints:
        """Draw each year's count, and return the year of each claim or event."""
        return np.repeat(np.arange(len(years)), years.draw_counts(count))

    @property
    def _claims_an_event(self) -> float:
        return self.event.claims.mean if self.event else 1.0


@lru_cache(maxsize=32)
def occurrence_of(source: CompoundClaims, number: int, factors: tuple[float, ...]) -> Loss:
    """The size of one claim or event of `counts[number]`, with a row for each factor on amounts.

    An event is a compound sum of claims, mixed over the factor that they share. The result is
    cached, so that all values of a shock on the counts share its lattices.
    """
    column = Axis.AMOUNTS.column(factors) if factors[1:] else factors[0]
    if (event := source.event) is None:
        return Amount(source.claim(number, column))

    @cache
    def event_at(factor: float) -> Loss:
        return Compound(event.claims, Amount(source.claim(number, factor * column)))

    def build(resolution: Resolution) -> Loss:
        if not resolution.by_rows:
            return one_by_one
        spacing = spacing_for(
            event.severity_cv, spread_of(event_at(1.0)), max(resolution.size, 1024)
        )
        if isinstance(event, EventRows):
            values, by_model = event.factors(spacing)
            chances = by_model.T[:, None, None, :, None]
        else:
            shared = gamma_factors_apart(event.severity_cv, spacing, RAREST_ROW)
            values, chances = np.array(shared.values), Axis.EVENT.column(shared.chances)
        claim = source.claim(number, Axis.EVENT.column(values) * column)
        return Averaged(Compound(event.claims, Amount(claim)), chances)

    one_by_one = mixed(event.severity_cv, event_at)
    return covered(Deferred(build) if event.severity_cv else one_by_one, source.on_events)


@lru_cache(maxsize=64)
def _small_claim(severity: Severity, threshold: float, pays: Cover) -> Amount:
    """The payment on a claim that is known to be at most the threshold.

    It is cached, so that all blocks of years share the laws of its sums.
    """
    small = severity if math.isinf(threshold) else sliced(severity, -1.0, threshold)
    return Amount(mapped(small, pays))


def _event_factors(event: Event, years: SampledYears, year: Ints) -> Floats:
    """Draw, for each event, the factor that its claims share."""
    if not isinstance(event, EventRows):
        return gamma_factors(years.generator, event.severity_cv, len(year))
    values, chances = event.factors(event.severity_cv / 4.0)
    picked = years.generator.choice(len(values), len(year), p=chances.mean(axis=0))
    years.likelihood.add(chances, picked, year)
    return values[picked]
