"""Finds a maximum by Newton's method within bounds, with derivatives by central differences.

The function must take many points in one call, so that all differences cost one evaluation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from scipy.linalg import lapack

from cedant.arrays import Floats
from cedant.distributions.severities.families.family import at_extremes

Function = Callable[[Floats], Floats]  # a value, or a row of values, for each row of coordinates
Derivatives = tuple[Floats, Floats, Floats]  # value, gradient and Hessian

# The steps of the differences. For coordinates of order 1 the first balances rounding against
# curvature. The second serves where the function is not finite within the first.
WIDTHS = (2e-4, 2e-4 / 30.0)
# The shares of a failed step that are tried, in three batches of six.
_SHORTER = 0.4 ** np.arange(1.0, 19.0).reshape(3, 6, 1)


@dataclass(frozen=True, eq=False)
class Maximum:
    """The point at which a search for a maximum ended, and the function's value there."""

    point: Floats
    value: float
    curvature: Floats  # the negative Hessian
    iterations: int
    converged: bool


@cache
def _stencil(size: int, width: float) -> tuple[Floats, Floats]:
    """The offsets from a point, and the weights that turn values there into derivatives.

    The weights have a row for each entry of the gradient, and then for each of the Hessian.
    """
    pairs = list(combinations(range(size), 2))
    unit = np.eye(size)
    ahead = np.array([*unit, *(unit[i] + unit[j] for i, j in pairs)]).reshape(-1, size or 1)
    offsets = np.vstack([np.zeros(size), ahead[:, :size], -ahead[:, :size]])
    pick = np.eye(len(offsets))
    forward, backward = pick[1 : len(ahead) + 1], pick[len(ahead) + 1 :]
    bends = forward + backward - 2.0 * pick[0]
    second = np.zeros((size, size, len(offsets)))
    second[range(size), range(size)] = bends[:size]
    for row, (i, j) in enumerate(pairs, start=size):
        second[i, j] = second[j, i] = (bends[row] - bends[i] - bends[j]) / 2.0
    first = (forward - backward)[:size] / (2.0 * width)
    return width * offsets, np.vstack((first, second.reshape(-1, len(offsets)) / width**2))


def differentiate(function: Function, point: Floats) -> Derivatives:
    """The value, gradient and Hessian by central differences.

    The step is narrowed if the function is not finite close to the point.
    """
    for width in WIDTHS:
        values = function(around(point, width))
        if all_finite(values):
            break
    return differences(values, point.size, width)


def around(point: Floats, width: float) -> Floats:
    """The points around `point` at which `differences` needs the function's values."""
    return point + _stencil(point.size, width)[0]


def differences(values: Floats, size: int, width: float) -> Derivatives:
    """The value, gradient and Hessian in `size` coordinates, from the values `around` a point."""
    here = values[0]
    slopes = _stencil(size, width)[1].dot(values - here)
    return here, slopes[:size], slopes[size:].reshape(size, size, *here.shape)


def all_finite(values: Floats) -> bool:
    """Whether no value is infinite or NaN."""
    return int(np.count_nonzero(np.isfinite(values))) == values.size  # faster than `all`


def ascent(point: Floats, slopes: Derivatives, lower: Floats, upper: Floats) -> Floats:
    """The Newton step in the coordinates that no bound holds back.

    Where the function is not concave, the curvature's absolute value keeps the step uphill.
    """
    _, gradient, hessian = slopes
    # For so few numbers, lists are quicker than arrays.
    sides = zip(gradient.tolist(), point.tolist(), lower.tolist(), upper.tolist(), strict=True)
    if not all(movable := [x < high if slope > 0.0 else x > low for slope, x, low, high in sides]):
        free = np.array(movable)
        gradient, hessian = gradient * free, hessian * (free[:, None] & free) - np.diag(~free)
    bends, axes = lapack.dsyev(-hessian)[:2]  # NumPy's `eigh` takes longer to start than to work
    pairs = zip(gradient.dot(axes).tolist(), bends.tolist(), strict=True)
    along = [slope / max(abs(bend), 1e-7) for slope, bend in pairs]
    if bends[0] < -1e-5:  # leave a saddle even where its slope is 0
        along[0] += math.copysign(0.01, along[0])
    step: Floats = axes.dot([min(max(length, -3.0), 3.0) for length in along])
    return step


@at_extremes
def maximise(
    function: Function,
    start: Floats,
    bounds: tuple[Floats, Floats],
    tolerance: float = 1e-12,
    iterations: int = 150,
    derivatives: Callable[[Floats], Derivatives] | None = None,
) -> Maximum:
    """Take Newton steps from `start` until one promises to gain less than `tolerance`.

    The function's value never falls from one step to the next. Without `derivatives`, those are
    taken by central differences.
    """
    lower, upper = bounds
    slopes_at = derivatives or (lambda point: differentiate(function, point))
    point = np.minimum(np.maximum(start, lower), upper)
    slopes, converged, done = slopes_at(point), not point.size, 0
    while done < iterations and not converged and all_finite(slopes[2]):
        step = ascent(point, slopes, lower, upper)
        promise, length = float(step @ slopes[1]), max(map(abs, step.tolist()))
        converged = promise < tolerance and length < 0.005
        if length < 1e-7:
            converged = True
            break
        done += 1
        trial = np.minimum(np.maximum(point + step, lower), upper)
        if converged:  # the last step needs no derivatives
            value = function(trial[None])[0]
            if value > slopes[0]:
                point, slopes = trial, (value, *slopes[1:])
            break
        # Nor does the last that is allowed, whose curvature is then that before it.
        ahead = slopes_at(trial) if done < iterations else (function(trial[None])[0], *slopes[1:])
        if not slopes[0] < ahead[0] < np.inf:
            shorter = backtrack(function, point, step, float(slopes[0]), bounds)
            if shorter is None:
                converged = promise < max(tolerance, 1e-8)
                break
            trial, ahead = shorter, slopes_at(shorter)
        gain = float(ahead[0] - slopes[0])
        converged = gain < tolerance / 10.0 and promise < 1e3 * tolerance
        point, slopes = trial, ahead
    return Maximum(point, float(slopes[0]), -slopes[2], done, bool(converged))


def backtrack(
    function: Function, point: Floats, step: Floats, value: float, bounds: tuple[Floats, Floats]
) -> Floats | None:
    """The best point on a shortened `step`, or None if no such point exceeds `value`."""
    for lengths in _SHORTER:
        trials = np.minimum(np.maximum(point + lengths * step, bounds[0]), bounds[1])
        values = function(trials)
        values = np.where(np.isfinite(values), values, -np.inf)
        if values.max() > value:
            return np.asarray(trials[values.argmax()])
    return None
