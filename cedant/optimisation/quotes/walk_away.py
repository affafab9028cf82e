"""The highest premium at which a quote is still the best choice.

At each premium the rest of the programme is chosen anew. So it is the highest of the premiums that
the single programmes can bear, each until it breaks a limit or falls behind the best rival.
"""

import math
from functools import partial

import numpy as np

from cedant.arrays import Floats
from cedant.optimisation.quotes.repricing import Repricing
from cedant.optimisation.search.problem import HUGE, Point

_CLOSE = 5e-4  # of the premium
_FLAT = 1e-6  # a figure that moves less for each unit of premium does not depend on it
_MOST_SECANTS, _MOST_SEARCHES = 8, 10


def walk_away(offer: Repricing, start: Point, rival: float, size: float) -> float | None:
    """None if no price is too high, and 0 if none is low enough.

    `start` is the best point with the quote as asked. `rival` is the objective of the best
    programme without it, and infinite if none holds. `size` is a premium of the usual magnitude.
    """
    if offer.choice.problem.figures(start).max() > HUGE / 2.0:
        return 0.0
    extra = _Bargain(offer, start, rival, size).highest_extra()
    return None if extra == math.inf else max(offer.premium + extra, 0.0)


class _Bargain:
    """An `extra` is what is paid above the asked premium, and is negative below it."""

    def __init__(self, offer: Repricing, start: Point, rival: float, size: float) -> None:
        self.offer, self.choice, self.start, self.size = offer, offer.choice, start, size
        problem = self.choice.problem
        self.targets = np.append(rival, np.full(len(problem.bounds), 1e-4 * problem.precision))
        self.slopes: Floats = np.ones(len(self.targets))  # of each figure, for a unit of premium
        self.close = max(_CLOSE * size, problem.precision)
        self.lowest = -offer.premium * (1.0 - 1e-6)  # some clauses divide by the premium

    def highest_extra(self) -> float:
        offer, listed = self.offer, self.choice.listing is not None
        point, extra = self._borne(self.start, listed)
        only_the_objective = not len(self.choice.problem.bounds) and not offer.moves_the_losses
        settled = (listed or only_the_objective) and not offer.moves_other_terms
        if settled or not self.choice.terms or extra == math.inf:
            return extra
        if self.targets[0] < math.inf:
            return self._searched(point, extra)
        at = max(extra, self.lowest)
        safest = self.choice.searched(
            lambda p: -self._room(offer.figures(p, at)[None]).clip(-HUGE), point
        )
        return max(extra, self._borne(safest or point, False)[1])

    def _room(self, figures: Floats) -> Floats:
        """For each row of figures, by how much the premium can rise, if they rise in line."""
        gaps, moves = self.targets - figures, self.slopes > _FLAT
        unmoved = np.where(gaps >= 0.0, math.inf, -math.inf)
        return np.asarray(
            np.where(moves, gaps / np.where(moves, self.slopes, 1.0), unmoved).min(axis=1)
        )

    def _borne(self, point: Point, listed: bool) -> tuple[Point, float]:
        """The highest extra that the point can bear or, if `listed`, the best of all points.

        The slopes are secants from the asked premium, and are taken anew until they fit the answer.
        """
        figures = self.offer.figures
        extra = float(self._room(figures(point, 0.0)[None])[0])
        for _ in range(_MOST_SECANTS):
            tried = max(extra, self.lowest)
            if not self.close < abs(tried) < math.inf:
                tried = self.size / 10.0
            self.slopes = (figures(point, tried) - figures(point, 0.0)) / tried
            before, sloped = extra, point
            if listed:
                point = self.choice.highest(self._room, point, self.close, self.lowest)
            extra = float(self._room(figures(point, 0.0)[None])[0])
            moved = abs(max(extra, self.lowest) - max(before, self.lowest))
            bends = self.offer.moves_the_losses and moved > max(self.close, 0.01 * abs(tried))
            if not bends and (point == sloped or not self.offer.moves_other_terms):
                break
        return point, extra

    def _searched(self, point: Point, low: float) -> float:
        """By searches at other premiums, which close in on the one at which the rival draws level.

        `low` is an extra that `point` can bear.
        """
        problem, slope = self.choice.problem, max(float(self.slopes[0]), _FLAT)
        high, leads = math.inf, list[tuple[float, float]]()  # each extra, with the lead there
        if problem.holds(self.start):
            leads.append((0.0, (self.targets[0] - problem.objective(self.start)) / slope))
            if not self.offer.moves_other_terms:
                high = max(leads[0][1], 0.0)
        failed = self.offer.moves_other_terms and self.choice.listing is not None
        for _ in range(_MOST_SEARCHES):
            floor = max(low, self.lowest)
            if high - floor <= 1.5 * self.close:
                break
            extra = self._next(leads, floor, high)
            if (
                leads[1:]
                and problem.movable(point)
                and abs(extra - leads[-1][0]) <= 4.0 * self.close
            ):
                return extra
            if failed and not problem.movable(point):  # on steps, a point often is the last to hold
                extra = floor + self.close
            figures = partial(self.offer.figures, extra=extra)
            found = self.choice.searched(figures, point)
            lead = -math.inf if found is None else (self.targets[0] - figures(found)[0]) / slope
            if found is not None:
                leads.append((extra, lead))
                borne = extra + float(self._room(figures(found)[None])[0])
                if self.offer.moves_other_terms:  # the slopes were those of another point
                    borne = self._borne(found, False)[1]
                point, low = (found, borne) if borne > low else (point, low)
            if failed := lead < 0.0:
                high = extra
        return low

    def _next(self, leads: list[tuple[float, float]], low: float, high: float) -> float:
        """Where the lead should vanish, by the last two that are known."""
        guess = low if high == math.inf else (low + high) / 2.0
        if leads:
            last, lead = leads[-1]
            guess = last + lead
            if leads[1:] and (fall := leads[-2][1] - lead):
                guess = last + lead * (last - leads[-2][0]) / fall
        if guess >= high:
            return (low + high) / 2.0
        return max(guess, low + self.close)
