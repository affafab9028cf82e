"""Putting a claim's severity on the nodes of a lattice.

The standard mean-preserving method shares each claim between its two neighbouring nodes. With L the
limited mean and h the step, node k gets the mass

    f_k = (2·L(kh) - L((k-1)h) - L((k+1)h))/h

That adds variance, which would pile up in a large book. The `matched` lattice takes it out again:
it shares each claim among four nodes with the weights of cubic interpolation, some of them
negative, which keep three moments and never lift the transform's modulus above 1. In this file,
`excess` is half the variance that sharing between two nodes adds, in squared steps, node by node.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from cedant.aggregation.expression import Amount
from cedant.aggregation.lattice.window import Window
from cedant.arrays import Floats
from cedant.distributions.severities.discrete import Discrete
from cedant.distributions.severities.mapped import Mapped
from cedant.distributions.severities.severity import Severity

# Nodes below the floor, for the negative weights to spread into.
_MARGIN = 20
# Only this share of the lattice is read. Above it, undoing the tilt magnifies rounding too much.
_USABLE = 0.8
# So many cells from 0 take their higher moments from closed forms. Further out, differences of
# those would be lost in rounding.
_NEAR = 16
_FEW_ATOMS = 8
# The largest tilt for a lattice in general, and the tilt for one that is at most a third full.
MOST_TILT, _STRONG_TILT = 21.0, 26.0
# What is worked out on lattices up to this size is kept, for a search to use again.
KEPT_SIZE = 4096
_MOST_KEPT = 48  # lattices for which a severity caches its figures; each quota share makes one


class Lattice(NamedTuple):
    """The nodes at multiples of `step`, of which a transform takes `size`.

    Before a transform, the mass on node k is multiplied by exp(-tilt·k/size). This is called
    tilting, and is undone afterwards.
    """

    step: float
    size: int
    tilt: float  # mass that wraps around the lattice is damped by exp(-tilt)
    matched: bool = True  # whether each claim keeps three moments, or only its mean


class Grid(NamedTuple):
    """The part of a lattice that holds the answer: so many `nodes`, from node number `start`."""

    lattice: Lattice
    start: int
    nodes: int


def tilt_for(tolerance: float) -> float:
    """The tilt that damps what wraps around to a four-hundredth of the tolerance."""
    return min(6.0 - math.log(tolerance), MOST_TILT)


def grid_over(window: Window, size: int, tilt: float, matched: bool) -> Grid:
    """A grid that covers the window, on a lattice of `size` nodes.

    Unless the window is `shared`, the step is rounded up to a power of √2, so that similar windows
    have the same lattice.
    """
    step = window.width / (_USABLE * size - _MARGIN - 2)
    step = step if window.shared else 2.0 ** (math.ceil(2.0 * math.log2(step)) / 2.0)
    start = math.floor(window.floor / step) - _MARGIN
    return Grid(Lattice(step, size, tilt, matched), start, int(_USABLE * size))


def grid_with_step(window: Window, step: float) -> Grid:
    """A grid of exactly this step over the window, on which each claim keeps only its mean.

    The grid fills at most a third of its lattice, which allows a strong tilt.
    """
    start = math.floor(window.floor / step)
    count = math.ceil(window.top / step) - start + 2
    return Grid(Lattice(step, 1 << (3 * count).bit_length(), _STRONG_TILT, False), start, count)


def first_node(amount: Amount, step: float) -> int:
    """The node from which the amount's masses are listed.

    It is 0 for a claim, and just under the floor for an amount that lies far from 0, such as a
    large book's total.
    """
    nodes = math.floor(amount.floor / step)
    return nodes - 2 if nodes > 2 * _NEAR else 0


def claim_offsets(amount: Amount, lattice: Lattice, first: int = 0) -> Floats:
    """The amount's masses on the nodes first - 1 to first + size - 2, less 1 on node `first`.

    Masses in this form are called offsets. Leaving out the 1 keeps the digits of a claim that is
    much smaller than the step. Claims past the last node are dropped, and the rest is never
    renormalised: the cdf on the grid is exact without them.
    """
    stored: Floats | None = amount.memo.get((lattice, first))
    if stored is not None:
        return stored
    severity, step, size = amount.severity, lattice.step, lattice.size
    if isinstance(severity, Discrete) and len(severity.values) == 1:
        return atom_offsets(*severity.atoms(), lattice, first)
    survival = _mean_survival(severity, step, first, size)
    offsets = np.empty(size)
    offsets[0], offsets[1] = 0.0, -survival[0]
    np.subtract(survival[:-1], survival[1:], out=offsets[2:])
    if lattice.matched:
        values, weights = severity.atoms()
        if len(values):
            shares, excess = _atom_stencils(values / step - first, weights, size)
            excess += diffuse_excess(offsets - shares)
        else:
            excess = diffuse_excess(offsets)
        positive = 1.0 - (float(weights[0]) if len(values) and not values[0] else 0.0)
        if first or survival[_NEAR] > 0.9 * positive:  # smooth here too, where closed forms cancel
            excess[1] += 1.0 / 12.0
        else:
            excess[1 : _NEAR + 1] = _near_excess(severity, step)
        take_out(offsets, excess)
    return offsets


def _mean_survival(severity: Severity, step: float, first: int, size: int) -> Floats:
    """The average of the survival function over each cell between two nodes.

    A search tries many covers that leave small claims alone or only take a share of them. So the
    cells below a cover's first bend are cached on the severity that it covers.
    """
    edges = np.arange(first, first + size, dtype=float) * step
    if first or size > KEPT_SIZE or not isinstance(severity, Mapped) or not severity.share:
        return _over_cells(severity, edges, edges[-1]) / step
    base, cover, cell = severity.base, severity.cover, step / severity.share
    count = size - 1 if not cover.starts[1:] else int(min(cover.starts[1] / cell, size - 1))
    cached = _kept(base, "_mean_survival")
    uncovered = cached.get((cell, size), np.zeros(0))
    if len(uncovered) < count:
        ahead = np.arange(len(uncovered), min(2 * count, size - 1) + 1, dtype=float) * cell
        uncovered = np.concatenate((uncovered, _over_cells(base, ahead, (size - 1) * cell) / cell))
        cached[cell, size] = uncovered
    if count == size - 1:
        return uncovered
    return np.concatenate((uncovered[:count], severity.layer_means(edges[count:]) / step))


def _over_cells(severity: Severity, edges: Floats, reach: float) -> Floats:
    """The integral of the survival function between each two neighbouring edges."""
    if reach < severity.mean:  # so far below the mean, differences of excess means cancel
        return np.diff(severity.limited_moment(edges))
    return severity.layer_means(edges)


def _kept(severity: Severity, name: str) -> dict[Hashable, Floats]:
    """The severity's cache of this name, which is emptied once it holds too many lattices."""
    cached: dict[Hashable, Floats] = vars(severity).setdefault(name, {})
    if len(cached) > _MOST_KEPT:
        cached = vars(severity)[name] = {}
    return cached


