"""The transform of a loss under many models at once, with a row for each model.

The transform is the characteristic function, damped by the lattice's tilt. A smooth law needs only
its lowest frequencies, so the caller says how many to compute.
"""

import math
from abc import abstractmethod
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cedant.aggregation.expression import Amount, Choice, Compound, Loss
from cedant.aggregation.lattice.atoms import atomic_chances
from cedant.aggregation.lattice.discretization import Lattice, atom_offsets, first_node
from cedant.aggregation.methods.fourier import LatticeSpectrum, phase_of, transformed
from cedant.aggregation.rows.covered_table import covered_offset, frequencies_of, table_offset
from cedant.aggregation.rows.row_lattice import row_offsets
from cedant.arrays import Complexes, Floats
from cedant.arrays.exponentials import complex_exp, rough_power
from cedant.cover import WHOLE, Cover
from cedant.distributions.rows.row_counts import CountRows
from cedant.distributions.rows.row_law import MappedRows, RowLaw
from cedant.distributions.rows.row_severity import rows_of
from cedant.distributions.rows.row_table import RowTable, UnitRows
from cedant.work.caching import is_kept, kept

_MANY_FREQUENCIES = 256  # with more, it pays to skip those at which a transform is negligible
_ROWS_A_KNOT = 5  # with more rows for each knot, a table is transformed column by column
_FEW_COPIES = 2000.0  # a year of so few claims cannot blow up the small errors of a table's rule


class RowTransform(NamedTuple):
    """A transform for each row, held as exp(scale)·values so that it cannot underflow.

    The first column is the chance of no loss, and the frequencies follow from 0 upwards.
    """

    scale: float
    values: Complexes

    @property
    def nbytes(self) -> int:
        return self.values.nbytes

    @classmethod
    def of_logs(cls, logs: Complexes) -> "RowTransform":
        """The transform with these logarithms. The array is overwritten."""
        scale = float(logs[..., 1].real.max())
        logs -= scale
        alive = logs.shape[-1]
        if alive > _MANY_FREQUENCIES:  # a smooth law is as good as 0 at most frequencies
            highest = logs.real.reshape(-1, alive).max(axis=0)
            alive = int(np.flatnonzero(highest > -50.0)[-1]) + 1
        complex_exp(logs[..., :alive], all_digits=False)
        logs[..., alive:] = 0.0
        return cls(scale, logs)

    def times(self, other: "RowTransform") -> "RowTransform":
        """The transform of the sum of this loss and an independent one."""
        return RowTransform(self.scale + other.scale, self.values * other.values)


class RowLoss(Loss):
    """A loss that works out its own transform and cumulants for all rows.

    Its one child, `like`, is a loss of similar size, from which the lattice's window is chosen.
    """

    def __init__(self, like: Loss) -> None:
        super().__init__(like)
        self.has_rows = True

    @abstractmethod
    def transform(self, spectrum: "RowSpectrum") -> RowTransform:
        """The transform in each row, at the spectrum's frequencies."""

    @abstractmethod
    def row_cumulant(self, order: int) -> Floats:
        """The mean, the variance or the third central moment in each row."""


class RowsOfLoss(RowLaw):
    """A tabulated law that keeps the `loss` it came from, whose transform needs no table."""

    loss: Loss


