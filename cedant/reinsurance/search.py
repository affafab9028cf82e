"""Finding the best point. The constraint is not monotone, so no bisection will do."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from cedant.reinsurance.descent import descend, movable, slide, slopes
from cedant.reinsurance.landscape import Landscape, Point, moved

# So many combinations of steps and quotes are all tried.
MOST_COMBINATIONS = 10_000
_MOST_SCANS = 300
_SHORTLIST = 2_000
_Options = Sequence[Sequence[float | None]]
_Move = tuple[float, int, float | None]  # merit, term, value


def is_exhaustive(land: Landscape) -> bool:
    return math.prod(term.count for term in land.terms) <= MOST_COMBINATIONS


def search(land: Landscape) -> Point:
    terms = land.terms
    if is_exhaustive(land):
        _walk(land, [(None, *term.values()) for term in terms])
        return land.best()
    smooth = [index for index, term in enumerate(terms) if not term.step]
    others = [(None,) if [i] == smooth[-1:] else (None, *t.rungs) for i, t in enumerate(terms)]
    if smooth and math.prod(map(len, others)) <= (_MOST_SCANS if len(smooth) == 1 else 40):
        for point in sorted(product(*others), key=land.price):
            _scan(land, point, smooth[-1])
        if len(terms) == 1:
            return land.best()
    else:
        _start_together(land)
    descend(land, land.best())
    for _ in range(2 * len(terms) + 4):
        before = land.best()
        _try_other_basins(land, before)
        (missed, price), (now_missed, now_price) = land.rank(before), land.rank(land.best())
        if (
            now_missed >= missed * 0.999 - 1.0
            and (missed < 0.0) == (now_missed < 0.0)
            and (missed >= 0.0 or now_price > price - max(land.precision, 1e-5 * abs(price)))
        ):
            break
    return land.best()


def search_near(land: Landscape, start: Point) -> Point:
    """The best point for slightly different limits, starting from one that was best."""
    if is_exhaustive(land) or not movable(land, start):
        return search(land)
    free = movable(land, start)
    levers = np.abs(slopes(land, start, free)[1]).max(axis=0) if free[1:] else np.ones(1)
    land.needs(slide(land, start, free[int(levers.argmax())], near=True))
    if free[1:] and abs(land.shortfall(start)) > 1e3 * land.precision:
        descend(land, land.best())
    return land.best() if land.holds(land.best()) else search(land)


def _walk(land: Landscape, options: _Options) -> None:
    """From the cheapest combination up, to the first that holds."""
    to_beat = land.to_beat()
    for point in sorted(product(*options), key=land.price):
        if land.price(point) > to_beat or land.holds(point):
            return


def _scan(land: Landscape, point: Point, index: int) -> None:
    """The whole range of one term, as far as it could beat the best so far."""
    to_beat = land.to_beat()
    line = [moved(point, index, value) for value in land.terms[index].rungs]
    tried: dict[int, float] = {}
    for candidate in sorted([moved(point, index, None), *line], key=land.price):
        dear = land.price(candidate) > to_beat
        if dear and not tried:
            return
        shortfall = land.shortfall(candidate)
        if candidate[index] is not None:
            tried[line.index(candidate)] = shortfall
        if land.holds(candidate) or dear:
            break
    for rung, shortfall in tried.items():
        beside = [tried[other] for other in (rung - 1, rung + 1) if other in tried]
        # A dip between two rungs may hold although neither does, if it is steep enough to.
        dip = shortfall <= min(beside, default=math.inf) and (
            math.isinf(land.to_beat())
            or (len(beside) == 2 and shortfall < sum(beside) - 2.0 * shortfall)
        )
        if land.holds(line[rung]) or dip:
            slide(land, line[rung], index)


def _start_together(land: Landscape) -> None:
    """Raise all terms at once, from the heaviest cover to none, and descend from the best."""
    nothing: Point = (None,) * len(land.terms)
    ladders = [
        term.rungs
        if term.ordered
        else sorted(term.rungs, key=lambda v: -land.cost(moved(nothing, i, v)))
        for i, term in enumerate(land.terms)
    ]
    diagonal = [
        tuple(ladder[round(share * (len(ladder) - 1))] for ladder in ladders)
        for share in np.linspace(0.0, 1.0, 12).tolist()
    ]
    land.needs(nothing)
    start = min(diagonal, key=land.rank)
    if any(term.step and term.ordered for term in land.terms):
        relaxed = descend(land, start, relaxed=True)
        start = tuple(
            v if v is None else term.snapped(v) for term, v in zip(land.terms, relaxed, strict=True)
        )
    land.needs(descend(land, start))


def _try_other_basins(land: Landscape, point: Point) -> None:
    """Change one term at a time over its whole range, and follow up the promising changes.

    A change's merit is its cost plus the capital that it needs, valued at what the other terms
    charge for capital at this point.
    """
    changes = [_changes(land, point, index) for index in range(len(point))]
    rate = _price_of_capital(land, point, changes)
    merits = [
        [
            (
                land.cost(p)
                - land.cost(point)
                + rate * (land.shortfall(p) - land.shortfall(point)),
                i,
                p[i],
            )
            for p in line
        ]
        for i, line in enumerate(changes)
    ]
    merits = [
        [(merit if math.isfinite(merit) else math.inf, i, v) for merit, i, v in line]
        for line in merits
    ]
    moves = sorted(
        (move for line in merits for move in _basins(land, point, line)), key=lambda move: move[0]
    )
    if any(term.step for term in land.terms):
        _walk(land, _shortlist(land, point, merits))
    if all(term.step for term in land.terms):
        return
    # With many terms each is a small part of the whole, and merit is a safe guide.
    doubt = abs(land.cost(point)) * (1.0 if len(point) <= 4 else 0.2 / len(point) ** 2)
    if len(point) > 4 and (good := [move for move in reversed(moves) if move[0] < 0.0])[1:]:
        together = point
        for _, index, value in good:
            together = moved(together, index, value)
        land.needs(descend(land, together))
    for merit, index, value in moves[: 10 if len(point) <= 4 else 3]:
        if merit <= doubt or not land.holds(point):
            land.needs(descend(land, moved(point, index, value)))


def _changes(land: Landscape, point: Point, index: int) -> list[Point]:
    term, here = land.terms[index], point[index]
    near = [] if here is None else [term.snapped(here, steps) for steps in (-2, -1, 0, 1, 2)]
    return [moved(point, index, value) for value in (*sorted({*term.rungs, *near}), None)]


def _price_of_capital(land: Landscape, point: Point, changes: list[list[Point]]) -> float:
    if not land.holds(point):
        return 1e3
    if free := movable(land, point):
        costs, needs = slopes(land, point, free)
        binding = needs[int((land.needs(point) - land.capitals).argmax())]
        if (rate := -float(costs @ binding) / max(float(binding @ binding), 1e-300)) > 0.0:
            return rate
    gains = [
        (land.cost(p) - land.cost(point), land.shortfall(point) - land.shortfall(p))
        for line in changes
        for p in line
    ]
    dearer = [cost / gain for cost, gain in gains if cost > 0.0 and gain > 0.0]
    cheaper = [cost / gain for cost, gain in gains if cost < 0.0 and -math.inf < gain < 0.0]
    return math.sqrt(min(dearer, default=1.0) * max(cheaper, default=min(dearer, default=1.0)))


def _basins(land: Landscape, point: Point, line: list[_Move]) -> list[_Move]:
    """The changes of one term that descending from the point would not find."""
    *bought, unbought = line
    index = unbought[1]
    if not land.terms[index].step:
        heights = [math.inf, *(move[0] for move in bought), math.inf]
        bought = [move for k, move in enumerate(bought) if heights[k] > move[0] <= heights[k + 2]]
        if point[index] is None:
            # The highest rung is hardly a purchase, and no descent gets far from it.
            bought += sorted(line[:-1], key=lambda move: move[0] + 0.0)[1:3]
    return [move for move in dict.fromkeys((*bought, unbought)) if move[2] != point[index]]


def _shortlist(land: Landscape, point: Point, merits: list[list[_Move]]) -> _Options:
    """For each stepped term, its value and its best changes, as far as can all be combined."""
    options: list[list[float | None]] = [[value] for value in point]
    for _, index, value in sorted(
        (move for line in merits for move in line), key=lambda move: move[0]
    ):
        own = options[index]
        if land.terms[index].step and value not in own:
            if math.prod(map(len, options)) / len(own) * (len(own) + 1) <= _SHORTLIST:
                own.append(value)
    return options
