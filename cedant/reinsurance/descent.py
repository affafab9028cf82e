"""Moving continuous terms to the nearest optimum."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from cedant.arrays import Floats
from cedant.reinsurance.landscape import Landscape, Point, moved


def movable(land: Landscape, point: Point, relaxed: bool = False) -> list[int]:
    """The terms that are bought and continuous; `relaxed` treats steps as continuous too."""
    return [
        index
        for index, (term, value) in enumerate(zip(land.terms, point, strict=True))
        if value is not None
        and term.low < term.high
        and (not term.step or (relaxed and term.ordered))
    ]


def descend(land: Landscape, point: Point, relaxed: bool = False, rough: bool = False) -> Point:
    free = movable(land, point, relaxed)
    if len(free) <= 1:
        return slide(land, point, free[0]) if free else point
    reached = _programmed(land, point, free, rough, closest=False)
    if land.shortfall(reached) > 1e3 * land.precision and not land.holds(point):
        closest = _programmed(land, point, free, rough, closest=True)
        reached = (
            _programmed(land, closest, free, rough, closest=False)
            if land.holds(closest)
            else closest
        )
    if rough:
        return reached
    # The programme ends within its own tolerance of the limit, on either side.
    lever = free[int(np.abs(slopes(land, reached, free)[1]).max(axis=0).argmax())]
    return min(point, slide(land, reached, lever, near=True), key=land.rank)


def slopes(land: Landscape, point: Point, free: list[int]) -> tuple[Floats, Floats]:
    """Of the cost, and of each limit's need, in the terms' coordinates."""
    costs, needs = [], []
    for index in free:
        term = land.terms[index]
        here = term.coordinate(point[index] or 0.0)
        step = land.probe if here + land.probe < term.coordinate(term.high) else -land.probe
        beside = moved(point, index, term.value(here + step))
        costs.append((land.cost(beside) - land.cost(point)) / step)
        needs.append((land.needs(beside) - land.needs(point)) / step)
    return _finite(np.array(costs), 0.0), _finite(np.array(needs).T, 0.0)


def slide(land: Landscape, point: Point, index: int, near: bool = False) -> Point:
    """Along one term: first to where the limits hold, then as far towards cheap as they do."""
    term = land.terms[index]

    def at(value: float) -> Point:
        return moved(point, index, float(value))

    def ladder(start: float, upwards: bool) -> list[float]:
        here, sign = term.coordinate(start), 1.0 if upwards else -1.0
        close = [term.value(here + sign * gap) for gap in ((0.002, 0.1) if near else ())]
        values = {value for value in (*close, *term.rungs) if (value - start) * sign > 0.0}
        return sorted(values, reverse=not upwards)

    def downhill(
        start: float, height: Callable[[Point], float], stop: Callable[[Point], bool]
    ) -> tuple[float, float]:
        """The last two values on the way down, which ends at `stop` or at a minimum."""
        ways = [way for upwards in (True, False) if (way := ladder(start, upwards))]
        for way in ways:
            if height(at(way[0])) >= height(at(start)) and not stop(at(way[0])):
                continue
            before, last = next((other[0] for other in ways if other is not way), start), start
            for value in way:
                if stop(at(value)) and height(at(value)) <= height(at(last)):
                    return last, value
                if height(at(value)) >= height(at(last)):
                    return last, _lowest(lambda v: height(at(v)), before, value, last)
                before, last = last, value
            if last != start:
                return last, last
        if len(ways) < 2:
            return start, start
        return start, _lowest(lambda v: height(at(v)), ways[0][0], ways[1][0], start)

    value = point[index] or 0.0
    outside: float | None = None
    if not land.holds(point):
        outside, value = downhill(value, land.shortfall, land.holds)
        if not land.holds(at(value)):
            return at(value)
    if outside is None or land.cost(at(outside)) >= land.cost(at(value)):
        value, outside = downhill(
            value, land.cost, lambda p: land.cost(p) < land.cost(at(value)) and not land.holds(p)
        )
        if land.holds(at(outside)):
            return at(outside)
    return at(_edge(land, at, value, outside))


def _edge(land: Landscape, at: Callable[[float], Point], inside: float, outside: float) -> float:
    """The last value that holds, on the way from one that does to one that does not."""
    best = inside

    def miss(value: float) -> float:
        nonlocal best
        shortfall = min(land.shortfall(at(value)), 1e200)
        if land.holds(at(value)):
            best = min(best, value, key=lambda each: abs(each - outside))
            if shortfall >= -land.precision and (value != inside or shortfall < 0.0):
                return 0.0
        return (
            shortfall + land.precision / 2.0
            if shortfall > 0.0
            else min(shortfall + land.precision / 2.0, -1e-300)
        )

    if miss(inside) < 0.0 < miss(outside):
        optimize.brentq(
            miss, inside, outside, xtol=1e-9 * max(inside, outside), full_output=True, disp=False
        )
    return best


def _lowest(height: Callable[[float], float], one: float, other: float, known: float) -> float:
    low, high = sorted((one, other))
    options = {"xatol": 2e-3 * (high - low) + 1e-300}
    found = optimize.minimize_scalar(
        lambda v: min(height(v), 1e200), bounds=(low, high), method="bounded", options=options
    )  # type: ignore[call-overload]
    return min(known, float(found.x), key=height)


def _programmed(
    land: Landscape, start: Point, free: list[int], rough: bool, closest: bool
) -> Point:
    """Sequential quadratic programming: for the least cost, or for the least shortfall."""
    terms = [land.terms[index] for index in free]
    origin = np.array(
        [term.coordinate(start[index] or 0.0) for term, index in zip(terms, free, strict=True)]
    )
    limits = np.flatnonzero(np.isfinite(land.capitals))

    def at(coordinates: Floats) -> Point:
        point = start
        for term, index, first, now in zip(terms, free, origin, coordinates, strict=False):
            point = point if now == first else moved(point, index, term.value(float(now)))
        return point

    cost_slopes, need_slopes = slopes(land, start, free)
    cost_unit = max(float(np.abs(cost_slopes).mean()), land.precision)
    need_unit = max(float(np.abs(need_slopes).mean()), 1e3 * land.precision)
    # The last coordinate is the shortfall that is allowed: free when seeking the closest, else 0.
    slack = np.ones((len(limits), 1))

    def aim(x: Floats) -> float:
        return float(x[-1]) if closest else min(land.cost(at(x)) / cost_unit, 1e9)

    def aim_slopes(x: Floats) -> Floats:
        own = np.zeros(len(free)) if closest else slopes(land, at(x), free)[0] / cost_unit
        return np.append(own, float(closest))

    room: Any = {
        "type": "ineq",
        "fun": lambda x: (
            _finite((land.capitals - land.needs(at(x)))[limits] / need_unit, -1e9) + x[-1]
        ),
        "jac": lambda x: np.hstack((-slopes(land, at(x), free)[1][limits] / need_unit, slack)),
    }
    bounds = [(term.coordinate(term.low), term.coordinate(term.high)) for term in terms]
    allowed = (-1e-2, math.inf) if closest else (-1e-12, 0.0)
    found = optimize.minimize(
        aim,
        np.append(
            origin, min(max(land.shortfall(start) / need_unit, 0.0), 1e9) if closest else 0.0
        ),
        jac=aim_slopes,
        bounds=[*bounds, allowed],
        constraints=[room] if len(limits) else [],
        method="SLSQP",
        options={
            "ftol": 3e-3 if rough else max(land.probe**2, 1e-5),
            "maxiter": 12 if rough else 40,
        },
    )
    return at(found.x)


def _finite(values: Floats, instead: float) -> Floats:
    return np.where(np.isfinite(values), values, instead)
