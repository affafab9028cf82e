"""The transform of a covered amount whose law is a table with many rows, without any lattice.

With e(x) = exp(-s·cover(x)), the transform is e(0) + ∫ P(X > x) de(x). That chance is linear in the
table's columns, so the cover gives each column a weight, and one matrix product serves all rows.
This suits the low frequencies, at which e(x) oscillates slowly.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from cedant.aggregation.lattice.discretization import Lattice
from cedant.arrays import Complexes, Floats
from cedant.cover import Cover
from cedant.distributions.rows.row_law import MappedRows, RowLaw, SlicedRows, gauss_rule
from cedant.distributions.rows.row_table import RowTable
from cedant.work.caching import kept

# One term of the transform: some columns of figures for each row, and the weight of each column at
# each frequency.
_Term = tuple[Floats, Complexes]

_NODES, _WEIGHTS = gauss_rule(np.array([0.0, 1.0]), 3)
_MOST_TURN = 1.2  # radians of the highest frequency, across one application of Gauss's rule
# Over a stretch in which the highest frequency turns by at most so many radians, a polynomial
# through so many of Chebyshev's points gives every wave to nine digits.
_POINTS_BY_TURN = {1.5: 10, 3.0: 12, 6.0: 16, 12.0: 22, 24.0: 30, 48.0: 46}
_KNOTS_APART = 4  # a stretch from 0 ends on every fourth knot only, so that covers share it
_FEWEST_SHARED = 48  # and it is set apart only if it holds at least so many cells
# With more knots or fewer rows, working out the weights would cost more than a lattice does.
_MOST_KNOTS, _FEWEST_ROWS = 1000, 8


class Frequencies:
    """The first `count` frequencies of a lattice, as the rates s of the transform E[exp(-s·X)].

    `reach` is the lattice's length in money. An amount beyond it is dropped.
    """

    def __init__(self, lattice: Lattice, count: int) -> None:
        self.count, self.reach = count, lattice.size * lattice.step
        self.rates = (lattice.tilt + 2j * np.pi * np.arange(count)) / self.reach
        self.fastest = float(abs(self.rates[-1]))

    def at(self, amount: float) -> Complexes:
        """The transform of one fixed amount: exp(-s·amount) for each rate s."""
        return np.asarray(np.exp(-min(amount, self.reach) * self.rates) * (amount <= self.reach))

    def at_each(self, amounts: Floats) -> Complexes:
        """The transforms of many amounts within reach, with the frequencies on a new last axis."""
        waves = np.empty((*amounts.shape, self.count), complex)
        waves[..., 0] = np.exp(-self.rates[0].real * amounts)
        waves[..., 1:] = np.exp(-2j * np.pi / self.reach * amounts)[..., None]
        return waves.cumprod(axis=-1, out=waves)


frequencies_of = lru_cache(maxsize=32)(Frequencies)


def covered_offset(law: RowLaw, cover: Cover, frequencies: Frequencies) -> Complexes | None:
    """The transform of cover(X), less 1, for each row of the law of X.

    The result is None unless the law comes from a table with enough rows and few enough knots.
    """
    if isinstance(law, RowTable):
        suits = len(law.knots) <= _MOST_KNOTS and law.above[..., 0].size >= _FEWEST_ROWS
        return table_offset(law, cover, frequencies) if suits else None
    if isinstance(law, MappedRows):
        return covered_offset(law.base, law.cover.then(cover), frequencies)
    if not isinstance(law, SlicedRows):
        return None
    # All amounts are moved into the slice, and those that land on its ends are taken out again.
    into_slice = Cover.layer(law.low, law.high - law.low) + Cover.constant(law.low)
    if (offset := covered_offset(law.base, into_slice.then(cover), frequencies)) is None:
        return None
    for end, chance in ((law.low, 1.0 - law.chance - law.above), (law.high, law.above)):
        if math.isfinite(end) and cover.at(end):
            offset = offset - chance * (frequencies.at(cover.at(end)) - 1.0)
    return offset * law.scale


def table_offset(
    table: RowTable, cover: Cover, frequencies: Frequencies, passing: bool = False
) -> Complexes:
    """The transform of cover(X), less 1, for a table. Amounts past its last knot are dropped.

    A `passing` table meets no other cover, so nothing is prepared for those.
    """
    terms, reached = list[_Term](), 0.0

    def above(amount: float, weights: Complexes) -> _Term:
        chances = table.survival(np.array([amount])) if amount else 1.0
        return np.broadcast_to(chances, table.above[..., :1].shape), weights[None]

    for start, end, value, slope in cover.pieces():
        if value - reached > 1e-13 * value:
            terms.append(above(start, frequencies.at(value) - frequencies.at(reached)))
        if value > frequencies.reach:
            break
        last = min(end, table.end, start + (frequencies.reach - value) / slope if slope else end)
        reached = value + slope * (last - start)
        if slope and last > start:
            terms += _along_piece(table, start, last, value, slope, frequencies, passing)
        if last < end and (slope or end < math.inf):
            terms.append(above(last, -frequencies.at(min(reached, frequencies.reach))))
            break
    return _added(terms or [above(0.0, np.zeros(frequencies.count, complex))])


def _along_piece(
    table: RowTable,
    start: float,
    end: float,
    value: float,
    slope: float,
    frequencies: Frequencies,
    passing: bool,
) -> list[_Term]:
    """∫ P(X > x) de(x) from `start` to `end`, where the cover rises in a straight line."""
    turn, derivative = slope * frequencies.fastest, -slope * frequencies.rates
    furthest = min(end, start + max(_POINTS_BY_TURN) / turn)
    knot = int(table.knots.searchsorted(furthest, "right")) - 1
    knot -= knot % _KNOTS_APART
    seam = float(table.knots[knot]) if not start and knot >= _FEWEST_SHARED else start

    def waves(amounts: Floats) -> Complexes:
        return frequencies.at_each(value + slope * (amounts - start))

    stretches = [(start, seam), (seam, end)][: 1 if passing or end > furthest else 2]
    terms, covered = list[_Term](), stretches[-1][1]
    if rules := [_rule(table, low, high, turn) for low, high in stretches if high > low]:
        amounts, weights = (np.concatenate(parts, axis=-1) for parts in zip(*rules, strict=True))
        terms.append((weights, waves(amounts)))
    if end > covered:
        terms += _integral(table, covered, end, waves, _MOST_TURN / turn)
    return [(columns, weights * derivative) for columns, weights in terms]


def _rule(table: RowTable, start: float, end: float, turn: float) -> tuple[Floats, Floats]:
    """A few amounts, and each row's weights on them, that give ∫ P(X > x)·f(x) dx over a stretch.

    The rule serves any wave f that turns by at most `turn` radians for each unit of the amount. It
    is kept, since covers that differ only in their share, or in their lattice, have the same one.
    """
    length = end - start
    most = next(most for most in _POINTS_BY_TURN if turn * length <= most * (1.0 + 1e-9))
    points, factors = _chebyshev(_POINTS_BY_TURN[most])

    def polynomials(amounts: Floats) -> Complexes:
        """Lagrange's, by the standard barycentric formula. Two travel as one complex number."""
        parts = factors / (((amounts - start) / length)[..., None] - points + 1e-200)
        parts /= parts.sum(axis=-1, keepdims=True)
        return np.asarray(parts.view(complex))

    def weights() -> Floats:
        by_knot = _integral(table, start, end, polynomials, length * _MOST_TURN / most)
        return _added(by_knot).view(float)

    return start + length * points, kept(table, (start, end, most), weights)


