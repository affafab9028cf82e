"""Many models as the rows of one array.

The leading axes of an array are the rows, and its last axis holds amounts or frequencies. From the
right, the leading axes stand for the resampled models, the values of the shock on counts, those of
the shock on amounts, and those of the factor that an event's claims share. An axis on which nothing
varies is left out or has the length 1, so NumPy's broadcasting joins them.
"""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from cedant.arrays import Floats


class Axis(IntEnum):
    """What varies along a leading axis, and how many axes stand to its right."""

    MODELS = 1
    COUNTS = 2
    AMOUNTS = 3
    EVENT = 4

    def column(self, values: Sequence[float] | Floats) -> Floats:
        """The values along this axis, ready to be multiplied with any array of rows."""
        return np.reshape(values, (-1, *[1] * self))
