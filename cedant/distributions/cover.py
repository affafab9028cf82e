"""A cover: a piecewise linear map of a loss."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cedant.arrays import Floats


@dataclass(frozen=True)
class Cover:
    """A rising map, linear on each piece (start, next start], that may jump after a start.

    Deductibles, limits, shares, layers and what they leave are all such maps.
    """

    starts: tuple[float, ...] = (0.0,)
    values: tuple[float, ...] = (0.0,)  # just above each start
    slopes: tuple[float, ...] = (1.0,)

    @classmethod
    def linear(cls, slope: float, shift: float = 0.0) -> "Cover":
        return cls((0.0,), (shift,), (slope,))

    @classmethod
    def layer(cls, retention: float, limit: float = math.inf) -> "Cover":
        """The part of a loss above the retention, up to the limit."""
        return _joined([(0.0, 0.0, 0.0), (retention, 0.0, 1.0), (retention + limit, limit, 0.0)])

    @classmethod
    def franchise(cls, threshold: float) -> "Cover":
        """The whole of a loss above the threshold, and nothing of any other."""
        return _joined([(0.0, 0.0, 0.0), (threshold, threshold, 1.0)])

    @classmethod
    def combined(cls, terms: Iterable[tuple[float, "Cover"]]) -> "Cover":
        """The sum of weighted covers, which must itself rise."""
        weighted = list(terms)
        pieces: list[tuple[float, float, float]] = []
        for start in sorted({start for _, cover in weighted for start in cover.starts}):
            value = slope = size = 0.0
            for weight, cover in weighted:
                own_value, own_slope = cover._after(start)
                value, slope = value + weight * own_value, slope + weight * own_slope
                size += abs(weight * own_value)
            if pieces:
                # Without this, rounding would turn x - (x - M)+ into a hair more than M.
                reached = pieces[-1][1] + pieces[-1][2] * (start - pieces[-1][0])
                value = reached if abs(value - reached) <= 1e-13 * size else value
            pieces.append((start, value, slope if slope > 1e-14 else 0.0))
        return _joined(pieces)

    @property
    def unchanged_up_to(self) -> float:
        if self.values[0] or self.slopes[0] != 1.0:
            return 0.0
        return self.starts[1] if len(self.starts) > 1 else math.inf

    def pieces(self) -> Iterator[tuple[float, float, float, float]]:
        """Start, end, value just above the start, and slope."""
        return zip(self.starts, (*self.starts[1:], math.inf), self.values, self.slopes, strict=True)

    def at(self, loss: float) -> float:
        piece = max(bisect_left(self.starts, loss) - 1, 0)
        slope = self.slopes[piece]
        return self.values[piece] + (slope * (loss - self.starts[piece]) if slope else 0.0)

    def __call__(self, losses: Floats) -> Floats:
        starts, values, slopes = self._arrays
        piece = np.searchsorted(starts[1:], losses)
        if not self.slopes[-1]:
            losses = np.minimum(losses, starts[-1])  # an infinite loss times slope 0
        return np.asarray(values[piece] + slopes[piece] * (losses - starts[piece]))

    def preimage(self, amounts: Floats) -> Floats:
        """The largest loss that maps to at most each amount; -inf where there is none."""
        starts, values, slopes = self._arrays
        piece = np.searchsorted(values, amounts, side="right") - 1
        slope = slopes[piece]
        run = np.full(len(piece), np.inf)
        np.divide(amounts - values[piece], slope, out=run, where=slope > 0.0)
        ends = np.append(starts[1:], np.inf)
        return np.where(piece < 0, -np.inf, np.minimum(starts[piece] + run, ends[piece]))

    def then(self, outer: "Cover") -> "Cover":
        """This map, followed by `outer`."""
        if self == WHOLE or outer == WHOLE:
            return outer if self == WHOLE else self
        if self.values == outer.values == (0.0,):  # two shares, as for each row of a profile
            return Cover.linear(self.slopes[0] * outer.slopes[0])
        pieces = []
        for start, end, value, slope in self.pieces():
            if not slope:
                pieces.append((start, outer.at(value), 0.0))
                continue
            for bend in (value, *(bend for bend in outer.starts if bend > value)):
                loss = start + (bend - value) / slope
                if loss < end:
                    outer_value, outer_slope = outer._after(bend)
                    pieces.append((loss, outer_value, slope * outer_slope))
        return _joined(pieces)

    def _after(self, loss: float) -> tuple[float, float]:
        """Value and slope just above a loss."""
        piece = sum(start <= loss for start in self.starts) - 1
        slope = self.slopes[piece]
        return self.values[piece] + slope * (loss - self.starts[piece]), slope

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats, Floats]:
        return np.array(self.starts), np.array(self.values), np.array(self.slopes)


WHOLE = Cover()


def _joined(pieces: Iterable[tuple[float, float, float]]) -> Cover:
    """A cover of these pieces, less those that are empty or only continue the one before."""
    kept: list[tuple[float, float, float]] = []
    for start, value, slope in pieces:
        if not math.isfinite(start):
            break
        if kept and kept[-1][0] >= start:
            kept.pop()
        if kept and kept[-1][2] == slope and kept[-1][1] + slope * (start - kept[-1][0]) == value:
            continue
        kept.append((float(start), float(value), float(slope)))
    starts, values, slopes = zip(*kept, strict=True)
    return Cover(starts, values, slopes)
