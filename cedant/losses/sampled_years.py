"""What a source of loss draws its sampled years with."""

import zlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from cedant.aggregation.expression import Amount, Compound
from cedant.arrays import Floats, Ints
from cedant.distributions.frequencies import Binomial, Frequency, Poisson
from cedant.distributions.rows.row_counts import CountRows
from cedant.distributions.rows.row_severity import rows_of
from cedant.distributions.rows.row_table import RowTable
from cedant.distributions.severities.families.family import at_extremes
from cedant.distributions.severities.severity import Severity
from cedant.losses.event_order import EventOrder

# Within each of the cells between these chances, all models are taken to have the same shape.
_CELL_CHANCES = special.expit(np.linspace(7.0, -13.0, 61))
_TABLE_CHANCES = special.expit(np.linspace(16.0, -28.0, 8801))


class Likelihood:
    """How likely each year is under each model, against the average of the models that drew it.

    So one table of years serves all resamples: each weighs the same years in its own way.
    """

    def __init__(self, years: int) -> None:
        self.years = years
        self.logs: NDArray[np.float32] | None = None  # a row for each year, a column for each model

    @at_extremes
    def add(self, chances: Floats, outcome: Ints, year: Ints, times: Floats | None = None) -> None:
        """Draws with these outcomes in these years. `chances` has a row for each model."""
        from scipy import sparse  # slow to import

        chances = np.maximum(chances, 1e-300)
        ratios = np.log(chances / chances.mean(axis=0)).clip(-60.0).T.astype(np.float32, order="C")
        entries = (np.ones(len(year)) if times is None else times).astype(np.float32)
        logs = sparse.csr_array((entries, (year, outcome)), (self.years, len(ratios))) @ ratios
        self.logs = logs if self.logs is None else np.add(self.logs, logs, out=logs)


