"""Settles what a severity leaves open: its number of components, its body and its splice point.

Each choice is fitted, and the choices are compared by BIC.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache

from cedant.errors import FitFailure
from cedant.fitting.descriptions import written
from cedant.fitting.selection.goodness import FitTest
from cedant.fitting.selection.tail_tests import tail_fault
from cedant.fitting.severity.estimate import FittedStructure, estimate
from cedant.fitting.severity.structures import Sizes, Structure
from cedant.fitting.severity.tail_prior import INFINITE_MEAN_MARGIN
from cedant.study.laws import SeveritySpec
from cedant.work.caching import cached_property

_MOST_COMPONENTS = 10
_BODIES = ("lognormal", "gamma", "weibull")  # the families that `body: auto` tries
_SHORTEST_TAIL = 25  # the fewest claims above a splice point, unless there are few in all
# How much BIC a rough fit could still gain by being finished. More claims get more leeway.
_LEEWAY = 1.0
_TAIL_LEVEL = 0.01  # at which the claims may reject the tail of a splice with a parametric body
_FAR_BEHIND = 100.0  # in BIC; more claims need a wider gap, in the same way
# Above this penalty of the prior, the claims press towards an infinite mean, and a fit without the
# prior is tried too.
_STRAINED = 1.5


class _NoSoundPoint(Exception):
    """The claims reject the tail above every splice point that was tried."""


@dataclass(frozen=True)
class _TailTest:
    """Tests a tail against the claims above a splice point, each test when it is first needed."""

    fitted: FittedStructure

    @cached_property
    def _faulty(self) -> bool:
        """Whether the tail contradicts the claims.

        The level is stricter than for a candidate, since trying many points would let a bad one by.
        """
        sample = self.fitted.structure.sizes.sample
        return tail_fault(self.fitted.severity, sample, level=0.025) is not None

    @cached_property
    def _test(self) -> FitTest:
        return FitTest(self.fitted)

    def passes(self, level: float) -> bool:
        return not self._faulty and self._test.passes(level)

    @property
    def misfit(self) -> tuple[bool, float]:
        """A key by which the least bad of several rejected tails comes first."""
        return self._faulty, self._test.anderson_darling


@dataclass
class Search:
    """Fits severities to one line's claims, and searches whatever each leaves open.

    `cautious` is set for the default candidates of `auto`. A generalised Pareto then may not have a
    largest amount, and EM has fewer starts.
    """

    sizes: Sizes
    cautious: bool = False
    tail_prior: bool = False
    _tails: dict[tuple[SeveritySpec, float], _TailTest | None] = field(default_factory=dict)

    def fit(self, spec: SeveritySpec) -> FittedStructure:
        """The best fit of this severity. Raises `FitFailure` if there is none."""
        if spec.family == "splice":
            return self._splice(spec)
        return self._with_components(spec, spec)

    def _estimate(
        self, spec: SeveritySpec, sizes: Sizes | None = None, rough: bool = False
    ) -> FittedStructure:
        """Fit one settled structure, under the prior on the tail if there is one.

        The fit without the prior is taken instead if it has an infinite mean and is far likelier.
        """
        structure = Structure(spec, sizes or self.sizes, self.cautious, self.tail_prior)
        fitted = estimate(structure, self.cautious, rough)
        if fitted.penalty > _STRAINED:
            with suppress(FitFailure):
                without_prior = estimate(replace(structure, tail_prior=False), self.cautious, rough)
                without_prior = replace(without_prior, margin=INFINITE_MEAN_MARGIN)
                if math.isinf(without_prior.severity.mean) and _score(without_prior) < _score(
                    fitted
                ):
                    return without_prior
        return fitted

    def _with_components(self, spec: SeveritySpec, mixture: SeveritySpec) -> FittedStructure:
        """Fit a severity, adding components while BIC improves if their number is left open.

        `mixture` is the part that may be a mixture: `spec` itself, or its body.
        """
        if mixture.family != "mixture" or isinstance(mixture.components, tuple):
            return self._estimate(spec)

        def of_size(count: int) -> FittedStructure:
            component = SeveritySpec(family=mixture.of or "linear_exponential")
            listed = SeveritySpec(family="mixture", components=(component,) * count)
            return self._estimate(listed if spec is mixture else _changed(spec, body=listed))

        if isinstance(mixture.components, int):
            return of_size(mixture.components)
        best = of_size(1)
        scores = {1: _bic(best)}
        with suppress(FitFailure):  # too few claims for another component
            for count in range(2, _MOST_COMPONENTS + 1):
                larger = of_size(count)
                scores[count] = _bic(larger)
                if (larger.em and larger.em.collapsed) or _bic(larger) >= _bic(best):
                    break
                best = larger
        return replace(best, bic_by_components=scores)

    def _splice(self, spec: SeveritySpec) -> FittedStructure:
        """Fit a splice, and search its point and its body where those are left open.

        The points tried start at the median, and each leaves 70% as many claims above it as the one
        before. For a parametric body, finer points around the best one are tried next.
        """
        if self.sizes.ratios:
            raise FitFailure("a splice's tail would reach beyond the sum insured")
        tail = spec.tail or SeveritySpec(family="generalized_pareto")
        body = spec.body or SeveritySpec()
        bodies = (
            [SeveritySpec(family=name) for name in _BODIES] if body.family == "auto" else [body]
        )
        spec = _changed(spec, tail=tail)
        if isinstance(spec.at, float):
            return self._likeliest(spec, bodies, [spec.at])
        count = self.sizes.sample.count
        shortest = max(min(_SHORTEST_TAIL, count // 3), 5)
        ranks = [round(count * 0.5 * 0.7**step) for step in range(16)]
        ranks = [rank for rank in ranks if rank >= shortest]
        if body.family == "empirical":
            best = self._likeliest(spec, bodies, [self._lowest_point(tail, ranks)])
            return replace(best, searched=1)
        best = self._likeliest_sound(spec, bodies, ranks)
        rank, chosen = best.structure.samples[-1].count, best.structure.spec.body or body
        nearby = [round(rank * 0.7 ** (step / 4)) for step in range(-3, 4)]
        nearby = [rank for rank in nearby if shortest <= rank <= ranks[0]]
        with suppress(FitFailure):
            closer = self._likeliest_sound(spec, [chosen], nearby)
            best = min(best, replace(closer, bic_by_components=best.bic_by_components), key=_score)
        return replace(best, searched=1)

    def _points(self, ranks: list[int]) -> list[float]:
        """The splice points, ascending, that leave these numbers of claims above them."""
        return sorted({float(self.sizes.sample.amount[-1 - rank]) for rank in ranks})

    def _sound_points(self, tail: SeveritySpec, ranks: list[int], level: float) -> Iterator[float]:
        """The splice points, ascending, above which the claims do not reject the tail.

        `ranks` say how many claims lie above each point to try. If the tail is rejected at all of
        them, the least bad point is given.
        """
        tests, any_passed = {}, False
        for point in self._points(ranks):
            if test := self._test_tail(tail, point):
                tests[point] = test
                if test.passes(level):
                    any_passed = True
                    yield point
        if not tests:
            raise FitFailure("no splice point leaves enough claims for a tail that fits them")
        if not any_passed:
            yield min(tests, key=lambda point: tests[point].misfit)

    def _lowest_point(self, tail: SeveritySpec, ranks: list[int]) -> float:
        """The splice point for an empirical body: the lowest at which the tail is not rejected.

        That leaves the tail the most claims, and needs no likelihood of the body. But near xi = 1
        the mean swings wildly with the point. So unless the claims clearly show so heavy a tail, a
        point is preferred at which most of the tail's mean lies below the largest claim.
        """
        untested: dict[float, float] = {}
        for point in self._sound_points(tail, ranks, 0.1):
            test = self._test_tail(tail, point)
            assert test is not None
            if test.fitted.untested_share <= 0.5 or (not untested and _settles_tail(test.fitted)):
                return point
            untested[point] = test.fitted.untested_share
        return min(untested, key=untested.__getitem__)

    def _test_tail(self, tail: SeveritySpec, point: float) -> _TailTest | None:
        """The tail fitted roughly above a point, ready to be tested; None if the fit fails."""
        if (tail, point) not in self._tails:
            sizes, self._tails[tail, point] = Sizes(self.sizes.split(point).above, point), None
            with suppress(FitFailure):
                fitted = self._estimate(tail, sizes, rough=True)
                fitted.severity  # noqa: B018 - a tail that cannot be built is no candidate
                self._tails[tail, point] = _TailTest(fitted)
        return self._tails[tail, point]

    def _likeliest_sound(
        self, spec: SeveritySpec, bodies: list[SeveritySpec], ranks: list[int]
    ) -> FittedStructure:
        """The best splice at the `_sound_points`, of which only those that could win are tested."""
        tail = spec.tail
        assert tail is not None

        @cache
        def is_sound(point: float) -> bool:
            return bool((test := self._test_tail(tail, point)) and test.passes(_TAIL_LEVEL))

        try:
            return self._likeliest(spec, bodies, self._points(ranks), is_sound)
        except _NoSoundPoint:
            return self._likeliest(spec, bodies, [*self._sound_points(tail, ranks, _TAIL_LEVEL)])

    def _likeliest(
        self,
        spec: SeveritySpec,
        bodies: list[SeveritySpec],
        points: list[float],
        is_sound: Callable[[float], bool] = lambda point: True,
    ) -> FittedStructure:
        """The best splice among these bodies, at those of the points that are sound.

        Each body is fitted roughly at each point, and only the fits that could win are finished.
        """
        splices = [_changed(spec, body=body, at=point) for point in points for body in bodies]
        at = [point for point in points for _ in bodies]
        hopes = self._hopes(splices, lambda place: is_sound(at[place]))
        fits: dict[int, FittedStructure] = {}
        failures: dict[int, FitFailure] = {}
        for place in sorted(range(len(splices)), key=hopes.__getitem__):
            if fits and hopes[place] > min(map(_score, fits.values())):
                break
            if not is_sound(at[place]):
                continue
            try:
                fitted = self._with_components(splices[place], splices[place].body or spec)
                fitted.severity  # noqa: B018 - a body that cannot be built is no candidate
                fits[place] = fitted
            except FitFailure as failure:
                failures[place] = failure
        if not fits:
            raise failures[max(failures)] if failures else _NoSoundPoint
        return min((fits[place] for place in sorted(fits)), key=_score)

    def _hopes(self, splices: list[SeveritySpec], is_sound: Callable[[int], bool]) -> list[float]:
        """The `_best_hope` of each splice. They are listed from the lowest point up.

        A body that is far behind a sound splice is given up, as higher points leave it the same
        claims to explain, and more.
        """
        if not splices[1:]:
            return [-math.inf] * len(splices)
        hopes, behind = list[float](), set[SeveritySpec | None]()
        far = _FAR_BEHIND * (1.0 + self.sizes.sample.count / 1e5)
        for splice in splices:
            hopes.append(hope := math.inf if splice.body in behind else self._best_hope(splice))
            if min(hopes) + far < hope < math.inf and is_sound(hopes.index(min(hopes))):
                behind.add(splice.body)
        return hopes

    def _best_hope(self, splice: SeveritySpec) -> float:
        """A lower bound, from a rough fit, on the `_score` that the finished splice will have."""
        if splice.body and splice.body.family == "mixture":  # which has no rough fit
            return -math.inf
        try:
            fitted = self._estimate(splice, rough=True)
        except FitFailure:
            return math.inf
        return _bic(fitted) + 2.0 * fitted.margin - _LEEWAY * (1.0 + self.sizes.sample.count / 1e5)


def _settles_tail(fitted: FittedStructure) -> bool:
    """Whether the claims clearly show a xi near 1 or above, or there is no xi to doubt."""
    xi, error = written(fitted.severity).get("xi"), fitted.standard_errors().get("xi")
    return xi is None or error is None or xi - 2.0 * error > 0.9


def _changed(spec: SeveritySpec, **changes: object) -> SeveritySpec:
    return spec.model_copy(update=changes)


def _bic(fitted: FittedStructure) -> float:
    """The BIC, with any prior counted. Reading it off the maxima saves a pass over the claims."""
    pairs = zip(fitted.maxima, fitted.structure.samples, strict=True)
    likelihood = sum(maximum.value * sample.count for maximum, sample in pairs)
    return fitted.size * math.log(fitted.structure.sizes.sample.count) - 2.0 * likelihood


def _score(fitted: FittedStructure) -> float:
    """The BIC plus handicaps for an edge and for an infinite mean. Lower is better."""
    return _bic(fitted) + 2.0 * any(fitted.edges) + 2.0 * fitted.margin
