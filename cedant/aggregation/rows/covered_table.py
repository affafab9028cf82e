"""The transform of what a cover makes of a table's amounts, as two matrix products.

With e(x) = exp(-s·cover(x)), it is e(0) + ∫ P(X > x) de(x). In each cell that chance is taken as a
line with the table's own mean and fall, and the integral over such a line has a closed form.
"""

import numpy as np

from cedant.aggregation.lattice.discretization import Lattice
from cedant.arrays import Complexes, Floats
from cedant.cover import Cover


def covered_transform(
    knots: Floats, above: Floats, limited: Floats, cover: Cover, lattice: Lattice, count: int
) -> Complexes:
    """For rows as in `RowTable`, at the first frequencies of the lattice, which must be low ones.

    What lies beyond the last knot is left out, as is what lies beyond a lattice.
    """
    rates = (lattice.tilt + 2j * np.pi * np.arange(count)) / (lattice.size * lattice.step)
    bends = np.array(cover.starts[1:])
    bends = np.concatenate((bends, bends * (1.0 + 1e-9)))  # a jump lies between the two
    edges = np.union1d(knots, bends[bends < knots[-1]])
    amounts = cover(edges)
    waves = np.empty((len(edges), count), complex)
    waves[:, 0], waves[:, 1:] = (
        np.exp(-rates[0] * amounts),
        np.exp((rates[0] - rates[1]) * amounts)[:, None],
    )
    waves = waves.cumprod(axis=1)
    changes, exponents = np.diff(waves, axis=0), np.diff(amounts)[:, None] * rates
    # What a line adds that rises by 1 across the piece, and is 0 in its middle.
    small = np.abs(exponents) < 1e-3
    tilts = (waves[1:] + waves[:-1]) / 2.0 + changes / np.where(small, 1.0, exponents)
    tilts = np.where(small, changes * exponents / -12.0, tilts)
    firsts, widths = edges.searchsorted(knots[:-1]), np.diff(knots)
    cell = knots.searchsorted(edges[:-1], "right") - 1
    shares = np.diff(edges) / widths[cell]
    middles = (edges[:-1] - knots[cell]) / widths[cell] + (shares - 1.0) / 2.0
    of_means = np.add.reduceat(changes, firsts) / widths[:, None]
    of_rises = np.add.reduceat(changes * middles[:, None] + tilts * shares[:, None], firsts)
    of_limited, of_above = (
        -np.diff(cells, axis=0, prepend=0.0, append=0.0) for cells in (of_means, of_rises)
    )
    if cover.slopes[-1] or knots[-1] < cover.starts[-1]:
        of_above[-1] -= waves[-1]
    values = limited.reshape(-1, len(knots)) @ of_limited.view(float)
    values += above.reshape(-1, len(knots)) @ of_above.view(float)
    return np.asarray(values.view(complex).reshape(*above.shape[:-1], count) + waves[0])
