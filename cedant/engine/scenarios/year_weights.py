"""The weight that each model gives to each year of a table that all models share."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from cedant.arrays import Floats
from cedant.losses.sampled_years import Likelihood

Singles = NDArray[np.float32]

_CELL_LEVELS = special.expit(np.linspace(-4.0, 7.0, 23))
_SWEEPS = 5


def weights_of(
    likelihoods: Sequence[Likelihood], joined: Sequence[tuple[Likelihood, Floats]]
) -> Singles | None:
    """A row for each model, of mean 1. None where there is only one model.

    `joined` holds the lines that a copula joins, each with its total in each year.
    """
    logs = [line.logs for line in likelihoods if line.logs is not None]
    if not logs:
        return None
    weights = _normalised(sum(logs[1:], logs[0]))
    if joined[1:]:
        _rake(weights, joined)
    return weights.T


def _rake(weights: Singles, joined: Sequence[tuple[Likelihood, Floats]]) -> None:
    """Under a copula, one line's weights also shift the lines that move with it.

    Iterative proportional fitting (Deming and Stephan, 1940) gives each line its own distribution
    back. It keeps the odds ratios between the lines, which is nearly but not quite their copula.
    """
    from scipy import sparse  # slow to import

    years, margins = len(weights), []
    for line, totals in joined:
        cells = np.unique(np.quantile(totals, _CELL_LEVELS)).searchsorted(totals)
        by_cell = sparse.csc_array((np.ones(years, np.float32), cells, np.arange(years + 1)))
        alone = np.ones((years, 1), np.float32) if line.logs is None else _normalised(line.logs)
        margins.append((cells, by_cell, by_cell @ alone))
    for cells, by_cell, wanted in margins * _SWEEPS:
        weights *= (wanted / np.maximum(by_cell @ weights, 1e-30))[cells]


def _normalised(logs: Singles) -> Singles:
    weights: Singles = np.exp(np.maximum(logs - logs.max(axis=0), -60.0))
    weights /= weights.mean(axis=0, dtype=float).astype(np.float32)
    return weights
