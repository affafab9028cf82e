"""The evenly spread random numbers of a block of sampled years.

They are Sobol's points under a random digital shift, which makes each year a fair draw and spreads
the years far more evenly than chance would. Each use has a column of its own, so that whatever is
drawn for one year, anywhere in the account, belongs together.
"""

from typing import NamedTuple

import numpy as np

from cedant.aggregation.samples.sobol_points import BITS, DIMENSIONS, sobol_points
from cedant.arrays import Floats

_FIRST_RANKS = 9  # the columns that are spread best go to the ranks of the first lines
COLUMNS_A_LINE = 7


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
        generator, dimension = np.random.default_rng([*self.seed, 7, number]), number % DIMENSIONS
        points = sobol_points(self.years, dimension)
        if number >= DIMENSIONS:  # a dimension that serves again must not follow its first use
            points = generator.permutation(points)
        return np.asarray(((points ^ generator.integers(1 << BITS)) + 0.5) / (1 << BITS))
