"""Estimators other than maximum likelihood: each brings some residuals as near 0 as it can."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from cedant.arrays import Floats
from cedant.distributions.family import at_extremes
from cedant.distributions.severity import Severity
from cedant.distributions.truncated import EmptyRange
from cedant.fitting.failure import FitFailure
from cedant.fitting.forms import Form
from cedant.fitting.sample import Sample

Residuals = Callable[[Severity], Floats]
_QUANTILES = {1: [0.5], 2: [0.25, 0.75], 3: [0.25, 0.75, 0.95]}


def _moments(sample: Sample, size: int) -> Residuals:
    if not sample.complete:
        raise FitFailure("moments need claims that are uncensored and share one threshold")
    orders = np.arange(1, size + 1)
    targets = np.array([np.mean(sample.amount**order) for order in orders])

    def residuals(severity: Severity) -> Floats:
        # Inverse moments fall smoothly to 0 as a moment becomes infinite.
        return np.asarray(targets / [severity.moment(int(order)) for order in orders] - 1.0)

    return residuals


def _quantiles(sample: Sample, size: int) -> Residuals:
    levels = np.array(_QUANTILES[size])
    if sample.complete:
        amounts = np.quantile(sample.amount, levels, method="weibull")
    else:
        amounts = sample.empirical.inverse_survival(1.0 - levels)
    return lambda severity: _given_entry(severity, amounts, sample) / (1.0 - levels) - 1.0


def _least_squares(sample: Sample, size: int) -> Residuals:
    values, masses = sample.empirical.atoms()
    kept = slice(None, -1 if sample.censored[-1] else None, values.size // 4000 + 1)
    values, weights = values[kept], np.sqrt(masses[kept] / masses[kept].sum())
    targets = sample.empirical.survival(values)
    return lambda severity: (_given_entry(severity, values, sample) - targets) * weights


def _given_entry(severity: Severity, amounts: Floats, sample: Sample) -> Floats:
    chances = severity.survival(np.append(amounts, sample.entry.min()))
    return chances[:-1] / (chances[-1] if sample.entry.min() else 1.0)


_ESTIMATORS = {"moments": _moments, "quantiles": _quantiles, "least_squares": _least_squares}


@at_extremes
def match(
    estimator: str,
    form: Form,
    build: Callable[[Floats, float], Severity],
    sample: Sample,
    start: Floats,
) -> Floats:
    """The coordinates that this estimator gives. `build` makes the law above a point."""
    from scipy.optimize import least_squares

    residuals, entry = _ESTIMATORS[estimator](sample, start.size), float(sample.entry.min())

    def misses(point: Floats) -> Floats:
        try:
            return residuals(build(point, entry))
        except (EmptyRange, FitFailure):
            return np.full(start.size, np.inf)

    # A heavy start may have no moments to match, so the nearest few others follow it.
    turns = np.vstack([np.eye(start.size), -np.eye(start.size)])
    others = np.clip(
        [form.start, *(form.start + 0.4 * turns), *(form.start + 2 * turns)], *form.bounds
    )

    def firsts() -> Iterator[Floats]:
        yield start
        yield from sorted(others, key=lambda point: float((misses(point) ** 2).sum()))[:2]

    for first in firsts():
        with suppress(ValueError):  # residuals that are not finite
            outcome = least_squares(
                misses, first, bounds=form.bounds, xtol=1e-12, gtol=1e-14, max_nfev=80
            )
            if outcome.cost < 1e-14 or (estimator == "least_squares" and outcome.success):
                return np.asarray(outcome.x)
    raise FitFailure(f"no member of the family has the claims' {estimator.replace('_', ' ')}")
