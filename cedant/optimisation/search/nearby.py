"""The best point of a problem, searched for near one that was best for a similar problem.

It runs for each stress and each point of the frontier, so its effort is capped.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from cedant.arrays import Floats
from cedant.optimisation.search.descent import ROUGH, descend, onto_bound
from cedant.optimisation.search.ladder import gains_by_ladder, on_ladder
from cedant.optimisation.search.neighbourhood import Guesses, Moves, combined, multipliers
from cedant.optimisation.search.problem import HUGE, OutOfTries, Point, Problem, moved
from cedant.optimisation.search.strategy import round_off, search, try_in_order

_FEW = 64  # up to this many combinations are all tried
_SWITCHES = 3  # the most purchases that are dropped, taken up or changed in one search
# On steps: the most rounds, and how many combinations of moves each round tries.
_STEP_ROUNDS, _LIKELIEST = 8, 6
# The multiples of a stride at which a move's effect is guessed.
_GUESSED = [side * k for k in (0.25, 0.5, 0.75, 1.25, 1.5, 2.0) for side in (-1, 1)]
_HOPELESS = 0.05  # a switch that would lose this share of what is at stake is not tried again
_TRIES_A_TERM = 20
_CORRECTIONS = 4  # how often a ladder's bounds are corrected by its error at its best point

# A switch, whatever the other purchases are: its first term, what it leaves and what it takes up.
_Switch = tuple[int, Point, Point]


def best_near(problem: Problem, start: Point, slack: float, searches: int = 1) -> Point | None:
    """The best point found near `start`, or None if none is within `slack` of every bound.

    `searches` says how many such searches will share their estimates. The more they are, the more
    combinations it pays to try in full.
    """
    terms = problem.terms
    few = problem.combinations <= _FEW * searches
    if problem.hopeful or few or not any(term.ordered for term in terms):
        return point if problem.holds(point := search(problem)) else None
    pairs = zip(terms, start, strict=True)
    start = tuple(v if v is None else min(max(v, t.low), t.high) for t, v in pairs)
    if problem.combinations < math.inf:
        return _step_while_it_pays(problem, problem.on_steps(start))
    relaxed = replace(problem.relaxed(), precision=max(problem.precision, slack / 10.0))
    if len(terms) == 1:
        point = descend(relaxed, start)
        if point == relaxed.nothing or not relaxed.holds(point):
            point = search(relaxed)
        point = relaxed.nothing if relaxed.beats(relaxed.nothing, point) else point
    else:
        relaxed.slack = slack
        tried = on_ladder(relaxed) if gains_by_ladder(relaxed) else relaxed
        tried.most_tries = _TRIES_A_TERM * len(terms)
        with suppress(OutOfTries):
            _switch_while_it_pays(tried, start)
        point, tried.most_tries = tried.best(), math.inf
        for _ in range(_CORRECTIONS):
            if tried is relaxed or not tried.holds(point) or relaxed.holds(point):
                break
            tried.bounds = relaxed.bounds - slack - relaxed.needs(point) + tried.needs(point)
            point = onto_bound(tried, point)
        if tried is not relaxed and not tried.holds(point):
            return None
    if not relaxed.holds(point):
        return None
    return point if problem.on_steps(point) == point else round_off(problem, point)


def _step_while_it_pays(problem: Problem, centre: Point) -> Point | None:
    """The search where every term has steps: move by a few steps while that gains enough."""
    earlier: dict[_Switch, Floats] = {}
    for number in range(_STEP_ROUNDS):
        moves, guesses, weights = _moves_around(problem, centre, number, earlier)
        try_in_order(
            problem, islice(combined(problem, centre, moves, weights, guesses), _LIKELIEST)
        )
        before, centre = centre, problem.best()
        if problem.holds(before):
            gain = problem.score(before) - problem.score(centre)
            done = gain <= ROUGH * problem.stake(centre)
        else:  # the rounds gain less and less, so a bound that is still far off is out of reach
            gain = problem.shortfall(before) - problem.shortfall(centre)
            done = not problem.holds(centre) and gain < problem.shortfall(centre) / 2.0
        if done:
            break
    return centre if problem.holds(centre) else None


def _moves_around(
    problem: Problem, centre: Point, number: int, earlier: dict[_Switch, Floats]
) -> tuple[Moves, Guesses, Floats]:
    """The moves of the round with this number, the guesses of their effects, and the weights.

    A switch that is far from paying at its `earlier` effect is left out, and not evaluated again.
    """
    guesses: dict[Point, Floats] = {}
    moves, switched = [], dict[Point, _Switch]()
    for purchase in problem.purchases:
        own, strides = slice(purchase.start, purchase.stop), dict[Point, Floats]()
        for index in purchase:
            strides |= _strides(problem, centre, index, number)
        others = [move for move in switches(problem, centre, purchase) if move != centre]
        switched |= {move: (own.start, problem.kind(centre)[own], move[own]) for move in others}
        moves.append([centre, *strides, *others])
        guesses |= strides
    guesses |= {move: earlier[key] for move, key in switched.items() if key in earlier}
    weights, hopeless = multipliers(problem, centre, moves, guesses), set()
    for move, key in switched.items():
        if move in guesses and guesses.pop(move) @ weights > _HOPELESS * problem.stake(centre):
            hopeless.add(move)
        else:
            earlier[key] = problem.figures(move) - problem.figures(centre)
    return [[move for move in group if move not in hopeless] for group in moves], guesses, weights


def _strides(problem: Problem, point: Point, index: int, number: int) -> dict[Point, Floats]:
    """The moves of one term in the round with this number, and what each is likely to change.

    Only two are evaluated, a stride to either side or else two strides to one side. The others are
    read off the parabola through those and the point. The stride shrinks from round to round.
    """
    term, value = problem.terms[index], point[index]
    if not term.ordered or value is None:
        return {}
    shortest = 4 if term.count >= 20 and not number else 2
    stride = max(round(term.count / 10.0 / 3.0**number), shortest)

    def values_at(multiples: Iterable[float]) -> list[float]:
        values = dict.fromkeys(term.snapped(value, round(k * stride)) for k in multiples)
        return [other for other in values if other != value]

    def gap_to(other: float) -> float:
        return term.coordinate(other) - term.coordinate(value)

    here, probes = problem.figures(point), values_at((-1, 1, -2, 2))[:2]
    changes = {probe: problem.figures(moved(point, index, probe)) - here for probe in probes}
    others = [other for other in values_at(_GUESSED) if other not in changes]
    if probes[1:] and np.abs([here, *changes.values()]).max() < HUGE / 4.0:
        first, second = map(gap_to, probes)
        slope = changes[probes[0]] / first
        bend = (changes[probes[1]] / second - slope) / (second - first)
        changes |= {x: gap_to(x) * (slope + bend * (gap_to(x) - first)) for x in others}
    else:  # the range is short, or a probe has no figures, as where layers overlap
        nearest = (term.snapped(value, side) for side in (-1, 1))
        changes |= {
            x: problem.figures(moved(point, index, x)) - here for x in nearest if x != value
        }
    return {moved(point, index, other): change for other, change in changes.items()}


def _switch_while_it_pays(problem: Problem, start: Point) -> None:
    """Descend, make the most promising switch of a purchase, and repeat while that gains."""
    point = _roughly_best(problem, start)
    for _ in range(_SWITCHES):
        moves = [switches(problem, point, purchase) for purchase in problem.purchases]
        weights = multipliers(problem, point, moves)
        best = min(point, *chain(*moves), key=lambda move: float(problem.figures(move) @ weights))
        if best == point or not problem.beats(switched := _roughly_best(problem, best), point):
            return
        point = switched


def _roughly_best(problem: Problem, start: Point) -> Point:
    point = descend(problem, start, ROUGH)
    return (
        onto_bound(problem, point)
        if 0.0 < problem.shortfall(point) / problem.slack < 30.0 and not problem.holds(point)
        else point
    )


def switches(problem: Problem, point: Point, purchase: range) -> list[Point]:
    """The points with this purchase dropped, taken up, or changed for another quote."""
    terms, first = [problem.terms[index] for index in purchase], purchase.start
    if point[first] is not None:
        quotes = () if terms[0].ordered else terms[0].grid
        others = [moved(point, first, quote) for quote in quotes if quote != point[first]]
        return [problem.without(point, purchase), *others]
    leads = terms[0].grid[len(terms[0].grid) // 2 :: 2] if terms[0].ordered else terms[0].grid
    return [moved(point, first, lead, *(t.at_share(0.8) for t in terms[1:])) for lead in leads]
