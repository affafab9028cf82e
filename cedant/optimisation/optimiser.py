"""The programme that is best by the study's objective, among those that meet its constraints.

The search runs on a coarse lattice. Its answer is then measured by the study's method at a
tenth of the tolerance, and moved until it holds with that measurement's error counted against it.
"""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from cedant.aggregation.distribution import Distribution
from cedant.arrays import Floats
from cedant.caching import cached_property
from cedant.criteria.criterion import Constraint, Criterion, NetResult, Risk
from cedant.criteria.objectives import ExpectedResult
from cedant.distributions.pooled_model import pooled
from cedant.engine.account import Account
from cedant.engine.measurement import distribution_of
from cedant.engine.portfolio import Portfolio
from cedant.errors import StudyError
from cedant.losses.book import Book
from cedant.losses.unit import Unit
from cedant.optimisation.net_results import CoarseLattice, Estimate, Measurement
from cedant.optimisation.open_terms import OpenTerms
from cedant.optimisation.search.nearby import best_near
from cedant.optimisation.search.problem import HUGE, Point, Problem
from cedant.optimisation.search.strategy import is_exhaustive, search, search_again
from cedant.optimisation.search.variables import Term
from cedant.programme.checks import check_subjects
from cedant.programme.layout import Layout, Programme
from cedant.study.schema import Study

# Of the premium and the bound: how closely a search near another optimum meets a constraint.
_CLOSE = 3e-4
# Of a bad year's loss beyond its mean: how far the pooled account may be from all the refits.
_DOUBTFUL = 0.1


@dataclass(frozen=True, eq=False)
class Solution:
    """A programme at full accuracy. `needs` is each constraint's value, `errors` its error."""

    point: Point
    result: Measurement
    needs: Floats
    errors: Floats
    met: tuple[bool, ...]
    binding: int  # the limit of the appetite with the least room
    risk: Risk | None  # the measure of capital that the objective reads, or else that limit

    @property
    def holds(self) -> bool:
        return all(self.met)

    @property
    def programme(self) -> Programme:
        return self.result.programme

    @property
    def net(self) -> Portfolio:
        return self.result.net

    @property
    def distribution(self) -> Distribution | None:
        """It is measured only if a criterion reads it."""
        return self.result.distribution


