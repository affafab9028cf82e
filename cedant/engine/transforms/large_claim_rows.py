"""The net year of `large_claims.py`, worked out on arrays for many resamples and shocks at once.

That module mixes over the number of claims that reach a layer with yearly terms, with one term for
each count, which keeps atoms sharp. Here the count is one more axis of the arrays, beside the
*rows* for the resamples and the values of the shocks. So one Fourier transform serves them all.
"""

import math
from collections.abc import Callable, Hashable
from functools import cache, lru_cache, partial
from typing import TypeVar

import numpy as np

from cedant.aggregation.expression import Amount, Compound, Loss
from cedant.aggregation.lattice.window import window_up_to
from cedant.aggregation.resolution import Resolution
from cedant.aggregation.rows.row_moments import central_rows, row_cumulant
from cedant.aggregation.rows.row_spectrum import RowLoss, RowSpectrum, RowTransform
from cedant.aggregation.rows.row_tabulation import GrowingRows
from cedant.arrays import Complexes, Floats
from cedant.cover import Cover
from cedant.distributions.frequencies import Frequency
from cedant.distributions.rows import Axis
from cedant.distributions.rows.row_counts import count_rows
from cedant.distributions.rows.row_law import MappedRows, RowLaw, SlicedRows
from cedant.distributions.rows.row_severity import rows_of
from cedant.distributions.rows.row_table import RowTable
from cedant.distributions.severities.mapped import mapped
from cedant.distributions.severities.severity import Severity
from cedant.engine.transforms.class_counts import COUNTS_AXIS, TowerClaims, class_counts
from cedant.engine.transforms.large_claims import SizeClass, SplitTower
from cedant.work.caching import cached_property, kept

_Array = TypeVar("_Array", Floats, Complexes)
_MOMENTS_SIZE = 2048  # the most points of the lattices behind the year's higher moments
_SUMS_SIZE = 256  # the fewest points of the lattices for a layer's yearly sum


class LargeClaimRows:
    """The claims that reach a layer with yearly terms, with a row for each resample and shock.

    It does not depend on the layers below those, which are the ones that a search moves most.
    """

    def __init__(
        self, frequency: Frequency, claim: Severity, tower: SplitTower, resolution: Resolution
    ) -> None:
        self.frequency, self.claim, self.tower = frequency, claim, tower
        self.resolution, self.counts = resolution, count_rows(frequency)
        self.small = SlicedRows(rows_of(claim), -1.0, tower.retention)
        self.share = 1.0 - self.small.chance
        self.lowest = _class_of(
            TowerClaims(frequency, claim, tower.rest, resolution), tower.classes, None
        )

    def net_year(self, left: Cover, exact: Callable[[], Loss] | None) -> Loss:
        """The net loss of all claims. `left` is what the lower layers leave of a claim."""
        return _Year(self, left, exact)

    @cached_property
    def chances(self) -> Floats:
        """The chance of 0, 1, 2, ... claims that reach the tower."""
        return np.asarray(self.lowest.chances / self.lowest.chances.sum(axis=0))

    @cached_property
    def yearly_mean(self) -> Floats:
        """What the layers with yearly terms leave of what they are ceded, on average."""
        return self.lowest.kept_mean


