"""From a resolved loss with rows to a table of each row's distribution, or of their average.

A row is the loss under one resample or one value of a shock. Only as many frequencies of the
transform are computed as the loss needs, which is a few dozen for a smooth one.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from cedant.aggregation.expression import Loss
from cedant.aggregation.lattice.discretization import Grid, Lattice, grid_over
from cedant.aggregation.lattice.tabulation import LatticeTable, table_of_masses
from cedant.aggregation.lattice.window import Window, innermost_window
from cedant.aggregation.methods.fourier import inverted
from cedant.aggregation.methods.transforms import Transform
from cedant.aggregation.rows.row_moments import row_moment
from cedant.aggregation.rows.row_spectrum import RowsOfLoss, RowSpectrum, RowTransform
from cedant.aggregation.rows.smooth_quantiles import (
    FEW_FREQUENCIES,
    cdf_around,
    crossings,
    cumulative_masses,
)
from cedant.arrays import Floats
from cedant.distributions.rows.row_table import Moments, RowTable
from cedant.distributions.severities.severity import Severity
from cedant.distributions.severities.tabulated import Tabulated
from cedant.work.caching import is_kept, kept

# A stronger tilt would magnify the frequencies that are left out.
_MOST_TILT = 11.0
# On larger lattices, the errors from wrap-around and from left-out frequencies are made to fall
# with the square of the step. Comparing lattices then bounds them along with the rest.
_USUAL_SIZE = 1024
FIRST_FREQUENCIES = 32  # how many are tried first
# The error of the cdf, at the top of the window, that leaving out frequencies may cause.
_NEGLIGIBLE = 2e-6
_READ_OFF = 2048  # the fewest points of the lattice that a smooth average is read off
# No table is extended for a chance smaller than this, nor by more windows.
_REMOTE, _MOST_WINDOWS = 1e-8, 40
_FEW_LEVELS, _NEAR_WINDOWS = 12, 6  # the most of each for which quantiles do without a table


@lru_cache(maxsize=64)
def row_grid(window: Window, size: int, tilt: float) -> Grid:
    """A grid for rows: it ends at the window's top, and its tilt is capped."""
    tilt = min(tilt, _MOST_TILT + 2.0 * math.log(max(size / _USUAL_SIZE, 1.0)))
    lattice, start, nodes = grid_over(window, size, tilt, True)
    return Grid(lattice, start, min(nodes, math.ceil(window.top / lattice.step) - start + 2))


