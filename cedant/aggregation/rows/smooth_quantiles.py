"""Reading each row's cdf and VaR straight from its transform, for a search that needs no table."""

import math
from functools import lru_cache

import numpy as np

from cedant.aggregation.lattice.discretization import Grid, Lattice
from cedant.aggregation.methods.fourier import inverted
from cedant.aggregation.methods.transforms import Transform
from cedant.arrays import Complexes, Floats, Ints

_MANY_ROWS = 16  # from so many rows on, one matrix product is faster than an FFT for each
FEW_FREQUENCIES = 64  # with more, the weights of all nodes take too long to work out
_LOOKS = 32  # at so many nodes of the lattice, to find where a level lies


def cdf_around(
    transform: Transform, grid: Grid, lowest: float, highest: float
) -> tuple[Grid, Floats]:
    """The part of the grid in which the rows' cdfs pass these levels, and the cdfs on that part.

    With few frequencies, a look at every so many nodes finds that part. Otherwise it is all of it.
    """
    (scale, values), (_, size, tilt, _) = transform, grid.lattice
    if (count := values.shape[-1]) > min(size // 8, FEW_FREQUENCIES):
        return grid, cumulative_masses(transform, grid)
    parts = (values * math.exp(min(scale + tilt * grid.start / size, 300.0))).view(float)
    weights, apart = _cumulative_waves(size, tilt, count, grid.start % size), size // _LOOKS
    coarse = parts @ _coarse_waves(size, tilt, count, grid.start % size)[:, : grid.nodes // apart]
    least, most = (coarse, coarse) if coarse.ndim == 1 else (coarse.min(0), coarse.max(0))
    # How many of the first looks find all rows below the levels, and of the last ones above them.
    below = [*(most < lowest).tolist(), False].index(False)
    above = [*(least[:0:-1] >= highest).tolist(), False].index(False)
    first = apart * max(below - 1, 0)
    end = apart * (len(most) - above) + 1 if above else grid.nodes
    return Grid(grid.lattice, grid.start + first, end - first), parts @ weights[:, first:end]


def cumulative_masses(transform: Transform, grid: Grid) -> Floats:
    """Each row's cdf at the grid's nodes. For few frequencies it is one matrix product."""
    (scale, values), (_, size, tilt, _) = transform, grid.lattice
    count = values.shape[-1]
    if values.size < _MANY_ROWS * count or count > min(size // 8, 128):
        return _summed_in_the_transform(transform, grid)
    parts = (values * math.exp(min(scale + tilt * grid.start / size, 300.0))).reshape(-1, count)
    weights = _cumulative_waves(size, tilt, count, grid.start % size)[:, : grid.nodes]
    return np.asarray(parts.view(float) @ weights).reshape(*values.shape[:-1], -1)


def _summed_in_the_transform(transform: Transform, grid: Grid) -> Floats:
    """The cdf by an FFT, with no running sum, which would take twice as long as the FFT itself.

    Dividing a transform by that of a first difference sums it, up to a constant. The constant shows
    at the node before the grid's first, where the cdf is 0.
    """
    (scale, values), (_, size, tilt, _) = transform, grid.lattice
    summed = Transform(scale, values * _summing(size, tilt)[: values.shape[-1]])
    sums = inverted(summed, Grid(grid.lattice, grid.start - 1, grid.nodes + 1))
    return sums[..., 1:] - sums[..., :1]


@lru_cache(maxsize=16)
def _summing(size: int, tilt: float) -> Complexes:
    return np.asarray(-1.0 / np.expm1(-(tilt + 2j * np.pi * np.arange(size // 2 + 1)) / size))


@lru_cache(maxsize=16)
def _cumulative_waves(size: int, tilt: float, count: int, start: int) -> Floats:
    """What the real and the imaginary part of each frequency add to the cdf."""
    units = np.eye(2 * count).view(complex)
    grid = Grid(Lattice(1.0, size, tilt), start, size - 1)
    return inverted(Transform(-tilt * start / size, units), grid).cumsum(axis=-1)


@lru_cache(maxsize=16)
def _coarse_waves(size: int, tilt: float, count: int, start: int) -> Floats:
    return _cumulative_waves(size, tilt, count, start)[:, :: size // _LOOKS].copy()


def crossings(cdf: Floats, level: float) -> tuple[Ints, Floats]:
    """The first node at which each row's cdf reaches the level, and how far before it that is.

    The distance is a share of one step, by linear interpolation. A row that never reaches the level
    gets the last node: the last column of `cdf` is raised in place.
    """
    cdf[:, -1] = np.maximum(cdf[:, -1], level)
    node, rows = np.maximum((cdf >= level).argmax(axis=1), 1), np.arange(len(cdf))
    high, low = cdf[rows, node], cdf[rows, node - 1]
    return node, np.minimum(np.maximum((high - level) / np.maximum(high - low, 1e-300), 0.0), 1.0)