class RowSpectrum:
    """Works out the transforms of losses with rows, at the lattice's first `count` frequencies."""

    def __init__(self, lattice: Lattice, count: int) -> None:
        self.lattice, self.count = lattice, min(count, lattice.size // 2 + 1)

    def value(self, loss: Loss, passing: bool = False) -> RowTransform:
        """The transform of a resolved loss.

        It is cached on the loss, so that a search pays only for the parts that it changes. A
        `passing` one is unlikely to be needed again, and is not worth its memory if it is a batch.
        """
        if passing and loss.is_batch and not is_kept(loss, self.lattice):
            return self._computed(loss)
        scale, values = kept(
            loss,
            self.lattice,
            lambda: self._computed(loss),
            lambda cached: cached.values.shape[-1] > self.count,
        )
        return RowTransform(scale, values[..., : self.count + 1])

    def rough_value(self, loss: Loss) -> RowTransform:
        """The transform of a passing loss, of which seven digits are enough."""
        if not (
            isinstance(loss, Compound)
            and isinstance(counts := loss.frequency, CountRows)
            and (counts.dispersions > 0.0).all()
        ):
            return self.value(loss, passing=True)
        offset, dispersions = self._claim_offset(loss.claim, counts.mean), counts.dispersions
        return RowTransform(*rough_power(offset, -dispersions, -counts.means / dispersions))

    def offset(self, law: RowLaw, first: int = 0, copies: float = 1.0) -> Complexes:
        """The transform of one amount, measured from node `first`, less 1.

        `copies` is about how many such amounts a year adds up, and so how much it magnifies noise.
        """
        offset = None
        if not first and self._is_low:
            offset = covered_offset(law, WHOLE, frequencies_of(self.lattice, self.count))
        noisy = offset is None or copies > _FEW_COPIES
        offset = self._on_the_lattice(law, first) if offset is None else offset
        rows = np.broadcast(offset[..., :1], law.chance_of_a_loss).shape[:-1]
        values = np.empty((*rows, self.count + 1), complex)
        values[..., 1:] = offset
        # No true transform exceeds its value at frequency 0, and compounding would blow up noise
        # that does. Clipping disturbs the far tail, so noise too small to blow up is left alone.
        if noisy:
            highest = values.real[..., 1:2] + 1.0 / max(copies, 1.0)
            np.minimum(values.real[..., 2:], highest, out=values.real[..., 2:])
        values[..., :1] = -1.0 if first else -law.chance_of_a_loss
        return values

    def of_one_amount(self, table: RowTable, cover: Cover) -> Complexes:
        """The transform of cover(X), for a table of an amount that a year has only once.

        One such amount adds too little variance to need the matched lattice. The transform is then
        linear in the table's columns, so that many rows take one matrix product.
        """
        law, rows = MappedRows(table, cover), table.above[..., 0].size
        plain = RowSpectrum(self.lattice._replace(matched=False), self.count)
        low = self.count <= min(self.lattice.size // 4, rows // 2)
        if not low and rows > _ROWS_A_KNOT * len(table.knots):
            weights = np.zeros((2 * len(table.knots) + 1, self.count + 1), complex)
            weights[:, 1:] = plain._on_the_lattice(MappedRows(UnitRows(table), cover), 0)
            weights[1:] -= weights[0]
            weights[0] += 1.0
            ones = np.ones(table.above[..., :1].shape)
            columns = np.concatenate((ones, table.above, table.limited), axis=-1)
            values: Complexes = (columns.reshape(rows, -1) @ weights.view(float)).view(complex)
            values = values.reshape(*ones.shape[:-1], -1)
        else:
            values = np.empty((*table.above.shape[:-1], self.count + 1), complex)
            offset = (
                table_offset(table, cover, frequencies_of(self.lattice, self.count), passing=True)
                if low
                else plain._on_the_lattice(law, 0)
            )
            np.add(offset, 1.0, out=values[..., 1:])
        values[..., :1] = 0.0 if cover.values[0] else 1.0 - law.chance_of_a_loss
        return values

    def constant(self, amount: float) -> Complexes:
        """The transform of a fixed amount, such as a premium."""
        return _constant(amount, self.lattice)[: self.count + 1]

    def shift(self, nodes: int) -> RowTransform:
        """The transform of a fixed amount of so many steps, which may be negative."""
        phases = np.append(float(not nodes), phase_of(nodes, self.lattice.size, self.count))
        return RowTransform(-self.lattice.tilt * nodes / self.lattice.size, phases)

    def _on_the_lattice(self, law: RowLaw, first: int) -> Complexes:
        """The offset from the law's masses on the nodes, by an FFT or by a matrix product."""
        offsets, (_, size, tilt, _) = row_offsets(law, self.lattice, first), self.lattice
        # The product's weights take as long to work out as a few rows' FFTs.
        if (nodes := offsets.shape[-1]) * self.count > 32 * size or offsets.size < 4 * nodes:
            return transformed(offsets, self.lattice)[..., : self.count]
        product = offsets.reshape(-1, nodes) @ _waves(size, tilt, self.count)[:nodes]
        return np.asarray(product.view(complex).reshape(*offsets.shape[:-1], -1))

    def _computed(self, loss: Loss) -> RowTransform:
        if not (loss.has_rows or (isinstance(loss, Compound) and self._is_low)):
            scale, values = LatticeSpectrum(loss, self.lattice, None).value(loss)
            zero = atomic_chances(loss)[0]
            return RowTransform(scale, np.append(zero and math.exp(math.log(zero) - scale), values))
        if isinstance(loss, RowLoss):
            return loss.transform(self)
        if isinstance(loss, Amount):
            law, first = rows_of(loss.severity), first_node(loss, self.lattice.step)
            if not first and (straight := self._with_a_straight_tail(law)):
                return straight
            moved = RowTransform(0.0, 1.0 + self.offset(law, first))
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

    def _with_a_straight_tail(self, law: RowLaw) -> RowTransform | None:
        """The transform of a cover on a year's total that goes on linearly past its last bend.

        A sliding commission leaves such a cover. The year's own transform serves for the totals
        past the bend, so the year's table can end there. The result is None for any other law.
        """
        if not (isinstance(law, MappedRows) and isinstance(year := law.base, RowsOfLoss)):
            return None
        cover, lattice = law.cover, self.lattice
        bend, slope = cover.starts[-1], cover.slopes[-1]
        shift, reach = cover.values[-1] - slope * bend, lattice.size * lattice.step
        if not (self._is_low and slope and max(abs(shift), cover.values[-1]) < reach / 4.0):
            return None
        up_to_bend, straight = (
            1.0 + self.offset(MappedRows(year, capped))
            for capped in (
                Cover(cover.starts, cover.values, (*cover.slopes[:-1], 0.0)),
                slope * Cover.layer(0.0, bend),
            )
        )
        stretched = RowSpectrum(lattice._replace(step=lattice.step / slope), self.count)
        scale, whole = stretched.value(year.loss)
        beyond = math.exp(scale) * whole - straight
        beyond[..., 1:] *= np.exp(-shift * frequencies_of(lattice, self.count).rates)
        values = up_to_bend + beyond
        values[..., :1] = 1.0 - law.chance_of_a_loss
        return RowTransform(0.0, values)

    @property
    def _is_low(self) -> bool:
        """Whether all the frequencies are so low that each wave spans at least eight steps."""
        return self.count <= self.lattice.size // 8

    def _claim_offset(self, claim: Loss, copies: float) -> Complexes:
        """The transform of one claim or event of a compound sum, less 1."""
        if isinstance(claim, Amount) and not claim.has_rows:
            offset = LatticeSpectrum(claim, self.lattice, None).offset(claim, 0)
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
