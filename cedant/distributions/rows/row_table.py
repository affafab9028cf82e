"""The laws of many models as one table, with a row for each model.

The table holds each law's survival function and limited mean at the *knots*, which are ascending
amounts that all rows share. A *cell* is the range between two neighbouring knots.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy import special
from scipy.interpolate import PPoly

from cedant.arrays import Floats, Ints
from cedant.distributions.rows.row_law import FEW_ATOMS, RowLaw
from cedant.distributions.severities.severity import Severity
from cedant.distributions.severities.splice import Splice
from cedant.distributions.severities.tabulated import LEVEL_SLACK, Tabulated, cell_moment
from cedant.work.caching import cached_property

Moments = Callable[[int], Floats]  # from an order to each row's exact moment, as a column

# A cell this narrow, relative to its amounts, stands for an atom (a point mass) at its end.
ATOM_WIDTH = 1e-9
# The chances of being exceeded at which a typical law's quantiles become knots.
_TYPICAL_CHANCES = special.expit(np.linspace(14.0, -14.0, 57))
_KNOT_GROWTH = 1.15  # the greatest ratio between neighbouring knots, over the claims' usual range
_MANY_AMOUNTS = 500  # from here on SciPy evaluates a single row faster


class RowTable(RowLaw):
    """Laws that are interpolated from P(X > x) in `above` and E[min(X, x)] in `limited`.

    In each cell the limited mean is the cubic that has the true values and slopes at both ends
    (standard Hermite interpolation), and the survival function is its slope. The knots start at 0.
    What lies beyond the last knot acts as one atom, placed so that it holds the rest of the mean.
    """

    def __init__(self, knots: Floats, above: Floats, limited: Floats, moments: Moments) -> None:
        self.knots, self.above, self.limited, self.moments = knots, above, limited, moments
        self._widths = knots[1:] - knots[:-1]
        self.end = float(knots[-1])
        self.top = math.inf if above[..., -1].any() else self.end

    @property
    def nbytes(self) -> int:
        return self.above.nbytes + self.limited.nbytes

    def moment(self, order: int) -> Floats:
        return self.moments(order)

    def survival(self, amounts: Floats) -> Floats:
        chances, start, end = self._slopes(amounts)
        return np.asarray(chances.clip(end, start))

    @cached_property
    def chance_of_a_loss(self) -> Floats:
        return self.above[..., :1]

    def _slopes(self, amounts: Floats) -> tuple[Floats, Floats, Floats]:
        """The limited mean's slope at each amount, and at the start and the end of its cell."""
        cell, share = self._cells(amounts)
        start, end = _taken(self.above, cell), _taken(self.above, cell + 1)
        width = self._widths[cell]
        mean = (_taken(self.limited, cell + 1) - _taken(self.limited, cell)) / width
        bend = (6.0 * mean - 3.0 * (start + end)) * (share * (1.0 - share))
        return start + share * (end - start) + bend, start, end

    def limited_mean(self, amounts: Floats) -> Floats:
        if self.above.ndim == 1 and amounts.size > _MANY_AMOUNTS:
            limited: Floats = self._cubics(amounts.clip(0.0, self.end))
        else:
            cell, share = self._cells(amounts)
            rest, width = 1.0 - share, self._widths[cell]
            blend = share * share * (1.0 + 2.0 * rest)
            limited = _taken(self.limited, cell) * (1.0 - blend)
            limited += _taken(self.limited, cell + 1) * blend
            limited += _taken(self.above, cell) * (width * share * rest * rest)
            limited -= _taken(self.above, cell + 1) * (width * share * share * rest)
        if self.top > self.end and amounts.max(initial=0.0) > self.end:
            beyond = np.maximum(amounts - self.end, 0.0) * self.above[..., -1:]
            limited += np.minimum(beyond, np.maximum(self.mean - self.limited[..., -1:], 0.0))
        return limited

    def moment_up_to(self, limit: float, order: int) -> Floats:
        """E[min(X, limit)^order], summed cell by cell.

        Unlike `limited_moment`, this stays accurate for a law that is narrow beside the limit.
        """
        below, end = int(self.knots.searchsorted(limit)), np.array([limit])
        knots = np.append(self.knots[:below], limit)
        above = np.concatenate((self.above[..., :below], self.survival(end)), axis=-1)
        limited = np.concatenate((self.limited[..., :below], self.limited_mean(end)), axis=-1)
        cells = cell_moment(order, knots[:-1], np.diff(knots), np.diff(limited), -np.diff(above))
        return np.asarray(cells.sum(axis=-1, keepdims=True))

    def quantiles(self, levels: Floats) -> Floats:
        rows = self.above.reshape(-1, len(self.knots))
        chances = 1.0 - levels + LEVEL_SLACK
        if len(levels) > 256:
            # So many levels are random draws, for which the very edge of an atom does not matter.
            amounts = np.array([np.interp(levels, row, self.knots) for row in 1.0 - rows])
            return amounts.reshape(*self.above.shape[:-1], len(levels))
        upper = np.stack([(rows > chance).sum(axis=1) for chance in chances.tolist()], axis=1)
        upper = upper.clip(max=len(self.knots) - 1)
        lower = np.maximum(upper - 1, 0)
        high, low = (np.take_along_axis(rows, place, axis=1) for place in (lower, upper))
        short = ((1.0 - levels - low) / np.maximum(high - low, 1e-300)).clip(0.0, 1.0)
        amounts = self.knots[upper] - short * (self.knots[upper] - self.knots[lower])
        return np.asarray(amounts.reshape(*self.above.shape[:-1], len(levels)))

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        cells = np.flatnonzero(self._widths < 2.0 * ATOM_WIDTH * self.knots[1:])[:FEW_ATOMS]
        return self.knots[cells + 1], self.above[..., cells] - self.above[..., cells + 1]

    @cached_property
    def average(self) -> Tabulated:
        """The law of an amount from a row that is picked at random."""
        above, limited = (
            rows.reshape(-1, len(self.knots)).mean(axis=0) if rows.ndim > 1 else rows
            for rows in (self.above, self.limited)
        )
        amounts, moments = self.knots.copy(), self.moments
        atom_cells = np.flatnonzero(self._widths < 2.0 * ATOM_WIDTH * amounts[1:])
        amounts[atom_cells] = amounts[atom_cells + 1]
        return Tabulated(amounts, 1.0 - above, limited, lambda order: float(moments(order).mean()))

    @property
    def fine_average(self) -> Tabulated:
        """The same law as `average` on finer knots, to draw samples from.

        A draw interpolates linearly, which between the coarse knots would make claims too large.
        """
        average = self.average
        row = RowTable(self.knots, 1.0 - average.levels, average.limited, self.moments)
        wide = self._widths > 1e-3 * self.knots[1:]
        inside = self.knots[:-1][wide] + np.outer(np.arange(1, 8) / 8.0, self._widths[wide])
        knots = np.sort(np.append(self.knots, inside))
        above = np.minimum.accumulate(row.survival(knots))
        return RowTable(knots, above, row.limited_mean(knots), self.moments).average

    def continued(self, wider: "RowTable") -> "RowTable":
        """This table, extended past its end by `wider`, a coarser one that reaches further."""
        beyond = wider.knots > self.end * (1.0 + 1e-6)
        gap = self.limited[..., -1:] - wider.limited_mean(self.knots[-1:])
        above = np.minimum(wider.above[..., beyond], self.above[..., -1:])
        return RowTable(
            np.concatenate((self.knots, wider.knots[beyond])),
            np.concatenate((self.above, above), axis=-1),
            np.concatenate((self.limited, wider.limited[..., beyond] + gap), axis=-1),
            self.moments,
        )

    @cached_property
    def _cubics(self) -> Callable[[Floats], Floats]:
        """The limited mean of a table with one row, as SciPy's piecewise polynomial.

        SciPy takes one pass over the amounts, where NumPy would take twenty.
        """
        start, end, widths = self.above[:-1], self.above[1:], self._widths
        mean = np.diff(self.limited) / widths
        cubic, square = start + end - 2.0 * mean, 3.0 * mean - 2.0 * start - end
        factors = np.array([cubic / widths / widths, square / widths, start, self.limited[:-1]])
        cubics: Callable[[Floats], Floats] = PPoly.construct_fast(factors, self.knots)
        return cubics

    def _cells(self, amounts: Floats) -> tuple[Ints, Floats]:
        """The cell of each amount, and how far across that cell the amount lies, from 0 to 1."""
        cell = self.knots[1:-1].searchsorted(amounts, side="right")
        return cell, ((amounts - self.knots[cell]) / self._widths[cell]).clip(0.0, 1.0)


