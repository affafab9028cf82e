"""The law of an amount under many models at once, with a row of an array for each model.

`RowLaw` says what such a law gives. The other classes build one from another: after a cover, times
factors, side by side, mixed, or within a range. An *atom* is a single amount that has a probability
above 0, such as a policy's limit.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from cedant.arrays import Floats
from cedant.cover import Cover
from cedant.distributions.rows import Axis
from cedant.distributions.severities.families.family import at_extremes
from cedant.distributions.severities.severity import Severity
from cedant.work.caching import cached_property

NO_ATOMS = np.empty(0), np.empty(0)
# The most atoms that are listed one by one. Where there are more, each is too light to matter.
FEW_ATOMS = 8


def gauss_rule(edges: Floats, points: int) -> tuple[Floats, Floats]:
    """The nodes and weights of Gauss-Legendre quadrature, with `points` nodes in each cell."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    halves = np.diff(edges)[:, None] / 2.0
    return (edges[:-1, None] + halves * (1.0 + nodes)).ravel(), (halves * weights).ravel()


# A rule for integrals from 0 to 1, whose cells are finest near 0.
_UNIT_NODES, _UNIT_WEIGHTS = gauss_rule(
    np.concatenate(([0.0], 2.0 ** np.arange(-26.0, -4.0), np.arange(2.0, 33.0) / 32.0)), 3
)


class RowLaw(ABC):
    """The law of an amount X >= 0 in each row.

    The methods take finite amounts: either one list for all rows, or an array with a list for each.
    """

    top = math.inf  # no amount in any row is larger

    @abstractmethod
    def survival(self, amounts: Floats) -> Floats:
        """P(X > x), in each row and at each amount x."""

    @abstractmethod
    def limited_mean(self, amounts: Floats) -> Floats:
        """E[min(X, x)], in each row and at each amount x."""

    @abstractmethod
    def moment(self, order: int) -> Floats:
        """E[X^order], as a column with one value for each row."""

    @cached_property
    def mean(self) -> Floats:
        return self.moment(1)

    @cached_property
    def chance_of_a_loss(self) -> Floats:
        """P(X > 0)."""
        return self.survival(np.zeros(1))

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        """The amounts above 0 at which all rows have an atom, and each row's chances of them."""
        return NO_ATOMS

    def quantiles(self, levels: Floats) -> Floats:
        """Each row's quantiles at these levels. Only the law of a year's total needs them."""
        raise TypeError(f"{type(self).__name__} is the law of single losses, not of a year.")

    def var(self, level: float) -> Floats:
        """The VaR at one level, as a flat array with one value for each row."""
        return self.quantiles(np.array([level])).ravel()

    def limited_moment(self, limit: float, order: int) -> Floats:
        """E[min(X, limit)^order], by integrating the limited mean by parts."""
        limited = self.limited_mean(
            np.append(limit * _UNIT_NODES, limit) if order > 1 else _at(limit)
        )
        if order == 1:
            return limited
        weights = order * (order - 1) * _UNIT_WEIGHTS * _UNIT_NODES ** (order - 2)
        gaps = limited[..., -1:] - limited[..., :-1]
        return np.asarray(limit ** (order - 1) * (gaps @ weights)[..., None])

    @at_extremes
    def tail_means(self, levels: Floats) -> Floats:
        """The TVaR at each level p: VaR + E[(X - VaR)+] / (1 - p)."""
        var = self.quantiles(levels)
        return np.asarray(var + np.maximum(self.mean - self.limited_mean(var), 0.0) / (1 - levels))


class OneRow(RowLaw):
    """A severity that is the same in every row."""

    def __init__(self, severity: Severity) -> None:
        self.severity = severity

    def survival(self, amounts: Floats) -> Floats:
        return self.severity.survival(amounts.ravel()).reshape(amounts.shape)

    def limited_mean(self, amounts: Floats) -> Floats:
        return self.severity.limited_moment(amounts.ravel()).reshape(amounts.shape)

    def moment(self, order: int) -> Floats:
        return _at(self.severity.mean if order == 1 else self.severity.moment(order))

    def quantiles(self, levels: Floats) -> Floats:
        return self.severity.inverse_survival(1.0 - levels)

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        values, chances = self.severity.atoms()
        heaviest = np.sort(np.argsort(-chances)[:FEW_ATOMS])
        heaviest = heaviest[values[heaviest] > 0.0]
        return values[heaviest], chances[heaviest]


