"""A year's loss as a table to read."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from cedant.arrays import Floats
from cedant.distributions.severities.severity import Severity
from cedant.distributions.severities.tabulated import Tabulated

# A law with no table of its own, or a longer one than this, is shown by its quantiles.
_MOST_ROWS = 1 << 17
_LEVELS = special.expit(np.linspace(-14.0, 14.0, 2801))
_NEGLIGIBLE = 2e-10  # a chance beyond a table's end that no wider lattice could resolve


@dataclass(frozen=True, eq=False)
class LossTable:
    """The cdf is linear between rows, and a repeated loss is an atom."""

    loss: Floats
    cdf: Floats
    tail_mean: float  # of the years beyond the last row

    @classmethod
    def of(cls, law: Severity) -> "LossTable":
        if isinstance(law, Tabulated) and len(law.amounts) <= _MOST_ROWS:
            loss, cdf = law.amounts, np.minimum(law.levels, 1.0)
        else:
            cdf = _LEVELS[(law.levels[-1] if isinstance(law, Tabulated) else 1.0) >= _LEVELS]
            loss = law.inverse_survival(1.0 - cdf)
        rest, excess = 1.0 - float(cdf[-1]), max(float(law.excess_mean(loss[-1:])[0]), 0.0)
        return cls(loss, cdf, float(loss[-1]) + (excess / rest if rest > _NEGLIGIBLE else 0.0))
