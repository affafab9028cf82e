"""The standard tests of a severity's fit: Kolmogorov-Smirnov, Anderson-Darling and chi-square.

Each claim is first turned into its probability under the model, given that it reached its *entry
point*: its threshold or deductible. Those probabilities are uniform if the model holds, so claims
with different deductibles can be tested together. The p-values come from *replicates*, which are
samples simulated under the model.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from cedant.arrays import Floats
from cedant.distributions import Severity, Truncated
from cedant.distributions.severities.families.family import Family, at_extremes
from cedant.errors import FitFailure
from cedant.fitting.selection.dense_claims import at_each_claim
from cedant.fitting.severity.estimate import NUDGE, FittedStructure
from cedant.fitting.severity.sample import Sample
from cedant.work.caching import cached_property

_REPLICATES = 399
_BATCH = 40  # so many replicates settle most fits that pass
_Singles = NDArray[np.float32]  # a rank among the replicates needs no more digits
_LARGEST_REPLICATE = 300  # beyond it, the scaled statistics have reached their limit laws


@dataclass(frozen=True)
class Goodness:
    """The statistics of a fit, and their p-values, which are None if the claims are too few.

    `ks` is the largest gap between the model's cdf F and the claims'. `rms` is the root mean square
    of F(x_i) - i/n over the ordered claims.
    """

    ks: float
    anderson_darling: float
    rms: float
    chi_square: float | None
    chi_square_degrees: int | None
    chi_square_p: float | None
    ks_p: float | None
    anderson_darling_p: float | None
    p_values_allow_for_fitting: bool

    def rejected(self, level: float = 0.01) -> bool:
        """Whether Kolmogorov-Smirnov or Anderson-Darling rejects the fit at this level."""
        return any(p is not None and p < level for p in (self.ks_p, self.anderson_darling_p))


@at_extremes
def log_survival(severity: Severity, amounts: Floats) -> Floats:
    """ln S at each amount, up to a constant. For a family it is exact where S underflows."""
    law = severity.base if isinstance(severity, Truncated) else severity
    if isinstance(law, Family):
        return np.where(amounts > 0.0, np.maximum(law.log_survival(amounts), -1e300), 0.0)
    return np.log(np.maximum(severity.survival(amounts), 1e-300))


def hazards(severity: Severity, sample: Sample) -> Floats:
    """Each claim's -ln P(X > x | X > entry), ascending: standard exponential if the model holds.

    A censored claim gets a seeded draw from what the model leaves above it.
    """
    entries = sample.entry[:1] if sample.complete else sample.entry
    logs = partial(log_survival, severity)
    values = logs(entries) - at_each_claim(logs, sample.amount)
    if not sample.complete:
        unknown = np.random.default_rng(0).exponential(size=int(sample.censored.sum()))
        values[sample.censored] += unknown
        values.sort()
    # Amounts rounded down to the threshold would otherwise make Anderson-Darling infinite.
    flat = int(values.searchsorted(0.0, "right"))
    step = max(values[min(flat, values.size - 1)], flat / values.size)
    values[:flat] = np.arange(1, flat + 1) * step / (flat + 1)
    return np.sort(values) if flat else values


@lru_cache(maxsize=4)
def _middles(size: int) -> Floats:
    """The empirical cdf halfway up each of its steps."""
    return (np.arange(size) + 0.5) / size


def _chi_square(levels: Floats, parameters: int) -> tuple[float | None, int | None, float | None]:
    """The chi-square statistic, its degrees of freedom and its p-value, or three Nones.

    `levels` are the claims' ascending probabilities. Up to 50 cells hold about equally many each.
    """
    cells = min(50, levels.size // 5)
    edges = np.append(levels[np.arange(1, cells) * levels.size // max(cells, 1) - 1], levels[-1])
    edges = edges[:-1][edges[:-1] < edges[1:]]  # tied claims share a cell
    degrees = edges.size - parameters
    if degrees < 1:
        return None, None, None
    ranks = np.concatenate([[0], levels.searchsorted(edges, "right"), [levels.size]])
    edges = np.concatenate([[0.0], edges, [1.0]])
    observed, expected = ranks[1:] - ranks[:-1], levels.size * (edges[1:] - edges[:-1])
    statistic = float(((observed - expected) ** 2 / expected).sum())
    null = _null_chi_square(degrees + 1, round(levels.size / observed.size))
    return statistic, degrees, _p_value(null, statistic)


@lru_cache(maxsize=128)
def _null_chi_square(cells: int, claims_per_cell: int) -> Floats:
    """Simulated values of the chi-square statistic when the model holds.

    The cells end at claims, so the expected counts are random and the observed ones are not. The
    statistic then has a longer tail than the χ² law, which would reject two to four times too
    often.
    """
    expected = np.random.default_rng(cells).gamma(claims_per_cell, size=(_REPLICATES, cells))
    expected *= claims_per_cell / expected.mean(1, keepdims=True)
    return np.asarray(((claims_per_cell - expected) ** 2 / expected).sum(1))


@lru_cache(maxsize=16)
def _replicates(size: int, count: int) -> tuple[_Singles, _Singles]:
    """The spacings and log odds of `count` ordered uniform samples of this size.

    The seed is fixed, so a smaller count gives the first samples of a larger one.
    """
    spacings = np.random.default_rng(size).standard_exponential((count, size + 1))
    spacings /= spacings.sum(1, keepdims=True)
    levels = spacings[:, :-1].cumsum(1)
    return spacings.astype(np.float32), np.log(levels / (1.0 - levels)).astype(np.float32)


def _sensitivities(estimate: FittedStructure, levels: Floats) -> Floats:
    """How the cdf at each level moves with each coordinate, averaged over the entry points."""
    sample, laws = estimate.structure.sizes.sample, [estimate.severity, *estimate.nudged]
    total = np.zeros((len(laws) - 1, levels.size))
    for amounts, repeats in _grids(sample):
        logs = np.array([log_survival(law, amounts) for law in laws])
        cdfs = -np.expm1(logs - logs[:, :1])
        for row, slopes in zip(total, (cdfs[1:] - cdfs[0]) / NUDGE, strict=True):
            row += repeats * np.interp(levels, cdfs[0], slopes, right=0.0)
    return total


def _grids(sample: Sample) -> Iterator[tuple[Floats, int]]:
    """A grid of amounts from each typical entry point up, and how many of those it stands for."""
    entries = sample.entry[:1]
    if not sample.complete:
        entries = np.quantile(sample.entry, [0.1, 0.3, 0.5, 0.7, 0.9])
    claims = sample.amount[np.linspace(0, sample.count - 1, 150).astype(np.int64)]
    reach = 1e-4 * claims[0] * (1e7 * claims[-1] / claims[0]) ** (np.arange(150) / 149)
    for entry, repeats in Counter(entries.tolist()).items():
        yield np.sort(np.concatenate([[entry], claims[claims > entry], entry + reach])), repeats


class FitTest:
    """The tests of one fit against its claims. The p-values are computed only when asked for.

    They come from a parametric bootstrap, in which each replicate is fitted again by one step of
    Fisher scoring. On the probability scale that step is a regression of the sample's spacings on
    the cdf's derivatives in the parameters, so all replicates take one matrix product.
    """

    @at_extremes
    def __init__(self, estimate: FittedStructure) -> None:
        values = hazards(estimate.severity, estimate.structure.sizes.sample)
        if estimate.structure.sizes.ratios:  # total losses share the probability left at 1
            total = values > 600.0
            rest = -math.log(max(total.mean(), 1e-300))
            values[total] = rest - np.log1p(-(np.arange(total.sum()) + 0.5) / max(total.sum(), 1))
            values.sort()
        self._estimate, self._levels, self._count = estimate, -np.expm1(-values), values.size
        self._size = min(self._count, _LARGEST_REPLICATE)
        self._testable = self._count >= estimate.size + 3
        middles = _middles(self._count)
        logs = (np.log(self._levels) + values) @ middles - values.sum()
        self.anderson_darling = float(-self._count - 2.0 * logs)

    @cached_property
    def _slopes(self) -> Floats | None:
        """The cdf's derivatives in the coordinates, or None if fitting cannot be allowed for."""
        estimate, size = self._estimate, self._size
        if estimate.estimator != "mle":
            return None
        if not estimate.size:
            return np.empty((0, size))
        try:
            return _sensitivities(estimate, np.arange(1, size + 1) / (size + 1))
        except FitFailure:  # too near an edge to be nudged
            return None

    @cached_property
    def _scoring_step(self) -> tuple[Floats, Floats] | None:
        """The two matrices that fit a replicate again, or None if that is not done.

        The first turns its spacings into moves of the coordinates, and the second turns those into
        moves of its log odds.
        """
        if (slopes := self._slopes) is None or not slopes.size:
            return None
        levels = np.arange(1, self._size + 1) / (self._size + 1)
        scores = np.zeros((len(slopes), self._size + 1))
        scores[:, :-1] = slopes
        scores[:, 1:] -= slopes
        # The pseudo-inverse, from the scores' small matrix of products, which is quicker.
        sizes, axes = lapack.dsyev(scores @ scores.T)[:2]
        told = sizes > 1e-10 * sizes[-1]
        moves = scores.T @ ((axes[:, told] / sizes[told]) @ axes[:, told].T)
        return moves, slopes / (levels * (1.0 - levels))

    def _null(self, replicates: int) -> tuple[Floats, Floats]:
        """The replicates' Kolmogorov-Smirnov and Anderson-Darling distances."""
        size, middles, step = (
            self._size,
            _middles(self._size).astype(np.float32),
            self._scoring_step,
        )
        spacings, odds = _replicates(size, replicates)
        if step:
            moves, slopes = (matrix.astype(np.float32) for matrix in step)
            odds = odds - np.dot(spacings @ moves, slopes)
        rarity = np.exp(odds)
        rarity += 1.0  # now the reciprocal of the survival function
        logs = (odds * middles - np.log(rarity)).sum(axis=1).astype(float)
        gaps = np.subtract(np.reciprocal(rarity, out=rarity), middles[::-1].copy(), out=rarity)
        return np.abs(gaps, out=gaps).max(1) + 0.5 / size, -size - 2.0 * logs

    @at_extremes
    def passes(self, level: float) -> bool:
        """Whether Anderson-Darling's p-value reaches the level, or the claims are too few to test.

        More replicates can only raise the p-value, so the first few settle most fits that pass.
        """
        counts = (_BATCH, _REPLICATES) if level * _REPLICATES < _BATCH / 2 else (_REPLICATES,)
        return not self._testable or any(
            _p_value(self._null(count)[1], self.anderson_darling) >= level for count in counts
        )

    @at_extremes
    def goodness(self) -> Goodness:
        """All the statistics, with their p-values."""
        levels, count = self._levels, self._count
        gaps = levels - _middles(count)
        ks = float(max(gaps.max(), -gaps.min())) + 0.5 / count
        gaps -= 0.5 / count
        rms = math.sqrt(gaps @ gaps / count)
        ks_p = anderson_darling_p = None
        if self._testable:
            null_ks, null_anderson_darling = self._null(_REPLICATES)
            ks_p = _p_value(_scaled(null_ks, self._size), _scaled(ks, count))
            anderson_darling_p = _p_value(null_anderson_darling, self.anderson_darling)
        chi_square, allowed = _chi_square(levels, self._estimate.size), self._slopes is not None
        return Goodness(
            ks, self.anderson_darling, rms, *chi_square, ks_p, anderson_darling_p, allowed
        )


