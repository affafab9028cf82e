"""The mixture of `large_claims.py` for a search: the counts are the rows of one array.

The expression there has a term for each count, with its atoms and its error. Here one transform
serves all counts. Atoms are not followed, so it is only for years that small claims or other
lines make smooth.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from cedant.aggregation.expression import Amount, Batched, Compound, Loss
from cedant.aggregation.lattice.discretization import Lattice
from cedant.aggregation.lattice.partial_sums import PartialSums, powers
from cedant.aggregation.methods.fourier import Circle
from cedant.aggregation.methods.transforms import Transform
from cedant.aggregation.moments import cumulant
from cedant.aggregation.resolution import SMOOTH, Resolution
from cedant.arrays import Complexes, Floats
from cedant.caching import cached_property
from cedant.cover import Cover
from cedant.engine.transforms.large_claims import LargeClaims, amount_after, constant


class BatchedClaims:
    """What does not depend on the layers below, which a search moves most."""

    def __init__(self, large: LargeClaims) -> None:
        self.large, self.most = large, max(large.chances)
        self._nets: dict[Lattice, Complexes] = {}

    def net_year(self, left: Cover, resolution: Resolution) -> Loss:
        large, small = self.large, self.large.small_claim(left)
        continuous = large.small.chance * (1.0 - float(small.severity.atoms()[1].sum()))
        none = large.frequency.log_pgf(np.array([-continuous], dtype=complex))[0].real
        if not self.most or (none > math.log(SMOOTH) and not resolution.smoothed):
            return large.net_year(left)
        return _Year(self, left, small, resolution)

    def nets(self, circle: Circle) -> Complexes:
        """For each count of large claims, the transform of their net above the retention."""
        if circle.lattice not in self._nets:
            nets = np.ones((1, circle.count), dtype=complex)
            for own in reversed(self._classes):
                nets = own.added_to(nets, circle)
            self._nets[circle.lattice] = nets
        return self._nets[circle.lattice]

    @cached_property
    def yearly_mean(self) -> float:
        """What the layers with yearly terms leave of what they are ceded, on average."""
        return sum(own.kept_mean() for own in self._classes if own.layer)

    @cached_property
    def _classes(self) -> list["_Class"]:
        classes, most = [], self.most
        for index in range(len(self.large.classes)):
            classes.append(own := _Class(self.large, index, most))
            if not (most := own.chances.shape[1] - 1):
                break
        return classes


class _Class:
    """`chances[here, above]` is that of so many claims in this class, and so many above it."""

    def __init__(self, large: LargeClaims, index: int, most: int) -> None:
        (self.claims, self.layer, self.kept), self.rest = large.classes[index], large.rest
        share = min(large.classes[index].chance / large.shares[index], 1.0)
        here, above = np.arange(most + 1)[:, None], np.arange(most + 1)
        ways = -np.log1p(here + above) - special.betaln(here + 1, above + 1)
        split = np.exp(ways + special.xlogy(here, share) + special.xlog1py(above, -share))
        counts = np.append(large.likelihoods[index], np.zeros(2 * most + 1))[here + above]
        likeliest = here == np.round(share * (here + above))
        likely = ((split * counts > large.negligible) | likeliest) & (here + above <= most)
        width = int(np.flatnonzero(likely.any(axis=0))[-1]) + 1
        self.split, self.chances = (split * likely)[:, :width], (split * counts * likely)[:, :width]
        self.usual = float(self.chances.sum(axis=1) @ here[:, 0])

    def added_to(self, higher: Complexes, circle: Circle) -> Complexes:
        """From the net of the classes above, by their count, to that of this one with them."""
        nets = np.zeros((len(self.split), circle.count), dtype=complex)
        weights = np.zeros(len(nets))
        for above, low, high in self._ranges():
            own = self._transforms(above, low, high, circle)
            nets[above + low : above + high] += own * higher[above] * self.split[low:high, [above]]
            weights[above + low : above + high] += self.split[low:high, above]
        return np.asarray(nets * (1.0 / np.maximum(weights, 1e-300))[:, None])

    def kept_mean(self) -> float:
        mean = 0.0
        for above, _, high in self._ranges():
            used, chances = self._used(above), self.chances[:high, above]
            mean += chances[0] * self.kept.at(used) * bool(used)
            if high > 1:
                cover, rows = Cover.linear(1.0, used).then(self.kept), slice(0, high - 1)
                mean += float(chances[1:] @ self._sums.cover_means(cover, rows))
        return mean / float(self.chances.sum())

    def _ranges(self) -> Iterator[tuple[int, int, int]]:
        """Each count above, with the counts here that go with it."""
        for above, column in enumerate(self.split.T):
            if len(counts := np.flatnonzero(column)):
                yield above, int(counts[0]), int(counts[-1]) + 1

    def _transforms(self, above: int, low: int, high: int, circle: Circle) -> Complexes:
        """Of this class's net, for `low` to `high` - 1 claims in it."""
        if not self.layer:
            return powers(self._of_each(circle), high - 1)[low:]
        used, kept, first = self._used(above), self.kept, max(low, 1)
        rows = np.ones((high - low, circle.count), dtype=complex)
        if used and not low:
            rows[0] = _of(constant(kept.at(used)), circle)
        if first == high:
            return rows
        if used >= kept.starts[-1]:  # past its last bend, each claim costs its own
            start = _of(constant(kept.beside(used)[0]), circle)
            rows[first - low :] = powers(self._of_each(circle), high - 1)[first:] * start
            return rows
        cover, (step, size, *_) = Cover.linear(1.0, used).then(kept), circle.lattice
        offsets = self._sums.cover_offsets(cover, slice(first - 1, high - 1), step, size)
        rows[first - low :] += circle.transformed(offsets)
        if below := self.rest.at(self.layer.bottom):
            rows *= powers(_of(constant(below), circle), high - 1)[low:]
        return rows

    def _used(self, above: int) -> float:
        return above * self.layer.width if above and self.layer else 0.0

    def _of_each(self, circle: Circle) -> Complexes:
        """So few claims a year add too little variance to need the matched lattice."""
        return _of(self._each, Circle(self._each, circle.lattice._replace(matched=False), None))

    @cached_property
    def _each(self) -> Amount:
        if not self.layer:
            return amount_after(self.claims, self.rest)
        last = Cover.linear(self.kept.slopes[-1], self.rest.at(self.layer.bottom))
        return amount_after(self.claims, self.layer.band.then(last))

    @cached_property
    def _sums(self) -> PartialSums:
        assert self.layer
        most = int(np.flatnonzero(self.split.any(axis=1))[-1])
        return PartialSums(
            amount_after(self.claims, self.layer.band).severity, self.layer.width, most, self.usual
        )


