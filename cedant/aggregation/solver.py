"""What a lattice method must do for the engine."""

from typing import Protocol

from cedant.aggregation.lattice import Grid
from cedant.aggregation.losses import Loss
from cedant.arrays import Floats


class Solver(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def matched(self) -> bool:
        """Whether it can work with the negative weights of the matched lattice."""

    @property
    def largest_size(self) -> int:
        """The cap on the lattice's size, which keeps time and memory bounded."""

    def masses(self, loss: Loss, grid: Grid, keep: int | None = None) -> Floats:
        """A plain loss's masses on the grid's nodes.

        With `keep`, only those of the years whose claims are all atoms that are followed.
        """
