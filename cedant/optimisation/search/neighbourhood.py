"""Leaving a local optimum: each purchase is tried across its range while the others stay.

Such a point is a *move*. Its merit is the standard Lagrangian: the objective, plus what it needs of
each bound at that bound's price. A good move is followed up, by adjusting the other purchases to
it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import product

import numpy as np
from scipy import optimize

from cedant.arrays import Floats
from cedant.optimisation.search.problem import HUGE, Point, Problem, moved
from cedant.optimisation.search.quadratic import gradients

# For each purchase, the points that differ from a centre in that purchase alone.
Moves = Sequence[Sequence[Point]]
# What some moves are likely to change of the centre's figures, so that they need not be evaluated.
Guesses = Mapping[Point, Floats]
_MOST_COMBINED = 50_000  # combinations of moves that are ranked at once
_FIRST_SORTED = 64
_HIGHEST_PRICE = 1e3  # of a unit of a bound, in units of the objective
# With more moves than this, a linear programme finds a bound's price sooner than `_one_price`.
_MOST_FOR_ONE_PRICE = 100


def moves_of(problem: Problem, point: Point, purchase: range) -> list[Point]:
    """The moves of one purchase from a point.

    They drop it, move each term across its grid and to values nearby, and try an even sample of all
    its terms together.
    """
    terms, first = [problem.terms[index] for index in purchase], purchase.start
    moves = [problem.without(point, purchase), *next_steps(problem, point, purchase)]
    for index, term in zip(purchase, terms, strict=True):
        if (here := point[index]) is not None:
            near = [term.snapped(here, steps) for steps in (-3, -2, 2, 3)]
            if math.isinf(term.count):
                near = [term.value(term.coordinate(here) + gap) for gap in (-0.2, -0.05, 0.05, 0.2)]
            moves += [moved(point, index, value) for value in (*term.grid, *near)]
    if point[first] is None or terms[1:]:
        moves += [moved(point, first, *values) for values in _sample(problem, purchase)]
    return [move for move in dict.fromkeys(moves) if move != point]


def next_steps(problem: Problem, point: Point, purchase: range) -> list[Point]:
    """The points with the purchase's terms on the steps to either side, in every combination."""
    options = []
    for index in purchase:
        term, here = problem.terms[index], point[index]
        if here is None:
            return [point]
        sides = (0,) if not term.ordered else (-1, 0, 1) if term.snapped(here) == here else (0, 1)
        options.append(dict.fromkeys(term.snapped(here, side) for side in sides))
    return [moved(point, purchase.start, *values) for values in product(*options)]


def _sample(problem: Problem, purchase: range) -> list[tuple[float, ...]]:
    """A purchase's whole grid or, if that is large, an even sample of it.

    The sample is the standard low-discrepancy sequence on the generalised golden ratio φ: the
    fractional parts of n/φ^k.
    """
    terms = [problem.terms[index] for index in purchase]
    count = 18 * len(terms)
    if not terms[1:] or math.prod(len(term.grid) for term in terms) <= count:
        return list(product(*(term.grid for term in terms)))
    golden = optimize.brentq(lambda x: x ** (len(terms) + 1) - x - 1.0, 1.0, 2.0)
    shares = (0.5 + np.outer(range(count), golden ** -np.arange(1.0, len(terms) + 1))) % 1.0
    return [
        tuple(term.at_share(share) for term, share in zip(terms, row, strict=True))
        for row in shares.tolist()
    ]


def multipliers(
    problem: Problem, point: Point, moves: Moves, guesses: Guesses | None = None
) -> Floats:
    """The weights of `Problem.figures` in the Lagrangian: 1, and then each bound's price.

    They solve the Lagrangian dual of choosing one move for each purchase, as if the moves' effects
    added up. This is standard Lagrangian relaxation (often called Everett's method). A continuous
    term also offers its slope as a move, up to half a unit of its coordinate either way.
    """
    here, count = problem.figures(point), len(problem.bounds)
    if not count:
        return np.ones(1)
    groups = [_changes(problem, point, purchase_moves, guesses) for purchase_moves in moves]
    for index, slope in zip(problem.movable(point), gradients(problem, point).T, strict=True):
        term, value = problem.terms[index], point[index] or 0.0
        ends = np.array([term.coordinate(term.low), term.coordinate(term.high)])
        groups.append(np.outer(np.clip(ends - term.coordinate(value), -0.5, 0.5), slope))
    changes, unit = np.vstack(groups), 1e4 * problem.precision
    if count == 1 and len(changes) <= _MOST_FOR_ONE_PRICE:
        usable = [group[np.abs(group).max(axis=1) < 1e6 * unit] for group in groups]
        return np.array([1.0, _one_price(usable, min(max(here[1], -1e6 * unit), 1e6 * unit))])
    member = np.repeat(np.eye(len(groups)), [len(group) for group in groups], axis=0)
    finite = np.abs(changes).max(axis=1) < 1e6 * unit
    is_price = np.arange(count + len(groups)) < count
    rows = np.vstack((np.hstack((-changes[finite, 1:] / unit, member[finite])), is_price))
    solved = optimize.milp(  # with no integers: it is quicker to set up than `linprog`
        np.append(-np.clip(here[1:] / unit, -1e6, 1e6), -np.ones(len(groups))),
        bounds=optimize.Bounds(np.where(is_price, 0.0, -np.inf), np.where(is_price, np.inf, 0.0)),
        constraints=(rows, -np.inf, np.append(changes[finite, 0] / unit, _HIGHEST_PRICE)),
    )
    return np.append(1.0, np.ones(count) if solved.x is None else solved.x[:count])