def atom_offsets(values: Floats, weights: Floats, lattice: Lattice, first: int = 0) -> Floats:
    """The offsets, as in `claim_offsets`, of atoms whose weights may add up to less than 1."""
    offsets, excess = _atom_stencils(values / lattice.step - first, weights, lattice.size)
    offsets[1] -= 1.0
    if lattice.matched:
        take_out(offsets, excess)
    return offsets


def diffuse_excess(masses: Floats) -> Floats:
    """Half the variance that sharing adds at each node, for the part of a law without atoms.

    Where the density is smooth, sharing adds step²/6 to each claim's variance. A peak narrower than
    a step gains less. Taking the full amount out would leave it a negative variance, which
    compounding blows up, so a node gives up no more than its neighbours allow.
    """
    excess = masses / 12.0
    inner = excess[..., 3:-1]
    np.minimum(inner, (masses[..., 2:-2] + masses[..., 4:]) / 4.0, out=inner)
    return excess


def take_out(offsets: Floats, excess: Floats) -> None:
    """Remove the added variance from the offsets in place, as the second difference of `excess`.

    This is standard cubic interpolation, in what is often called Everett's form.
    """
    offsets += 2.0 * excess
    offsets[..., 1:] -= excess[..., :-1]
    offsets[..., :-1] -= excess[..., 1:]


