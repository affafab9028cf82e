"""A catalogue's events from the largest down, to draw from."""

import numpy as np

from cedant.arrays import Flags, Floats, Ints

_CELLS_AN_EVENT = 4


class EventOrder:
    """`within_sight` marks the events that can reach a layer. By default, all can."""

    def __init__(self, rates: Floats, order: Ints, within_sight: Flags | None = None) -> None:
        self.order, edges = order, np.cumsum(rates[order])
        self.within_sight = np.ones(len(rates), bool) if within_sight is None else within_sight
        self.rate, self.cells = float(edges[-1]), _CELLS_AN_EVENT * len(edges)
        self.edges = np.append(edges[:-1] / self.rate, np.inf)
        # A search through a long catalogue is slow, so equal cells tell where to start.
        ends = (self.edges[:-1] * self.cells).astype(np.int64) + 1
        self.passed = np.bincount(ends, minlength=self.cells + 2).cumsum().astype(np.int32)

    @property
    def nbytes(self) -> int:
        return self.order.nbytes + self.edges.nbytes + self.passed.nbytes

    def picked(self, shares: Floats) -> Ints:
        """The event at each share of the catalogue's rate."""
        places = self.passed.take((shares * self.cells).astype(np.int64))
        doubtful = np.flatnonzero(self.edges.take(places) <= shares)
        places[doubtful] += 1
        doubtful = doubtful[self.edges.take(places[doubtful]) <= shares[doubtful]]
        places[doubtful] = self.edges.searchsorted(shares[doubtful], "right")
        return self.order.take(places)
