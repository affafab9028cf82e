"""Putting a claim on the lattice under many models at once, from its limited means alone.

The lattice is that of `lattice/discretization.py`: each claim is shared between two nodes, and the
variance that this adds is taken out again. Near 0, a cell may hold claims of very unequal sizes.
There the added variance is integrated by Gauss's rule, on cells that shrink towards 0.
"""

import math

import numpy as np

from cedant.aggregation.lattice.discretization import (
    Lattice,
    atom_offsets,
    diffuse_excess,
    take_out,
)
from cedant.arrays import Floats
from cedant.distributions.rows.row_law import NO_ATOMS, RowLaw, gauss_rule

_NEAR = 8  # the number of cells from 0 in which the added variance is integrated


def _near_rule() -> tuple[Floats, Floats]:
    """A quadrature rule for half the variance that sharing adds at each node near 0.

    It returns points, in steps, and the weights to apply to the limited means at the nodes and at
    those points. With G(u) the rise of the limited mean across a cell, u running from 0 to 1, the
    cell's lower node gets ∫ (1 - u)·G du - G(1)/6, and its upper node ∫ u·G du - G(1)/3.
    """
    first, later = np.append(0.0, 2.5 ** np.arange(-14.0, 1.0)), np.arange(1.0, _NEAR + 1.0)
    inner, widths = np.concatenate((gauss_rule(first, 2), gauss_rule(later, 2)), axis=1)
    weights = np.zeros((_NEAR + 1 + len(inner), _NEAR + 1))
    for row, (point, width) in enumerate(zip(inner, widths, strict=True), _NEAR + 1):
        cell = int(point)
        weights[row, cell : cell + 2] = width * np.array([cell + 1.0 - point, point - cell])
    for cell in range(_NEAR):
        weights[cell, cell : cell + 2] -= 1.0 / 3.0, 1.0 / 6.0
        weights[cell + 1, cell : cell + 2] -= 1.0 / 6.0, 1.0 / 3.0
    return inner, weights[:, :_NEAR]


_INNER, _WEIGHTS = _near_rule()


def row_offsets(law: RowLaw, lattice: Lattice, first: int = 0) -> Floats:
    """Each row's masses from node first - 1 on, less 1 on node `first`.

    This is `claim_offsets` for rows. The masses stop where no row has any left.
    """
    step, size = lattice.step, lattice.size
    cells = min(max(math.ceil(min(law.top / step - first, size)) + 3, _NEAR + 2), size - 1)
    amounts = (first + np.concatenate((np.arange(cells + 1.0), _INNER))) * step
    # Only the matched lattice treats an atom unlike any other amount.
    limited, (values, chances) = (
        law.limited_mean(amounts),
        law.atoms if lattice.matched else NO_ATOMS,
    )
    if len(values):
        limited = limited - chances @ np.minimum(amounts, values[:, None])
    survival = (limited[..., 1 : cells + 1] - limited[..., :cells]) / step
    offsets = np.empty((*limited.shape[:-1], cells + 1))
    offsets[..., 0], offsets[..., 1] = 0.0, -survival[..., 0]
    np.subtract(survival[..., :-1], survival[..., 1:], out=offsets[..., 2:])
    if lattice.matched:
        excess = diffuse_excess(offsets)
        near = limited[..., : _NEAR + 1] @ _WEIGHTS[: _NEAR + 1]
        near += limited[..., cells + 1 :] @ _WEIGHTS[_NEAR + 1 :]
        excess[..., 1 : _NEAR + 1] = near / step
        take_out(offsets, excess)
    if len(values):
        shortened = lattice._replace(size=cells + 1)
        stencils = [atom_offsets(value, np.ones(1), shortened, first) for value in values[:, None]]
        offsets += chances @ np.array(stencils)
    return offsets
