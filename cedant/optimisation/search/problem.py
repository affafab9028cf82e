"""The problem that the search solves: minimise objective(point), with needs(point) <= bounds.

A *point* gives each term a value. Its *needs* are the values of the constraints, such as the
capital that a programme needs, and it *holds* if they are all within their bounds. A *purchase* is
the terms of one treaty, which are bought or left out together.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, product

import numpy as np

from cedant.arrays import Floats
from cedant.optimisation.search.variables import Term
from cedant.work.caching import cached_property

Point = tuple[float | None, ...]  # a value for each term, or None where it is not bought
# Stands in for an infinite objective or need, so that differences stay defined.
HUGE = 1e100


class OutOfTries(Exception):
    """The search has evaluated as many points as its problem allows."""


@dataclass(eq=False)
class Problem:
    """The terms, objective and bounds of one search, with every point that it has evaluated."""

    terms: Sequence[Term]
    objective: Callable[[Point], float]
    constraints: Callable[[Point], Floats]  # gives the needs; `needs` also remembers them
    bounds: Floats
    precision: float  # amounts closer than this count as equal
    probe: float  # the step of a finite difference; a sampled loss needs a wide one
    sampled: bool = False  # whether the figures carry a sample's noise
    costly: bool = False  # whether even the objective needs the whole sampled year
    slack: float = 0.0  # a bound that is missed by no more than this holds
    most_tries: float = math.inf  # evaluating more points raises `OutOfTries`
    # Where all combinations are worked out roughly: it yields those that may hold, best first, each
    # with a lower bound on its objective.
    hopeful: "Callable[[Problem], Iterator[tuple[float, Point]]] | None" = None
    # A term's number, and the value of `kind` that is ruled out for it.
    barred: tuple[int, float | None] | None = None
    # The needs at every point so far. `tried` lists the points among them that lie on the steps.
    evaluated: dict[Point, Floats] = field(default_factory=dict, init=False)
    tried: list[Point] = field(default_factory=list, init=False)

    @cached_property
    def purchases(self) -> list[range]:
        """The numbers of each purchase's terms."""
        numbers = groupby(range(len(self.terms)), lambda index: self.terms[index].purchase)
        return [range(run[0], run[-1] + 1) for run in (list(group) for _, group in numbers)]

    @property
    def nothing(self) -> Point:
        """The point that buys only what is required, and of that the least."""
        return tuple(term.least for term in self.terms)

    def without(self, point: Point, purchase: range) -> Point:
        """The point with this purchase dropped or, if it is required, at its least."""
        return moved(point, purchase.start, *(self.terms[index].least for index in purchase))

    @property
    def combinations(self) -> float:
        """How many points there are, which is infinite if any term is continuous."""
        return math.prod(
            math.prod(self.terms[index].count for index in purchase)
            + (not self.terms[purchase[0]].required)
            for purchase in self.purchases
        )

    def options(self, purchase: range) -> list[Point]:
        """The values that a purchase can take: each combination of its steps, or not bought."""
        values = (self.terms[index].values() for index in purchase)
        unbought = [] if self.terms[purchase.start].required else [(None,) * len(purchase)]
        return [*unbought, *product(*values)]

    def is_barred(self, point: Point) -> bool:
        """Whether the point makes the choice that `barred` rules out."""
        if self.barred is None:
            return False
        index, kind = self.barred
        value = point[index]
        return kind == (0.0 if self.terms[index].ordered and value is not None else value)

    def relaxed(self) -> "Problem":
        """The continuous relaxation, in which a term may lie between its steps."""
        if not any(term.ordered and term.steps for term in self.terms):
            return self
        terms = [replace(term, steps=None) if term.ordered else term for term in self.terms]
        return replace(self, terms=terms, constraints=self.needs, hopeful=None)

    def on_steps(self, point: Point) -> Point:
        """The point with each term rounded down to one of its steps."""
        pairs = zip(self.terms, point, strict=True)
        return tuple(None if value is None else term.snapped(value) for term, value in pairs)

    def movable(self, point: Point) -> list[int]:
        """The numbers of the terms that are bought at this point, and are continuous."""
        pairs = enumerate(zip(self.terms, point, strict=True))
        return [k for k, (term, value) in pairs if value is not None and math.isinf(term.count)]

    def kind(self, point: Point) -> Point:
        """What is bought and from which quote: the point with 0 for every other term it buys."""
        pairs = zip(self.terms, point, strict=True)
        return tuple(0.0 if term.ordered and value is not None else value for term, value in pairs)

    def is_like(self, point: Point, rival: Point) -> bool:
        """Whether two points differ only a little, or only in terms that have no effect."""
        for purchase in self.purchases:
            terms = slice(purchase.start, purchase.stop)
            trios = zip(self.terms[terms], point[terms], rival[terms], strict=True)
            gaps = (
                float(one != two)
                if one is None or two is None
                else t.coordinate(one) - t.coordinate(two)
                for t, one, two in trios
            )
            if max(map(abs, gaps)) > 0.1:
                swapped = moved(point, purchase.start, *rival[terms])
                if (
                    np.abs(self.figures(swapped) - self.figures(point)).max()
                    > 100.0 * self.precision
                ):
                    return False
        return True

    def needs(self, point: Point) -> Floats:
        """The value of each constraint at the point, which is evaluated once and remembered."""
        if point not in self.evaluated:
            if len(self.evaluated) >= self.most_tries:
                raise OutOfTries
            self.evaluated[point] = self.constraints(point)
            if self.on_steps(point) == point:
                self.tried.append(point)
        return self.evaluated[point]

    def figures(self, point: Point) -> Floats:
        """The objective, and then by how much each need exceeds its bound."""
        return np.array([self.objective(point), *(self.needs(point) - self.bounds).tolist()])

    def shortfall(self, point: Point) -> float:
        """By how much the worst bound is missed; negative if all hold with room."""
        return float((self.needs(point) - self.bounds).max(initial=-HUGE))

    def holds(self, point: Point) -> bool:
        return self.shortfall(point) <= max(self.slack, 1e-4 * self.precision)

    def nearly_holds(self, point: Point) -> bool:
        return self.shortfall(point) < 1e4 * self.precision

    def score(self, point: Point) -> float:
        """The objective, with a token charge for each purchase so that a useless one is dropped."""
        return self.objective(point) + self.precision * (len(point) - point.count(None))

    def stake(self, point: Point) -> float:
        """By how much the point's purchases change the objective, as a scale for any gain."""
        change = abs(self.objective(point) - self.objective(self.nothing))
        return max(change if change < HUGE / 2.0 else 0.0, 100.0 * self.precision)

    def rank(self, point: Point) -> tuple[float, float]:
        """A sort key: points that hold come first, by score, and then the others, by shortfall.

        This is the standard feasibility rule (often called Deb's rule).
        """
        missed = -1.0 if self.holds(point) else self.shortfall(point) // self.precision
        return missed, self.score(point)

    def beats(self, point: Point, rival: Point) -> bool:
        """Whether the point is better than the rival.

        A worse score spares working out its needs.
        """
        if self.holds(rival):
            return self.score(point) < self.score(rival) and self.holds(point)
        return self.shortfall(point) < self.shortfall(rival)

    def best(self) -> Point:
        """The best point tried so far that holds or, if none does, the closest."""
        needs = np.array([self.evaluated[point] for point in self.tried])
        shortfalls = (needs - self.bounds).max(axis=1, initial=0.0)
        near = np.flatnonzero(shortfalls <= shortfalls.min() + self.precision + self.slack)
        holding = near[shortfalls[near] <= max(self.slack, 1e-4 * self.precision)]
        return min((self.tried[k] for k in (holding if len(holding) else near)), key=self.score)

    def unless_beaten(self, point: Point, rival: Point) -> Point:
        """The point, unless the rival is clearly better.

        Where an optimum is flat, a converged point says more than one that is better by noise.
        """
        if self.holds(point) and self.score(point) <= self.score(rival) + 2.0 * self.precision:
            return (
                point if self.kind(point) == self.kind(rival) else min(rival, point, key=self.rank)
            )
        return min(point, rival, key=self.rank)

    def to_beat(self) -> float:
        """The score of the best point so far that holds, or infinity if there is none."""
        return self.score(best) if self.tried and self.holds(best := self.best()) else math.inf


def moved(point: Point, index: int, *values: float | None) -> Point:
    """The point with these values for the terms from `index` on."""
    return (*point[:index], *values, *point[index + len(values) :])
