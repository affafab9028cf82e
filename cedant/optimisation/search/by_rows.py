"""The best point of each of many similar problems at once, such as one for each resample.

The problems are the *rows* of one array, so each point that is tried gives its figures in all of
them. The purchases are first moved one at a time around a centre, and each row chooses the
combination that is best if the moves' effects add up. Some of those choices are then tried, and
each row corrects its sums by what the nearest tried points show.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from cedant.arrays import Floats, Ints
from cedant.optimisation.search.neighbourhood import moves_of
from cedant.optimisation.search.problem import HUGE, Point, Problem, moved

# A point's objective and by how much it misses each bound, with a row for each problem.
RowFigures = Callable[[Point], Floats]

# The search may try about this many rounds of this many of the rows' choices.
_ROUNDS, _TRIES_A_ROUND = 4, 14
_MOST_ROUNDS = 8  # where rounds use fewer tries, there may be this many
_NEIGHBOURS = 3  # so many tried points lie within a row's unit of distance
_BETWEEN = 12  # how many values are interpolated from one tried value to the next
_MOST_PAIRED = 160  # with up to this many options, two purchases are also moved at once
_MOST_JOINT = 300  # about the most options of a purchase with several terms
_PRICES = np.append(0.0, np.geomspace(1e-3, 1e2, 24))  # the prices of a bound that are tried
_CLOSER = np.geomspace(0.6, 1.0, 16)  # factors on the best of those, down to the price below it


class _Options(NamedTuple):
    """One purchase's values, and what each changes of the centre's figures in each row."""

    values: list[Point]
    changes: Floats  # by option, row and figure


def best_by_row(
    problem: Problem, centre: Point, figures: RowFigures, slack: float
) -> list[Point | None]:
    """The best point of each row, or None where none is found within `slack` of every bound."""
    search = _RowSearch(problem, centre, figures, slack)
    if problem.combinations <= 4 * _TRIES_A_ROUND:
        for parts in product(*map(problem.options, problem.purchases)):
            search.tried(sum(parts, ()))
        return search.best_tried()[0]
    return search.best()


class _RowSearch:
    """The state of one search: the figures in all rows of every point that it has tried."""

    def __init__(self, problem: Problem, centre: Point, figures: RowFigures, slack: float) -> None:
        self.problem, self.centre, self.figures, self.slack = problem, centre, figures, slack
        self.evaluated: dict[Point, Floats] = {}

    def tried(self, point: Point) -> Floats:
        """The point's figures in every row, which are evaluated once and remembered."""
        if point not in self.evaluated:
            figures = np.nan_to_num(self.figures(point), nan=HUGE).clip(-HUGE, HUGE)
            # A token charge for each purchase drops one that is useless.
            figures[:, 0] += self.problem.precision * (len(point) - point.count(None))
            self.evaluated[point] = figures
        return self.evaluated[point]

    def best_tried(self) -> tuple[list[Point | None], Floats]:
        """Each row's best tried point and its objective, or None and infinity if none holds."""
        points, figures = list(self.evaluated), np.array(list(self.evaluated.values()))
        holds = (figures[..., 1:].max(axis=-1, initial=0.0) <= self.slack) & (
            figures[..., 0] < HUGE / 2
        )
        scores = np.where(holds, figures[..., 0], math.inf)
        best = [points[k] if holds[k, row] else None for row, k in enumerate(scores.argmin(axis=0))]
        return best, scores.min(axis=0)

    def best(self) -> list[Point | None]:
        at_centre = self.tried(self.centre)
        self.tried(self.problem.nothing)
        options = [self._options(purchase) for purchase in self.problem.purchases]
        rows, start, changes = np.arange(len(at_centre)), at_centre, [o.changes for o in options]
        choices = _best_sums(changes, start, self.slack)
        budget = len(self.evaluated) + _ROUNDS * _TRIES_A_ROUND
        for _ in range(_MOST_ROUNDS if self.centre[1:] else 0):
            for choice in _representatives(options, choices, self._tried_choices(options)[0]):
                self.tried(_point(options, choice))
            start, changes = _corrected(options, choices, *self._tried_choices(options), at_centre)
            choices, before = _best_sums(changes, start, self.slack), choices
            if len(self.evaluated) > budget - _TRIES_A_ROUND or (choices == before).all():
                break
        sums = start + sum(change[k, rows] for change, k in zip(changes, choices, strict=True))
        best, scores = self.best_tried()
        for row in np.flatnonzero(
            (sums[:, 1:].max(axis=1, initial=0.0) <= self.slack)
            & (sums[:, 0] < np.minimum(scores, HUGE / 2))
        ):
            if (point := _point(options, choices[:, row])) not in self.evaluated:
                best[row] = point
        return best

    def _tried_choices(self, options: Sequence[_Options]) -> tuple[Ints, Floats]:
        """The points that were tried, as a column of options for each, and their figures."""
        numbers = [{values: k for k, values in enumerate(option.values)} for option in options]
        choices = [
            [
                by_values[point[p.start : p.stop]]
                for by_values, p in zip(numbers, self.problem.purchases, strict=True)
            ]
            for point in self.evaluated
        ]
        return np.array(choices).T, np.array(list(self.evaluated.values()))

    def _options(self, purchase: range) -> _Options:
        """One purchase's options: its moves, values between them, and sums over its terms."""
        problem, centre, at_centre = self.problem, self.centre, self.tried(self.centre)
        moves = [centre, *moves_of(problem, centre, purchase)]
        changes = {
            move[purchase.start : purchase.stop]: self.tried(move) - at_centre for move in moves
        }
        centre_values = centre[purchase.start : purchase.stop]
        if len(purchase) == 1:
            changes |= {
                (value,): change
                for value, change in self._along(purchase.start, changes, 0).items()
            }
        elif centre_values[0] is not None:
            count = int(_MOST_JOINT ** (1.0 / len(purchase)))
            curves = []
            for offset, index in enumerate(purchase):
                alone = {
                    k: v
                    for k, v in changes.items()
                    if moved(k, offset, centre_values[offset]) == centre_values
                }
                curve = self._along(index, alone, offset)
                values = sorted(curve)
                kept = {*values[:: -(-len(values) // count)], centre_values[offset] or 0.0}
                curves.append([(value, curve[value]) for value in values if value in kept])
            for parts in product(*curves):
                terms, effects = zip(*parts, strict=True)
                changes.setdefault(terms, np.asarray(sum(effects)))
        return _Options(list(changes), np.array(list(changes.values())))

    def _along(self, index: int, changes: dict[Point, Floats], offset: int) -> dict[float, Floats]:
        """The changes along one term, also interpolated between the values that were tried.

        `index` is the term's number in a point, and `offset` its number within its purchase.
        """
        term = self.problem.terms[index]
        curve = {v: change for key, change in changes.items() if (v := key[offset]) is not None}
        usable = sorted(
            v for v, change in curve.items() if np.abs(change).min(axis=0).max() < HUGE / 4.0
        )
        if not term.ordered or len(usable) < 3:
            return curve
        coordinates = np.array([term.coordinate(value) for value in usable])
        count = _BETWEEN * (8 if len(self.centre) == 1 else 1)
        between = np.interp(
            np.arange((len(coordinates) - 1) * count) / count, range(len(coordinates)), coordinates
        )
        values = sorted({term.snapped(term.value(z)) for z in between.tolist()} - curve.keys())
        smooth = PchipInterpolator(coordinates, [curve[value] for value in usable], axis=0)
        return curve | dict(zip(values, smooth([term.coordinate(v) for v in values]), strict=True))


def _point(options: Sequence[_Options], choice: Sequence[int] | Ints) -> Point:
    return sum((purchase.values[k] for purchase, k in zip(options, choice, strict=True)), ())


def _ranks(figures: Floats, slack: float) -> Floats:
    """A number by which to sort points, lowest first. A shortfall outweighs any objective.

    The figures run along the first axis here, which is quicker to work through.
    """
    objective, *misses = figures
    shortfall = reduce(np.maximum, misses or [np.zeros(1)])
    return np.asarray(objective + np.where(shortfall > slack, 1e6 * shortfall, 0.0))


def _best_sums(changes: Sequence[Floats], start: Floats, slack: float) -> Ints:
    """By purchase and row, the option in the best combination that holds, if effects add up.

    Each price of the bounds suggests a combination, as in standard Lagrangian relaxation. The best
    of those is then improved by moving one purchase or two.
    """
    if len(changes) == 1:
        return np.asarray(_ranks((start + changes[0]).T, slack).argmin(axis=1)[None])
    rows, bounds = np.arange(len(start)), start.shape[1] - 1
    directions = np.unique(np.vstack((np.eye(bounds), np.ones(bounds))), axis=0)

    def best_of(tried: Ints) -> Ints:
        sums = start + sum(change[k, rows] for change, k in zip(changes, tried, strict=True))
        return np.asarray(_ranks(sums.T, slack).argmin(axis=1))

    suggested = []
    for direction in directions:
        coarse = _at_prices(changes, direction, _PRICES[:, None])
        closer = _PRICES[best_of(coarse)] * _CLOSER[:, None]
        suggested += [coarse, _at_prices(changes, direction, closer)]
    tried = np.concatenate(suggested, axis=1)
    choices: Ints = tried[:, best_of(tried), rows]
    paired = sum(map(len, changes)) <= _MOST_PAIRED
    groups = [*combinations(range(len(changes)), 2 if paired else 1)]
    turned = [change.T.copy() for change in changes]  # by figure, row and option
    # A row is settled once a whole turn of the groups has left its choice as it was.
    unmoved = np.zeros(len(rows), np.int64)
    for group in groups * (2 if groups[1:] else 1):
        if not len(left := np.flatnonzero(unmoved < len(groups))):
            break
        rest = start[left] + sum(
            change[choices[k, left], left] for k, change in enumerate(changes) if k not in group
        )
        sums = rest.T[..., None] + turned[group[0]][:, left]
        sums = sums[..., None] + turned[group[1]][:, left, None] if group[1:] else sums
        best = _ranks(sums, slack).reshape(len(left), -1).argmin(axis=1)
        before = choices[:, left]
        choices[np.ix_(np.array(group), left)] = np.unravel_index(best, sums.shape[2:])
        unmoved[left] = (unmoved[left] + 1) * (choices[:, left] == before).all(axis=0)
    return choices


def _at_prices(changes: Sequence[Floats], direction: Floats, prices: Floats) -> Ints:
    """By purchase, price and row: the option that is best if the bounds have this price."""
    return np.array(
        [
            (change[..., 0] + prices[:, None] * (change[..., 1:] @ direction)).argmin(axis=1)
            for change in changes
        ]
    )


def _distances(options: Sequence[_Options], choices: Ints, others: Ints) -> Floats:
    """How far each of `others` lies from each row's choice, by the gap between their effects."""
    rows, distances = np.arange(choices.shape[1]), np.zeros((others.shape[1], choices.shape[1]))
    for purchase, chosen, compared in zip(options, choices, others, strict=True):
        distinct, index = np.unique(compared, return_inverse=True)
        gaps = np.abs(purchase.changes[distinct] - purchase.changes[chosen, rows])
        distances += (reduce(np.add, gaps.T).T + 1e-9 * (distinct[:, None] != chosen))[index]
    return distances


def _corrected(
    options: Sequence[_Options], choices: Ints, tried: Ints, figures: Floats, at_centre: Floats
) -> tuple[Floats, list[Floats]]:
    """The centre's figures and the options' changes, corrected to add up near each row's choice.

    Effects do not quite add up: a treaty saves more capital once the other lines are covered. So
    what the sums missed at the points that were tried is regressed on each purchase's effect, with
    most weight on the nearest points.
    """
    rows = np.arange(choices.shape[1])
    here = np.stack([o.changes[k, rows] for o, k in zip(options, choices, strict=True)], axis=-1)
    effects = [o.changes[k] for o, k in zip(options, tried, strict=True)]
    there = np.stack(effects, axis=-1)
    missed = figures - at_centre - sum(effects)  # by point, row and figure
    largest = reduce(np.maximum, np.abs([figures, *effects]))
    usable = (largest < HUGE / 4.0) & (np.abs(here).max(axis=-1) < HUGE / 4.0)
    distances = _distances(options, choices, tried)
    reach = np.partition(distances, _NEIGHBOURS, axis=0)[_NEIGHBOURS] + 1e-9
    weights = (usable * (distances / reach + 0.05)[..., None] ** -3.0).transpose(1, 2, 0)
    gaps = np.where(usable[..., None], there - here, 0.0) / reach[:, None, None]
    design = np.concatenate((np.ones_like(gaps[..., :1]), gaps), axis=-1).transpose(1, 2, 0, 3)
    weighted = design.swapaxes(-1, -2) * weights[:, :, None]
    # Where the near points say nothing of a purchase, it keeps its effect at the centre.
    ridge = np.diag([1e-9, *[0.01] * len(options)])
    targets = np.where(usable, missed, 0.0).transpose(1, 2, 0)[..., None]
    fit = np.linalg.solve(weighted @ design + ridge, weighted @ targets)[..., 0]
    slopes = (fit[..., 1:] / reach[:, None, None]).clip(-0.8, 2.0)
    start = at_centre + fit[..., 0] - (slopes * here).sum(axis=-1)
    return start, [o.changes * (1.0 + slopes[..., k]) for k, o in enumerate(options)]


def _representatives(options: Sequence[_Options], choices: Ints, tried: Ints) -> list[list[int]]:
    """The rows' choices that bring all rows nearest to a point that has been tried."""
    distinct = np.unique(choices, axis=1)
    distances = _distances(options, choices, distinct)
    nearest = _distances(options, choices, tried).min(axis=0)
    # Each row counts by its own scale, or a few wild ones would take all the tries.
    scale, picked = np.maximum(nearest, 1e-300), []
    for _ in range(_TRIES_A_ROUND):
        gains = (np.maximum(nearest - distances, 0.0) / scale).sum(axis=1)
        if gains.max() <= 0.0:
            break
        picked.append(distinct[:, gains.argmax()].tolist())
        nearest = np.minimum(nearest, distances[gains.argmax()])
    return picked