class Optimiser:
    """`quick` is the account on the search's lattice, and `exact` on the finer one."""

    def __init__(
        self,
        study: Study,
        books: Sequence[Book],
        refits: Sequence[Sequence[Book]] = (),
        price_level: float = 1.0,
    ) -> None:
        """`refits` are the books under other fits, for the criteria on a predictive basis."""
        self._ask(study, books)
        self.refits = [Account.of_resample(study, each) for each in refits]
        self._work_on(Account.of(study, books, exact=False, price_level=price_level))

    def _ask(self, study: Study, books: Sequence[Book]) -> None:
        self.study, self.layout = study, Layout.of(study, [book.name for book in books])
        check_subjects(study, self.layout, books)
        self.objective: Criterion = study.objective or ExpectedResult()
        self.constraints: Sequence[Constraint] = study.constraints
        self.levels = [risk.level for risk in study.risks]

    def for_study(self, study: Study) -> "Optimiser":
        """Other treaties and limits on the same accounts, whose lattices then serve both."""
        other = copy.copy(self)
        vars(other).pop("problem", None)
        other._ask(study, self.quick.books)
        other.exact, other.open, other.estimates = (
            self.exact,
            OpenTerms(self.quick, other.layout),
            {},
        )
        return other

    def _work_on(self, account: Account) -> None:
        self.quick, self.open = account, OpenTerms(account, self.layout)
        self.lattice = CoarseLattice(account, self._pooled() if self.refits else None)
        self.estimates: dict[Point, Estimate | None] = {}

    def _pooled(self) -> Account:
        # Yearly terms on a layer over several lines are exact only under Poisson counts.
        keep_poisson = any(
            slot.first.has_yearly_terms and self.quick.members[slot.place][1:]
            for slot in self.layout.slots
            if slot.first.unit < Unit.YEAR
        )
        books = [
            book.under(pooled(tuple(own.books[line].model for own in self.refits), keep_poisson))
            for line, book in enumerate(self.quick.books)
        ]
        return Account.of(self.study, books, exact=False)

    def corrections_at(self, point: Point, capitals: Mapping[Risk, float]) -> dict[Risk, float]:
        """What all the refits, which gave these capitals, add to those of the pooled account."""
        estimate = self.estimate(point)
        gaps = {
            r: own - estimate.capital(r) for r, own in capitals.items() if r.basis == "predictive"
        }
        return {risk: gap for risk, gap in gaps.items() if math.isfinite(gap)}

    def on_resample(self, books: Sequence[Book], terms: list[Term]) -> "Optimiser":
        """The same question with these books taken as certain, and the terms' ranges as given."""
        other = copy.copy(self)
        for name in ("exact", "problem"):
            vars(other).pop(name, None)
        other.refits = []
        other._work_on(Account.of_resample(self.study, books))
        other.open.terms = terms
        return other

    @cached_property
    def exact(self) -> Account:
        return Account.of(
            self.study, self.quick.books, price_level=self.quick.assumptions.price_level
        )

    def asking(self, objective: Criterion, constraints: Sequence[Constraint]) -> "Optimiser":
        """Another question on the same account. What either has worked out serves both."""
        other = copy.copy(self)
        other.objective, other.constraints = objective, constraints
        other.problem = other._posed(self.problem.precision, self.problem.probe)
        return other

    @property
    def bounds(self) -> Floats:
        return np.array([constraint.bound for constraint in self.constraints])

    def programme(self, point: Point) -> Programme:
        """At a point that a search has returned."""
        return self.estimate(point).programme

    def estimate(self, point: Point) -> Estimate:
        """At a point that a search has returned."""
        estimate = self._estimate(point)
        assert estimate is not None
        return estimate

    @cached_property
    def problem(self) -> Problem:
        slots = self.layout.slots
        if not math.isfinite(self.lattice.gross_result) or any(
            offer.price.on_recovery for slot in slots for offer in slot.offers
        ):
            self.open.check_prices()
        bare = self.quick.net(self.layout, self.layout.fixed)
        capitals = [limit.capital for limit in self.study.appetite]
        size = max([abs(bare.premium), *capitals]) or 1.0
        rough = bare.loss.sampled or any(slot.first.has_yearly_terms for slot in slots)
        probe = 0.04 if bare.loss.sampled else 0.01 if rough else 0.002
        return self._posed(size * self.study.aggregate.tolerance / 100.0, probe)

    def best(self) -> Solution:
        """The best programme that holds or, if none does, the one that comes closest."""
        solution = self._checked_search() if self.layout.open else self.solution(())
        if self.layout.open and any(
            math.isinf(solution.result.capital(risk)) for risk in self.study.objective_risks
        ):
            raise StudyError(
                "The TVaR is infinite under the claims' tail, whatever is bought.",
                "Give the policies a limit, or use `measure: var`.",
                ("objective", "measure"),
            )
        return solution

    def best_near(self, start: Point) -> Point | None:
        """A quick search from the optimum of a similar question. None if nothing found holds."""
        return best_near(self.problem, start, self.slack)

    @property
    def slack(self) -> float:
        """By how much a quick search may miss a bound."""
        capitals = [limit.capital for limit in self.study.appetite]
        return _CLOSE * (abs(self.lattice.gross.premium) + max(capitals, default=0.0) or 1.0)

    def solution(self, point: Point) -> Solution:
        return replace(self.evaluate(self.layout, self.programme(point)), point=point)

    def evaluate(self, layout: Layout, programme: Programme) -> Solution:
        """Any programme on these books, at full accuracy."""
        self.exact.priced(layout, programme)
        net, settings = self.exact.net(layout, programme), self.study.aggregate
        finer = settings.model_copy(update={"tolerance": max(settings.tolerance / 10.0, 1e-9)})
        year = distribution_of(net, self.levels, finer) if self.levels else None
        result = Measurement(self.exact, layout, programme, self.refits, year)
        needs, worst = self._values(result), self._values(result.at_its_worst())
        met = worst <= self.bounds + 1e-12 * (np.abs(self.bounds) + abs(net.premium))
        over = (needs - self.bounds)[: len(self.study.appetite)]
        binding = int(over.argmax()) if len(over) else 0
        risks = self.study.objective_risks or self.study.risks[binding:]
        errors = np.subtract(worst, needs, out=np.zeros(len(needs)), where=np.isfinite(needs))
        risk = risks[0] if risks else None
        return Solution((), result, needs, errors, tuple(met.tolist()), binding, risk)

    def _checked_search(self) -> Solution:
        problem, tried = self.problem, []
        # Aiming inside the bounds by the check's likely error often spares a second check.
        smooth = any(not term.steps for term in problem.terms)
        checked = np.array([bool(constraint.risks()) for constraint in self.constraints])
        problem.bounds = self.bounds - 7.0 * problem.precision * smooth * checked
        if self.refits and is_exhaustive(problem):
            self.lattice.corrections = {}
            problem.constraints = partial(self._needs_in_full, problem.constraints)
        point = search(problem)
        for attempt in range(10):
            tried.append(solution := self.solution(point))
            if self._settles(solution):
                break
            cushion = problem.precision + float(solution.errors.max()) / 16.0
            cushion *= 2.0 ** max(attempt - 1, 0) if problem.movable(point) else 0.0
            bias = solution.needs + solution.errors - problem.needs(point)
            problem.bounds = self.bounds - bias - cushion * np.logical_or(checked, bias)
            point = search_again(problem, point)
            if any(point == earlier.point for earlier in tried):
                break
        if feasible := [solution for solution in tried if solution.holds]:
            return min(feasible, key=lambda solution: problem.score(solution.point))
        return min(tried, key=lambda solution: float((solution.needs - self.bounds).max()))

    def _needs_in_full(self, needs: Callable[[Point], Floats], point: Point) -> Floats:
        """A search that proves its optimum asks all the refits wherever the answer is close."""
        if estimate := self._estimate(point):
            gaps = needs(point) - self.bounds
            close = _DOUBTFUL * np.abs(self.bounds + estimate.expected_result)
            for constraint, gap, margin in zip(self.constraints, gaps, close, strict=True):
                for risk in constraint.risks() if (gaps <= close).all() and gap > -margin else ():
                    if risk.basis == "predictive":
                        estimate.average_over(self.refits, risk)
        return needs(point)

    def _settles(self, solution: Solution) -> bool:
        """Whether the check confirms what the search saw, as closely as its own error allows."""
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
        """Overlapping layers, and an infinite TVaR, count as very bad."""

        def objective(point: Point) -> float:
            estimate = self._estimate(point)
            return min(self.objective.minimand(estimate), HUGE) if estimate else 2.0 * HUGE

        def needs(point: Point) -> Floats:
            if estimate := self._estimate(point):
                return np.minimum(self._values(estimate), HUGE)
            return np.full(len(self.constraints), 2.0 * HUGE)

        return Problem(self.open.terms, cache(objective), needs, self.bounds, precision, probe)

    def _estimate(self, point: Point) -> Estimate | None:
        if point not in self.estimates:
            programme = self.open.programme(point)
            self.estimates[point] = (
                None if programme is None else Estimate(self.lattice, self.layout, programme)
            )
        return self.estimates[point]

    def _values(self, result: NetResult) -> Floats:
        return np.array([constraint.value(result) for constraint in self.constraints])
