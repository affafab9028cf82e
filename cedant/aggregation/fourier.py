"""Compounding by the fast Fourier transform, tilted against wrap-around."""

import math
from collections.abc import Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from cedant.aggregation.atoms import followed
from cedant.aggregation.lattice import Grid, Lattice, atom_offsets, claim_offsets, first_node
from cedant.aggregation.losses import Amount, Choice, Compound, Loss
from cedant.arrays import Complexes, Floats

# Transforms up to this size stay with their loss, for a search to use again.
_KEPT_SIZE = 4096


class _Transform(NamedTuple):
    """exp(scale)·values. The tilt makes a large book's transform too small for a float."""

    scale: float
    values: Complexes


class Fourier:
    name = "fft"
    matched = True
    largest_size = 1 << 22

    def masses(self, loss: Loss, grid: Grid, keep: int | None = None) -> Floats:
        _, size, tilt, _ = grid.lattice
        scale, values = _Pass(grid.lattice, keep).transform(loss)
        circle, start = fft.irfft(values, size), grid.start % size
        masses = np.concatenate((circle[start:], circle[:start]))[: grid.count]
        masses *= math.exp(scale + tilt * grid.start / size)
        masses /= _damping(size, tilt)[1 : grid.count + 1]
        return masses


FFT = Fourier()


class _Pass:
    """One evaluation of a loss on one lattice."""

    def __init__(self, lattice: Lattice, keep: int | None) -> None:
        self.lattice, self.keep = lattice, keep
        self.own_memo: dict[Hashable, Any] | None = {} if lattice.size > _KEPT_SIZE else None

    def transform(self, loss: Loss) -> _Transform:
        memo = loss.memo if self.own_memo is None else self.own_memo
        key = (_Transform, id(loss), self.lattice, self.keep)
        if key not in memo:
            memo[key] = self._computed(loss)
        transform: _Transform = memo[key]
        return transform

    def _computed(self, loss: Loss) -> _Transform:
        step, size, tilt, _ = self.lattice
        if isinstance(loss, Amount):
            first = first_node(loss, step)
            values = 1.0 + self._offset(loss, first)
            if first:
                values *= np.exp(-2j * np.pi / size * (first * np.arange(len(values)) % size))
            return _Transform(-tilt * first / size, values)
        if isinstance(loss, Compound):
            logs = loss.frequency.log_pgf(self._claim_offset(loss.claim))
            scale = float(logs[0].real)
            logs -= scale
            alive = np.flatnonzero(logs.real > -50.0)[-1] + 1  # most of a smooth law's are not
            logs[:alive], logs[alive:] = np.exp(logs[:alive]), 0.0
            return _Transform(scale, logs)
        parts = [self.transform(child) for child in loss.children]
        if isinstance(loss, Choice):
            scale = max(part.scale for part in parts)
            values = np.zeros(size // 2 + 1, dtype=complex)
            for weight, part in zip(loss.weights, parts, strict=True):
                values += weight * math.exp(part.scale - scale) * part.values
            return _Transform(scale, values)
        values = parts[0].values.copy() if parts else np.ones(size // 2 + 1, dtype=complex)
        for part in parts[1:]:
            values *= part.values
        return _Transform(sum(part.scale for part in parts), values)

    def _claim_offset(self, claim: Loss) -> Complexes:
        """The claim's transform less 1."""
        if not isinstance(claim, Amount):
            scale, values = self.transform(claim)
            return math.exp(scale) * values - 1.0
        memo = claim.memo if self.own_memo is None else {}
        key = (_Pass, self.lattice, self.keep)
        if key not in memo:
            memo[key] = self._offset(claim, 0)
        offset: Complexes = memo[key]
        return offset

    def _offset(self, amount: Amount, first: int) -> Complexes:
        if self.keep is None:
            offsets = claim_offsets(amount, self.lattice, first)
        else:
            offsets = atom_offsets(*followed(amount, self.keep), self.lattice, first)
        tilted = offsets * _damping(self.lattice.size, self.lattice.tilt)
        return fft.rfft(np.concatenate((tilted[1:], tilted[:1])))


@lru_cache(maxsize=8)
def _damping(size: int, tilt: float) -> Floats:
    """The tilt on nodes -1 to size - 2."""
    return np.exp(-tilt / size * np.arange(-1, size - 1))
