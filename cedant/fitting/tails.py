"""Whether a model's high quantiles and layer means contradict the claims."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from cedant.arrays import Floats
from cedant.distributions import Severity
from cedant.distributions.family import at_extremes
from cedant.fitting.sample import Sample

# A contradiction is both too large for chance and large enough to matter: on many claims every
# model misses by a little.
_CHANCE = 0.005
_COUNT_MARGIN, _LAYER_MARGIN = 1.25, 1.15


@dataclass(frozen=True)
class TailFault:
    text: str
    chance: float  # of so large a miss under the model


def _ranks(count: int) -> list[int]:
    """From the largest claim down to a tenth of all, or to half of a few."""
    deepest = max(count // 10, min(count // 2, 10), 1)
    return sorted({max(round(deepest / 2.5**step), 1) for step in range(20)})


@at_extremes
def tail_fault(severity: Severity, sample: Sample) -> TailFault | None:
    """The worst contradiction, if there is one.

    Above several of the largest claims, it compares the number of claims and the cost of the layer
    up to the largest. A censored claim counts with what the model expects of it.
    """
    tally, exact = sample.fine, sample.amount[~sample.censored]
    if not exact.size:
        return None
    points, top = np.unique(exact[-np.array(_ranks(exact.size))]), sample.amount[-1:]
    marks, weights = np.append(tally.marks, 0.0), tally.weights[tally.exact.size :]
    chances = np.where(marks > 0.0, severity.survival(np.nextafter(marks, 0.0)), 1.0)
    censored, entering = np.maximum(weights, 0.0), np.maximum(-weights, 0.0)
    reach = 1.0 / np.maximum(chances, 1e-300)

    # One row for each point, and one column for each censored amount or entry point.
    beyond = severity.survival(np.nextafter(points, 0.0))[:, None]
    exceeding = np.minimum(beyond * reach, 1.0)
    starts = np.clip(marks, points[:, None], top)
    first, second = (_layer_integral(severity, starts, top, order) * reach for order in (1, 2))
    sure = starts - points[:, None]
    cost = sure + first
    square = sure**2 + second - 2.0 * points[:, None] * first

    unsure = exceeding @ censored
    at_least = exact.size - exact.searchsorted(points) + unsure
    above = exact.size - exact.searchsorted(points, "right") + unsure
    expected = exceeding @ entering
    paid = np.array([(exact[exact.searchsorted(a) :] - a).sum() for a in points]) + cost @ censored
    priced = cost @ entering
    scale = square @ entering / priced

    faults = []
    for i, point in enumerate(points):
        low, high = above[i] + 1.0, at_least[i]
        chance = min(special.gammainc(low, expected[i]), special.gammaincc(high, expected[i]))
        if chance < _CHANCE and not low / _COUNT_MARGIN < expected[i] < high * _COUNT_MARGIN:
            text = (
                f"it expects {_figure(expected[i])} claims of {_figure(point)} or more, and there "
                f"are {at_least[i]:,.0f}"
            )
            faults.append(TailFault(text, float(chance)))
        shape, seen = priced[i] / scale[i], paid[i] / scale[i]
        chance = min(special.gammainc(shape, seen), special.gammaincc(shape, seen))
        material = not paid[i] / _LAYER_MARGIN < priced[i] < paid[i] * _LAYER_MARGIN
        if above[i] >= 3 and chance < _CHANCE and material:
            text = (
                f"it prices the layer from {_figure(point)} to {_figure(top[0])} at "
                f"{priced[i] / paid[i]:.0%} of what the claims cost there"
            )
            faults.append(TailFault(text, float(chance)))
    return min(faults, key=lambda fault: fault.chance, default=None)


def _layer_integral(severity: Severity, starts: Floats, top: Floats, order: int) -> Floats:
    limits, places = np.unique(np.append(starts, top), return_inverse=True)
    moments = severity.limited_moment(limits, order)
    return np.maximum(moments[-1] - moments[places[:-1]].reshape(starts.shape), 0.0)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100.0 else f"{value:.3g}"