@dataclass(frozen=True, eq=False)
class SampledYears:
    """The years to draw one source's losses for.

    A source draws its counts and sizes through the methods here. They work for a single model and
    for rows of many, whose likelihoods they keep.
    """

    generator: np.random.Generator
    counts: Floats  # each year's factor on the claim rates
    amounts: Floats  # and on the amounts
    small: float  # no treaty sees a claim up to this on its own, so such claims may be added up
    line: int
    first_event: int  # for events that it shares with no other source
    seed: tuple[int, ...]  # the same for all lines
    likelihood: Likelihood
    # Evenly spread uniforms, one for each year, for the few draws that matter most. Sources with
    # the same catalogue get the same ones.
    evenly: Callable[[int], Floats]
    # The exact law of a sum of claims. None where every claim must be drawn, as for a check.
    law_of: Callable[[Compound], Severity] | None = None
    most_listed: float = np.inf  # claims a year, where only the largest matters
    by_risk: bool = True  # whether a treaty tells the risks of a profile apart
    events: EventOrder | None = None  # the catalogue's events, in all its lines
    drawn: dict[Hashable, Any] = field(default_factory=dict)  # what other lines need not draw again

    def __len__(self) -> int:
        return len(self.counts)

    def shared(self, catalogue: str) -> np.random.Generator:
        """It draws the same for every line that holds this catalogue of events."""
        return np.random.default_rng([*self.seed, 0, 1 + zlib.crc32(catalogue.encode())])

    def draw_counts(self, count: Frequency, year: Ints | None = None) -> Ints:
        """One for each year, under its shock; or one without a shock for each entry of `year`."""
        factors = self.counts if year is None else np.ones(len(year))
        drawn = count.sample(self.generator, len(factors), factors)
        self.weigh_counts(count, drawn, year)
        return drawn

    def draw_sizes(self, severity: Severity, year: Ints) -> Floats:
        """One for each entry of `year`."""
        if not severity.has_rows:
            return severity.sample(self.generator, len(year))
        sizes = severity.inverse_survival(1.0 - self.generator.random(len(year)))
        self.weigh_sizes(severity, sizes, year)
        return sizes

    def draw_sums(self, claim: Amount, counts: Ints) -> Floats:
        """For each year, the sum of so many claims, without drawing each.

        A count is a sum of powers of 2, and the sum of 2^k claims is one draw from its exact law.
        """
        assert self.law_of
        sums = np.zeros(len(counts))
        for power in range(int(counts.max(initial=0)).bit_length()):
            year = np.flatnonzero(counts >> power & 1)
            copies = claim.memo.setdefault(power, Compound(Binomial(1 << power, 1.0), claim))
            if len(year):
                law = self.law_of(copies)
                sizes = law.inverse_survival(1.0 - self.generator.random(len(year)))
                self.weigh_sizes(law, sizes, year)
                sums[year] += sizes
        return sums

    def draw_years(self, count: Poisson, claim: Amount, evenly: bool) -> Floats:
        """Each year's sum of these claims, as one draw from its exact law. It has no rows."""
        assert self.law_of
        law = self.law_of(claim.memo.setdefault(count, Compound(count, claim)))
        levels = self.evenly(2) if evenly else self.generator.random(len(self))
        return sizes_at(law, 1.0 - levels)

    def weigh_counts(self, count: Frequency, drawn: Ints, year: Ints | None = None) -> None:
        if isinstance(count, CountRows):
            factors, shock = np.unique(self.counts if year is None else [1.0], return_inverse=True)
            kinds, outcome = np.unique(drawn * len(factors) + shock, return_inverse=True)
            logs = count.log_chances(kinds // len(factors), factors[kinds % len(factors)])
            year = np.arange(len(drawn)) if year is None else year
            self.likelihood.add(np.exp(logs - logs.max(axis=0)), outcome, year)

    def weigh_sizes(
        self, severity: Severity, sizes: Floats, year: Ints, above: float = -1.0
    ) -> None:
        """With `above`, they are known to lie above that amount."""
        if severity.has_rows and len(sizes):
            share = float(severity.survival(np.array([above]))[0]) if above >= 0.0 else 1.0
            edges = np.unique(severity.inverse_survival(share * _CELL_CHANCES))
            edges = np.append(max(above, 0.0), edges[edges > max(above, 0.0)])
            survival = rows_of(severity).survival(edges)
            chances = -np.diff(survival, prepend=1.0, append=0.0)
            self.likelihood.add(chances, edges.searchsorted(sizes), year)

    def weigh_smaller(self, severity: Severity, amount: float, counts: Ints) -> None:
        """So many claims of each year are known only to be no larger than the amount."""
        if severity.has_rows:
            chances = 1.0 - rows_of(severity).survival(np.array([amount]))
            self.likelihood.add(chances, 0 * counts, np.arange(len(counts)), counts.astype(float))

    def arrivals(
        self, rates: Floats, generator: np.random.Generator, evenly: bool = True
    ) -> tuple[Ints, Floats]:
        """Poisson losses at each year's rate: the year of each, and the share of larger ones.

        Each year's two largest are spread evenly, as they decide what a high layer recovers. The
        largest of all years come first in the list.
        """
        years, places, reached = [], [], np.zeros(len(rates))
        for number in range(2 if evenly else 0):
            reached = reached - np.log1p(-self.evenly(number))
            years.append(year := np.flatnonzero(reached < rates))
            places.append(reached[year])
        room = np.maximum(rates - reached, 0.0)
        years.append(year := np.repeat(np.arange(len(rates)), generator.poisson(room)))
        places.append(reached[year] + room[year] * generator.random(len(year)))
        year = np.concatenate(years)
        return year, np.concatenate(places) / rates[year]


def divergence(rows: RowTable, share: float) -> float:
    """What one claim adds to the variance of a year's log-likelihood, under a usual row.

    It is Pearson's χ² against the rows' average, over the `share` of largest claims that is listed.
    """
    edges = np.unique(rows.average.inverse_survival(share * _CELL_CHANCES))
    chances = -np.diff(rows.survival(edges), prepend=1.0, append=0.0)
    average = np.maximum(chances.mean(axis=0), 1e-300)
    return float(np.median(((chances - average) ** 2 / average).sum(axis=1)))


def sizes_at(severity: Severity, chances: Floats) -> Floats:
    """The amounts that are exceeded with these chances. A table saves a search for each one."""
    if severity.has_rows or len(severity.atoms()[0]):
        return severity.inverse_survival(chances)
    known = vars(severity)
    if "_sizes" not in known:
        known["_sizes"] = severity.inverse_survival(_TABLE_CHANCES)
    table, spacing = known["_sizes"], 44.0 / (len(_TABLE_CHANCES) - 1)
    places = ((16.0 - special.logit(chances)) / spacing).clip(0.0, len(table) - 1.001)
    below = places.astype(np.int64)
    return np.asarray(table[below] + (places - below) * (table[below + 1] - table[below]))


def gamma_factors(generator: np.random.Generator, cv: float, size: int) -> Floats:
    """Factors of mean 1."""
    return generator.gamma(cv**-2, cv**2, size) if cv else np.ones(size)
