"""A year's loss as a table, and the sum of independent losses from their tables alone.

The cdf of a sum up to x needs each part's cdf only up to x, and its TVaR needs the parts' means
besides. So a part is tabulated as far as the sum's highest quantile, and no further.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from cedant.aggregation.distribution import Distribution
from cedant.aggregation.error.refinement import FIRST_SIZE, Inherited, refine
from cedant.aggregation.expression import Amount, Loss, Sum
from cedant.aggregation.lattice.tabulation import Precision, Table
from cedant.aggregation.lattice.window import first_window
from cedant.aggregation.moments import plain_moment
from cedant.aggregation.resolution import Resolution
from cedant.arrays import Floats
from cedant.caching import cached_property
from cedant.distributions.severities.severity import Severity
from cedant.distributions.severities.tabulated import Tabulated

# A law with no table of its own, or a longer one than this, is shown by its quantiles.
_MOST_ROWS = 1 << 17
_LARGEST_SIZE = 1 << 16  # past this, a sum is quicker from its claims
_LEVELS = special.expit(np.linspace(-14.0, 14.0, 2801))
_NEGLIGIBLE = 2e-10  # a chance beyond a table's end that no wider lattice could resolve


class Summand(NamedTuple):
    """What a sum needs of a table besides its columns."""

    cumulants: Sequence[float]
    integral: float  # of the table's survival function: the part of the mean that it holds
    floor: float  # no mass worth counting lies below
    size: int  # of the lattices
    unseen: float  # bounds the error of the cdf that halving the step does not change
    precision: Precision  # of the widest window


@dataclass(frozen=True, eq=False)
class LossTable:
    """The cdf is linear between rows, and a repeated loss is an atom.

    For a sum, `correction` is the limited mean less the integral of that line, and `change` is
    what the limited mean gains on a lattice of twice the step.
    """

    loss: Floats
    cdf: Floats
    tail_mean: float  # of the years beyond the last row
    correction: Floats | None = None
    change: Floats | None = None
    summand: Summand | None = None

    @classmethod
    def of(cls, law: Severity) -> "LossTable":
        if isinstance(law, Tabulated) and len(law.amounts) <= _MOST_ROWS:
            loss, cdf = law.amounts, np.minimum(law.levels, 1.0)
        else:
            cdf = _LEVELS[(law.levels[-1] if isinstance(law, Tabulated) else 1.0) >= _LEVELS]
            loss = law.inverse_survival(1.0 - cdf)
        rest, excess = 1.0 - float(cdf[-1]), max(float(law.excess_mean(loss[-1:])[0]), 0.0)
        return cls(loss, cdf, float(loss[-1]) + (excess / rest if rest > _NEGLIGIBLE else 0.0))

    @cached_property
    def cumulants(self) -> list[float]:
        """The exact ones, with the mean tied to the rows so that the two cannot disagree."""
        assert self.summand
        mean, *higher = self.summand.cumulants
        return [mean + (float(_integral(self.loss, self.cdf)[-1]) - self.summand.integral), *higher]

    def amounts(self) -> tuple[Amount, Amount]:
        """The loss as a part of a sum: from the table, and from the coarser lattice."""
        assert self.summand and self.correction is not None and self.change is not None
        cumulants, floor = self.cumulants, self.summand.floor

        def moments(order: int) -> float:
            return plain_moment(cumulants[:order])

        loss, cdf = self.loss, self.cdf
        if not self.summand.precision.step:
            # It lists every possible amount. With its tail on the last one, it is added exactly.
            heads = np.append(np.diff(loss) > 0.0, True)
            levels = np.where(cdf[heads] > 1.0 - _NEGLIGIBLE, 1.0, cdf[heads])
            levels[-1] = 1.0
            rising = np.diff(levels, prepend=0.0) > 0.0
            listed = Amount(Tabulated.of_atoms(loss[heads][rising], levels[rising], moments), floor)
            return listed, listed
        limited = _integral(loss, cdf) + self.correction
        return (
            Amount(Tabulated(loss, cdf, limited, moments), floor),
            Amount(Tabulated(loss, cdf, limited + self.change, moments), floor),
        )


def are_independent(whole: Loss, parts: Sequence[Loss]) -> bool:
    """Whether the loss is just the sum of these parts, with nothing that ties them."""
    return isinstance(whole, Sum) and not whole.coupled and set(whole.children) == set(parts)


def reaches(parts: Sequence[Loss], level: float, resolution: Resolution) -> list[float]:
    """How far each part's table must go, for their sum to be known beyond the level."""
    plain = [resolution._replace(size=FIRST_SIZE).plain(part) for part in parts]
    floors = [first_window(part, 1.0 - level).floor for part in plain]
    window = first_window(Sum(plain), 1.0 - level)
    return [window.floor + 1.5 * window.width - sum(floors) + floor for floor in floors]


