"""Fits a finite mixture by the EM algorithm from several seeded starts, then by Newton steps.

This is standard expectation-maximisation. Each round shares every claim among the components in
proportion to their weighted densities, and then moves each component towards the best fit to its
shares. Here that move is one Newton step, not a full maximisation.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from cedant.arrays import Floats
from cedant.distributions.severities.families.family import Family, at_extremes
from cedant.distributions.severities.mixture import Mixture
from cedant.errors import FitFailure
from cedant.fitting.severity.forms import ROUGH, FamilyForm, Form, Terms
from cedant.fitting.severity.newton import (
    WIDTHS,
    Derivatives,
    Maximum,
    all_finite,
    around,
    differences,
    maximise,
)
from cedant.fitting.severity.sample import Sample, Tally
from cedant.results.fitted_models import (
    EmSearch,
)
from cedant.work.caching import cached_property

# A component's least spread, relative to its size. On tied amounts the likelihood would grow
# without bound as a component shrinks.
NARROWEST = 0.01
_AGREEMENT = 0.01  # two starts agree if their log-likelihoods are this close
# In a quick search, the last component starts with each of these shares of the largest claims.
_LARGE_SHARES = (0.08, 0.5)
_FEW_TERMS = 200  # for fewer, NumPy's own sum of exponentials is the quicker one
_FAR = -1e100  # stands for ln 0, whose differences would be NaN


def _floored(logs: Floats) -> Floats:
    """The logarithms, with minus infinity and NaN replaced by `_FAR`."""
    return logs if np.minimum.reduce(logs, None, initial=0.0) >= _FAR else np.fmax(logs, _FAR)


def _log_sum(logs: Floats, axis: int = 0) -> Floats:
    """ln Σ exp(logs) along an axis, without overflow."""
    if logs.shape[axis] == 1:
        return logs.squeeze(axis)
    if logs.size < _FEW_TERMS:
        total: Floats = np.logaddexp.reduce(logs, axis)
        return total
    if logs.shape[axis] == 2:  # the larger term needs no exponential
        first, second = logs if axis == 0 else logs.T
        return np.asarray(np.maximum(first, second) + np.log(1.0 + np.exp(-np.abs(first - second))))
    top = np.maximum.reduce(logs, axis, keepdims=True)
    ratios = logs - top
    total = np.add.reduce(np.exp(ratios, out=ratios), axis)
    return np.asarray(np.log(total) + top.squeeze(axis))


class MixtureForm(Form):
    """The mixtures of given families, as functions of coordinates.

    A point lists each component's coordinates in turn, at the slices `blocks`. Then follows, at the
    slice `odds`, the logarithm of each later component's weight over the first one's.
    """

    def __init__(
        self, components: Sequence[FamilyForm], weights: Sequence[float] | None = None
    ) -> None:
        """With `weights`, the components' weights are held at those and not fitted."""
        self.components = [_widened(component) for component in components]
        ends = np.cumsum([0, *(component.start.size for component in components)])
        self.blocks = [slice(int(ends[i]), int(ends[i + 1])) for i in range(len(components))]
        self.odds = slice(int(ends[-1]), None)
        logs = np.log(np.maximum(weights or np.ones(len(components)), 1e-100))
        odds, room = logs[1:] - logs[0], 0.0 if weights else 300.0
        self.start = np.concatenate([*(part.start for part in self.components), odds])
        self.bounds = (
            np.concatenate([*(part.bounds[0] for part in self.components), odds - room]),
            np.concatenate([*(part.bounds[1] for part in self.components), odds + room]),
        )

    def log_weights(self, points: Floats) -> Floats:
        """The logarithm of each component's weight, with a row for each point."""
        odds = np.zeros((len(points), len(self.blocks)))
        odds[:, 1:] = points[:, self.odds]
        return odds - _log_sum(odds, 1)[:, None]

    def weighted_terms(self, points: Floats, exact: Floats, marks: Floats) -> Terms:
        """Each component's likelihood terms plus its log weight, and the sum of the log priors."""
        logs = np.empty((len(self.blocks), len(points), exact.size + marks.size + 1))
        priors = []
        parts = zip(logs, self.components, self.blocks, self.log_weights(points).T, strict=True)
        for row, component, block, log_weights in parts:
            terms, prior = component.terms(points[:, block], exact, marks)
            np.add(_floored(terms), log_weights[:, None], out=row)
            if prior is not None:
                priors.append(prior)
        return logs, reduce(np.add, priors) if priors else None

    def terms(self, points: Floats, exact: Floats, marks: Floats) -> Terms:
        logs, prior = self.weighted_terms(points, exact, marks)
        terms = _log_sum(logs)
        terms[:, -1] = 0.0
        return terms, prior

    def log_shares(self, points: Floats) -> Floats:
        return np.asarray(self.log_weights(points).sum(1))

    def _component_derivatives(
        self, index: int, tally: Tally, point: Floats
    ) -> tuple[Derivatives, Derivatives | None]:
        """The derivatives of one component's likelihood terms, and those of its log prior."""
        for width in WIDTHS:
            points = around(point[self.blocks[index]], width)
            terms, prior = self.components[index].terms(points, tally.exact, tally.marks)
            if all_finite(terms := _floored(terms)):
                break
        size = points.shape[1]
        of_prior = None if prior is None else differences(prior, size, width)
        return differences(terms, size, width), of_prior

    def derivatives(self, tally: Tally, point: Floats) -> Derivatives:
        """The objective's value, gradient and Hessian at a point.

        They are built from each component's derivatives, so the cost is linear in their number.
        """
        weights, log_weights = tally.weights / tally.count, self.log_weights(point[None])[0]
        parts = [self._component_derivatives(i, tally, point) for i in range(len(self.blocks))]
        logs = np.array([of_terms[0] for of_terms, _ in parts]) + log_weights[:, None]
        total = _log_sum(logs)
        shares = np.exp(logs - total)
        scores, hessian = np.zeros((point.size, weights.size)), np.zeros((point.size, point.size))
        weighted, absent = shares * weights, np.count_nonzero(shares > 0.0) < shares.size
        for index, block in enumerate(self.blocks):
            (_, slopes, bends), share = parts[index][0], weighted[index]
            if absent:
                slopes = np.where(shares[index] > 0.0, slopes, 0.0)
            np.multiply(slopes, shares[index], out=scores[block])
            hessian[block, block] = bends @ share + (slopes * share) @ slopes.T
            if index:  # the weights' normalisation drops out, as the tally's weights add up to 0
                odds = self.odds.start + index - 1
                scores[odds], hessian[odds, odds] = shares[index], np.add.reduce(share)
                hessian[odds, block] = hessian[block, odds] = slopes @ share
        value, gradient = total @ weights, scores @ weights
        for (_, of_prior), block in zip(parts, self.blocks, strict=True):
            if of_prior:
                value += of_prior[0] / tally.count
                gradient[block] += of_prior[1] / tally.count
                hessian[block, block] += of_prior[2] / tally.count
        return value, gradient, hessian - (scores * weights) @ scores.T

    def component_terms(self, index: int, points: Floats, exact: Floats, marks: Floats) -> Floats:
        """One component's likelihood terms, without the prior, which EM leaves to Newton."""
        return _floored(self._without_priors[index].terms(points, exact, marks)[0])

    @cached_property
    def _without_priors(self) -> list[FamilyForm]:
        return [replace(component, tail_prior=None) for component in self.components]

    def _laws(self, point: Floats) -> list[Family]:
        pairs = zip(self.components, self.blocks, strict=True)
        return [component.severity(point[block]) for component, block in pairs]

    def severity(self, point: Floats) -> Mixture:
        return Mixture(self._laws(point), np.exp(self.log_weights(point[None])[0]))

    def by_median(self, point: Floats) -> tuple[list[int], Floats]:
        """The components' order by median, and the same point for a form that has that order."""
        order = np.argsort([law.var(0.5) for law in self._laws(point)], kind="stable").tolist()
        logs = self.log_weights(point[None])[0, order]
        return order, np.concatenate([*(point[self.blocks[i]] for i in order), logs[1:] - logs[0]])

    def log_beyond(self, points: Floats, amount: float) -> Floats:
        """The logarithm of each component's own chance of exceeding the amount, at each point."""
        pairs = zip(self._without_priors, self.blocks, strict=True)
        logs = [form.log_survival(points[:, block], np.array([amount])) for form, block in pairs]
        return np.concatenate(logs, axis=1)

    def collapsed(self, point: Floats) -> bool:
        """Whether a component has shrunk to the narrowest spread that is allowed."""
        return any(
            part.width and point[block][1] <= part.bounds[0][1]
            for part, block in zip(self.components, self.blocks, strict=True)
        )


