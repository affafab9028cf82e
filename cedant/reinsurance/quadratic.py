"""Sequential quadratic programming over several continuous terms."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import optimize

from cedant.arrays import Floats
from cedant.reinsurance.landscape import Landscape, Point, moved


class _Settled(Exception):
    pass


def slopes(land: Landscape, point: Point, free: list[int]) -> tuple[Floats, Floats]:
    """Of the cost, and of each limit's need, in the terms' coordinates."""
    costs, needs = [], []
    for index in free:
        term = land.terms[index]
        here = term.coordinate(point[index] or 0.0)
        step = land.probe if here + land.probe < term.coordinate(term.high) else -land.probe
        beside = moved(point, index, term.value(here + step))
        if math.isinf(land.cost(beside) + land.cost(point)):  # layers would overlap
            beside = point
        costs.append((land.cost(beside) - land.cost(point)) / step if beside != point else 0.0)
        needs.append((land.needs(beside) - land.needs(point)) / step)
    return np.array(costs), np.array(needs).T


def programmed(land: Landscape, start: Point, free: list[int], rough: bool, closest: bool) -> Point:
    """Towards the least cost that holds or, if `closest`, towards the least shortfall."""
    terms = [land.terms[index] for index in free]
    origin = [term.coordinate(start[k] or 0.0) for term, k in zip(terms, free, strict=True)]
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
    def aim(x: Floats) -> float:
        return float(x[-1]) if closest else min(land.cost(at(x)) / cost_unit, 1e9)

    def aim_slopes(x: Floats) -> Floats:
        own = np.zeros(len(free)) if closest else slopes(land, at(x), free)[0] / cost_unit
        return np.append(own, float(closest))

    def room(x: Floats) -> Floats:
        spare = (land.capitals - land.needs(at(x)))[limits]
        return np.asarray(np.maximum(spare / need_unit, -1e9) + x[-1])

    def room_slopes(x: Floats) -> Floats:
        own = -slopes(land, at(x), free)[1][limits] / need_unit
        return np.hstack((own, np.ones((len(limits), 1))))

    path, bare = [start], land.cost((None,) * len(start))

    def watch(x: Floats) -> None:
        """The lattice's own error is noise to the method, which would chase it for ever."""
        path.append(at(x))
        recent = path[-2:] if rough else path[-3:]
        share = 3e-3 if rough else 1e-4
        steady = np.ptp([land.cost(p) for p in recent]) <= share * abs(land.cost(path[-1]) - bare)
        moves = np.ptp([land.shortfall(p) for p in recent])
        if steady and moves <= 10.0 * share * need_unit and (rough or len(recent) == 3):
            raise _Settled

    allowed = min(max(land.shortfall(start) / need_unit, 0.0), 1e9) if closest else 0.0
    bounds = [(term.coordinate(term.low), term.coordinate(term.high)) for term in terms]
    constraint = {"type": "ineq", "fun": room, "jac": room_slopes}
    options = {"ftol": 3e-3 if rough else 1e-5, "maxiter": 10 if rough else 40}
    minimize: Any = optimize.minimize  # its stubs take no function that is typed this closely
    with suppress(_Settled):
        found = minimize(
            aim,
            np.array([*origin, allowed]),
            jac=aim_slopes,
            bounds=[*bounds, (-1e-2, math.inf) if closest else (-1e-12, 0.0)],
            constraints=[constraint] if len(limits) else [],
            method="SLSQP",
            callback=watch,
            options=options,
        )
        path.append(at(found.x))
    return path[-1]