def table_for_sum(
    loss: Loss, year: Distribution, reach: float, tolerance: float, resolution: Resolution
) -> LossTable:
    """The year's table, continued by windows four times as wide until it passes `reach`.

    It is a table to read only, if the lattice that it needs is too large to hand on.
    """
    if not (year.window and year.error is not None and isinstance(year.law, Tabulated)):
        return LossTable.of(year.law)
    # A sum adds an error of its own, so its parts must leave room within the tolerance.
    size = year.size * (1 if year.error < tolerance / 4.0 else 2)
    if size > _LARGEST_SIZE or year.error > tolerance:
        return LossTable.of(year.law)
    resolution, window = resolution._replace(size=size), year.window

    def tables() -> tuple[Table, Table]:
        fine, coarse = (resolution._replace(size=n).table(loss, window) for n in (size, size // 2))
        assert isinstance(fine, Table) and isinstance(coarse, Table)
        return fine, coarse

    widest, coarse = tables()
    law: Tabulated = widest
    coarser: Tabulated = coarse
    unseen = widest.precision.wrapped * (1.0 - widest.levels[-1]) + widest.precision.rounding
    while law.end < reach and law.levels[-1] < 1.0 - _NEGLIGIBLE:
        window = window.resized(4.0 * window.width)
        widest, coarse = tables()
        law, coarser = law.continued(widest), coarser.continued(coarse)
    law = law.up_to(max(reach, year.window.top))
    cumulants = [year.cumulant(order) for order in (1, 2, 3)]
    cdf = np.minimum(law.levels, 1.0)
    integral = _integral(law.amounts, cdf)
    return LossTable(
        law.amounts,
        cdf,
        LossTable.of(law).tail_mean,
        law.limited - integral,
        coarser.limited_moment(law.amounts) - law.limited,
        Summand(
            cumulants, float(integral[-1]), window.floor, size, float(unseen), widest.precision
        ),
    )


def sum_of_tables(
    tables: Sequence[LossTable],
    whole: Loss,
    levels: Sequence[float],
    tolerance: float,
    resolution: Resolution,
) -> Distribution | str:
    """The convolution of the tables, or why they do not give it within the tolerance.

    Its error is that of its own lattice, plus the change when the tables' steps are doubled.
    `whole` is the same sum from its claims, and is only searched for periodicity.
    """
    summands = [table.summand for table in tables if table.summand]
    if len(summands) < len(tables):
        return "a line needs too fine a lattice for its table to be added"
    fine, coarse = zip(*(table.amounts() for table in tables), strict=True)
    rests = [1.0 - float(table.cdf[-1]) for table in tables]
    inherited = Inherited(
        Sum(coarse),
        sum(each.unseen for each in summands) + sum(r for r in rests if r <= _NEGLIGIBLE),
        resolution._replace(size=FIRST_SIZE).plain(whole),
        [each.precision for each in summands if each.precision.step],
        largest_size=8 * max(each.size for each in summands),
    )
    total = refine(Sum(fine), levels, tolerance, resolution, inherited=inherited)
    spans = (
        float(table.loss[-1]) - summand.floor
        for table, summand, rest in zip(tables, summands, rests, strict=True)
        if rest > _NEGLIGIBLE
    )
    known = sum(each.floor for each in summands) + 0.98 * min(spans, default=math.inf)
    if total.var(max(levels)) > known:
        return "a line's table ends below the sum's highest quantile"
    if total.error is None or total.error > tolerance:
        return f"the lines' tables give an error of up to {total.error:.2g}, above the tolerance"
    assert isinstance(total.law, Tabulated)
    cumulants = [math.fsum(table.cumulants[k] for table in tables) for k in range(3)]
    return replace(total, law=total.law.up_to(known), cumulants=lambda order: cumulants[order - 1])


def _integral(loss: Floats, cdf: Floats) -> Floats:
    return Tabulated.of_levels(loss, cdf, lambda order: math.nan).limited
