"""The prior on a Pareto-like tail's index xi, which keeps its mean finite unless the claims insist.

A few dozen large claims leave xi so unsure that the likeliest value often passes 1, where the mean
is infinite. A beta prior on xi is the cure of Martins and Stedinger (2000); Coles and Dixon (1999)
reach the same with a penalty.
"""

import numpy as np

from cedant.arrays import Floats
from cedant.distributions.severities.families.special import log1p_exp

BETA = (1.5, 2.5)
_FLAT_UP_TO = 2.0 / 3.0
# In log-likelihood: by how much a fit with an infinite mean must beat the one under the prior.
INFINITE_MEAN_MARGIN = 8.0
_ROUNDING = 0.01  # of the density's ends, so that a search may start beyond them


def log_tail_prior(xi: Floats | float, from_all_claims: bool) -> Floats:
    """The log density, less that at its mode.

    Where all claims measure xi, as in a plain Pareto, they need no help until it nears 1: the
    density is flat at first, and then falls as 1 - u² over the rest u of the way.
    """
    if from_all_claims:
        way = np.maximum(xi - _FLAT_UP_TO, 0.0) / (1.0 - _FLAT_UP_TO)
        return _log(1.0 - way**2) - _LOG_ONE
    logs = _log(np.array([xi, 1.0 - xi]))
    return np.asarray(_LOW * (logs[0] - _LOG_MODE) + _HIGH * (logs[1] - _LOG_REST))


def _log(values: Floats | float) -> Floats:
    """ln v, continued below 0 as a steep line."""
    steps = np.asarray(values) / _ROUNDING
    if not np.count_nonzero(steps < 34.0):  # so far from the ends, their rounding is nil
        return np.asarray(np.log(steps))
    return np.where(steps < -30.0, steps, np.log(log1p_exp(np.maximum(steps, -30.0))))


_LOW, _HIGH = BETA[0] - 1.0, BETA[1] - 1.0
_MODE = _LOW / (_LOW + _HIGH)
_LOG_ONE, _LOG_MODE, _LOG_REST = (float(_log(value)) for value in (1.0, _MODE, 1.0 - _MODE))
