"""Finding the programme that is best by the study's objective and meets its limits.

The search runs on quick estimates. Its answer is then measured by the study's method, with its
numerical error. If it misses a limit with that error counted against it, or leaves room unused, the
search's bounds are corrected by the difference and the search goes on from there.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from cedant.arrays import Flags, Floats
from cedant.criteria.criterion import Constraint, Criterion, NetResult
from cedant.criteria.objectives import ExpectedResult
from cedant.engine.core import Engine, Estimate
from cedant.engine.verdict import Verdict, verdict_on
from cedant.errors import StudyError
from cedant.optimisation.open_terms import OpenTerms
from cedant.optimisation.search.descent import descend
from cedant.optimisation.search.nearby import best_near
from cedant.optimisation.search.problem import HUGE, Point, Problem
from cedant.optimisation.search.strategy import is_exhaustive, search, search_again
from cedant.optimisation.shortlist import Shortlist
from cedant.programme.layout import ACCOUNT, Programme
from cedant.work.caching import cached_property

# By how much a quick search may miss a bound, as a share of the premium plus the capital.
_CLOSE = 3e-4
_CLEAR = 0.02  # an exact estimate does not err by this share, even with few values of a shock
_WIDE_PROBE = 0.04  # the step of a finite difference where the loss is sampled, and so noisy


@dataclass(frozen=True, eq=False)
class Solution(Verdict):
    """The verdict on the programme at a point of the search."""

    point: Point


class Optimiser:
    """One question on an engine's account: an objective, and the constraints to meet.

    It asks the engine for estimates of many programmes, and for measurements of a few.
    """

    def __init__(self, engine: Engine, multiplying: bool = True) -> None:
        """`multiplying` allows a `Shortlist`, which first works out every option of every line."""
        self.engine, self.study, self.layout = engine, engine.study, engine.layout
        self.objective: Criterion = self.study.objective or ExpectedResult()
        self.constraints: Sequence[Constraint] = self.study.constraints
        self.open, self.multiplying = OpenTerms(engine.quick, self.layout), multiplying
        self.estimates: dict[Point, Estimate | None] = {}
        self.shortlist: Shortlist | None = None

    def asking(self, objective: Criterion, constraints: Sequence[Constraint]) -> "Optimiser":
        """An optimiser for another question on the same account. Both share their estimates."""
        precision, probe = self.problem.precision, self.problem.probe
        optimiser = copy.copy(self)
        optimiser.objective, optimiser.constraints = objective, constraints
        optimiser.problem = optimiser._posed(precision, probe)
        return optimiser

    def around(self, point: Point) -> "Optimiser":
        """An optimiser for the analyses of the recommendation at this point.

        It starts with no record of the points that the search tried, and its shortlist is cut down
        around the point.
        """
        optimiser = self.asking(self.objective, self.constraints)
        optimiser.shortlist = self.shortlist and self.shortlist.near(point)
        return optimiser.asking(self.objective, self.constraints)

    @property
    def bounds(self) -> Floats:
        return np.array([constraint.bound for constraint in self.constraints])

    def programme(self, point: Point) -> Programme:
        """The programme at a point that a search has returned."""
        return self.estimate(point).programme

    def estimate(self, point: Point) -> Estimate:
        """The estimate of the programme at a point that a search has returned."""
        estimate = self._estimate(point)
        assert estimate is not None
        return estimate

    @cached_property
    def problem(self) -> Problem:
        """The question as the search sees it, with a precision that suits the account's size."""
        slots, engine = self.layout.slots, self.engine
        if not math.isfinite(engine.gross_result) or any(
            offer.price.on_recovery for slot in slots for offer in slot.offers
        ):
            self.open.check_prices()
        fixed_only = engine.quick.net(self.layout, self.layout.fixed)
        capitals = [limit.capital for limit in self.study.appetite]
        size = max([abs(fixed_only.premium), *capitals]) or 1.0
        has_yearly_terms = any(slot.first.has_yearly_terms for slot in slots)
        probe = _WIDE_PROBE if fixed_only.loss.sampled else 0.01 if has_yearly_terms else 0.002
        precision = size * self.study.aggregate.tolerance / 100.0
        if self.multiplying and math.isfinite(engine.gross_result):
            self.shortlist = Shortlist.of(engine, self.open, self._posed(precision, probe))
        return self._posed(precision, probe)

    def best(self) -> Solution:
        """The best programme that meets the limits or, if none does, the one that comes closest."""
        if not self.layout.open:
            return self.solution(())
        solution = self._checked(self._searched())
        self._refuse_infinite(solution.result)
        return solution

    def best_programme(self) -> Programme | None:
        """The programme of `best`, or None if it misses a limit.

        It is not measured where the estimates leave no doubt: they are exact but for their coarse
        lattice, and no point that matters lies anywhere near a bound.
        """
        problem, point = self.problem, self._searched()
        to_beat = problem.score(point) if problem.holds(point) else math.inf
        rivals = (rival for rival in problem.tried if problem.score(rival) <= to_beat)
        if self.engine.plan.is_exact and all(
            abs(problem.shortfall(rival)) > _CLEAR * self._size for rival in rivals
        ):
            self._refuse_infinite(self.estimate(point))
            return self.programme(point) if problem.holds(point) else None
        solution = self._checked(point)
        self._refuse_infinite(solution.result)
        return solution.programme if solution.holds else None

    def best_of_known(self) -> Solution:
        """As `best`, but starting from the best of the points that are estimated already."""
        problem = self.problem
        if is_exhaustive(problem):
            return self.best()
        estimated = (point for point in self.estimates if problem.on_steps(point) == point)
        start = min(estimated, key=problem.rank)
        near = self.best_near(start) or start
        return self._checked(self._searched(descend(problem, min(near, start, key=problem.rank))))

    def best_near(self, start: Point, searches: int = 1) -> Point | None:
        """A quick search from the optimum of a similar question. None if nothing found holds."""
        return best_near(self.problem, start, self.slack, searches)

    @property
    def slack(self) -> float:
        """By how much a quick search may miss a bound."""
        return _CLOSE * self._size

    @cached_property
    def _size(self) -> float:
        """The premium plus the capital, which is about the loss of a year that is on a limit."""
        capitals = [limit.capital for limit in self.study.appetite]
        return abs(self.engine.quick.gross().premium) + max(capitals, default=0.0) or 1.0

    def solution(self, point: Point) -> Solution:
        """The programme at a point, measured at full accuracy and judged against the limits."""
        verdict = verdict_on(self.engine.measure(self.programme(point)), self.constraints)
        return Solution(**vars(verdict), point=point)

    def _refuse_infinite(self, result: NetResult) -> None:
        if any(math.isinf(result.capital(risk)) for risk in self.study.objective_risks):
            raise StudyError(
                "The TVaR is infinite under the claims' tail, whatever is bought.",
                "Give the policies a limit, or use `measure: var`.",
                ("objective", "measure"),
            )

    @property
    def _has_error(self) -> Flags:
        """For each constraint, whether its estimate may differ from its measurement."""
        return np.array([bool(constraint.risks()) for constraint in self.constraints], bool)

    def _searched(self, start: Point | None = None) -> Point:
        """The best point by the estimates, from the whole range or else from near `start`."""
        problem = self.problem
        # Aiming inside the bounds by the check's likely error often spares a second check.
        smooth = any(not term.steps for term in problem.terms)
        problem.bounds = self.bounds - 7.0 * problem.precision * smooth * self._has_error
        return search_again(problem, start) if start else search(problem)

    def _checked(self, point: Point) -> Solution:
        """Measure the search's answer, and correct the search's bounds until the two agree."""
        problem, tried = self.problem, []
        for attempt in range(10):
            tried.append(solution := self.solution(point))
            if self._settles(solution):
                break
            cushion = problem.precision + float(solution.errors.max()) / 16.0
            cushion *= 2.0 ** max(attempt - 1, 0) if problem.movable(point) else 0.0
            bias = solution.needs + solution.errors - problem.needs(point)
            problem.bounds = self.bounds - bias - cushion * np.logical_or(self._has_error, bias)
            point = search_again(problem, point)
            if any(point == earlier.point for earlier in tried):
                break
        if feasible := [solution for solution in tried if solution.holds]:
            return min(feasible, key=lambda solution: problem.score(solution.point))
        return min(tried, key=lambda solution: float((solution.needs - self.bounds).max()))

    def _settles(self, solution: Solution) -> bool:
        """Whether the measurement confirms what the search saw, as closely as its error allows."""
        if not self.constraints or not np.isfinite(solution.needs).all():
            return True
        problem, rooms = self.problem, self.bounds - solution.needs
        expected = problem.bounds - problem.needs(solution.point)
        if not solution.holds:
            miss = float(rooms.min())
            return not problem.holds(solution.point) and abs(miss - expected.min()) < -miss / 2.0
        unused = (rooms - expected)[expected <= expected.min() + 1e3 * problem.precision]
        return bool(unused.max() <= max(12.0 * problem.precision, 1.5 * solution.errors.max()))

    def _posed(self, precision: float, probe: float) -> Problem:
        """The search's problem. Overlapping layers and an infinite TVaR count as very bad."""

        def objective(point: Point) -> float:
            estimate = self._estimate(point)
            return min(self.objective.minimand(estimate), HUGE) if estimate else 2.0 * HUGE

        def needs(point: Point) -> Floats:
            if estimate := self._estimate(point):
                return np.minimum(self._values(estimate), HUGE)
            return np.full(len(self.constraints), 2.0 * HUGE)

        problem = Problem(self.open.terms, cache(objective), needs, self.bounds, precision, probe)
        problem.sampled = probe == _WIDE_PROBE
        problem.costly = problem.sampled and ACCOUNT in self.layout.treaties
        if self.shortlist:
            problem.hopeful = partial(self.shortlist.hopeful, self.objective, self.constraints)
        return problem

    def _estimate(self, point: Point) -> Estimate | None:
        if point not in self.estimates:
            programme = self.open.programme(point)
            self.estimates[point] = None if programme is None else self.engine.estimate(programme)
        return self.estimates[point]

    def _values(self, result: NetResult) -> Floats:
        return np.array([constraint.value(result) for constraint in self.constraints])
