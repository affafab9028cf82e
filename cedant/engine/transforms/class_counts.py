"""How many claims end in each class of a tower, with a row for each resample and shock.

The counts do not depend on what the layers cost, so all prices of a tower share them.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from cedant.aggregation.resolution import Resolution
from cedant.arrays import Floats
from cedant.cover import Cover
from cedant.distributions.frequencies import Frequency
from cedant.distributions.rows import Axis
from cedant.distributions.rows.row_counts import count_rows
from cedant.distributions.rows.row_law import SlicedRows
from cedant.distributions.rows.row_severity import rows_of
from cedant.distributions.severities.severity import Severity
from cedant.engine.transforms.large_claims import most_likely_count
from cedant.work.caching import cached_property

# The shape that puts the counts on an axis to the left of those of the shocks and the resamples.
COUNTS_AXIS = (-1, *[1] * Axis.AMOUNTS, 1)


class TowerClaims(NamedTuple):
    """What all classes of a tower's claims have in common."""

    frequency: Frequency
    claim: Severity
    rest: Cover  # as in `SplitTower`
    resolution: Resolution

    @property
    def negligible(self) -> float:
        return max((0.3 if self.resolution.models > 1 else 0.03) / self.resolution.size**2, 1e-11)

    def count_chances(self, share: Floats) -> Floats:
        """The chances of 0, 1, 2, ... claims in a class that holds this share of all claims."""
        thinned = count_rows(self.frequency).thinned(share)
        mean, variance = (float(rows.max()) for rows in thinned.row_cumulants[:2])
        chances = np.exp(thinned.log_chances(np.arange(most_likely_count(mean, variance))))
        chances = np.moveaxis(
            chances.reshape(*[1] * (len(COUNTS_AXIS) - 1 - chances.ndim), *chances.shape), -1, 0
        )
        likely = np.flatnonzero(_over_rows(chances) > self.negligible)
        return np.asarray(chances[: likely[-1] + 1, ..., None])


class ClassCounts:
    """The chances of the number of claims above `low`, and of how many of those end up to `high`.

    Only numbers below `fewer_than` matter. `claims` is the law of a claim that ends in the class.
    """

    def __init__(self, line: TowerClaims, low: float, high: float, fewer_than: int | None) -> None:
        self.claims = SlicedRows(rows_of(line.claim), low, high)
        share = np.maximum(rows_of(line.claim).survival(np.array([low])), 0.0)
        self.chances = chances = line.count_chances(share)[:fewer_than]
        here = (self.claims.chance / np.maximum(share, 1e-300)).clip(0.0, 1.0)
        here = here if high < math.inf else np.ones(1)
        # For each likely count in the classes above: that count, the lowest count in this class
        # that is kept, and the binomial chances of the counts in this class from that one on.
        self.splits: list[tuple[int, int, Floats]] = []
        numbers, usually_here = np.arange(len(chances)), float(here.mean())
        counts, likeliest = numbers.reshape(COUNTS_AXIS), numbers - np.round(usually_here * numbers)
        factorials = special.gammaln(counts + 1.0)  # these three are logarithms
        of_here = special.xlogy(counts, here) - factorials
        of_above = special.xlog1py(counts, -here) - factorials
        for above in range(len(chances)):
            split = np.exp(factorials[above:] + of_here[: len(chances) - above] + of_above[above])
            likely = _over_rows(split * chances[above:]) > line.negligible / 10.0
            likely |= likeliest[above:] == above
            if len(listed := likely.nonzero()[0]):
                self.splits.append((above, int(listed[0]), split[listed[0] : listed[-1] + 1]))
        self.most_above = self.splits[-1][0]
        self.most_here = max(least + len(split) for _, least, split in self.splits) - 1

    @cached_property
    def whole_splits(self) -> list[tuple[int, int, Floats]]:
        """The `splits`, scaled up so that those that are kept of each total count add up to 1."""
        totals = np.zeros((len(self.chances), *self.splits[0][2].shape[1:]))
        for above, least, split in self.splits:
            totals[above + least :][: len(split)] += split
        totals = np.maximum(totals, 1e-300)
        return [
            (above, least, split / totals[above + least :][: len(split)])
            for above, least, split in self.splits
        ]


class_counts = lru_cache(maxsize=32)(ClassCounts)


def _over_rows(chances: Floats) -> Floats:
    """For each count, its chance on average over the rows."""
    by_count = chances.reshape(len(chances), -1)
    return np.asarray(np.add.reduce(by_count, 1) / by_count.shape[1])