class MappedRows(RowLaw):
    """The law of cover(X) in each row, for a cover that never falls, such as a layer."""

    def __init__(self, base: RowLaw, cover: Cover) -> None:
        self.base, self.cover = base, cover
        self.top = cover.at(base.top)
        self._rises = [piece for piece in cover.pieces() if piece[3] > 0.0]

    def survival(self, amounts: Floats) -> Floats:
        losses = self.cover.preimage(amounts.ravel()).reshape(amounts.shape)
        chances = self.base.survival(np.where(np.isfinite(losses), losses, 0.0))
        return np.where(losses < 0.0, 1.0, chances * (losses < math.inf))

    def limited_mean(self, amounts: Floats) -> Floats:
        total, highest = np.zeros(amounts.shape), amounts.max(initial=0.0)
        for low, high, chance in self._jumps:
            total = total + chance * (amounts.clip(low, high) - low)
        if not (rises := [piece for piece in self._rises if piece[2] < highest]):
            return total
        # Each amount ends on one rising piece, and has the whole of the pieces before that.
        starts, ends, values, slopes = np.array(rises).T
        piece = values[1:].searchsorted(amounts) if rises[1:] else 0
        start, slope = starts[piece], slopes[piece]
        losses = np.minimum(np.maximum(amounts - values[piece], 0.0) / slope + start, ends[piece])
        if not starts[-1]:
            return np.asarray(total + slope * self.base.limited_mean(losses))
        bends, count = np.concatenate((starts, ends[:-1])), amounts.shape[-1]
        bends = bends if amounts.ndim == 1 else np.tile(bends, (*amounts.shape[:-1], 1))
        limited = self.base.limited_mean(np.concatenate((losses, bends), axis=-1))
        total = total + slope * limited[..., :count]
        steps = -slopes * limited[..., count : count + len(rises)]
        steps[..., 1:] += slopes[:-1] * limited[..., count + len(rises) :]
        for number in range(0 if starts[0] else 1, len(rises)):
            total += steps[..., number, None] * (piece >= number)
        return np.asarray(total)

    @at_extremes
    def moment(self, order: int) -> Floats:
        """E[cover(X)^order], as a column.

        The part up to the cover's last bend comes from the limited means. The cover is linear
        beyond that bend, so the rest comes from the moments of X.
        """
        start, value, slope = (
            row[-1] for row in (self.cover.starts, self.cover.values, self.cover.slopes)
        )
        total = self.limited_moment(value, order) if value else np.zeros(1)
        for power in range(1, order + 1) if slope else ():
            gain = self.base.mean if power == 1 else self.base.moment(power)
            gain = gain - self.base.limited_moment(start, power) if start else gain
            # Only the highest power decides whether the moment is infinite.
            gain = gain if power == order else np.nan_to_num(gain, posinf=0.0)
            shift = (value - slope * start) ** (order - power)
            total = total + math.comb(order, power) * shift * slope**power * gain
        return np.maximum(total, 0.0)

    @cached_property
    def chance_of_a_loss(self) -> Floats:
        if self.cover.slopes[0] and not self.cover.values[0]:
            return self.base.chance_of_a_loss
        return self.survival(np.zeros(1))

    def quantiles(self, levels: Floats) -> Floats:
        return self.cover(self.base.quantiles(levels))

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        cover, (values, chances) = self.cover, self.base.atoms
        parts = []
        if len(values):
            rising = np.array(cover.slopes)[np.searchsorted(cover.starts[1:], values)] > 0.0
            parts.append((cover(values[rising]), chances[..., rising]))
        for start, end, value, slope in cover.pieces():
            if value and not slope:
                chance = self.base.survival(_at(start)) if start else np.ones(1)
                above = self.base.survival(_at(end)) if end < math.inf else 0.0
                parts.append((_at(value), chance - above))
        return _all_atoms(parts)

    @cached_property
    def _jumps(self) -> list[tuple[float, float, Floats]]:
        """The cover's jumps: the amount before, the amount after, and the chance of passing it."""
        jumps, reached = [], 0.0
        for start, end, value, slope in self.cover.pieces():
            if value - reached > 1e-13 * value:
                chance = self.base.survival(_at(start)) if start else np.ones(1)
                jumps.append((reached, value, chance))
            reached = value + (slope * (end - start) if slope else 0.0)
        return jumps


class ScaledRows(RowLaw):
    """The law of X times a factor, with rows for the factors, such as the values of a shock."""

    def __init__(self, base: RowLaw, factors: Floats) -> None:
        self.base, self.factors, self.top = base, factors, base.top * float(factors.max())

    def survival(self, amounts: Floats) -> Floats:
        return self.base.survival(amounts / self.factors)

    def limited_mean(self, amounts: Floats) -> Floats:
        return self.factors * self.base.limited_mean(amounts / self.factors)

    def moment(self, order: int) -> Floats:
        return self.factors**order * self.base.moment(order)


