"""Which of very many combinations of steps and quotes can be best, in the order to try them.

The engine works out all combinations roughly, by multiplying the lines' transforms
(`engine/combinations.py`). Those that may meet the limits are then estimated one by one, as any
programme is. They come in the order of their objective, so the search can stop, with the best one
proven, once no later combination can beat it.
"""

import copy
import math
from collections.abc import Iterator, Sequence
from itertools import chain, product

import numpy as np

from cedant.arrays import Flags, Floats, Ints
from cedant.criteria.criterion import Constraint, Criterion
from cedant.engine.combinations import Combinations, multiplying_places
from cedant.engine.core import Engine
from cedant.optimisation.open_terms import OpenTerms
from cedant.optimisation.search.problem import Point, Problem
from cedant.programme.layout import Programme

# A shortlist is made only where the number of combinations lies between these two.
_FEWEST, MOST_COMBINATIONS = 200, 1_000_000
_MOST_OPTIONS = 4000  # of one line or group, each of which is priced
_FIRST_ROUND = 256  # combinations; each further round takes half as many again
_CLOSEST = 40  # where no combination meets the limits, at most so many close ones are tried


class Shortlist:
    """The options of each line or group, and which of their combinations are worth an estimate.

    An *option* is a point that holds the terms of one line or group, and None for all others.
    """

    def __init__(self, engine: Engine, terms: OpenTerms, options: list[list[Point]]) -> None:
        self.terms = terms
        valid = [_by_programme(terms, place_options) for place_options in options]
        self.options, programmes = [[*v.values()] for v in valid], [[*v] for v in valid]
        self.combinations = Combinations(engine, multiplying_places(engine), programmes)
        self.allowed = [np.ones(len(place_options), bool) for place_options in self.options]
        self._last: tuple[object, tuple[Ints, Floats, Ints]] | None = None

    @classmethod
    def of(cls, engine: Engine, terms: OpenTerms, problem: Problem) -> "Shortlist | None":
        """The shortlist, or None if the lines are not independent and exact.

        It is also None where the combinations are too few to need one, or too many for it.
        """
        if not _FEWEST < problem.combinations <= MOST_COMBINATIONS:
            return None
        options = []
        for place in multiplying_places(engine):
            lines, slots = set(engine.quick.members[place]), engine.layout.slots
            choices = [
                problem.options(purchase)
                if lines
                >= set(engine.quick.members[slots[problem.terms[purchase.start].purchase].place])
                else [(None,) * len(purchase)]
                for purchase in problem.purchases
            ]
            if math.prod(map(len, choices)) > _MOST_OPTIONS:
                return None
            options.append([tuple(chain(*parts)) for parts in product(*choices)])
        return (
            cls(engine, terms, options)
            if sum(len(place_options) > 1 for place_options in options) > 1
            else None
        )

    def near(self, point: Point) -> "Shortlist":
        """A shorter list, for the analyses of the recommendation at this point.

        It keeps each option that could be part of a programme that costs no more than this one. Of
        the other options it keeps those on a coarse grid of each term.
        """
        shorter, costs = copy.copy(self), self.combinations.costs
        chosen = [
            next(k for k, option in reversed(list(enumerate(options))) if _is_part(option, point))
            for options in self.options
        ]
        spare = sum(
            option_costs[k] - option_costs.min()
            for option_costs, k in zip(costs, chosen, strict=True)
        )
        grids = [
            {None, *term.grid[:: -(-len(term.grid) // 7) * term.ordered or 1]}
            for term in self.terms.terms
        ]
        shorter.allowed = [
            (option_costs <= option_costs.min() + spare)
            | [all(map(set.__contains__, grids, option)) for option in options]
            for option_costs, options in zip(costs, self.options, strict=True)
        ]
        shorter._last = None
        return shorter

    def hopeful(
        self, objective: Criterion, constraints: Sequence[Constraint], problem: Problem
    ) -> Iterator[tuple[float, Point]]:
        """Each combination that may meet the bounds, with a lower bound on its objective.

        They come best first. After them come those that are closest to the bounds, for the case
        that none holds.
        """
        choices, values, order = self._ranked(objective, problem)
        shortfalls = np.empty(len(values))
        first, count = 0, _FIRST_ROUND
        while first < len(order):
            batch, first, count = order[first : first + count], first + count, count * 3 // 2
            shortfalls[batch] = self._shortfalls(choices[:, batch], constraints, problem.bounds)
            for k in batch[shortfalls[batch] <= problem.slack].tolist():
                yield float(values[k]), self.point(choices[:, k])
        for k in np.argsort(shortfalls, kind="stable")[:_CLOSEST].tolist():
            if problem.tried and shortfalls[k] > problem.shortfall(problem.best()):
                return  # these shortfalls are at the low end of their error, so none is closer
            yield -math.inf, self.point(choices[:, k])

    def _ranked(self, objective: Criterion, problem: Problem) -> tuple[Ints, Floats, Ints]:
        """The combinations that the problem allows, their objectives, and their order by those.

        The last ranking is kept, since all points of a frontier ask for the same.
        """
        if not self._last or self._last[0] != (objective, problem.barred):
            allowed = [
                np.flatnonzero(flags & self._open(k, problem))
                for k, flags in enumerate(self.allowed)
            ]
            choices = np.array([axis.ravel() for axis in np.meshgrid(*allowed, indexing="ij")])
            values = objective.minimands(self.combinations.result(choices))
            ranking = choices, values, np.argsort(values, kind="stable")
            self._last = (objective, problem.barred), ranking
        return self._last[1]

    def _shortfalls(
        self, choices: Ints, constraints: Sequence[Constraint], bounds: Floats
    ) -> Floats:
        result, worst = self.combinations.result(choices), np.full(choices.shape[1], -math.inf)
        for constraint, bound in zip(constraints, bounds, strict=True):
            worst = np.maximum(worst, constraint.values(result) - bound)
        return worst

    def _open(self, place: int, problem: Problem) -> Flags | bool:
        """Which options of the place with this number the problem does not bar."""
        if problem.barred is None:
            return True
        index, _ = problem.barred
        if all(option[index] is None for option in self.options[place]):
            return True
        return np.array([not problem.is_barred(option) for option in self.options[place]])

    def point(self, choice: Ints) -> Point:
        """The point that combines one option of each place, given by their numbers."""
        parts = (options[k] for options, k in zip(self.options, choice.tolist(), strict=True))
        return tuple(
            next((v for v in values if v is not None), None) for values in zip(*parts, strict=True)
        )


def _by_programme(terms: OpenTerms, options: Sequence[Point]) -> dict[Programme, Point]:
    """The first option that gives each programme. A share of 100% retained is as good as none."""
    first: dict[Programme, Point] = {}
    for option in options:
        if programme := terms.programme(option, True):
            first.setdefault(programme, option)
    return first


def _is_part(option: Point, point: Point) -> bool:
    return all(
        value is None or value == chosen for value, chosen in zip(option, point, strict=True)
    )