def _widened(form: FamilyForm) -> FamilyForm:
    """The form with a lower bound on its spread that keeps it from becoming a spike."""
    if not form.width:
        return form
    lower = form.bounds[0].copy()
    lower[1] = max(lower[1], math.log(NARROWEST / max(form.width, 0.2)))
    return replace(form, bounds=(lower, form.bounds[1]))


def _responsibilities(form: MixtureForm, tally: Tally, point: Floats) -> tuple[Floats, Floats]:
    """The E step: each component's share of each claim, and the mixture's likelihood terms."""
    terms = [
        form.component_terms(index, point[None, block], tally.exact, tally.marks)[0]
        for index, block in enumerate(form.blocks)
    ]
    logs = np.array(terms) + form.log_weights(point[None]).T
    total = _log_sum(logs)
    return np.exp(logs - total)[:, : tally.observed], total


@at_extremes
def em_step(form: MixtureForm, tally: Tally, point: Floats) -> Floats:
    """The point after one round of EM, which cannot lower the likelihood."""
    return _maximised(form, tally, point, *_responsibilities(form, tally, point))


def _maximised(
    form: MixtureForm, tally: Tally, point: Floats, shares: Floats, total: Floats, steps: int = 1
) -> Floats:
    """The M step: the point after `steps` Newton steps for each component on its shares.

    `total` holds the mixture's likelihood terms at `point`. Truncation at d adds the term -ln S(d),
    which ties the components together, so it is replaced by its tangent in S(d). That separates
    them as in ordinary EM, and is ordinary EM where nothing is truncated.
    """
    observed, entries = tally.observed, tally.entries[0][:-1]
    tangents = np.log(-tally.weights[observed:]) - total[observed:]
    moved, log_weights = point.copy(), np.empty(len(form.blocks))
    for index, block in enumerate(form.blocks):
        claims = shares[index] * tally.weights[:observed] + 1e-300
        count = float(claims.sum())

        def expected(
            points: Floats, index: int = index, claims: Floats = claims, count: float = count
        ) -> Floats:
            terms = form.component_terms(index, points, tally.exact, tally.marks)
            return terms[:, :observed] @ claims / count - _log_sum(
                terms[:, observed:] + tangents, 1
            )

        bounds = form.components[index].bounds
        moved[block] = maximise(expected, point[block], bounds, 1e-2, steps).point
        entering = form.component_terms(index, moved[None, block], entries[:0], entries)[0]
        log_weights[index] = math.log(count) - _log_sum(entering + tangents)
    moved[form.odds] = log_weights[1:] - log_weights[0]
    return np.clip(moved, *form.bounds)