class StackedRows(RowLaw):
    """Separate laws side by side along an axis, for where no formula gives them all at once."""

    def __init__(self, laws: Sequence[RowLaw], axis: Axis) -> None:
        self.laws, self.axis, self.top = laws, axis, max(law.top for law in laws)

    def survival(self, amounts: Floats) -> Floats:
        return self._stacked(lambda law, place: law.survival(self._part(amounts, place)))

    def limited_mean(self, amounts: Floats) -> Floats:
        return self._stacked(lambda law, place: law.limited_mean(self._part(amounts, place)))

    def moment(self, order: int) -> Floats:
        return self._stacked(lambda law, _: law.moment(order))

    def quantiles(self, levels: Floats) -> Floats:
        return self._stacked(lambda law, _: law.quantiles(levels))

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        common = reduce(np.intersect1d, (law.atoms[0] for law in self.laws))
        chances = self._stacked(lambda law, _: law.atoms[1] @ (law.atoms[0][:, None] == common))
        return common, chances

    def _part(self, amounts: Floats, place: int) -> Floats:
        """The amounts that are meant for the law at this place along the axis."""
        varies = amounts.ndim > self.axis and amounts.shape[-1 - self.axis] > 1
        return amounts.take([place], axis=-1 - self.axis) if varies else amounts

    def _stacked(self, figure: Callable[[RowLaw, int], Floats]) -> Floats:
        parts = np.broadcast_arrays(
            *(figure(law, place) for place, law in enumerate(self.laws)), self.axis.column([0.0])
        )
        return np.concatenate(parts[:-1], axis=-1 - self.axis)


class MixedRows(RowLaw):
    """A mixture of several laws in each row. The weights add up to 1, and may differ by row."""

    def __init__(self, laws: Sequence[RowLaw], weights: Sequence[float | Floats]) -> None:
        self.parts, self.top = list(zip(laws, weights, strict=True)), max(law.top for law in laws)

    def survival(self, amounts: Floats) -> Floats:
        return self._average(lambda law: law.survival(amounts))

    def limited_mean(self, amounts: Floats) -> Floats:
        return self._average(lambda law: law.limited_mean(amounts))

    def moment(self, order: int) -> Floats:
        return self._average(lambda law: law.moment(order))

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        return _all_atoms([(law.atoms[0], weight * law.atoms[1]) for law, weight in self.parts])

    def _average(self, figure: Callable[[RowLaw], Floats]) -> Floats:
        return np.asarray(sum(weight * figure(law) for law, weight in self.parts))


class SlicedRows(RowLaw):
    """The law of X given low < X <= high, in each row. `chance` is each row's chance of that."""

    def __init__(self, base: RowLaw, low: float, high: float) -> None:
        self.base, self.low, self.high = base, max(low, 0.0), high
        self.top = max(min(base.top, high), self.low)
        self.above = base.survival(_at(high)) if high < math.inf else np.zeros(1)
        start = np.ones(1) if low < 0.0 else base.survival(_at(low))
        self.chance = np.maximum(start - self.above, 0.0)
        # In a row where the range is as good as empty, there would be only rounding to scale.
        self.scale = (self.chance > 1e-13) / np.maximum(self.chance, 1e-13)
        self._below = base.limited_mean(_at(self.low))

    def survival(self, amounts: Floats) -> Floats:
        inside = self.base.survival(amounts.clip(self.low, self.high)) - self.above
        return np.where(amounts < self.low, 1.0, (inside * self.scale).clip(0.0, 1.0))

    def limited_mean(self, amounts: Floats) -> Floats:
        inside = amounts.clip(self.low, self.high)
        gain = self.base.limited_mean(inside) - self._below - self.above * (inside - self.low)
        return np.asarray(np.minimum(amounts, self.low) + gain * self.scale)

    @at_extremes
    def moment(self, order: int) -> Floats:
        if self.top < math.inf:
            return self.limited_moment(self.top, order)
        gain = self.base.moment(order) - self.base.limited_moment(self.low, order)
        return np.where(self.scale > 0.0, gain * self.scale, 0.0) + self.low**order

    @cached_property
    def atoms(self) -> tuple[Floats, Floats]:
        values, chances = self.base.atoms
        inside = (values > self.low) & (values <= self.high)
        return values[inside], chances[..., inside] * self.scale


def _at(amount: float) -> Floats:
    return np.array([amount])


def _all_atoms(parts: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Join several lists of atoms, each a pair of amounts and chances, into one."""
    if len(parts := [part for part in parts if len(part[0])]) < 2:
        return parts[0] if parts else NO_ATOMS
    rows = np.broadcast_shapes(*(chances.shape[:-1] for _, chances in parts))
    chances = [np.broadcast_to(chances, (*rows, len(values))) for values, chances in parts]
    return np.concatenate([values for values, _ in parts]), np.concatenate(chances, axis=-1)
