"""The evenly spread random numbers of a block of sampled years.

They are Sobol's points under a random digital shift, which makes each year a fair draw and spreads
the years far more evenly than chance would. Each use has a column of its own, so that whatever is
drawn for one year, anywhere in the account, belongs together.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cedant.arrays import Floats

_BITS, _DIMENSIONS = 30, 64
_FIRST_RANKS = 9  # the columns that are spread best go to the ranks of the first lines
COLUMNS_A_LINE = 6


class Block(NamedTuple):
    """So many years. Blocks with different seeds are independent."""

    years: int
    seed: tuple[int, ...]

    def for_rank(self, number: int) -> Floats:
        """For a line's rank in the year, or one of a copula's further numbers."""
        return self._column(number if number < _FIRST_RANKS else 10_000 + number)

    def for_shock(self, number: int) -> Floats:
        """For the shock on counts, the shock on amounts, and the choice of a model."""
        return self._column(_FIRST_RANKS + number)

    def for_line(self, line: int, number: int) -> Floats:
        """For one of the few things that matter most in a line's year, such as its largest loss."""
        return self._column(_FIRST_RANKS + 3 + COLUMNS_A_LINE * line + number)

    def _column(self, number: int) -> Floats:
        generator, dimension = np.random.default_rng([*self.seed, 7, number]), number % _DIMENSIONS
        points = _points(self.years, 16 if dimension < 16 else _DIMENSIONS)[dimension]
        if number >= _DIMENSIONS:  # a dimension that serves again must not follow its first use
            points = generator.permutation(points)
        return np.asarray(((points ^ generator.integers(1 << _BITS)) + 0.5) / (1 << _BITS))


@lru_cache(maxsize=4)
def _points(count: int, dimensions: int) -> NDArray[np.int32]:
    from scipy.stats import qmc  # slow to import, and only samples need it

    sequence, points = qmc.Sobol(dimensions, scramble=False, bits=_BITS), []
    span = min(1 << (count - 1).bit_length(), 1 << 16)
    for _ in range(0, count, span):
        points.append((sequence.random(span) * (1 << _BITS)).astype(np.int32).T)
    return np.concatenate(points, axis=1)[:, :count]