def _one_price(groups: Sequence[Floats], miss: float) -> float:
    """The price of a single bound. The dual is concave, and bends only where two moves tie."""
    groups = [np.vstack((group, (0.0, 0.0))) for group in groups]  # staying put is a move too
    gaps = np.concatenate([(group[:, None] - group).reshape(-1, 2) for group in groups])
    gaps = gaps[(gaps[:, 0] > 0.0) & (gaps[:, 0] < -_HIGHEST_PRICE * gaps[:, 1])]
    prices = np.sort(np.append(-gaps[:, 0] / gaps[:, 1], (0.0, _HIGHEST_PRICE)))
    least = ((group[:, :1] + group[:, 1:] * prices).min(axis=0) for group in groups)
    return float(prices[np.argmax(miss * prices + sum(least))])


def promising(
    problem: Problem, point: Point, moves: Moves, weights: Floats
) -> list[tuple[float, Point]]:
    """The moves that have no better one close by, best first, each with its change in merit.

    From the other moves a descent would find nothing new. This is the standard clustering rule of a
    search from many starts (often called multi-level single linkage).
    """
    chosen = []
    for purchase, purchase_moves in zip(problem.purchases, moves, strict=True):
        points, changes = (
            [point, *purchase_moves],
            _changes(problem, point, [point, *purchase_moves]),
        )
        merits, terms = changes @ weights, [problem.terms[index] for index in purchase]
        # A cover so slight that it changes next to nothing has a good merit, and leads nowhere.
        unbought = points.index(problem.without(point, purchase))
        sizes = np.abs(changes - changes[unbought]) @ weights
        slight = sizes < 0.003 * problem.stake(point)
        slight[unbought] = False
        locations = np.array(
            [[_location(problem, move, index) for index in purchase] for move in points]
        )
        reach = 0.3 if terms[1:] else 1.5 / len(terms[0].grid)
        close = np.abs(locations[:, None] - locations).max(axis=2) < reach
        close |= np.abs(changes[:, None] - changes) @ weights < 10.0 * problem.precision
        order = np.argsort(np.argsort(merits, kind="stable"))
        kept = ~(close & (order < order[:, None]) & ~slight).any(axis=1) & ~slight
        # Far from the point the prices are poor, so one large purchase is always followed up.
        large = (sizes > 0.3 * problem.stake(point)) & (unbought == 0)
        kept[
            np.argmin(np.where(large, merits / np.maximum(sizes, problem.precision), math.inf))
        ] = True
        chosen += [(float(merits[k]), points[k]) for k in np.flatnonzero(kept) if k]
    return sorted(chosen, key=lambda pair: pair[0])


def combined(
    problem: Problem, centre: Point, moves: Moves, weights: Floats, guesses: Guesses | None = None
) -> Iterator[Point]:
    """Points that make one move in every purchase, with the likeliest to be best first.

    The moves' effects are taken to add up. Each point is judged by the lesser of its two margins:
    that over the best score so far, and that within the bounds.
    """
    changes = [_changes(problem, centre, purchase_moves, guesses) for purchase_moves in moves]
    merits = [change @ weights for change in changes]
    ranked = sorted(
        (merit - by_move.min(), purchase, k)
        for purchase, by_move in enumerate(merits)
        for k, merit in enumerate(by_move)
    )
    shortlists: list[list[int]] = [[] for _ in moves]
    for _, purchase, k in ranked:
        shortlist = shortlists[purchase]
        sizes = math.prod(len(rest) or 1 for rest in shortlists if rest is not shortlist)
        if sizes * (len(shortlist) + 1) <= _MOST_COMBINED:
            shortlist.append(k)
    figures = reduce(
        lambda total, more: (total[:, None] + more).reshape(-1, len(weights)),
        (change[shortlist] for change, shortlist in zip(changes, shortlists, strict=True)),
        problem.figures(centre)[None, :],
    )
    excess = (figures[:, 0] - min(problem.to_beat(), HUGE)) / max(weights[1:].sum(), 1e-3)
    margins = np.maximum(excess, figures[:, 1:].max(axis=1, initial=-HUGE))
    if math.isinf(problem.to_beat()) and (margins <= 0.0).any():
        margins = np.where(margins <= 0.0, figures[:, 0] - figures[:, 0].max(), margins)
    for flat in _lowest_first(margins):
        point = centre
        for purchase, options, shortlist in zip(
            *map(reversed, (problem.purchases, moves, shortlists)), strict=True
        ):
            flat, k = divmod(flat, len(shortlist))
            point = moved(
                point, purchase.start, *options[shortlist[k]][purchase.start : purchase.stop]
            )
        yield point


def _lowest_first(values: Floats) -> Iterator[int]:
    """The places of the values in rising order. Mostly only a few are taken, so the rest wait."""
    count = min(_FIRST_SORTED, len(values) - 1)
    low = values <= np.partition(values, count)[count]
    for places in (np.flatnonzero(low), np.flatnonzero(~low)):
        yield from places[np.argsort(values[places], kind="stable")].tolist()


def _changes(
    problem: Problem, point: Point, moves: Sequence[Point], guesses: Guesses | None = None
) -> Floats:
    """What each move changes of the point's figures, with a row for each move."""
    here, guesses = problem.figures(point), guesses or {}
    changes = [guesses[move] if move in guesses else problem.figures(move) - here for move in moves]
    return np.array(changes).reshape(len(moves), len(here))


def _location(problem: Problem, point: Point, index: int) -> float:
    """Where a term lies, on a scale on which its range is 1 long.

    Different quotes, and not buying, lie at least 1 apart.
    """
    term, value = problem.terms[index], point[index]
    return -2.0 if value is None else term.share_of(value) if term.ordered else value