def more_frequencies(transform: RowTransform, grid: Grid, laxness: float = 1.0) -> int | None:
    """How many frequencies to try next, or None if those that were left out do not matter.

    The error is judged from the highest eighth of the frequencies so far. `laxness` multiplies the
    error that is accepted.
    """
    (_, size, tilt, _), (scale, values) = grid.lattice, transform
    if (count := values.shape[-1] - 1) > size // 2:
        return None
    magnified = math.exp(min(scale + tilt * (grid.start + grid.nodes) / size, 300.0))

    def error_with(number: int) -> float:
        highest = values[..., 1 + number + -number // 8 : 1 + number]
        by_row = np.maximum.reduce(np.abs(highest - values[..., :1]), -1)
        return float(by_row.sum() / by_row.size if by_row.ndim else by_row) * magnified / 12.0

    negligible = laxness * _NEGLIGIBLE * min(_USUAL_SIZE / size, 2.0) ** 2
    if (error := error_with(count)) < negligible:
        return None
    # Past the bulk, an error that falls this slowly comes from kinks, which need all frequencies.
    if size <= 32 * count and error < 0.1 and error**3 > negligible * error_with(count // 2) ** 2:
        return size
    count *= 2 if error < 1e3 * negligible else 4
    return count if count < size // 2 else size


def transform_on(
    loss: Loss, grid: Grid, first: int = FIRST_FREQUENCIES, averaged: bool = False
) -> RowTransform:
    """The loss's transform at as many frequencies as it needs, starting from `first`.

    A whole account is smooth, so a few dozen frequencies hold it. A loss with atoms needs all. With
    `averaged`, the result is the average over the rows.
    """
    # For a single model, more frequencies cost less than a second pass would.
    count: int | None = first if loss.is_batch else max(first, min(grid.lattice.size // 4, 192))
    while count:
        scale, values = RowSpectrum(grid.lattice, count).value(loss, passing=True)
        if averaged and values.ndim > 1:
            rows = values.reshape(-1, values.shape[-1])
            values = rows[0] if len(rows) == 1 else np.full(len(rows), 1.0 / len(rows)) @ rows
        count = more_frequencies(transform := RowTransform(scale, values), grid)
    return transform


def table_from(transform: RowTransform, grid: Grid, moments: Moments) -> RowTable:
    """Each row's table from its transform.

    Each node's mass is spread over its cell, but the chance of no loss stays exactly on 0.
    """
    (scale, values), step = transform, grid.lattice.step
    zero = values[..., :1].real * (grid.start <= 0)
    cdf = cumulative_masses(Transform(scale, values[..., 1:] - zero), grid)
    above = np.subtract(1.0, cdf, out=cdf)
    limited = above.cumsum(axis=-1)
    limited -= 0.5 * above - grid.start
    limited *= step
    origin = max(-grid.start - 1, 0)
    knots = np.arange(grid.start + origin + 0.5, grid.start + grid.nodes) * step
    above, limited = above[..., origin:], limited[..., origin:]
    if grid.start >= 0:
        knots = np.append(0.0, knots)
        above, limited = (np.concatenate((x[..., :1], x), axis=-1) for x in (above, limited))
    knots[0], above[..., 0], limited[..., 0] = 0.0, 1.0, 0.0
    zero = zero * math.exp(min(scale, 300.0))
    if np.abs(zero).max() > 1e-17:
        above, limited = np.minimum(above - zero, 1.0 - zero), limited - zero * knots
    above = above.clip(0.0, 1.0)
    # The cdf overshoots on both sides of a steep rise. Making it monotone from one end alone would
    # shift it, so both ends are used and averaged.
    falling = np.minimum.accumulate(above, axis=-1)
    falling += np.maximum.accumulate(above[..., ::-1], axis=-1)[..., ::-1]
    falling *= 0.5
    return RowTable(knots, falling, np.ascontiguousarray(limited), moments)


def tabulate_average(loss: Loss, grid: Grid) -> Tabulated:
    """The law of the loss averaged over its rows, which takes only one inversion in all."""
    transform, grid = _averaged(loss, grid)
    return table_from(transform, grid, partial(row_moment, loss)).average


def _averaged(loss: Loss, grid: Grid) -> tuple[RowTransform, Grid]:
    """The average transform, and the grid to read it off, which is finer for a smooth one."""
    transform, (step, size, tilt, matched) = transform_on(loss, grid, averaged=True), grid.lattice
    if len(transform.values) < size // 2 and (finer := _READ_OFF // size) > 1:
        lattice = Lattice(step / finer, size * finer, tilt, matched)
        grid = Grid(lattice, grid.start * finer, grid.nodes * finer)
    return transform, grid


def average_var(loss: Loss, grid: Grid, level: float) -> float | None:
    """The VaR that `tabulate_average` would give, without its table. None if that is needed."""
    (scale, values), grid = _averaged(loss, grid)
    fewer = RowTransform(scale, values[: FEW_FREQUENCIES + 1])
    if len(fewer.values) < len(values) and not more_frequencies(fewer, grid, 1e-4):
        values = fewer.values
    zero = float(values[0].real) * (grid.start <= 0)
    level -= zero * math.exp(min(scale, 300.0))
    grid, cdf = cdf_around(Transform(scale, values[1:] - zero), grid, level, level)
    # This is `_read_off` for one row, in half the time.
    node = int((short := cdf < level).argmin())
    if np.count_nonzero(short) != node or min(node, grid.start + node - 1) < 1:
        return None
    low, high = map(float, cdf[node - 1 : node + 1])
    return grid.lattice.step * (grid.start + 0.5 + node - (high - level) / (high - low))


def _read_off(transform: RowTransform, grid: Grid, levels: Sequence[float]) -> Floats | None:
    """Each row's quantiles straight from its cdf. One that lies beyond the grid is infinite.

    The figures are those that a table would give. The result is None if a cdf crosses a level more
    than once or right at the grid's start, since only a table takes care of that.
    """
    scale, values = transform
    rows = values.reshape(-1, values.shape[-1])
    zero = rows[:, :1].real * (grid.start <= 0)
    none = zero * math.exp(min(scale, 300.0))
    passed = min(levels) - float(none.max()), max(levels) - float(none.min())
    grid, cdf = cdf_around(Transform(scale, rows[:, 1:] - zero), grid, *passed)
    cdf += none
    amounts, reached = np.empty((len(cdf), len(levels))), cdf[:, -1].copy()
    for column, level in enumerate(levels):
        node, short = crossings(cdf, level)
        if np.count_nonzero(cdf < level) != node.sum() or grid.start + node.min() < 2:
            return None
        inside = grid.lattice.step * (grid.start + 0.5 + node - short)
        amounts[:, column], cdf[:, -1] = np.where(reached < level, math.inf, inside), reached
    return amounts.reshape(*values.shape[:-1], -1)


def tabulate_bounded(
    loss: Loss, window: Window, size: int, tilt: float, blurred: bool
) -> LatticeTable:
    """The table of a loss that has a single row, with the `Precision` that bounds its error.

    Such a loss is, for example, one that is averaged over a shock. `blurred` says that it may have
    atoms other than 0, which this table smears.
    """
    grid = row_grid(window, size, tilt)
    scale, values = transform_on(loss, grid)
    values = values.reshape(values.shape[-1])
    zero = float(values[0].real) * (grid.start <= 0)
    masses = inverted(Transform(scale, values[1:] - zero), grid)
    zero *= math.exp(min(scale, 300.0))
    return table_of_masses(
        loss, grid, masses, zero, lambda k: float(row_moment(loss, k).mean()), blurred
    )


class GrowingRows(RowsOfLoss):
    """Each row's law of a loss, as a table that is extended when it is asked about more.

    Each extension covers a window four times as wide as the last, with as many points. A shared
    window is chosen to fit, so what lies beyond it is mostly near, and it is first only doubled.
    """

    def __init__(
        self,
        loss: Loss,
        size: int,
        tilt: float,
        window: Window | None = None,
        first: int = FIRST_FREQUENCIES,
    ) -> None:
        """`size` and `tilt` are the lattice's. `first` is how many frequencies are tried first."""
        self.loss, self.size, self.tilt, self.first = loss, size, tilt, first
        self.window = window or innermost_window(loss, 0.01)
        self._windows = 1

    def reaching(self, amount: float = 0.0, chance: float = 1.0) -> RowTable:
        """The table, extended until it holds the amount and no row has over `chance` beyond it."""
        while True:
            table = self._table(self._windows)
            chance_beyond = float(table.above[..., -1].max())
            enough = chance_beyond < _REMOTE or (table.end >= amount and chance_beyond <= chance)
            if enough or self._windows == _MOST_WINDOWS:
                return table
            self._windows += 1

    def _table(self, windows: int) -> RowTable:
        """The table over the first so many windows."""

        def tabulated() -> RowTable:
            wider = table_from(*self._transform(windows), partial(row_moment, self.loss))
            return self._table(windows - 1).continued(wider) if windows > 1 else wider

        return kept(self, windows, tabulated)

    def _factor(self, number: int) -> int:
        """How many times as wide as the first window the one of this number is, from 1."""
        factor: int = 4 ** (number - 1)
        return factor // 2 if self.window.shared and number > 1 else factor

    def _transform(self, number: int) -> tuple[RowTransform, Grid]:
        """The transform on the window of this number, and that window's grid."""
        factor = self._factor(number)
        grid = row_grid(self.window.resized(self.window.width * factor), self.size, self.tilt)
        # In a window four times as wide, the same detail has four times the frequency.
        return transform_on(self.loss, grid, self.first * factor), grid

    def survival(self, amounts: Floats) -> Floats:
        return self.reaching(amounts.max(initial=0.0)).survival(amounts)

    def limited_mean(self, amounts: Floats) -> Floats:
        return self.reaching(amounts.max(initial=0.0)).limited_mean(amounts)

    def moment(self, order: int) -> Floats:
        return row_moment(self.loss, order)

    def quantiles(self, levels: Floats) -> Floats:
        """Each row's quantiles. A few are read off the cdf, which spares building the tables."""
        amounts = np.array(math.inf)
        for number in range(1, _NEAR_WINDOWS + 1) if len(levels) <= _FEW_LEVELS else ():
            if is_kept(self, number):
                break
            (scale, values), grid = self._transform(number)
            if values.shape[-1] > self.size // 2:  # with all frequencies, more of it can be read
                window = self.window.resized(self.window.width * self._factor(number))
                grid = grid_over(window, *grid.lattice[1:])
            amounts = np.full((*values.shape[:-1], len(levels)), amounts)
            # A wider window is too coarse for the rows that a narrower one has settled.
            left = np.isinf(amounts).any(axis=-1)
            found = _read_off(RowTransform(scale, values[left]), grid, levels.tolist())
            if found is None:
                break
            amounts[left] = np.where(np.isinf(amounts[left]), found, amounts[left])
            if np.isfinite(amounts).all():
                return amounts
        return self.reaching(chance=1.0 - levels.max()).quantiles(levels)

    def tail_means(self, levels: Floats) -> Floats:
        return self.reaching(chance=1.0 - levels.max()).tail_means(levels)


class GrowingAverage(Severity):
    """The average of the rows of a `GrowingRows`, as one severity that grows with them."""

    def __init__(self, rows: GrowingRows) -> None:
        self.rows = rows

    def _reaching(self, amounts: Floats) -> Tabulated:
        return self.rows.reaching(amounts.max(initial=0.0, where=amounts < math.inf)).average

    def moment(self, order: int) -> float:
        return float(self.rows.moment(order).mean())

    def survival(self, amounts: Floats) -> Floats:
        return self._reaching(amounts).survival(amounts)

    def limited_moment(self, limits: Floats, order: int = 1) -> Floats:
        return self._reaching(limits).limited_moment(limits, order)

    def excess_mean(self, retentions: Floats) -> Floats:
        return self._reaching(retentions).excess_mean(retentions)

    def layer_means(self, edges: Floats) -> Floats:
        return self._reaching(edges).layer_means(edges)

    def inverse_survival(self, chances: Floats) -> Floats:
        table, least = self.rows.reaching(), float(chances.min())
        while 1.0 - table.average.levels[-1] > least:
            if (wider := self.rows.reaching(table.end * (1.0 + 1e-9))) is table:
                break
            table = wider
        return table.average.inverse_survival(chances)

    def atoms(self) -> tuple[Floats, Floats]:
        return self.rows.reaching().average.atoms()