def _starting_shares(tally: Tally, count: int, start: int) -> Floats:
    """Each of `count` components' share of each claim, for the start with this number.

    Start 0 centres the components on evenly spaced quantiles, and later starts on random ones.
    """
    amounts, weights = tally.claims
    order, logs = amounts.argsort(), np.log(amounts)
    generator = np.random.default_rng([count, start])
    levels, widths = (np.arange(count) + 0.5) / count, np.full(count, 0.5)
    if start % 2:
        levels = generator.beta(0.6, 0.4, count)
    elif start:
        levels, widths = generator.random(count), np.exp(generator.uniform(-2.5, 0.5, count))
    centres = np.interp(levels * tally.count, np.cumsum(weights[order]), logs[order])
    sd = math.sqrt(float(np.cov(logs, aweights=weights, ddof=0))) or 1.0
    closeness = -0.5 * ((logs - centres[:, None]) / (sd * widths[:, None])) ** 2
    closeness -= np.log(widths)[:, None]
    return np.asarray(np.exp(closeness - _log_sum(closeness)))


def _small_and_large(tally: Tally, count: int, large: float) -> Floats:
    """Starting shares that give the last component mostly the top `large` of the claims."""
    amounts, weights = tally.claims
    order, above = amounts.argsort(), np.empty(amounts.size)
    above[order] = 1.0 - (np.cumsum(weights[order]) - weights[order] / 2.0) / tally.count
    last = large / 2.0 + (1.0 - large / 2.0) / (1.0 + (1.5 * above / large) ** 4)
    return np.vstack([(1.0 - last) * _starting_shares(tally, count - 1, 0), last])


