"""Compound sums by the fast Fourier transform, which is the default method.

By the standard formula, the year's masses are ifft(G_N(fft(f))), with f the masses of one claim and
G_N the count's generating function. Mass beyond the lattice would wrap around to its start. So each
f_k is first damped by exp(-θk), which is called tilting and is undone afterwards.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain

import numpy as np
from scipy import fft

from cedant.aggregation.expression import Amount, Loss
from cedant.aggregation.lattice.atoms import node_offsets
from cedant.aggregation.lattice.discretization import KEPT_SIZE, Grid, Lattice, atom_offsets
from cedant.aggregation.methods.de_pril import de_pril_series
from cedant.aggregation.methods.transforms import Spectrum, Transform
from cedant.arrays import Complexes, Floats, Ints

# Transforms on small lattices are cached on their loss. That would take too much memory inside a
# loss with more children than this, such as a risk profile, or in a mixture over a shock's values.
_CROWD = 128
_SMALL = 1 << 16  # up to this size, the factors that all transforms share are kept


class Fourier:
    """The `Solver` for the method `fft`."""

    name = "fft"
    largest_size = 1 << 22

    def masses(self, loss: Loss, grid: Grid, keep: int | None = None) -> Floats:
        return inverted(LatticeSpectrum(loss, grid.lattice, keep).value(loss), grid)


FFT = Fourier()


def inverted(transform: Transform, grid: Grid) -> Floats:
    """The masses on the grid's nodes, with the tilt undone, for each row of the transform."""
    _, size, tilt, _ = grid.lattice
    circle, start = fft.irfft(transform.values, size), grid.start % size
    scale = math.exp(min(transform.scale + tilt * grid.start / size, 300.0))
    factors = scale * _damping(size, -tilt)[1 : grid.nodes + 1]
    first = min(size - start, grid.nodes)
    masses = np.empty((*circle.shape[:-1], grid.nodes))
    np.multiply(circle[..., start : start + first], factors[:first], out=masses[..., :first])
    np.multiply(circle[..., : grid.nodes - first], factors[first:], out=masses[..., first:])
    return masses


class LatticeSpectrum(Spectrum):
    """A loss's transform at the frequencies of the lattice's FFT."""

    def __init__(self, root: Loss, lattice: Lattice, keep: int | None) -> None:
        super().__init__(root, lattice, keep, lattice.size // 2 + 1)
        self.keeping = lattice.size <= KEPT_SIZE and not root.over_a_shock

    def value(self, loss: Loss) -> Transform:
        if not self.keeping:
            return super().value(loss)
        key = (Transform, self.lattice, self.keep)
        if key not in loss.memo:
            self.keeping = len(loss.children) <= _CROWD
            loss.memo[key] = self.computed(loss)
            self.keeping = True
        transform: Transform = loss.memo[key]
        return transform

    def factors(self, loss: Loss) -> Iterator[Transform]:
        """The transforms whose product is that of a sum. A long list of risks shares one."""
        if len(loss.children) <= _CROWD:
            return super().factors(loss)
        sums, rates, others = de_pril_series(loss)
        rate = float(rates.sum())
        offsets = rate * atom_offsets(sums, rates / (rate or 1.0), self.lattice)
        return chain(
            [Transform.of_logs(transformed(offsets, self.lattice))], map(self.value, others)
        )

    def offset(self, amount: Amount, first: int) -> Complexes:
        key = (LatticeSpectrum, self.lattice, self.keep, first)
        offset: Complexes | None = amount.memo.get(key)
        if offset is None:
            offset = transformed(node_offsets(amount, self.lattice, first, self.keep), self.lattice)
            if self.keeping:
                amount.memo[key] = offset
        return offset

    def phase(self, node: int) -> Complexes:
        return phase_of(node, self.lattice.size, self.count)


def transformed(offsets: Floats, lattice: Lattice) -> Complexes:
    """The tilted FFT of masses that are listed from node -1 on, for each row of them.

    Masses that stop short of the lattice's end are padded with zeros.
    """
    damping, nodes = _damping(lattice.size, lattice.tilt), offsets.shape[-1]
    tilted = (np.empty if nodes == lattice.size else np.zeros)((*offsets.shape[:-1], lattice.size))
    np.multiply(offsets[..., 1:], damping[1:nodes], out=tilted[..., : nodes - 1])
    tilted[..., -1] = offsets[..., 0] * damping[0]
    return fft.rfft(tilted)


def phase_of(node: int | Ints, size: int, count: int) -> Complexes:
    """exp(-iω·node), at the first `count` frequencies of a lattice of this size."""
    turns = node % size * np.arange(count) % size
    if size <= _SMALL:
        return _roots_of_unity(size).take(turns)
    return np.asarray(np.exp(-2j * np.pi / size * turns))


@lru_cache(maxsize=16)
def _roots_of_unity(size: int) -> Complexes:
    return np.asarray(np.exp(-2j * np.pi / size * np.arange(size)))


def _damping(size: int, tilt: float) -> Floats:
    """The factors exp(-tilt·k/size) for the nodes k from -1 to size - 2."""
    return (_kept_damping if size <= _SMALL else _kept_damping.__wrapped__)(size, tilt)


@lru_cache(maxsize=64)
def _kept_damping(size: int, tilt: float) -> Floats:
    return np.asarray(np.exp(-tilt / size * np.arange(-1, size - 1)))