def _atom_stencils(positions: Floats, weights: Floats, size: int) -> tuple[Floats, Floats]:
    """The atoms shared between their two nodes, and half the variance that this adds at each.

    `positions` are in steps.
    """
    if len(positions) <= _FEW_ATOMS:
        return _few_stencils(positions.tolist(), weights.tolist(), size)
    inside = (positions >= 0.0) & (positions < size - 1)
    positions, weights = positions[inside], weights[inside]
    shares, excess = np.zeros((2, size + 1))
    if not len(positions):
        return shares[:size], excess[:size]
    nodes = positions.astype(np.int64)
    above = positions - nodes
    # Neighbours in one cell are added up first. A catalogue's events come in order, many to a cell.
    firsts = np.concatenate(((0,), np.flatnonzero(nodes[1:] != nodes[:-1]) + 1))
    rising = weights * above
    bent = rising * (1.0 - above)
    lower, upper, bend, skew = (
        np.bincount(nodes[firsts], np.add.reduceat(terms, firsts), size - 1).astype(float)
        for terms in (weights - rising, rising, bent, bent * above)
    )
    shares[1:-1], excess[1:-1] = lower, (2.0 * bend - skew) / 6.0
    shares[2:] += upper
    excess[2:] += (bend + skew) / 6.0
    return shares[:size], excess[:size]


def _few_stencils(positions: list[float], weights: list[float], size: int) -> tuple[Floats, Floats]:
    """`_atom_stencils` as a loop, which is faster for a few atoms such as that of a limit."""
    shares, excess = np.zeros(size + 1), np.zeros(size + 1)
    for position, weight in zip(positions, weights, strict=True):
        if 0.0 <= position < size - 1:
            above = position - (node := int(position))
            bend = weight * above * (1.0 - above) / 6.0
            shares[node + 1] += weight * (1.0 - above)
            shares[node + 2] += weight * above
            excess[node + 1] += bend * (2.0 - above)
            excess[node + 2] += bend * (1.0 + above)
    return shares[:size], excess[:size]


def _near_weights() -> Floats:
    """The linear map from three limited moments at the first nodes to the excess there."""
    nodes = np.arange(_NEAR, dtype=float)[:, None]
    first, second, third = np.diff(np.eye(3 * (_NEAR + 1)).reshape(3, _NEAR + 1, -1), axis=1)
    # ∫ u S and ∫ u² S over each cell, u running from 0 to 1 across it
    linear = second / 2.0 - nodes * first
    square = third / 3.0 - nodes * second + nodes**2 * first
    weights: Floats = (2.0 * first - 6.0 * linear + 3.0 * square) / 6.0
    weights[1:] += ((first - 3.0 * square) / 6.0)[:-1]
    return weights


_NEAR_WEIGHTS = _near_weights()
_NEAR_NODES = np.arange(_NEAR + 1, dtype=float)
_ORDERS = np.array([[1.0], [2.0], [3.0]])


def _near_excess(severity: Severity, step: float) -> Floats:
    """The exact excess at the first nodes, from the severity's limited moments.

    It is cached on the severity, since a search tries many covers that leave small claims alone.
    """
    if isinstance(severity, Mapped) and (share := severity.share):
        bends = severity.cover.starts[1:]
        if not bends or share * bends[0] >= _NEAR * step:
            severity, step = severity.base, step / share
    cached = _kept(severity, "_near_excess")
    if step not in cached:
        moments = severity.limited_moments(_NEAR_NODES * step) / step**_ORDERS
        cached[step] = _NEAR_WEIGHTS @ moments.ravel()
    return cached[step]