@cache
def _chebyshev(count: int) -> tuple[Floats, Floats]:
    """Chebyshev's points between 0 and 1, and their factors in the barycentric formula."""
    angles = (np.arange(count) + 0.5) * np.pi / count
    return np.sin(angles / 2.0) ** 2, np.sin(angles) * (-1.0) ** np.arange(count)


def _integral(
    table: RowTable,
    start: float,
    end: float,
    functions: Callable[[Floats], Complexes],
    widest: float,
) -> list[_Term]:
    """∫ P(X > x)·f(x) dx in each row, for each of several functions, by Gauss's rule."""
    first, last = int(table.knots.searchsorted(start, "right")) - 1, table.knots.searchsorted(end)
    knots = table.knots[first : last + 1]
    edges = np.concatenate((np.arange(start, end, widest), knots[1:-1], (end,)))
    edges.sort()
    cell, lengths = knots[1:-1].searchsorted(edges[:-1], "right"), edges[1:] - edges[:-1]
    amounts = edges[:-1, None] + lengths[:, None] * _NODES
    widths = (knots[1:] - knots[:-1])[cell, None]
    across = (amounts - knots[cell, None]) / widths
    # In a cell the chance is a parabola, which is set by its area and by its values at both ends.
    bend, shapes = 3.0 * across * (1.0 - across), np.empty((3, *amounts.shape))
    shapes[0], shapes[1], shapes[2] = 2.0 * bend / widths, 1.0 - across - bend, across - bend
    shapes *= lengths[:, None] * _WEIGHTS
    by_cell = (shapes.transpose(1, 0, 2) @ functions(amounts).view(float)).view(complex)
    if len(cell) >= len(knots):
        by_cell = np.add.reduceat(by_cell, cell.searchsorted(np.arange(len(knots) - 1)))
    of_limited, of_above = np.zeros((2, len(knots), by_cell.shape[-1]), complex)
    of_limited[1:], of_above[1:] = by_cell[:, 0], by_cell[:, 2]
    of_limited[:-1] -= by_cell[:, 0]
    of_above[:-1] += by_cell[:, 1]
    columns = slice(first, last + 1)
    return [(table.limited[..., columns], of_limited), (table.above[..., columns], of_above)]


def _added(terms: list[_Term]) -> Complexes:
    """The sum of the terms, as one matrix product."""
    columns, weights = terms[0]
    if terms[1:]:
        columns = np.concatenate([columns for columns, _ in terms], axis=-1)
        weights = np.concatenate([weights for _, weights in terms])
    product = columns.reshape(-1, len(weights)) @ weights.view(float)
    return np.asarray(product.view(complex).reshape(*columns.shape[:-1], -1))