def goodness(estimate: FittedStructure) -> Goodness:
    """Test a fit. Under maximum likelihood, the p-values allow for the fitted parameters."""
    return FitTest(estimate).goodness()


def _scaled(ks: Floats | float, size: int) -> Floats:
    """The Kolmogorov-Smirnov distance, scaled so that samples of different sizes compare."""
    return np.asarray(ks * math.sqrt(size) + 1.0 / (6.0 * math.sqrt(size)))


def _p_value(null: Floats, observed: Floats | float) -> float:
    """The share of all replicates that reach the observed statistic, which counts as one.

    If `null` holds only the first replicates, this is a lower bound.
    """
    return float((1 + np.count_nonzero(null >= observed)) / (1 + _REPLICATES))


@at_extremes
def evc(severity: Severity, sample: Sample) -> float | None:
    """The largest relative gap between the model's limited mean L and the claims'.

    EVC = max |L(x) - L_claims(x)| / L(x), over the claims' amounts x. It is None where it cannot be
    computed.
    """
    try:
        claims = sample.empirical
    except FitFailure:
        return None
    values, entry = claims.values, float(sample.entry.min())
    limits = np.concatenate([[entry], values[:: values.size // 2500 + 1], values[-500:]])
    limited = severity.limited_moment(limits)
    if entry > 0.0:
        reaching = severity.survival(np.nextafter(limits[:1], 0.0))
        limited = entry + (limited - limited[0]) / reaching
    gap = float(np.abs(1.0 - claims.limited_moment(limits[1:]) / limited[1:]).max())
    return gap if math.isfinite(gap) else None