@at_extremes
def _run(form: MixtureForm, tally: Tally, shares: Floats) -> tuple[Maximum, int]:
    """One start's maximum, by EM and then Newton's method, and the number of EM rounds."""
    point = _maximised(
        form, tally, form.start, shares, _responsibilities(form, tally, form.start)[1], steps=12
    )
    value, steps = -math.inf, 1
    while steps < 50:
        shares, total = _responsibilities(form, tally, point)
        before, value = value, float(total @ tally.weights) / tally.count
        if not value - before > 2e-3:  # EM finds the hill, and then crawls
            break
        point, steps = _maximised(form, tally, point, shares, total), steps + 1
    return form.climb(tally, point, 1e-4 / tally.count), steps


@at_extremes
def _spurious(form: MixtureForm, tally: Tally, point: Floats) -> bool:
    """Whether a component is a spike on ties, or on a handful of claims that happen to be close."""
    claims = _responsibilities(form, tally, point)[0] @ tally.claims[1]
    return form.collapsed(point) or any(
        part.width and point[block][1] < -2.3 and count < 5.0
        for part, block, count in zip(form.components, form.blocks, claims, strict=True)
    )


def fit_mixture(form: MixtureForm, sample: Sample, quick: bool = False) -> tuple[Floats, EmSearch]:
    """The coordinates of the best mixture that the starts reach, and a record of the search.

    An optimum without a spike is preferred to any with one. A `quick` search has only two starts,
    in which the last component is meant for the large claims.
    """
    tally, count = sample.coarse, len(form.blocks)
    if quick:
        starting_shares = [_small_and_large(tally, count, share) for share in _LARGE_SHARES]
    else:
        starting_shares = [_starting_shares(tally, count, start) for start in range(4 * count + 2)]
    runs, starts = [_run(form, tally, shares) for shares in starting_shares], len(starting_shares)
    runs = [run for run in runs if run[0].value > _FAR / 1e20]
    if not runs:
        raise FitFailure("some claims lie where no component has a density")
    best, steps = max(
        runs, key=lambda run: (not _spurious(form, tally, run[0].point), run[0].value)
    )
    agreeing = sum(abs(run[0].value - best.value) * tally.count < _AGREEMENT for run in runs)
    maximum = form.climb(tally, best.point, ROUGH)
    return maximum.point, EmSearch(
        iterations=steps + best.iterations,
        em_iterations=steps,
        starts=starts,
        starts_at_best=int(agreeing),
        starts_agreed=bool(agreeing == starts),
        converged=maximum.converged,
        collapsed=form.collapsed(maximum.point),
    )