class _Year(Batched):
    def __init__(
        self, claims: BatchedClaims, left: Cover, small: Amount, resolution: Resolution
    ) -> None:
        large = claims.large
        own = Cover.layer(0.0, large.retention).then(left) + large.rest
        super().__init__(Compound(large.frequency, amount_after(large.claim, own)))
        self.claims, self.left, self.small, self.resolution = claims, left, small, resolution

    def cumulant(self, order: int) -> float:
        if order == 1:
            return cumulant(self.children[0], 1) + self.claims.yearly_mean
        return self.resolution.cumulant(self.claims.large.net_year(self.left), order)

    def transform(self, circle: Circle) -> Transform:
        """Under every Panjer count, each large claim adds alike to the small claims' log pgf."""
        large, offset = self.claims.large, circle.offset(self.small, 0)
        none, one = (large.frequency.others_given(k, large.shares[0]) for k in (0, 1))
        logs, each = none.log_pgf(offset), _of(constant(self.left.at(large.retention)), circle)
        if one != none:
            each = each * np.exp(one.log_pgf(offset) - logs)
        chances: Floats = np.array(large.likelihoods[0][: self.claims.most + 1])
        total = np.zeros(circle.count, dtype=complex)
        for chance, net in zip(chances[::-1], self.claims.nets(circle)[::-1], strict=True):
            total *= each  # Horner's scheme
            total += chance * net
        scale, values = Transform.of_logs(logs)
        return Transform(scale, values * total / chances.sum())


def _of(amount: Amount, circle: Circle) -> Complexes:
    return 1.0 + circle.offset(amount, 0)