class _Class:
    """The claims that end inside a layer with yearly terms, or in the gap above one.

    It does not depend on the classes below it, so it serves all towers that differ only there.
    """

    def __init__(
        self, line: TowerClaims, classes: tuple[SizeClass, ...], fewer_than: int | None
    ) -> None:
        """This is the first of `classes`. Only counts below `fewer_than` in them all matter."""
        self.line, self.bounds, bounds = line, classes[0], classes[0]
        self.counts = counts = class_counts(line, bounds.low, bounds.high, fewer_than)
        self.claims, self.chances, self.most_here = counts.claims, counts.chances, counts.most_here
        reached = classes[1:] and counts.most_above
        self.higher = _class_of(line, classes[1:], counts.most_above + 1) if reached else None

    def nets(self, spectrum: RowSpectrum) -> Complexes:
        """The transform of the net loss of this class and those above, for each total count."""
        compute, count = partial(self._nets, spectrum), spectrum.count
        nets = kept(self, spectrum.lattice, compute, lambda cached: cached.shape[-1] > count)
        return nets[..., : count + 1]

    def _nets(self, spectrum: RowSpectrum) -> Complexes:
        higher = np.ones((1, *COUNTS_AXIS[1:-1], spectrum.count + 1), dtype=complex)
        if len(self.chances) == 1:
            return higher
        higher = self.higher.nets(spectrum) if self.higher else higher
        linear = _powers(
            1.0 + spectrum.offset(self._one_claim, copies=self.most_here), self.most_here
        )
        # A shock on the counts moves only their chances, so these have no rows for it.
        rows = np.broadcast_shapes(
            linear.shape[1:], higher.shape[1:], self.counts.splits[0][2].shape[1:]
        )
        nets = np.zeros((len(self.chances), *rows), dtype=complex)
        for above, least, split in self.counts.whole_splits:
            here = slice(least, least + len(split))
            terms = self._transforms(above, here, linear, spectrum) * split
            if self.higher:  # which may be cut short where it is as good as empty
                terms = terms * higher[min(above, len(higher) - 1)]
            nets[above + least : above + here.stop] += terms
        return nets

    @cached_property
    def kept_mean(self) -> Floats:
        """The mean of what the layers from this class upwards leave of what they are ceded."""
        mean = whole = np.zeros(1)
        higher = self.higher.kept_mean if self.higher else mean
        if len(self.chances) == 1 or not self.bounds.layer:
            return higher
        for above, least, split in self.counts.splits:
            chances = split * self.chances[above + least :][: len(split)]
            means = self._by_count(MappedRows(self._sums, self._kept_after(above)).mean)
            mean = mean + (chances * means[least : least + len(split)]).sum(axis=0)
            whole = whole + chances.sum(axis=0)
        return higher + mean / whole

    def _transforms(
        self, above: int, here: slice, linear: Complexes, spectrum: RowSpectrum
    ) -> Complexes:
        """The transform of this class's net loss, for each count in `here` and one count above."""
        if not (layer := self.bounds.layer):
            return linear[here]
        cover = self._kept_after(above)
        if len(cover.starts) == 1:
            # Past the last bend the cost is linear, so the claims simply add up.
            return linear[here] * spectrum.constant(cover.values[0])
        lattice, sums = spectrum.lattice, self._sums
        reach = float(cover.preimage(np.array([lattice.size * lattice.step]))[0])
        reach = min(reach if cover.slopes[-1] else min(reach, cover.starts[-1]), sums.top)
        table = sums.reaching(max(reach, 0.0))
        chances, limited = (self._by_count(x)[here] for x in (table.above, table.limited))
        table = RowTable(table.knots, chances, limited, table.moments)
        table.top = min(table.end, sums.top)
        terms = spectrum.of_one_amount(table, cover)
        if below := self.line.rest.at(layer.bottom):
            terms = terms * _powers(spectrum.constant(below), here.stop - 1)[here]
        return terms

    def _by_count(self, rows: _Array) -> _Array:
        """The array with a row for each count in this class, even where one stood for all."""
        if rows.ndim == len(COUNTS_AXIS) and len(rows) == self.most_here + 1:
            return rows
        shape = np.broadcast_shapes(rows.shape, (self.most_here + 1, *COUNTS_AXIS[1:]))
        return np.broadcast_to(rows, shape)

    def _kept_after(self, above: int) -> Cover:
        """What the layer's year costs by the sum of the parts inside it, given the count above."""
        assert self.bounds.layer
        if above:
            return Cover.linear(1.0, above * self.bounds.layer.width).then(self.bounds.kept)
        return self.bounds.kept

    @cached_property
    def _one_claim(self) -> RowLaw:
        """What one claim of this class costs, where the layer's yearly cost is linear."""
        rest, layer = self.line.rest, self.bounds.layer
        if not layer:
            return MappedRows(self.claims, rest)
        last = Cover.linear(self.bounds.kept.slopes[-1], rest.at(layer.bottom))
        return MappedRows(self.claims, layer.band.then(last))

    @cached_property
    def _sums(self) -> GrowingRows:
        """The distribution of the sum of the layer's parts of 0, 1, 2, ... claims that end in it.

        It is kept with the claims' severity, as it serves the layer at any price and clauses.
        """
        assert self.bounds.layer
        (low, high), claim, width = self.bounds[:2], self.line.claim, self.bounds.layer.width
        part, size = MappedRows(self.claims, self.bounds.layer.band), self._sums_size
        counts = np.arange(len(self.chances)).reshape(COUNTS_AXIS)
        usual = float((counts * self.chances).sum(axis=0).mean())
        sizes = claim.survival(np.array([low, high]))
        large = claim.inverse_survival(sizes[1:] + 0.1 * (sizes[:1] - sizes[1:]))
        cap = min(max(float(large[0]) - low, 0.0), width)
        typical = float(part.limited_mean(np.array([cap])).mean())
        # Each seam between two windows costs some accuracy, so the first is as wide as it can be.
        room = 6.0 if size >= _SUMS_SIZE // 2 else 3.0
        window = window_up_to(room * (usual + 2.0) * typical or min(width, low or 1.0))
        # A sum of so few parts has kinks, and needs all frequencies.
        sums = GrowingRows(_Copies(part, self.most_here), size, math.inf, window, first=size)
        sums.top = self.most_here * part.top
        cached: dict[Hashable, GrowingRows] = vars(rows_of(claim)).setdefault("_layer_sums", {})
        return cached.setdefault((low, high, width, self.most_here, size, window), sums)

    @property
    def _sums_size(self) -> int:
        """The points of the lattice for `_sums`. They grow with the year's, as its error needs."""
        resolution = self.line.resolution
        if resolution.models > 1:
            return resolution.size // 8
        one_row = resolution.by_rows and self.claims.chance.size == 1
        return max(resolution.size // 4, _SUMS_SIZE // (1 if one_row else 2))


_class_of = lru_cache(maxsize=32)(_Class)


class _Copies(RowLoss):
    """The sums of 0 to `most` copies of an amount, along an axis to the left of its rows."""

    def __init__(self, part: RowLaw, most: int) -> None:
        super().__init__(Loss())
        self.part, self.most, self.is_batch = part, most, True

    def transform(self, spectrum: RowSpectrum) -> RowTransform:
        return RowTransform(
            0.0, _powers(1.0 + spectrum.offset(self.part, copies=self.most), self.most)
        )

    def row_cumulant(self, order: int) -> Floats:
        counts = np.arange(self.most + 1.0).reshape(COUNTS_AXIS)
        return np.where(counts > 0, counts * central_rows(self.part.moment, order), 0.0)


class _Year(RowLoss):
    """The net year of the small and the large claims together."""

    def __init__(
        self, large: LargeClaimRows, left: Cover, exact: Callable[[], Loss] | None
    ) -> None:
        """`exact` gives the same year as an expression, where there is only one row."""
        outside = Cover.layer(0.0, large.tower.retention).then(left) + large.tower.rest
        super().__init__(Compound(large.frequency, Amount(mapped(large.claim, outside))))
        self.large, self.left, self.exact = large, left, exact

    def row_cumulant(self, order: int) -> Floats:
        resolution, outside = self.large.resolution, row_cumulant(self.children[0], order)
        if self.exact and order > 1:
            return np.array([resolution.cumulant(self.exact(), order)])
        if order == 1:
            return outside + self.large.yearly_mean
        return outside + self._added_by_the_layers[order - 2]

    @cached_property
    def _added_by_the_layers(self) -> list[Floats]:
        """What the layers with yearly terms add to the second and to the third cumulant.

        The far tail is that of the claims outside the layers, whose moments are known. So the year
        is tabulated only up to there, with the layers and without them.
        """
        resolution = self.large.resolution
        size = min(resolution.size, _MOMENTS_SIZE)
        years = [GrowingRows(year, size, resolution.tilt) for year in (self, self.children[0])]
        far = years[0].reaching(chance=1e-5).end
        within, without = (cache(partial(year.reaching(far).moment_up_to, far)) for year in years)
        return [central_rows(within, order) - central_rows(without, order) for order in (2, 3)]

    def transform(self, spectrum: RowSpectrum) -> RowTransform:
        """The sum over the counts n of P(n) times the transform of the year with n large claims.

        For a Poisson, negative binomial or binomial count, each further large claim multiplies the
        small claims' transform by the same factor, so the sum is a polynomial.
        """
        large, retention = self.large, self.large.tower.retention
        offset = spectrum.offset(MappedRows(large.small, self.left), copies=large.frequency.mean)
        small_count, per_large_claim = (
            large.counts.others_given(0, large.share),
            spectrum.constant(self.left.at(retention)),
        )
        if not small_count.is_poisson:
            per_large_claim = per_large_claim / (1.0 - small_count.dispersions * offset)
        total = _polynomial(large.lowest.nets(spectrum), large.chances, per_large_claim)
        return RowTransform.of_logs(small_count.row_log_pgf(offset)).times(RowTransform(0.0, total))


def _polynomial(nets: Complexes, chances: Floats, factor: Complexes) -> Complexes:
    """The sum over the counts n of chances[n]·nets[n]·factor^n."""
    shock = -1 - Axis.COUNTS
    if factor.ndim == 1 and nets.ndim == chances.ndim and chances.shape[shock] > nets.shape[shock]:
        # Only the chances vary with the shock on counts, so a matrix product serves all its values.
        terms = (nets * _powers(factor, len(nets) - 1)).view(float)
        by_shock = np.moveaxis(chances[..., 0], (shock + 1, 0), (-2, -1))
        product = np.ascontiguousarray(by_shock) @ np.moveaxis(terms.squeeze(shock), 0, -2)
        return np.asarray(np.moveaxis(product.view(complex), -2, shock))
    total = np.zeros(np.broadcast(nets[0], chances[0], factor).shape, complex)
    term = np.empty(np.broadcast(nets[0], chances[0]).shape, complex)
    for net, chance in zip(nets[::-1], chances[::-1], strict=True):  # Horner's scheme
        total *= factor
        total += np.multiply(net, chance, out=term)
    return total


def _powers(base: Complexes, most: int) -> Complexes:
    """Each power from 0 to `most`, along the axis of the counts."""
    base = base.reshape(
        *[1] * (len(COUNTS_AXIS) - 1 - base.ndim), *base.shape[-len(COUNTS_AXIS) + 1 :]
    )
    rows = np.ones((most + 1, *base.shape), dtype=complex)
    for power in range(most):  # faster than `cumprod`, which walks down the columns
        np.multiply(rows[power], base, out=rows[power + 1])
    return rows
