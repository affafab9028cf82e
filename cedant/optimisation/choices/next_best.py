"""The next best programmes that differ in kind from the recommended one."""

from dataclasses import replace

import numpy as np

from cedant.optimisation.choices.other_points import as_checked, figures_at
from cedant.optimisation.optimiser import Optimiser, Solution
from cedant.optimisation.search.descent import CLOSE, descend
from cedant.optimisation.search.nearby import best_near, switches
from cedant.optimisation.search.problem import HUGE, Point, Problem
from cedant.results.programmes import NextBest

_MOST = 4


def next_best(optimiser: Optimiser, solution: Solution) -> tuple[NextBest, ...]:
    """For each treaty bought, the best without it or from another quote; all else is chosen anew.

    A quoted treaty that is not bought is taken up. A free one is not, as the best programme with it
    would buy next to none of it. With many treaties, those that matter least are tried.
    """
    if not optimiser.layout.open or not solution.holds:
        return ()
    problem, own = as_checked(optimiser, solution), solution.point
    starts = {
        purchase: min(others, key=problem.rank)
        for purchase in problem.purchases
        if own[purchase.start] is not None or not problem.terms[purchase.start].ordered
        if (others := _of_another_kind(problem, own, purchase))
    }

    def weight(purchase: range) -> float:
        return float(np.abs(problem.figures(starts[purchase]) - problem.figures(own)).sum())

    found: dict[Point, Point] = {}
    for purchase in sorted(starts, key=weight)[:_MOST]:
        other = _differing(problem, own, purchase.start)
        if point := best_near(other, starts[purchase], optimiser.slack):
            point = descend(other, point, CLOSE)
            kind = problem.kind(point)
            if other.holds(point) and other.objective(point) < HUGE:
                found[kind] = min(point, found.get(kind, point), key=problem.score)
    return tuple(
        NextBest(
            **figures_at(optimiser, solution, point).given(),
            differs=_difference(optimiser, own, point),
            loss=problem.objective(point) - problem.objective(own),
        )
        for point in sorted(found.values(), key=problem.score)
    )


def _of_another_kind(problem: Problem, point: Point, purchase: range) -> list[Point]:
    """There is none for a required treaty without a second quote."""
    moves = switches(problem, point, purchase)
    return [move for move in moves if problem.kind(move) != problem.kind(point)]


def _differing(problem: Problem, point: Point, index: int) -> Problem:
    """The problem without the points that make the same choice for this term's purchase."""

    differing = replace(problem, barred=(index, problem.kind(point)[index]))
    far, is_same = np.full(len(problem.bounds), 2.0 * HUGE), differing.is_barred
    differing.objective = lambda other: 2.0 * HUGE if is_same(other) else problem.objective(other)
    differing.constraints = lambda other: far if is_same(other) else problem.needs(other)
    return differing


def _difference(optimiser: Optimiser, own: Point, other: Point) -> str:
    problem, changes = optimiser.problem, []
    for index in (purchase.start for purchase in problem.purchases):
        before, after = problem.kind(own)[index], problem.kind(other)[index]
        if before != after:
            word = "without" if after is None else "with"
            slot = optimiser.layout.slots[problem.terms[index].purchase]
            if after is not None and slot.quoted and (name := slot.stated_name(round(after))):
                word += f" the quote “{name}” for"
            elif None not in (before, after):
                word += " another quote for"
            what = slot.terms.name or slot.purchase_label.rpartition(": ")[2]
            where = f" on {slot.place[1] if slot.place else 'the whole account'}"
            changes.append(f"{word} the {what}{where if optimiser.engine.books[1:] else ''}")
    return " and ".join(changes)
