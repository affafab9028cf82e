"""A loss's damped characteristic function in every row, at as few frequencies as it needs."""

import math
from abc import abstractmethod
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cedant.aggregation.expression import Amount, Choice, Compound, Loss
from cedant.aggregation.lattice.atoms import atomic_chances
from cedant.aggregation.lattice.discretization import Lattice, atom_offsets, first_node
from cedant.aggregation.methods.fourier import Circle, phase_of, transformed
from cedant.aggregation.rows.row_lattice import row_offsets
from cedant.arrays import Complexes, Floats, complex_exp
from cedant.caching import kept
from cedant.distributions.rows.row_law import RowLaw
from cedant.distributions.rows.row_severity import rows_of

_MANY_FREQUENCIES = 256


class RowTransform(NamedTuple):
    """exp(scale)·values. The first column is the chance of no loss, and the frequencies follow."""

    scale: float
    values: Complexes

    @property
    def nbytes(self) -> int:
        return self.values.nbytes

    @classmethod
    def of_logs(cls, logs: Complexes) -> "RowTransform":
        scale = float(logs[..., 1].real.max())
        logs -= scale
        alive = logs.shape[-1]
        if alive > _MANY_FREQUENCIES:  # most of a smooth law's are as good as 0
            highest = logs.real.reshape(-1, alive).max(axis=0)
            alive = int(np.flatnonzero(highest > -50.0)[-1]) + 1
        complex_exp(logs[..., :alive])
        logs[..., alive:] = 0.0
        return cls(scale, logs)

    def times(self, other: "RowTransform") -> "RowTransform":
        """That of the sum of two independent losses."""
        return RowTransform(self.scale + other.scale, self.values * other.values)


class RowLoss(Loss):
    """A loss that works out its own rows. Its one child is a like loss, to place the windows."""

    def __init__(self, like: Loss) -> None:
        super().__init__(like)
        self.has_rows = True

    @abstractmethod
    def transform(self, spectrum: "RowSpectrum") -> RowTransform: ...

    @abstractmethod
    def row_cumulant(self, order: int) -> Floats: ...


class RowSpectrum:
    """The first `count` of the lattice's frequencies."""

    def __init__(self, lattice: Lattice, count: int) -> None:
        self.lattice, self.count = lattice, min(count, lattice.size // 2 + 1)

    def value(self, loss: Loss) -> RowTransform:
        """It stays with the loss, so that a search pays only for the parts that it changes."""
        scale, values = kept(
            loss,
            self.lattice,
            lambda: self._computed(loss),
            lambda known: known.values.shape[-1] > self.count,
        )
        return RowTransform(scale, values[..., : self.count + 1])

    def offset(self, law: RowLaw, first: int = 0, copies: float = 1.0) -> Complexes:
        """The transform of an amount beyond node `first`, less 1. About `copies` will be added."""
        offsets, (_, size, tilt, _) = row_offsets(law, self.lattice, first), self.lattice
        nodes = offsets.shape[-1]
        rows = np.broadcast_shapes(offsets.shape[:-1], law.chance_of_a_loss.shape[:-1])
        values = np.empty((*rows, self.count + 1), complex)
        if nodes * self.count <= 32 * size:
            product = offsets.reshape(-1, nodes) @ _waves(size, tilt, self.count)[:nodes]
            values[..., 1:] = product.view(complex).reshape(*offsets.shape[:-1], -1)
        else:
            values[..., 1:] = transformed(offsets, self.lattice)[..., : self.count]
        # No law's transform rises above that at frequency 0, and compounding would blow it up.
        # A cut spreads noise over the far tail, so what so few copies cannot blow up is left.
        highest = values.real[..., 1:2] + 1.0 / max(copies, 1.0)
        np.minimum(values.real[..., 2:], highest, out=values.real[..., 2:])
        values[..., :1] = -1.0 if first else -law.chance_of_a_loss
        return values

    def constant(self, amount: float) -> Complexes:
        """The transform of a certain amount."""
        return _constant(amount, self.lattice)[: self.count + 1]

    def shift(self, nodes: int) -> RowTransform:
        """The transform of so many steps, which may be below 0."""
        phases = np.append(float(not nodes), phase_of(nodes, self.lattice.size, self.count))
        return RowTransform(-self.lattice.tilt * nodes / self.lattice.size, phases)

    def _computed(self, loss: Loss) -> RowTransform:
        if not loss.has_rows:
            scale, values = Circle(loss, self.lattice, None).value(loss)
            zero = atomic_chances(loss)[0]
            return RowTransform(scale, np.append(zero and math.exp(math.log(zero) - scale), values))
        if isinstance(loss, RowLoss):
            return loss.transform(self)
        if isinstance(loss, Amount):
            first = first_node(loss, self.lattice.step)
            moved = RowTransform(0.0, 1.0 + self.offset(rows_of(loss.severity), first))
            return moved.times(self.shift(first)) if first else moved
        if isinstance(loss, Compound):
            offset = self._claim_offset(loss.claim, loss.frequency.mean)
            return RowTransform.of_logs(loss.frequency.row_log_pgf(offset))
        total, *others = map(self.value, loss.children)
        if isinstance(loss, Choice):
            scale = max(part.scale for part in (total, *others))
            weighted = zip(loss.weights, (total, *others), strict=True)
            mixed = sum(w * math.exp(part.scale - scale) * part.values for w, part in weighted)
            return RowTransform(scale, np.asarray(mixed))
        for part in others:
            total = total.times(part)
        return total

    def _claim_offset(self, claim: Loss, copies: float) -> Complexes:
        if isinstance(claim, Amount) and not claim.has_rows:
            offset = Circle(claim, self.lattice, None).offset(claim, 0)
            return np.append(atomic_chances(claim)[0] - 1.0, offset[: self.count])
        if isinstance(claim, Amount):
            return self.offset(rows_of(claim.severity), copies=copies)
        scale, values = self.value(claim)
        return math.exp(scale) * values - 1.0


@lru_cache(maxsize=16)
def _waves(size: int, tilt: float, count: int) -> Floats:
    """The transform of a mass on each node from -1 on, with its real and imaginary parts apart."""
    nodes = np.arange(-1, min(size, 32 * size // count) - 1)
    waves = phase_of(nodes[:, None], size, count)
    waves *= np.exp(-tilt / size * nodes)[:, None]
    return waves.view(float)


@lru_cache(maxsize=256)
def _constant(amount: float, lattice: Lattice) -> Complexes:
    offsets = atom_offsets(np.array([amount]), np.ones(1), lattice)
    return np.append(float(not amount), 1.0 + transformed(offsets, lattice))
