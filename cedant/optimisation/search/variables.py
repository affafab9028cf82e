"""A term that the search chooses: its range, its steps, and the values that are tried first."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cedant.work.caching import cached_property

_MOST_GRID_POINTS = 14  # in a term's grid, besides its landmarks
# The round amounts from 1 to 10.
_ROUND = (1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0, 7.5)


@dataclass(frozen=True)
class EvenSteps:
    """The values origin + k · size, for whole numbers k."""

    size: float
    origin: float = 0.0

    def index(self, value: float) -> int:
        """The number of the step at or below the value."""
        return math.floor((value - self.origin) / self.size + 1e-9)

    def value(self, index: int) -> float:
        return float(f"{self.origin + index * self.size:.14g}")


@dataclass(frozen=True)
class RoundAmounts:
    """Twelve round amounts to each power of ten, as a broker would quote: 100, 125, 150, ..."""

    def index(self, value: float) -> int:
        digits, _, power = f"{value:.10e}".partition("e")
        return len(_ROUND) * int(power) + bisect_right(_ROUND, float(digits)) - 1

    def value(self, index: int) -> float:
        power, within = divmod(index, len(_ROUND))
        return float(f"{_ROUND[within]}e{power}")


Steps = EvenSteps | RoundAmounts


@lru_cache(maxsize=4096)
def _stepped(steps: Steps, value: float, count: int) -> float:
    """The step at or below the value, moved by `count` steps. A search asks for few, but often."""
    return steps.value(steps.index(value) + count)


@dataclass(frozen=True)
class Term:
    """One variable of the search, such as a retention: a number from `low` to `high`.

    The terms with the same `purchase` belong to one treaty, and are all None where that is not
    bought. A search moves a term by its *coordinate*, asinh(value / scale), which is about linear
    below `scale` and logarithmic above it.
    """

    purchase: int
    name: str
    low: float
    high: float
    scale: float
    steps: Steps | None = None  # the values that it may take; None if it is continuous
    ordered: bool = True  # false for the number of a quote, where near numbers are not alike
    adds_cover: bool = False  # whether a higher value buys more cover, as a limit's does
    landmarks: tuple[float, ...] = ()  # further values for its grid
    required: bool = False  # whether the purchase has to be made

    @property
    def least(self) -> float | None:
        """The value that buys least: None, or the lightest cover if the purchase is required."""
        if not self.required:
            return None
        return self.high if self.ordered and not self.adds_cover else self.low

    def coordinate(self, value: float) -> float:
        return math.asinh(value / self.scale)

    def value(self, coordinate: float) -> float:
        """The value at a coordinate, kept within the range."""
        value = self.scale * math.sinh(coordinate)
        if value > self.high * (1.0 - 1e-9):
            return self.high
        return self.low if value < self.low + 1e-9 * self.scale else value

    @cached_property
    def count(self) -> float:
        """How many values the term can take, which is infinite if it is continuous."""
        if self.steps is None:
            return math.inf if self.low < self.high else 1
        return self.steps.index(self.high) - self.steps.index(self.low) + 1

    def snapped(self, value: float, steps: int = 0) -> float:
        """The allowed value at or below this one, moved by some steps."""
        value = min(max(value, self.low), self.high)
        if self.steps is None:
            return value
        return min(max(_stepped(self.steps, value, steps), self.low), self.high)

    def values(self) -> tuple[float, ...]:
        """All the values that it can take, for a term that has finitely many."""
        return tuple(self.snapped(self.low, index) for index in range(int(self.count)))

    @cached_property
    def grid(self) -> tuple[float, ...]:
        """The values that are tried first: all if they are few, or else an even spread."""
        if self.count < (_MOST_GRID_POINTS + 8 if self.ordered else math.inf):
            return self.values()
        ends = self.coordinate(self.low), self.coordinate(self.high)
        count = min(max(math.ceil((ends[1] - ends[0]) / 0.6), 8), _MOST_GRID_POINTS)
        inner = [self.value(z) for z in np.linspace(*ends, count)[1:-1].tolist()]
        return tuple(sorted({self.low, *map(self.snapped, (*inner, *self.landmarks)), self.high}))

    def at_share(self, share: float) -> float:
        """The value of the grid that lies this far along it, from 0 to 1."""
        return self.grid[round(share * (len(self.grid) - 1))]

    def share_of(self, value: float) -> float:
        """How far along the grid a value lies, from 0 to 1."""
        return float(np.interp(value, self.grid, np.linspace(0.0, 1.0, len(self.grid))))