class UnitRows(RowTable):
    """A row of zeros, and then a row for each column of a table, which is 1 there and else 0.

    These are no laws. A figure that is linear in the columns gives each column's weight on them.
    """

    def __init__(self, table: RowTable) -> None:
        count = len(table.knots)
        above, limited = (np.eye(2 * count + 1, count, -first) for first in (1, count + 1))
        super().__init__(table.knots, above, limited, table.moments)
        self.top = min(table.top, table.end)

    def survival(self, amounts: Floats) -> Floats:
        return self._slopes(amounts)[0]


def _taken(rows: Floats, cells: Ints) -> Floats:
    """Pick each row's values at `cells`, which is one list for all rows or a list for each."""
    if cells.ndim == 1:
        return rows.take(cells, axis=-1)
    starts = np.arange(0, rows.size, rows.shape[-1]).reshape(*rows.shape[:-1], 1)
    return rows.reshape(-1).take(starts + cells)


def knots_for(typical: Severity, severities: Sequence[Severity]) -> Floats:
    """Choose the knots of a table for these severities.

    The knots follow the quantiles of `typical` closely, and go on far beyond them for the
    severities with heavier tails. Splice points and atoms get knots too.
    """
    quantiles = typical.inverse_survival(_TYPICAL_CHANCES)
    quantiles = quantiles[(quantiles > 0.0) & (quantiles < 1e100)]
    if not len(quantiles):
        return np.array([0.0, 1.0])
    high = 30.0 * quantiles[-1]
    low = max(quantiles[0] / 4.0, 1e-5 * float(np.median(quantiles)), 1e-14 * high)
    ladder = np.geomspace(low, high, math.ceil(math.log(high / low, _KNOT_GROWTH)) + 1)
    kinks = [law.at for law in severities if isinstance(law, Splice)]
    atoms = np.unique(np.concatenate([law.atoms()[0] for law in (typical, *severities[:4])]))
    atoms = atoms[atoms > 0.0][: 4096 if len(atoms) <= 4096 else 0]
    smooth = np.unique(np.concatenate((ladder, quantiles, high * 2.0 ** np.arange(1, 25), kinks)))
    smooth = smooth[np.append(True, np.diff(smooth) > 1e-4 * smooth[1:])]
    if len(atoms):
        nearest = atoms[atoms.searchsorted(smooth * (1.0 - 1e-6)).clip(max=len(atoms) - 1)]
        smooth = smooth[np.abs(nearest - smooth) > 1e-6 * smooth]
    return np.unique(np.concatenate(([0.0], smooth, atoms, atoms * (1.0 - ATOM_WIDTH))))


def table_of(severities: Sequence[Severity], knots: Floats) -> RowTable:
    """Tabulate the severities at these knots, with a row for each."""
    above = np.array([law.survival(knots) for law in severities])
    limited = np.array([law.limited_moment(knots) for law in severities])
    return RowTable(knots, np.minimum.accumulate(above, axis=1), limited, moments_of(severities))


def moments_of(severities: Sequence[Severity]) -> Moments:
    """A function from an order to the severities' exact moments, as a column."""
    return cache(
        lambda order: np.array(
            [[law.mean if order == 1 else law.moment(order)] for law in severities]
        )
    )
